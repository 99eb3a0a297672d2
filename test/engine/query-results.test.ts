/** Whole queries whose clauses bear on one another. */
import { beforeAll, expect, test } from 'vitest';
import { query, textRows } from './query.ts';
import { QUERY_RESULTS, SMALL_TABLES, SPARK_DIFFERS } from './query-results.ts';
import { inMemory } from './random-queries.ts';

let tables;
beforeAll(async () => {
  tables = await inMemory(SMALL_TABLES);
});

test.each([...QUERY_RESULTS, ...SPARK_DIFFERS])('%s', async (sql, expected) => {
  const rows = textRows(await query(sql, tables)).map((row) => row.map(String).join(' '));
  expect(rows.sort().join(', ')).toBe(expected);
});

test('a star among arguments is named by its columns', async () => {
  const names = async (sql) => (await query(sql, tables)).schema.map(({ name }) => name);
  expect(await names('SELECT count(*), count(DISTINCT *) FROM p')).toEqual(['count(1)', 'count(DISTINCT k, n)']);
  expect(await names('SELECT struct(*) FROM p')).toEqual(['struct(k, n)']);
});

test('stars cannot multiply into more arguments than a SELECT has columns', async () => {
  await expect(query(`SELECT hash(${'*, '.repeat(6000)}1) FROM VALUES (1, 2)`)).rejects.toThrow(
    'more than 10000 arguments',
  );
});
