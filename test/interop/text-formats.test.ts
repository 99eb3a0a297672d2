/** Spark reads the same CSV, JSON and text files with the same options. A bad record keeps its row in both. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import * as T from '../../src/columns/types.ts';
import { read, schemaOf } from '../formats/text-reading.ts';
import { startSpark } from './peers/spark.ts';

const STRINGS = { a: T.STRING, b: T.STRING };
const NUMBERS = { i: T.INT, l: T.BIGINT, f: T.FLOAT, d: T.DOUBLE, m: T.decimal(8, 2), w: T.decimal(38, 10) };
const TIMES = { d: T.DATE, t: T.TIMESTAMP, n: T.TIMESTAMP_NTZ };
const POINT = T.structOf(schemaOf({ x: T.INT, s: T.STRING }));
const ZONES = ['Z', '+05:30', '-0800', '+1', ' UTC', ' GMT+2', ' PST', ' America/New_York', ' Nowhere/Land'];
const lines = (...each) => `${each.join('\n')}\n`;

const CASES = [
  [
    'quotes',
    'csv',
    STRINGS,
    {},
    lines('"a,b",c', '"",', 'a"b,"c\\"d"', '"a\\\\b","c\\d"', '"a" b,c', ' a , b ', '"a" ,b'),
  ],
  ['doubled quotes', 'csv', STRINGS, { escape: '"' }, lines('"a""b","c\\"', '"""",x')],
  ['shapes of rows', 'csv', STRINGS, { comment: '#' }, 'a\r\n\r\n  \n#c\na,b,c\rd,e'],
  ['nullValue', 'csv', STRINGS, { nullValue: 'NA' }, lines('NA,""', '"NA",', 'NAB,na')],
  ['a dialect', 'csv', STRINGS, { sep: '||', quote: "'", header: 'true' }, lines('a||b', "'x||y'||z|")],
  ['padding', 'csv', STRINGS, { ignoreLeadingWhiteSpace: 'true', ignoreTrailingWhiteSpace: 'true' }, ' a , " b,c " \n'],
  ['multiLine', 'csv', STRINGS, { multiLine: 'true', sep: '\\t' }, lines('"a\n\nb"\tc', 'd\t"e"')],
  ['Latin-1 in gzip', 'csv', STRINGS, { encoding: 'ISO-8859-1' }, gzipSync(Buffer.from('é\x80,ü\n', 'latin1'))],
  ['booleans', 'csv', { a: T.BOOLEAN, b: T.TINYINT }, {}, lines('TRUE,127', 'false,128', 'yes,-128', '1,1.0')],
  [
    'numbers',
    'csv',
    NUMBERS,
    {},
    lines(
      '+7,-9223372036854775808,16777217.00000000001,0.30000000000000004,1.005,1234567890123456789012345678.12345678905',
      '2147483648,9223372036854775808,NaN,-Inf,999999.995,-1e-3',
      '1.5,007,1e-3,1.5d,-1.2e3,.5',
    ),
  ],
  [
    'dates and timestamps',
    'csv',
    TIMES,
    {},
    lines(
      '1500-2-3,1500-02-03 4:05:06,2020-02-29T01:02:03.1234567',
      '2021-02-30,2021-02-03,2020-01-01 00:00:00Z',
      '2021-02-03 04:05:06,2021-02-03T04:05,2021-02-03 04:05',
      ...ZONES.map((zone) => `2021-02,2021-11-07 01:30:00.5${zone},`),
    ),
  ],
  [
    'patterns',
    'csv',
    TIMES,
    { dateFormat: 'd MMM yy', timestampFormat: 'dd/MM/yyyy hh:mm[:ss.SSS] a XXX', timestampNTZFormat: 'yyyyMMddHHmm' },
    lines('3 feb 99,03/02/2021 12:05 AM +01:00,202102030405', '30 Feb 21,03/02/2021 01:05:06.7 PM Z,202113030405'),
  ],
  [
    'JSON scalars',
    'json',
    { l: T.BIGINT, d: T.DOUBLE, m: T.decimal(30, 2), s: T.STRING, b: T.BINARY, t: T.TIMESTAMP },
    {},
    lines(
      '{"l":9007199254740993,"d":1e-7,"m":12345678901234567890.125,"s":"\\u00e9\\ud83d\\ude00","b":"AP8=","t":1600000000}',
      '{"l":1.5,"d":"NaN","m":"1.5","s":{"a":[1,true]},"t":"2020-01-02T03:04:05+01:00","other":[{}]}',
      '',
      '[{"s":12},{"s":""}]',
      '{"l":oops}',
    ),
  ],
  [
    'nested JSON',
    'json',
    { p: POINT, ps: T.arrayOf(POINT), m: T.mapOf(T.STRING, T.arrayOf(T.INT)) },
    {},
    lines('{"p":{"s":"a"},"ps":[{"x":1},null],"m":{"a":[1,null],"b":null}}', '{"p":null,"ps":[],"m":{}}', '{"p":1}'),
  ],
  ['a JSON array', 'json', STRINGS, { multiLine: 'true' }, JSON.stringify([{ a: ']' }, { b: '"' }], null, 2)],
  ['text', 'text', { value: T.STRING }, {}, '\ufeffa\r\n\n b\rc'],
];

/** Spark's values in the form that vectors store them, with every number as a float or a string of digits. */
const READ = `
  import datetime, decimal
  def plain(value):
    if isinstance(value, datetime.datetime):
      return str((value - datetime.datetime(1970, 1, 1)) // datetime.timedelta(microseconds=1))
    if isinstance(value, datetime.date): return str((value - datetime.date(1970, 1, 1)).days)
    if isinstance(value, decimal.Decimal): return str(int(format(value, "f").replace(".", "")))
    if isinstance(value, (bytes, bytearray)): return bytes(value).hex()
    if isinstance(value, dict): return [plain(entry) for entry in value.items()]
    if isinstance(value, (list, tuple)): return [plain(item) for item in value]
    return str(value) if type(value) is int else value
  result = plain(spark.read.format(args[0]).schema(args[1]).options(**args[2]).load(args[3]).collect())
`;

