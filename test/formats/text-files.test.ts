import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { INT, STRING } from '../../src/columns/types.ts';
import { FILE_START } from '../../src/formats/format.ts';
import { MAX_RECORD_BYTES } from '../../src/formats/records/cursor.ts';
import { isUtf8 } from '../../src/formats/records/utf8.ts';
import { read, readerOf, schemaOf } from './text-reading.ts';

const LINE = schemaOf({ line: STRING });
const PAIR = schemaOf({ id: INT, name: STRING });
const text = (content, options, settings) => read('text', LINE, content, options, settings);
const hex = (digits) => Buffer.from(digits, 'hex');
const utf16 = (content) => Buffer.from(content, 'utf16le');

test('each line is a row, whatever ends it', async () => {
  const rows = [['a'], [''], ['b'], ['c']];
  expect(await text('a\r\n\nb\rc')).toMatchObject({ rows, end: 'sealed', position: { offset: 7, line: 4 } });
  expect(await text('a\r\n\nb\rc', {}, { final: false })).toMatchObject({ end: 'waiting', bytesConsumed: 6 });
  expect(await text('')).toMatchObject({ rows: [], end: 'complete' });
  expect(() => readerOf('text', PAIR)).toThrow(/one STRING column/);
});

test.each([
  [hex('80e9'), 'cp1252', '€é'],
  [hex('80e9'), 'ISO-8859-1', '\x80é'],
  [hex('93fa967b'), 'Shift_JIS', '日本'],
  [hex('efbbbfc3a9'), 'latin1', 'é'],
  [utf16('\ufeffé😀'), 'UTF-8', 'é😀'],
  [utf16('\ufeffé😀').swap16(), 'UTF-8', 'é😀'],
  [gzipSync(utf16('abc')), 'UTF-16LE', 'abc'],
  [Buffer.concat([gzipSync('a'), gzipSync(''), gzipSync('b'), hex('0000')]), 'UTF-8', 'ab'],
])('encoded file %#', async (bytes, encoding, line) => {
  expect(await text(bytes, { encoding }, { chunk: 1 })).toMatchObject({ rows: [[line]], bad: [] });
});

test.each([
  [hex('28b52ffd0a'), /zstd/],
  [Buffer.from('BZh91AY&SY\n'), /bzip2/],
  [hex('504b03040a'), /zip/],
  [Buffer.from('PAR1\x15\n'), /Parquet/],
  [utf16('a,b\n'), /'encoding'='UTF-16LE'/],
  [gzipSync('a\nb\n').subarray(0, -3), /cut off/],
  [gzipSync('a\nb\n').fill(1, 16, 20), /damaged/],
])('faulty file %#', async (bytes, cause) => {
  const { bad, end } = await text(bytes);
  expect([bad, end]).toEqual([[{ cause: expect.stringMatching(cause), text: '' }], 'sealed']);
});

test('what is invalid in its encoding is a bad record', async () => {
  expect(await text(utf16('\ufeff\ud800\nb'))).toMatchObject({ rows: [['b']], bad: [{ line: 1 }] });
  expect(await text(hex('810a62'), { encoding: 'sjis' })).toMatchObject({ rows: [['b']], bad: [{ line: 1 }] });
  const edges = fc.constantFrom(0x41, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xe0, 0xed, 0xf0, 0xf4, 0xf5);
  for (const bytes of fc
    .sample(fc.array(edges, { maxLength: 4 }), { seed: 1, numRuns: 20_000 })
    .map((each) => Buffer.from(each))) {
    expect(isUtf8(bytes, 0, bytes.length)).toBe(!bytes.toString().includes('\ufffd'));
  }
});

test('a line over the limit is one bad record, and the next is read', async () => {
  const long = 'x'.repeat(MAX_RECORD_BYTES + 5);
  for (const final of [true, false]) {
    const { rows, bad, position } = await text(`a\n${long}\r\nb\n`, {}, { final, action: 'null' });
    expect([rows, position.line]).toEqual([[['a'], [null], ['b']], 3]);
    expect(bad).toMatchObject([{ line: 2, cause: expect.stringMatching(/limit of 16 MB/) }]);
  }
  expect(await text(`a\n${long}`, {}, { final: false })).toMatchObject({ bad: [], end: 'waiting', bytesConsumed: 2 });
  expect((await text(long.slice(6))).rows[0][0].length).toBe(MAX_RECORD_BYTES - 1);
});

test('reads that interleave do not disturb each other', async () => {
  const files = ['a', 'b', 'c'].map((name) => Array.from({ length: 60_000 }, (_, id) => [id, name]));
  const results = await Promise.all(files.map((rows) => read('csv', PAIR, rows.join('\n'), {}, { chunk: 50_000 })));
  expect(results.map(({ rows }) => rows.join())).toEqual(files.map((rows) => rows.join()));
});

const CSV_LINES = ['1,a', '22,"é,😀"', '', 'x,bad', '3', '4,"two\nlines"', '5,"q""\\""', '#,"'];
const JSON_LINES = ['{"id":1}', '{"name":"é\\"}"}', '', '{"id":"x"}', '[{"id":2},\n {"id":3} ]', '[]', 'junk', '{}{}'];
const STORAGE = [
  (content) => Buffer.from(content),
  (content) => Buffer.from(`\ufeff${content}`),
  (content) => utf16(`\ufeff${content}`),
  (content) =>
    Buffer.concat(
      [Buffer.from(content).subarray(0, 9), Buffer.from(content).subarray(9)].map((part) => gzipSync(part)),
    ),
];

test.each([
  ['text', LINE, {}, '', CSV_LINES],
  ['csv', PAIR, { comment: '#' }, '', CSV_LINES],
  ['csv', PAIR.toReversed(), { header: 'true' }, '\nid,name\r\n', CSV_LINES],
  ['csv', PAIR, { multiLine: 'true', comment: '#' }, '', CSV_LINES],
  ['json', PAIR, {}, '', JSON_LINES],
  ['json', PAIR, { multiLine: 'true' }, '', JSON_LINES],
])(
  'a growing %s file, read in budgets, gives what one read gives (%#)',
  async (format, schema, options, head, lines) => {
    const line = fc.tuple(fc.constantFrom(...lines), fc.constantFrom('\n', '\r\n', '\r'));
    const sizes = fc.record({ chunk: fc.integer({ min: 1, max: 40 }), maxBytes: fc.integer({ min: 1, max: 80 }) });
    const file = fc.tuple(fc.array(line), fc.constantFrom('', lines[0]), fc.constantFrom(...STORAGE));
    const property = fc.asyncProperty(file, sizes, async ([parts, last, store], settings) => {
      const bytes = store(head + parts.flat().join('') + last);
      const { rows, bad, records, position } = await read(format, schema, bytes, options);
      for (let cut = 0; cut <= bytes.length; cut++) {
        const got = { rows: [], bad: [], records: 0, position: FILE_START };
        for (const final of [false, true]) {
          for (let end = 'budget'; end === 'budget'; ) {
            const request = { ...settings, final, from: got.position };
            const result = await read(format, schema, final ? bytes : bytes.subarray(0, cut), options, request);
            got.rows.push(...result.rows);
            got.bad.push(...result.bad);
            got.records += result.records;
            got.position = result.position;
            end = result.end;
          }
        }
        expect(got).toEqual({ rows, bad, records, position });
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  },
);
