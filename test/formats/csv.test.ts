import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseValue } from '../../src/columns/text/parse.ts';
import { arrayOf, DATE, decimal, INT, STRING } from '../../src/columns/types.ts';
import { utf8, valuesOf } from '../../src/columns/values.ts';
import { CsvDecoder } from '../../src/formats/csv/decoder.ts';
import { dialectOptions } from '../../src/formats/csv/dialect.ts';
import { FieldSplitter } from '../../src/formats/csv/fields.ts';
import { findLines } from '../../src/formats/records/lines.ts';
import { loadWorkspace } from '../../src/formats/records/workspace.ts';
import { Options } from '../../src/options.ts';
import { read, readerOf, schemaOf } from './text-reading.ts';

const PAIR = schemaOf({ id: INT, name: STRING });
const csv = (content, options, settings) => read('csv', PAIR, content, options, settings);

test.each([
  ['surplus fields are ignored', '1,a,x,y\n', {}, [[1, 'a']]],
  [
    'empty values are NULL',
    ',\n ,""\n',
    {},
    [
      [null, null],
      [null, null],
    ],
  ],
  [
    'with nullValue, a quoted empty string is one',
    'NA,""\n1,NA\n',
    { nullValue: 'NA' },
    [
      [null, ''],
      [1, null],
    ],
  ],
  ['blank lines and comments are skipped', '\n \r\n#"x\n1,a\n', { comment: '#' }, [[1, 'a']]],
  ['quotes are escaped either way', '1,"a\\"b""c\\\\d\\e"', {}, [[1, 'a"b"c\\d\\e']]],
  [
    'bare quotes are text',
    '1,5" pipe\n2,"Big" Jim',
    {},
    [
      [1, '5" pipe'],
      [2, '"Big" Jim'],
    ],
  ],
  ['quoting can be off', '1,"a', { quote: '' }, [[1, '"a']]],
  ['a tab may be spelt out', '1\ta', { sep: '\\t' }, [[1, 'a']]],
  ['a delimiter may be long', '1||a|b||c', { delimiter: '||' }, [[1, 'a|b']]],
  ['padding stays in strings', ' 1 , a ', {}, [[1, ' a ']]],
  ['or is ignored', '1, "a,b" ', { ignoreLeadingWhiteSpace: 'true' }, [[1, 'a,b']]],
  ['a header with every name is matched', 'x, NAME ,Id\n0,a,1', { header: 'true' }, [[1, 'a']]],
  ['any other header is skipped', '\ufeffid,other\r1,a', { header: 'true' }, [[1, 'a']]],
  ['multiLine keeps line breaks', '1,"a\r\nb"\r\n', { multiLine: 'true' }, [[1, 'a\r\nb']]],
])('%s', async (_, content, options, rows) => expect(await csv(content, options)).toMatchObject({ rows, bad: [] }));