function comparable(value) {
  if (Array.isArray(value)) return value.map(comparable);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  return value === null ? null : String(value);
}

const folder = mkdtempSync(join(tmpdir(), 'headrace-text-'));
let spark: Awaited<ReturnType<typeof startSpark>>;

beforeAll(async () => {
  spark = await startSpark({ 'spark.sql.legacy.timeParserPolicy': 'CORRECTED' });
});

afterAll(async () => {
  await spark?.stop();
  rmSync(folder, { recursive: true });
});

async function readInBoth(name, format, types, options, content) {
  const path = join(folder, `${name.replaceAll(' ', '-')}${typeof content === 'string' ? '' : '.gz'}`);
  writeFileSync(path, content);
  const schema = schemaOf(types);
  const columns = schema.map((field) => `${field.name} ${T.typeName(field.type)}`).join(', ');
  const theirs = await spark.run(READ, [format, columns, options, path]);
  const { rows } = await read(format, schema, content, options, { action: 'null' });
  return { ours: comparable(rows), theirs: comparable(theirs) };
}

test.each(CASES)('%s', async (...given) => {
  const { ours, theirs } = await readInBoth(...given);
  expect(ours).toEqual(theirs);
});

test.each([
  ['a comma in a decimal', 'csv', T.decimal(8, 0), '"1,234"', [null], ['1234']],
  ['a bare year', 'csv', T.DATE, '1971', [null], ['365']],
  ['a zone after the minutes', 'csv', T.TIMESTAMP, '1970-01-01T00:01Z', ['60000000'], [null]],
  ['a name in another case', 'json', T.INT, '{"V":1}', ['1'], [null]],
  ['a quoted integer', 'json', T.INT, '{"v":"1"}', ['1'], [null]],
  ['single quotes', 'json', T.INT, "{'v':1}", [null], ['1']],
  ['two objects on a line', 'json', T.INT, '{"v":1}{"v":2}', ['1', '2'], ['1']],
])('%s differs from Spark as the manual says', async (name, format, type, content, ours, theirs) => {
  const both = await readInBoth(name, format, { v: type }, {}, content);
  expect([both.ours.flat(), both.theirs.flat()]).toEqual([ours, theirs]);
});
