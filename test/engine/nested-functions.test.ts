/** Dates, collections, lambdas and JSON: their limits, their refusals, and how they sit in a plan. Values are Spark's. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arrayOf, INT, STRING } from '../../src/columns/types.ts';
import { query, tableOf, textRows } from './query.ts';

const SCHEMA = [
  { name: 'x', type: INT },
  { name: 'items', type: arrayOf(INT) },
  { name: 'text', type: STRING },
];
const ROWS = [
  [1, [1, 2], 'Mars/Olympus'],
  [1, [], '{"a":"x"}'],
  [2, null, null],
  [0, [3, null, 4], 'YYYY'],
];
const rows = async (sql) => textRows(await query(sql, { t: tableOf(SCHEMA, ROWS) }));

test.each([
  ["DATE '2020-01-31' + INTERVAL 1 DAY", 'date', '2020-02-01'],
  ["DATE '2020-01-31' - INTERVAL '1 week'", 'date', '2020-01-24'],
  ["DATE '2020-01-31' + INTERVAL 1 MONTH", 'date', '2020-02-29'],
  ["DATE '2020-01-31' + INTERVAL 24 HOURS", 'timestamp', '2020-02-01 00:00:00'],
  ["TIMESTAMP_NTZ '2020-01-31 10:00:00' - INTERVAL '10' SECOND", 'timestamp_ntz', '2020-01-31 09:59:50'],
  ["from_utc_timestamp('2021-03-28 01:00:00', 'Europe/Paris')", 'timestamp', '2021-03-28 03:00:00'],
  ["date_format('2018-02-03 14:32:42', 'EEE d MMM yy, h:mm a')", 'string', 'Sat 3 Feb 18, 2:32 PM'],
  ["extract(DOY FROM DATE '2020-12-31')", 'int', '366'],
  ['array_union(array(1, NULL, 1), array(2, NULL))', 'array', '[1, null, 2]'],
  [`get_json_object('[{"a":"x"},{"a":1.50}]', '$[*].a')`, 'string', '["x",1.5]'],
  [`from_json('{"a":"1","B":2,"c":[3]}', 'a INT, b INT, c ARRAY<INT>')`, 'struct', '{null, null, [3]}'],
  [`from_json('{"__proto__":1}', 'MAP<STRING, INT>')`, 'map', '{__proto__ -> 1}'],
  [`from_csv('1,"a,b"', 'a INT, b STRING, c DATE')`, 'struct', '{1, a,b, null}'],
  ["to_json(named_struct('a', 1.50, 'b', NULL))", 'string', '{"a":1.50}'],
])('%s is a %s', async (sql, kind, text) => {
  const result = await query(`SELECT ${sql}`);
  expect([result.schema[0].type.kind, textRows(result)[0][0]]).toEqual([kind, text]);
});

test('a column may be called interval', async () => {
  expect(await rows('SELECT interval - 1 AS less FROM (SELECT 3 AS interval)')).toEqual([['2']]);
});

test("a lambda's parameter hides a column, and an inner one an outer", async () => {
  const sql = 'SELECT transform(items, x -> x * 2), transform(items, y -> transform(array(5), y -> y + x)) FROM t';
  expect((await rows(sql))[0]).toEqual(['[2, 4]', '[[6], [6]]']);
});

test('a lambda may use the keys and aggregates of its query', async () => {
  const sql = 'SELECT transform(array(10), y -> y * x + count(*)) FROM t GROUP BY x ORDER BY x';
  expect((await rows(sql)).flat()).toEqual(['[1]', '[12]', '[21]']);
});

test('calls that differ only in their lambdas are different keys', async () => {
  const sql = 'SELECT transform(items, y -> y + 2) FROM t GROUP BY transform(items, y -> y + 1)';
  await expect(rows(sql)).rejects.toThrow('"items" is neither in GROUP BY');
});

test('a comparator sorts as a stable sort does', async () => {
  const lists = fc.sample(fc.array(fc.nat(99), { maxLength: 70, size: 'max' }), { seed: 1, numRuns: 200 });
  const t = tableOf(
    [SCHEMA[1]],
    lists.map((list) => [list]),
    64,
  );
  const { rows } = await query('SELECT array_sort(items, (a, b) -> b % 10 - a % 10) FROM t', { t });
  expect(rows).toEqual(lists.map((list) => [list.toSorted((a, b) => (b % 10) - (a % 10))]));
});

test('a lambda that reads a long array from outside is worked in runs', async () => {
  const numbers = '(SELECT sequence(x, 2000) AS a FROM t WHERE x = 2)';
  const sql = `SELECT aggregate(transform(a, (y, i) -> a[i]), 0, (sum, y) -> sum + y) FROM ${numbers}`;
  expect(await rows(sql)).toEqual([[`${(2000 * 2001) / 2 - 1}`]]);
});

test.each([
  ['INTERVAL 1 DAY - now()', 'TYPE_MISMATCH', 'an INTERVAL with a date'],
  ['x + INTERVAL 1 DAY', 'TYPE_MISMATCH', 'an INTERVAL with a date'],
  ["now() + INTERVAL '1 month 1 day'", 'SYNTAX_ERROR', 'mixes years or months'],
  ["now() + INTERVAL '1 fortnight'", 'SYNTAX_ERROR', '"1 FORTNIGHT"'],
  ["now() + INTERVAL ''", 'SYNTAX_ERROR', 'cannot be read'],
  ['now() + INTERVAL 1.5 DAYS', 'SYNTAX_ERROR', 'cannot be read'],
  ["now() + INTERVAL '1:60' HOUR TO MINUTE", 'SYNTAX_ERROR', 'cannot be read'],
  ['now() + INTERVAL 9999999999 DAYS', 'SYNTAX_ERROR', 'too long'],
  ["date_format(now(), 'YYYY')", 'INVALID_ARGUMENT', 'Write y for the year'],
  ['date_format(now(), text)', 'INVALID_ARGUMENT', 'The pattern "Mars/Olympus"'],
  ["to_date(text, 'EEE yyyy')", 'INVALID_ARGUMENT', '"EEE"'],
  ["to_timestamp_ntz(text, 'yyyy XXX')", 'UNSUPPORTED', 'has a zone'],
  ['from_utc_timestamp(now(), text)', 'INVALID_ARGUMENT', '"Mars/Olympus" is no time zone'],
  ['extract(EPOCH FROM now())', 'INVALID_ARGUMENT', 'no field "EPOCH"'],
  ['timestampadd(EON, 1, now())', 'INVALID_ARGUMENT', '"EON" is no unit'],
  ['element_at(items, x)', 'BAD_DATA', 'the index 0'],
  ['slice(items, 1, -1)', 'BAD_DATA', 'the length -1'],
  ['sequence(1, 5, -1)', 'BAD_DATA', 'cannot get from 1 to 5'],
  ['sequence(x, 9223372036854775807)', 'LIMIT_EXCEEDED', '64 MB'],
  ['array_repeat(x, 2147483647)', 'LIMIT_EXCEEDED', '64 MB'],
  ['array_repeat(sequence(x, 100000), 100000)', 'LIMIT_EXCEEDED', '64 MB'],
  ['transform(sequence(x, 50000), y -> array_contains(sequence(x, 50000), y))', 'LIMIT_EXCEEDED', '1 GB'],
  [
    'aggregate(sequence(x, 99), 0, (s, y) -> size(transform(sequence(y, 30000), z -> sequence(y, 30000)[z])))',
    'LIMIT_EXCEEDED',
    '1 GB',
  ],
  ["map_concat(map('a', 1), map('a', x))", 'BAD_DATA', 'the key "a" twice'],
  ['map_from_arrays(array(1), items)', 'BAD_DATA', '1 keys and 2 values'],
  ["transform_keys(map('a', 1), (k, v) -> nullif(v, x))", 'BAD_DATA', 'key cannot be NULL'],
  ["str_to_map(text, '[,;]')", 'UNSUPPORTED', 'regular expression'],
  ['array_sort(items, (a, b) -> a - b)', 'BAD_DATA', 'gives NULL'],
  ['abs(y -> y)', 'SYNTAX_ERROR', 'A lambda cannot stand here'],
  ['transform(items, 1)', 'INVALID_ARGUMENT', 'needs a lambda'],
  ['exists(items, (a, b) -> true)', 'INVALID_ARGUMENT', 'needs a lambda'],
  ['zip_with(items, items, (a, A) -> a)', 'INVALID_ARGUMENT', 'given twice'],
  ['filter(items, y -> y)', 'TYPE_MISMATCH', 'BOOLEAN'],
  ['transform(items, y -> sum(y))', 'INVALID_ARGUMENT', "a lambda's parameter"],
  ['aggregate(items, 0, (s, y) -> s + 0.5)', 'TYPE_MISMATCH', 'Cast the start'],
  ['from_json(text, text)', 'INVALID_ARGUMENT', 'a constant as the schema'],
  ["from_json(text, 'a INTT')", 'UNKNOWN_NAME', 'In the schema of FROM_JSON'],
  ["from_json(text, 'MAP<INT, INT>')", 'TYPE_MISMATCH', 'STRING keys'],
  ["from_json(text, 'a INT', map('allowComments', 'true'))", 'UNSUPPORTED', "'allowcomments'"],
  ["from_json(text, 'a INT', map('mode', 'FAILFAST'))", 'BAD_DATA', 'cannot read "Mars/Olympus"'],
  ["from_csv(text, 'a ARRAY<INT>')", 'TYPE_MISMATCH', 'scalar types'],
  ["from_csv(text, 'a INT', map('mode', 'FAILFAST'))", 'BAD_DATA', 'cannot read "Mars/Olympus"'],
  ['to_json(map(items, 1))', 'UNSUPPORTED', 'keys of ARRAY<INT>'],
])('%s is refused', async (sql, code, words) => {
  await expect(rows(`SELECT ${sql} FROM t`)).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
});

test('JSON nested past the limit is malformed', async () => {
  const deep = `${'['.repeat(20_000)}${']'.repeat(20_000)}`;
  expect(await rows(`SELECT get_json_object('${deep}', '$'), json_array_length('${deep}')`)).toEqual([[null, null]]);
});