test.each([
  ['1;a', {}, 1, /1 field where 2.*'delimiter'=';'/],
  ['\n1,"a\n', {}, 2, /field 2 is not closed.*multiLine/],
  ['1,a,"b\n', {}, 1, /field 3 is not closed/],
  ['1,"a "b", c"', {}, 1, /closes early/],
  ['id,name', {}, 1, /names the table's columns.*'header'='true'/],
  ['id,other', {}, 1, /"id" is not an INT.*'header'='true'/],
  [Uint8Array.of(0x31, 0x2c, 0xe9), {}, 1, /not valid UTF-8.*'encoding'/],
  ['name,other\na,1', { header: 'true' }, undefined, /no "id".*"name" as field 1, not 2/],
  ['name,id,id\na,1,2', { header: 'true' }, undefined, /"id" twice/],
])('%j is bad', async (content, options, line, cause) => {
  const { rows, bad } = await csv(content, options);
  expect([rows, bad.length, bad[0].line]).toEqual([[], 1, line]);
  expect(bad[0].cause).toMatch(cause);
});

test('a bad record is told once, by its first bad column, and can stay with NULLs', async () => {
  const schema = schemaOf({ tax: decimal(8, 2), day: DATE, name: STRING });
  const { rows, bad } = await read('csv', schema, '"12,5O",2020-02-30,a\n1.005\n', {}, { action: 'null' });
  expect(rows).toEqual([
    [null, null, 'a'],
    [101n, null, null],
  ]);
  expect(bad).toMatchObject([
    { line: 1, column: 'tax', cause: '"12,5O" is not a DECIMAL(8,2)', text: '"12,5O",2020-02-30,a' },
    { line: 2 },
  ]);
});

test('rows that the filter drops are not decoded further, and faults come in file order', async () => {
  const odd = ({ columns }) => Int32Array.from(valuesOf(columns[0]).flatMap((id, row) => (id % 2 ? [row] : [])));
  const request = { columns: [1, 0], filter: { columns: [0], select: odd } };
  const result = await read('csv', schemaOf({ id: INT, n: INT }), '1,x\n2,x\nx,3\n5,6\n', {}, request);
  expect(result).toMatchObject({ rows: [[6, 5]], records: 4, bad: [{ column: 'n' }, { column: 'id', line: 3 }] });
});

test('what CSV cannot do is refused by name', () => {
  expect(() => readerOf('csv', schemaOf({ tags: arrayOf(INT) }))).toThrow(/"tags" is ARRAY<INT>/);
  expect(() => readerOf('csv', PAIR, { quote: 'ab' })).toThrow(/'quote'='ab'/);
  expect(() => readerOf('csv', PAIR, { charset: 'klingon' })).toThrow(/'charset'='klingon'/);
  expect(() => readerOf('csv', PAIR, { dateFormat: 'yyyy-ww' })).toThrow(/'dateFormat'.*"ww"/);
});

test('any strings survive being quoted as RFC 4180 says', async () => {
  const value = fc.string({ unit: fc.constantFrom(...'ab ,"\\\n\ré😀'), minLength: 1, maxLength: 40 });
  const property = fc.asyncProperty(fc.array(fc.tuple(fc.integer(), value)), async (rows) => {
    const content = rows.map(([id, name]) => `${id},"${name.replaceAll('"', '""')}"\r\n`).join('');
    expect((await csv(content, { multiLine: 'true', escape: '"' })).rows).toEqual(rows);
  });
  await fc.assert(property, { seed: 1 });
});

test('the SIMD scanners agree with plain code', () => {
  const dialect = dialectOptions(new Options({}, 'table "t"'));
  const piece = fc.constantFrom(',', ',', ',', '"', '"a,b"', '\\', 'x', 'y'.repeat(15), '\n', '\r', '\r\n');
  const property = fc.property(fc.array(piece, { maxLength: 60, size: 'max' }), (pieces) => {
    const text = `${pieces.join('')}.`;
    const space = loadWorkspace([utf8(text)]);
    const found = findLines(space, 100, true);
    const slice = (start, end) => (start < 0 ? null : String.fromCharCode(...space.bytes.subarray(start, end)));
    const fields = (cells) => [slice(cells[0], cells[1]), slice(cells[2], cells[3])];
    const lines = Array.from({ length: found.count }, (_, row) => found.table.slice(3 * row, 3 * row + 2));
    expect(lines.map((line) => slice(...line))).toEqual(text.split(/\r\n|\r|\n/));
    const { faults } = new CsvDecoder(PAIR, [], dialect).split(found);
    for (const [row, [start, end]] of lines.entries()) {
      const [plain, cells] = [new FieldSplitter(dialect), new Int32Array(4).fill(-1)];
      const count = plain.split(space, start, end, cells, 0, 2);
      expect(fields(space.cells.subarray(4 * row))).toEqual(fields(cells));
      expect(faults.has(row)).toBe(count < 2 || plain.fault !== undefined);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('the WebAssembly decoders agree with the plain parsers', async () => {
  const time = fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
  const iso = fc.tuple(time, fc.constantFrom(10, 16, 19, 21, 24)).map(([at, size]) => at.toISOString().slice(0, size));
  const number = fc.stringMatching(/^-?[0-9]{0,12}(\.[0-9]{0,9})?$/);
  const edges = fc.constantFrom('128', '-128', '2147483648', '16777217.000000001', '2021-04-31', '2100-02-29', '-0');
  const edit = fc.option(fc.tuple(fc.nat(), fc.constantFrom(...'012369 -.:TZ')), { freq: 2 });
  const texts = fc
    .sample(fc.tuple(fc.oneof(iso, number, edges), edit), { seed: 1, numRuns: 6000 })
    .map(([text, change]) => {
      const at = change ? change[0] % (text.length + 1) : text.length;
      return text.slice(0, at) + (change?.[1] ?? '') + text.slice(at + 1);
    });
  const simple = ['tinyint', 'int', 'bigint', 'float', 'double', 'date', 'timestamp', 'timestamp_ntz'];
  for (const type of [...simple.map((kind) => ({ kind })), decimal(8, 2), decimal(18, 9)]) {
    const { rows } = await read(
      'csv',
      schemaOf({ value: type }),
      texts.join(',\n').concat(','),
      {},
      { action: 'null' },
    );
    expect(rows.flat()).toEqual(texts.map((text) => parseValue(type, text) ?? null));
  }
});
