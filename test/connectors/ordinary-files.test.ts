/** Files as people save them give the rows of a clean one, or a message that names the option which settles them. */
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { decodeScript } from '../../src/cli/script.ts';
import { batchOf } from '../../src/columns/batch.ts';
import { BIGINT, DATE, DOUBLE, INT, STRING, TIMESTAMP } from '../../src/columns/types.ts';
import { utf8 } from '../../src/columns/values.ts';
import { bytesSource, FILE_START } from '../../src/formats/format.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { Project } from '../flow/project.ts';
import { read, readerOf, schemaOf } from '../formats/text-reading.ts';
import { World } from '../simulation/world.ts';

const COLUMNS = 'id BIGINT, city STRING, unit_price DOUBLE, day DATE';
const SCHEMA = schemaOf({ id: BIGINT, city: STRING, unit_price: DOUBLE, day: DATE });
const ROWS = [
  { id: 1, city: 'Köln', unit_price: 1234.5, day: '2024-03-09' },
  { id: 2, city: 'Oslo', unit_price: 0.25, day: '2024-12-31' },
];
const [HEADER, ONE, TWO] = ['id,city,unit_price,day', '1,Köln,1234.5,2024-03-09', '2,Oslo,0.25,2024-12-31'];
const CLEAN = `${HEADER}\n${ONE}\n${TWO}\n`;
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
const withDays = (first, second) => CLEAN.replace('2024-03-09', first).replace('2024-12-31', second);
const SEMICOLONS = CLEAN.replaceAll(',', ';');
const GERMAN = SEMICOLONS.replace('1234.5', '1.234,5').replace('0.25', '0,25');
const OBJECTS = ROWS.map((row) => JSON.stringify(row));

