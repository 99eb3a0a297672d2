import fc from 'fast-check';
import { expect, test } from 'vitest';
import { INT, STRING } from '../../src/columns/types.ts';
import { execute } from '../../src/engine/execute.ts';
import { planOf, query, tableOf } from './query.ts';

const SCHEMA = ['k', 'v'].map((name) => ({ name, type: INT }));
const NULLS = [null, null];
const numbers = (count) => Array.from({ length: count }, (_, i) => [i, i]);
const tables = { a: tableOf(SCHEMA, numbers(300), 200), b: tableOf(SCHEMA, numbers(100), 30) };

const less = (x, y) => x !== null && y !== null && x < y;
const CONDITIONS = {
  'a.k = b.k': (a, b) => a[0] !== null && a[0] === b[0],
  'b.k <=> a.k AND a.v < b.v': (a, b) => a[0] === b[0] && less(a[1], b[1]),
  'a.k < b.k': (a, b) => less(a[0], b[0]),
  'a.k <=> b.k AND a.v > 0 AND b.v < 2': (a, b) => a[0] === b[0] && less(0, a[1]) && less(b[1], 2),
};

/** SQL's definition of each join. */
function joinOf(type, left, right, matches) {
  const lonely = (a) => !right.some((b) => matches(a, b));
  if (type === 'SEMI' || type === 'ANTI') return left.filter((a) => lonely(a) === (type === 'ANTI'));
  return [
    ...left.flatMap((a) => right.filter((b) => matches(a, b)).map((b) => [...a, ...b])),
    ...left.filter((a) => /LEFT|FULL/.test(type) && lonely(a)).map((a) => [...a, ...NULLS]),
    ...right.filter((b) => /RIGHT|FULL/.test(type) && !left.some((a) => matches(a, b))).map((b) => [...NULLS, ...b]),
  ];
}

