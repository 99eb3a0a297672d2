/** Which rows an argument is computed for, and the functions whose values no other engine can vouch for. */
import { expect, test } from 'vitest';
import { query, textRows } from './query.ts';

const column = async (sql) => textRows(await query(sql)).map(([value]) => value);
const FAILS_AT_ZERO = "element_at(array('a', 'b'), n)";

test.each([
  [`n > 0 AND ${FAILS_AT_ZERO} = 'a'`, ['false', 'true', 'false', null]],
  [`n = 0 OR ${FAILS_AT_ZERO} = 'a' OR n IS NULL`, ['true', 'true', 'false', 'true']],
  [`coalesce(if(n = 0, 'z', NULL), ${FAILS_AT_ZERO}, 'none')`, ['z', 'a', 'b', 'none']],
  [`CASE WHEN n = 0 THEN 'z' WHEN ${FAILS_AT_ZERO} = 'a' THEN 'first' END`, ['z', 'first', null, null]],
  [`if(n > 5, raise_error('never'), n)`, ['0', '1', '2', null]],
])('a row that does not reach an argument cannot fail in it: %s', async (item, expected) => {
  expect(await column(`SELECT ${item} FROM VALUES (0), (1), (2), (NULL) AS t(n)`)).toEqual(expected);
});

test('a row that does reach it fails', async () => {
  await expect(column(`SELECT n < 1 AND ${FAILS_AT_ZERO} = 'a' FROM VALUES (0), (1) AS t(n)`)).rejects.toMatchObject({
    code: 'BAD_DATA',
  });
});

test('each row, each call and each element of an array gets a random value of its own', async () => {
  const sql = `SELECT count(DISTINCT id), count_if(id RLIKE '^[0-9a-f]{8}-[0-9a-f]{4}-4'), count_if(a = b), count_if(items[0] = items[1]), count_if(a >= 0 AND a < 1)
    FROM (SELECT uuid() AS id, rand() AS a, rand() AS b, transform(array(1, 2), x -> randn()) AS items FROM (SELECT explode(sequence(1, 100))))`;
  expect(textRows(await query(sql))).toEqual([['100', '100', '0', '0', '100']]);
});

test.each([300, 1000, 20_000])('APPROX_COUNT_DISTINCT of %i values is within three times its error', async (count) => {
  const [estimate] = await column(
    `SELECT approx_count_distinct(col % ${count}) FROM (SELECT explode(sequence(1, 20000)))`,
  );
  expect(Math.abs(estimate / count - 1)).toBeLessThan(0.15);
});

test('the rows of range() come from no file', async () => {
  expect(await column('SELECT input_file_name() FROM range(1)')).toEqual(['']);
});