/** Read with no option but `header`. */
const PLAIN = [
  ['a byte-order mark and CRLF', 'csv', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['CR, and none at the end', 'csv', [HEADER, ONE, TWO].join('\r')],
  ['tabs in UTF-16', 'csv', utf16(CLEAN.replaceAll(',', '\t'))],
  ['semicolons in gzip', 'csv', gzipSync(SEMICOLONS)],
  ['a sep= line', 'csv', `sep=|\r\n${CLEAN.replaceAll(',', '|')}`],
  ['blank lines', 'csv', `\n\n${CLEAN.replaceAll('\n', '\n \n')}`],
  ['a title', 'csv', `Prices\nMade on Monday, by hand\n\n${CLEAN}`],
  ['a title from a spreadsheet', 'csv', `Prices;;;\n;;;\n${SEMICOLONS}`],
  ['a delimiter after each line', 'csv', CLEAN.replaceAll('\n', ',\n')],
  ['two files joined', 'csv', `${HEADER}\n${ONE}\n${HEADER}\n${TWO}\n`],
  ['dates with the year first', 'csv', withDays('2024/3/9', '2024.12.31')],
  ['dates with the month named', 'csv', withDays('09-MAR-2024', '"December 31, 2024"')],
  ['an array on one line', 'json', JSON.stringify(ROWS)],
  ['a pretty array in UTF-16', 'json', utf16(JSON.stringify(ROWS, null, 2).replaceAll('\n', '\r\n'))],
  ['an array with an object a line', 'json', `[${OBJECTS.join(',\n')}]\n`],
  ['pretty objects', 'json', ROWS.map((row) => JSON.stringify(row, null, '\t')).join('\n')],
  ['objects with no separator', 'json', OBJECTS.join('')],
];

/** What the message says without the options, and the options. Inference finds them by itself. */
const SETTLED = [
  [
    'decimal commas',
    GERMAN,
    /"1.234,5".*'decimalSeparator'=',' and 'thousandsSeparator'='.'/,
    "'decimalSeparator'=',', 'thousandsSeparator'='.'",
  ],
  [
    'thousands',
    CLEAN.replace('1234.5', '"1,234.50"'),
    /if it is 1234.50, set 'thousandsSeparator'=','/,
    "'thousandsSeparator'=','",
  ],
  [
    'the day first',
    withDays('09/03/2024', '31/12/2024'),
    /'dateFormat'='d\/M\/yyyy' or 'M\/d\/yyyy'/,
    "'dateFormat'='d/M/yyyy'",
  ],
  ['the month first', withDays('3/9/2024', '12/31/2024'), /line 2.*'dateFormat'/, "'dateFormat'='M/d/yyyy'"],
];

async function worldWith(files) {
  const world = new World();
  for (const [path, content] of Object.entries(files)) await world.write(`in/${path}`, content, { event: false });
  return world;
}

const creating = (format, options, columns) =>
  `CREATE TABLE t ${columns ? `(${columns})` : ''} WITH ('format'='${format}', 'path'='in'${options ? `, ${options}` : ''})`;

async function rowsOf(format, content, options, columns = COLUMNS) {
  const world = await worldWith({ file: content, empty: '', blank: '\ufeff\r\n' });
  return world.sql(`${creating(format, options, columns)}; SELECT * FROM t`);
}

describe('a file gives the clean rows', () => {
  test.each(PLAIN)('with %s, declared, inferred or posted', async (_, format, content) => {
    expect(await rowsOf(format, content, format === 'csv' && "'header'='true'")).toEqual(ROWS);
    expect(await rowsOf(format, content, '', '')).toEqual(ROWS);
    const world = new World();
    await world.sql(`CREATE TABLE t (${COLUMNS})`);
    const headers = { 'content-type': format === 'csv' ? 'text/csv' : 'application/json' };
    await world.request('/v1/tables/t/rows', { method: 'POST', headers, body: content });
    expect(await world.sql('SELECT * FROM t')).toEqual(ROWS);
  });

  test.each(PLAIN.filter(([, , content]) => typeof content === 'string'))(
    'with %s, cut anywhere or read as it grows',
    async (_, format, content) => {
      const options = format === 'csv' ? { header: 'true' } : {};
      const bytes = utf8(content);
      const whole = await read(format, SCHEMA, bytes, options);
      const cuts = await readerOf(format, SCHEMA, options).cut(bytesSource(bytes), FILE_START, 5, 100);
      const pieces = [...cuts, {}].map(({ offset }) => [bytes, { until: offset }]);
      const growth = Array.from(bytes, (_, size) => [bytes.subarray(0, size), { final: false }]);
      for (const steps of [pieces, [...growth, [bytes, {}]]]) {
        const rows = [];
        let from = FILE_START;
        for (const [part, request] of steps) {
          const result = await read(format, SCHEMA, part, options, { ...request, from });
          expect(result.bad).toEqual([]);
          rows.push(...result.rows);
          from = result.position;
        }
        expect([rows, from]).toEqual([whole.rows, whole.position]);
      }
    },
  );

  test.each(SETTLED)('with %s, once the message is followed', async (_, content, message, options) => {
    await expect(rowsOf('csv', content, "'header'='true'")).rejects.toThrow(message);
    expect(await rowsOf('csv', content, `'header'='true', ${options}`)).toEqual(ROWS);
    expect(await rowsOf('csv', content, '', '')).toEqual(ROWS);
  });

  test.each([
    [
      'padding',
      CLEAN.replaceAll(',', ' , ').replace('Oslo', '"Oslo"'),
      "'ignoreLeadingWhiteSpace'='true', 'ignoreTrailingWhiteSpace'='true'",
    ],
    ['rows of empty cells', `${CLEAN},,,\n,,,\n`, "'skipEmptyRows'='true'"],
  ])('with %s, by an option or by inference', async (_, content, options) => {
    expect(await rowsOf('csv', content, `'header'='true', ${options}`)).toEqual(ROWS);
    expect(await rowsOf('csv', content, '', '')).toEqual(ROWS);
  });

  test('with names in another order and spelling', async () => {
    const content = 'Unit Price,DAY, City ,Id\n1234.5,2024-03-09,Köln,1\n0.25,2024-12-31,Oslo,2';
    expect(await rowsOf('csv', content, "'header'='true'")).toEqual(ROWS);
  });

  test('with times as people write them', async () => {
    const times = ['2024/03/09 14:30', '9 Mar 2024 2:30 PM', '"Mar 9, 2024, 2:30:00 pm"', '2024/3/9 15:30:00+01:00'];
    const { rows } = await read('csv', schemaOf({ at: TIMESTAMP }), times.join('\n'));
    expect(rows.flat()).toEqual(times.map(() => BigInt(Date.UTC(2024, 2, 9, 14, 30)) * 1000n));
  });

  test('with one JSON line of any length', async () => {
    const many = Array(2000).fill(OBJECTS[0]);
    for (const content of [many.join(''), `[${many.join()}]`]) {
      const { end, records } = await read('json', SCHEMA, content, {}, { maxBytes: 1000 });
      expect([end, records < 100]).toEqual(['budget', true]);
    }
  });
});

describe('a file that would be misread', () => {
  const NAMES = 'name STRING, city STRING';
  const ADA = [{ name: 'Ada', city: 'Oslo' }];
  test.each([
    ['name,city\nAda,Oslo', '', /line 1 names the table's columns.*'header'='true'/, "'header'='true'"],
    ['City,Name\nOslo,Ada', '', /line 1 names the table's columns/, "'header'='true'"],
    ['Staff\n\nname;city\nAda;Oslo', '', /line 3 names the table's columns/, "'header'='auto'"],
    [
      'Staff\nwho,where\nAda,Oslo',
      "'header'='true'",
      /line 2 looks like the header.*'skipRows'='1'/,
      "'header'='true', 'skipRows'='1'",
    ],
    ['Staff\nAda,Oslo', '', /line 1.*'skipRows'/, "'skipRows'='1'"],
    ['Ada\tOslo', '', /'delimiter'='\\t'/, "'delimiter'='\\t'"],
    [
      'name,city\nAda,Oslo,Norway',
      "'header'='true'",
      /line 2.*3 fields where 2.*'ignoreSurplusFields'/,
      "'header'='true', 'ignoreSurplusFields'='true'",
    ],
  ])('%j is refused until it has its option', async (content, given, message, settled) => {
    await expect(rowsOf('csv', content, given, NAMES)).rejects.toThrow(message);
    expect(await rowsOf('csv', content, settled, NAMES)).toEqual(ADA);
  });

  test.each(['1,5;Ada\n2,25;Bo\n', '1;Lovelace, Ada\n2;Bo\n'])('%j is not split at its commas', async (content) => {
    await expect(rowsOf('csv', content, '', NAMES)).rejects.toThrow(/'delimiter'=';'/);
  });

  test("keeps a row that only looks like a header when 'header' is false", async () => {
    expect(await rowsOf('csv', 'name,city', "'header'='false'", NAMES)).toEqual([{ name: 'name', city: 'city' }]);
  });

  test('keeps rows that hold some of the names by chance', async () => {
    const schema = schemaOf({ a: STRING, b: STRING });
    expect((await read('csv', schema, 'a,b,1')).rows).toEqual([['a', 'b']]);
    expect((await read('csv', schema, 'a\na,b,c', {}, { action: 'null' })).rows.flat()).toEqual(['a', null, 'a', 'b']);
  });

  test('takes a header that leaves its first name out for no title', async () => {
    expect(await rowsOf('csv', ',town\nAda,Oslo', "'header'='true'", NAMES)).toEqual(ADA);
  });

  test.each([
    ['1234.5', 'n/a', /'nullValue'='n\/a'/],
    ['2024-03-09', '45360', /a spreadsheet's day number/],
  ])('has %s written as %s explained', async (clean, written, message) => {
    await expect(rowsOf('csv', CLEAN.replace(clean, written), "'header'='true'")).rejects.toThrow(message);
  });

  test('has its header counted as bad whichever columns are read', async () => {
    const result = await read('csv', SCHEMA, CLEAN, {}, { columns: [1] });
    expect(result).toMatchObject({ rows: [['Köln'], ['Oslo']], bad: [{ line: 1 }] });
  });

  test('has no number read against its separators', async () => {
    const options = { delimiter: ';', decimalSeparator: ',', thousandsSeparator: '.' };
    const texts = ['-1.234.567,5', '1.000', '1.5', '12.34,5', '1234.567', '0.123', '1,234.567'];
    const { rows } = await read('csv', schemaOf({ n: DOUBLE }), texts.join('\n'), options, { action: 'null' });
    expect(rows.flat()).toEqual([-1234567.5, 1000, null, null, null, null, null]);
    const { delimiter: _, ...separators } = options;
    const json = await read('json', schemaOf({ n: DOUBLE }), '{"n":1.234}{"n":"1.234"}', separators);
    expect(json.rows.flat()).toEqual([1.234, 1234]);
  });

  test('is not one row of NULLs when its rows lie inside an object', async () => {
    const content = JSON.stringify({ count: 2, data: ROWS }, null, 2);
    await expect(rowsOf('json', content)).rejects.toThrow(/inside the field "data"/);
  });

  test('loses only its first JSON line if that is cut short', async () => {
    const { rows, bad } = await read('json', SCHEMA, ['{"id":1,', ...OBJECTS].join('\n'));
    expect([rows.length, bad.length]).toEqual([2, 1]);
  });

  test('is not written', async () => {
    const world = await worldWith({});
    await expect(
      world.sql(
        `${creating('csv', "'streaming'='sink', 'decimalSeparator'=','", 'n DOUBLE')}; INSERT INTO t VALUES (1.5)`,
      ),
    ).rejects.toThrow(/'decimalSeparator'=','.*only for reading/);
  });
});

describe('CREATE TABLE with no column list', () => {
  const inferred = async (format, files, options) => {
    const rows = await (await worldWith(files)).sql(creating(format, options));
    return rows.map(({ col_name, data_type }) => `${col_name} ${data_type}`.trim()).join(', ');
  };
  const parquet = (types, row) => {
    const writer = new ParquetWriter(schemaOf(types));
    writer.write(batchOf(schemaOf(types), [row]));
    return writer.finish().bytes;
  };

  test('shows and stores what it found, which later files do not change, and a stream reads it', async () => {
    const world = await worldWith({ 'a.csv': GERMAN });
    const shown = await world.sql(creating('csv', "'streaming'='source'"));
    expect(shown.map(({ col_name, data_type }) => [col_name, data_type])).toEqual([
      ...COLUMNS.split(', ').map((column) => column.split(' ')),
      ['# Properties', ''],
      ['header', 'true'],
      ['delimiter', ';'],
      ['decimalSeparator', ','],
      ['thousandsSeparator', '.'],
    ]);
    await world.write('in/b.csv', 'id;city;unit_price;day\n3;Bern;1.000;2025-01-01\n');
    expect(await world.sql('DESCRIBE t')).toEqual(shown.slice(0, 4));
    await world.sql(`CREATE TABLE sink (${COLUMNS}) WITH ('streaming'='true');
      START STREAM s ON TABLE sink STMPROPERTIES ('trigger'='Once') AS SELECT * FROM t; AWAIT STREAM s`);
    expect(await world.column('SELECT unit_price FROM sink ORDER BY id')).toEqual([1234.5, 0.25, 1000]);
  });

  test.each([
    [
      'zip,phone,n,big,ok,month,none\n01234,+4930,1e3,9223372036854775808,TRUE,2024-03,',
      'zip STRING, phone STRING, n DOUBLE, big DECIMAL(38,0), ok BOOLEAN, month STRING, none STRING',
    ],
    [',a,A\n1,2024-03-09 10:00:00,x', '_c0 BIGINT, a1 TIMESTAMP, A2 STRING'],
    ['land,2024-01-01\nNorway,5', 'land STRING, 2024-01-01 BIGINT'],
    ['1,Ada\n2,Bo', '_c0 BIGINT, _c1 STRING, # Properties, header false'],
    ['a,b,c\n1/2/2024,13/2/2024 9:30,2024-02-01', 'a DATE, b TIMESTAMP, c DATE'],
    [
      'n,note\n1,"a\nb"\n2,"C:\\dir\\"',
      'n BIGINT, note STRING, # Properties, header true, delimiter ,, escape ", multiLine true',
    ],
  ])('types %j', async (content, expected) => expect(await inferred('csv', { a: content })).toContain(expected));

  test('merges JSON fields, and takes mixed ones as text', async () => {
    const files = { a: '{"n":1,"at":{"x":[1]},"any":1,"code":"12"}\nbad\n', b: '{"N":1.5,"at":{"y":null},"any":{}}' };
    expect(await inferred('json', files)).toBe(
      'n DOUBLE, at STRUCT<x: ARRAY<BIGINT>, y: STRING>, any STRING, code STRING',
    );
  });

  test('merges Parquet columns, and adds those of the folders', async () => {
    const world = await worldWith({
      'day=2024-03-09/hour=07/a': parquet({ id: INT }, [1]),
      'day=2024-03-10/hour=__HIVE_DEFAULT_PARTITION__/b': parquet({ ID: BIGINT, city: STRING }, [2n, 'Oslo']),
    });
    expect(await world.sql(`${creating('parquet')}; SELECT * FROM t ORDER BY id`)).toEqual([
      { id: 1, city: null, day: '2024-03-09', hour: 7 },
      { id: 2, city: 'Oslo', day: '2024-03-10', hour: null },
    ]);
  });

  test('gives text one column, and keeps the type of a stated partition', async () => {
    const world = await worldWith({ 'n=1/a': 'x' });
    const sql = "CREATE TABLE t USING text PARTITIONED BY (n STRING) LOCATION 'in'; SELECT * FROM t";
    expect(await world.sql(sql)).toEqual([{ value: 'x', n: '1' }]);
  });

  test('opens eight files of many', async () => {
    const world = await worldWith(Object.fromEntries(Array.from({ length: 50 }, (_, i) => [i, CLEAN])));
    const opened = [];
    await world.sql(creating('csv'), ({ name, args }, send) => {
      if (name === 'objects.get') opened.push(args[0]);
      return send();
    });
    expect(opened).toHaveLength(8);
  });

  test.each([
    ['csv', { a: 'name,city\nAda,Oslo' }, /may be a header or a row.*'header'/],
    ['csv', { a: 'land,2023,2024\nNorway,1,2' }, /may be a header or a row/],
    ['csv', { a: 'n,day\n1,01/02/2024' }, /"day".*which number is the day.*'d\/M\/yyyy' or 'M\/d\/yyyy'/],
    ['json', { a: '{"born":"31-Dec-65"}' }, /"born".*the century/],
    ['csv', { a: 'n;m\n1,234;2' }, /"1,234" in column "n" may be 1.234 or 1234/],
    ['csv', { a: 'n;m\n1.234;2' }, /"1.234" in column "n" may be 1.234 or 1234/],
    ['csv', { a: '1;2,5\n3;4,5' }, /'delimiter'=',' or 'delimiter'=';'/],
    ['csv', { a: 'price\n1,5\n2,5' }, /fewer fields above line 2/],
    ['csv', { a: 'a,b\n1,2\n1,2,3\n3,4' }, /line 3.*fields is 3, not 2/],
    ['csv', { a: Buffer.from(CLEAN, 'latin1') }, /line 2 is not valid UTF-8.*'encoding'/],
    ['csv', { a: CLEAN, b: 'x,y\n1,2' }, /in\/a has \(id, city.*in\/b has \(x, y\)/],
    ['csv', { a: gzipSync(CLEAN).subarray(0, 40) }, /gzip data is cut off/],
    ['csv', { a: CLEAN, 'n=1/b': CLEAN }, /not partitioned alike/],
    ['csv', { a: '' }, /no file with content/],
    ['json', { a: CLEAN }, /no whole JSON object/],
    ['parquet', { a: parquet({ id: INT }, [1]).subarray(0, 40) }, /in\/a.*cut off/],
    ['parquet', { a: parquet({ id: INT }, [1]), b: parquet({ id: STRING }, ['x']) }, /"id" is STRING in.*and INT/],
  ])('does not guess (%#), and leaves no table', async (format, files, message) => {
    const world = await worldWith(files);
    await expect(world.sql(creating(format))).rejects.toThrow(message);
    expect(await world.sql('SHOW TABLES')).toEqual([]);
  });
});

const SAVINGS = [
  ['a byte-order mark', (text) => utf8(`\ufeff${text}`)],
  ['UTF-16 and CRLF', (text) => utf16(text.replaceAll('\n', '\r\n'))],
  ['CR', (text) => utf8(text.replaceAll('\n', '\r'))],
];

test.each([
  ...SAVINGS,
  ['spaces that do not break', (text) => utf8(text.replaceAll(' ', '\u00a0'))],
  ['a mark where two files were joined', (text) => utf8(text.replace(';\n', ';\n\ufeff'))],
])('a script with %s runs', async (_, save) => {
  const { text } = decodeScript('a.sql', save("SELECT 1;\n-- a note\nSELECT 'Köln' AS city\n"));
  expect(await new World().sql(text)).toEqual([{ city: 'Köln' }]);
});

test('a script with curly quotes is told so', async () => {
  await expect(new World().sql('SELECT ‘x’')).rejects.toThrow(/Unexpected ‘.*straight quote/);
});

test.each(SAVINGS)('a project and its schema file with %s are read', async (_, save) => {
  const fields = [{ name: 'größe', type: 'int' }];
  const files = {
    'row.avsc': JSON.stringify({ type: 'record', name: 'row', fields }, null, 2),
    'project.yml': `name: p # a note
relations:
  sizes:
    kind: file
    format: csv
    location: in
    schema: { kind: avro, file: row.avsc }
mappings:
  all: { kind: read, relation: sizes }
`,
  };
  const decoded = Object.entries(files).map(([name, text]) => [name, decodeScript(name, save(text)).text]);
  const project = new Project(Object.fromEntries(decoded), await worldWith({ a: '7' }));
  expect(await project.rows('all')).toEqual([{ größe: 7 }]);
});