test.each(['INNER', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI'])('%s JOIN is as SQL defines it', async (type) => {
  const value = fc.constantFrom(null, 0, 1, 2);
  const rows = fc.array(fc.tuple(value, value), { maxLength: 8 });
  const filters = { true: () => true, 'a.v IS NULL': (row) => row[1] === null };
  if (!/SEMI|ANTI/.test(type)) filters['b.v IS NULL'] = (row) => row[3] === null;
  const [ons, wheres] = [CONDITIONS, filters].map((each) => fc.constantFrom(...Object.keys(each)));
  const property = fc.asyncProperty(rows, rows, ons, wheres, async (left, right, on, where) => {
    const sides = { a: tableOf(SCHEMA, left), b: tableOf(SCHEMA, right) };
    const result = await query(`SELECT * FROM a ${type} JOIN b ON ${on} WHERE ${where}`, sides);
    expect(result.rows.sort()).toEqual(joinOf(type, left, right, CONDITIONS[on]).filter(filters[where]).sort());
  });
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

test('an outer join keeps the order and kinds of its probe rows, in bounded batches', async () => {
  const kinds = Uint8Array.from({ length: 300 }, (_, i) => i % 4);
  async function* scan(name) {
    const [batch] = tableOf(SCHEMA, numbers(name === 'a' ? 300 : 100), 300).batches;
    yield name === 'a' ? { ...batch, kinds } : batch;
  }
  const seen = [];
  const plan = planOf('SELECT * FROM a LEFT JOIN b ON a.k % 3 > b.k * 0', tables);
  for await (const batch of execute(plan, { scan, now: 0 })) {
    expect(batch.length).toBeLessThan(10_000);
    for (let row = 0; row < batch.length; row++) seen.push(`${batch.columns[0].values[row]} ${batch.kinds[row]}`);
  }
  expect(seen).toEqual(numbers(300).flatMap(([k]) => Array(k % 3 ? 100 : 1).fill(`${k} ${k % 4}`)));
});

test('conditions and the choice of columns reach the scans', async () => {
  const { rows, requests } = await query('SELECT a.k FROM a, b WHERE a.k = b.k AND a.v > 97 AND b.v < 99', tables);
  expect(rows).toEqual([[98]]);
  expect(requests).toMatchObject(Array(2).fill({ columns: [0], filter: { columns: [1] } }));
});

test('a right side past the memory budget is refused', async () => {
  const { schema, batches } = tableOf([{ name: 's', type: STRING }], [['x'.repeat(1 << 20)]]);
  const big = { schema, batches: Array(70).fill(batches[0]) };
  await expect(query('SELECT s FROM a, big', { ...tables, big })).rejects.toThrow('The join needs more than 64 MB');
});

test('generators give more rows than one batch holds', async () => {
  const sql = 'SELECT count(*), sum(pos), sum(col) FROM a, b LATERAL VIEW posexplode(array(a.k, 1)) x WHERE b.v >= 0';
  expect((await query(sql, tables)).rows).toEqual([[60_000n, 30_000n, 100n * 150n * 299n + 30_000n]]);
});

test('the longest chains run', async () => {
  expect((await query(Array(200).fill('SELECT 1').join(' UNION '))).rows).toEqual([[1]]);
  const joins = numbers(100).map(([i]) => `JOIN b b${i} USING (k)`);
  expect((await query(`SELECT k FROM b ${joins.join(' ')} WHERE k = 7`, tables)).rows).toEqual([[7]]);
  const layer = ([i]) =>
    `w${i + 1} AS (SELECT DISTINCT max(k) k FROM w${i} WHERE k > 0 HAVING k > 0 ORDER BY 1 LIMIT 1)`;
  expect((await query(`WITH w0 AS (SELECT 1 k), ${numbers(198).map(layer)} SELECT * FROM w198`)).rows).toEqual([[1]]);
  const nested = numbers(25).reduce((inner) => `CASE (SELECT ${inner}) WHEN 0 THEN 0 WHEN 1 THEN 1 END`, '1');
  expect((await query(`SELECT ${nested}`)).rows).toEqual([[1]]);
});

test.each([
  '((SELECT 1 k) x JOIN (SELECT 1 k) y USING (k))',
  '(((SELECT (1) k)) UNION (SELECT 1)) x',
  '(((SELECT 1 k) LIMIT 1) x JOIN (a JOIN b USING (k, v)) USING (k))',
])('parentheses hold a query or a join: %s', async (from) => {
  expect((await query(`SELECT k FROM ${from}`, tables)).rows).toEqual([[1]]);
});

const doubling = numbers(40).map(([i]) => `w${i + 1} AS (SELECT * FROM w${i} UNION ALL SELECT * FROM w${i})`);

test.each([
  ['SELECT (SELECT max(k) FROM b WHERE k > r) FROM (SELECT rand() r FROM a)', 'rows with random values'],
  ['SELECT (SELECT sum(a.k) FROM b) FROM a', 'only outer columns'],
  ['SELECT (SELECT k FROM a)', 'gives several rows'],
  ['VALUES ((SELECT 1))', 'A subquery is not supported here'],
  ['SELECT k FROM a, b', 'Several columns are called "k"'],
  ['SELECT 1 FROM a JOIN b USING (z)', 'left side has no column "z"'],
  ['SELECT explode(array(k)) FROM a GROUP BY k', 'beside GROUP BY'],
  ['SELECT 1 + explode(array(1))', /explode/i],
  [`WITH w0 AS (SELECT 1), ${doubling} SELECT * FROM w40`, 'more than 200 SELECTs'],
  [`SELECT ${Array(3000).fill('explode(array(1))')}`, 'more than 200 SELECTs'],
])('refusal %#', async (sql, message) => {
  await expect(query(sql, tables)).rejects.toThrow(message);
});

test('a stack of correlated subqueries is refused before it multiplies', async () => {
  const stacked = numbers(30).reduce(
    (inner) => `SELECT (SELECT max(k) FROM b WHERE k = x.k) k FROM (${inner}) x`,
    'SELECT k FROM a',
  );
  await expect(query(stacked, tables)).rejects.toThrow('too many correlated subqueries');
});

test.each([
  ["SELECT 1 AS n, 'x' AS s UNION ALL SELECT 2L, 'y'", 'n > 0'],
  ["SELECT 1L AS n, 'x' AS s UNION ALL SELECT 2, 'y' UNION ALL SELECT 0, 'z'", 'n > 0'],
  ["SELECT 1 AS n, 'x' AS s UNION ALL SELECT 2, 'y'", 'n > rand() - 1'],
])('a column that only a WHERE above UNION ALL reads does not take the place of another: %s', async (union, test) => {
  expect((await query(`SELECT s FROM (${union}) WHERE ${test}`)).rows).toEqual([['x'], ['y']]);
});
