import fc from 'fast-check';
import { expect, test } from 'vitest';
import { INT } from '../../src/columns/types.ts';
import { query, tableOf } from './query.ts';

const SCHEMA = ['id', 'p', 'v'].map((name) => ({ name, type: INT }));
const present = (values) => values.filter((value) => value !== null);
const orNull = (values, summarize) => (values.length > 0 ? summarize(values) : null);

const MODELS = {
  'int(sum(v) OVER w)': (frame) => orNull(present(frame), (values) => values.reduce((a, b) => a + b)),
  'int(count(*) FILTER (WHERE v > 2) OVER w)': (frame) => frame.filter((value) => value > 2).length,
  'min(v) OVER w': (frame) => orNull(present(frame), (values) => Math.min(...values)),
  'first(v) OVER w': (frame) => frame[0] ?? null,
  'last(v) IGNORE NULLS OVER w': (frame) => present(frame).at(-1) ?? null,
  'collect_list(v) OVER w': present,
  'collect_set(v) OVER w': (frame) => [...new Set(present(frame))],
};

test('long and short frames give what their rows give', async () => {
  const row = fc.tuple(fc.nat(1), fc.option(fc.nat(9)));
  const edge = fc.option(fc.integer({ min: -70, max: 70 }), { freq: 3 });
  const property = fc.asyncProperty(
    fc.array(row, { minLength: 150, maxLength: 200 }),
    edge,
    edge,
    async (given, a, b) => {
      const [start, end] = a !== null && b !== null && a > b ? [b, a] : [a, b];
      const rows = given.map((cells, id) => [id, ...cells]);
      const spelt = (offset, side) =>
        offset === null ? `UNBOUNDED ${side}` : `${Math.abs(offset)} ${offset < 0 ? 'PRECEDING' : 'FOLLOWING'}`;
      const sql = `SELECT ${Object.keys(MODELS)} FROM t
      WINDOW w AS (PARTITION BY p ORDER BY id ROWS BETWEEN ${spelt(start, 'PRECEDING')} AND ${spelt(end, 'FOLLOWING')}) ORDER BY id`;
      const expected = rows.map((own) => {
        const partition = rows.filter(([, p]) => p === own[1]);
        const at = partition.indexOf(own);
        const frame = partition.filter((_, i) => i - at >= (start ?? -Infinity) && i - at <= (end ?? Infinity));
        return Object.values(MODELS).map((model) => model(frame.map(([, , v]) => v)));
      });
      expect((await query(sql, { t: tableOf(SCHEMA, rows, 64) })).rows).toEqual(expected);
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 15 });
});

test('a large partition is not gone through once for each row', async () => {
  const count = 40_000;
  const sql = `SELECT max(total), min(kinds), sum(rest) FROM (
    SELECT sum(n) OVER w total, size(collect_set(n % 3) OVER w) kinds, max(n) OVER (ORDER BY n ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING) rest
    FROM (SELECT explode(sequence(1, ${count})) n) WINDOW w AS (ORDER BY n))`;
  expect((await query(sql)).rows).toEqual([[BigInt((count * (count + 1)) / 2), 1, BigInt(count * (count - 1))]]);
});

test.each([
  ['A window function', 'SELECT s, rank() OVER (ORDER BY n) FROM wide'],
  ['EXCEPT ALL', "SELECT s FROM wide EXCEPT ALL SELECT ''"],
  ['ORDER BY', 'SELECT s FROM wide ORDER BY n'],
  ['DISTINCT', 'SELECT count(*) FROM (SELECT DISTINCT s FROM wide)'],
  ['The aggregation', 'SELECT s FROM wide GROUP BY ROLLUP (s)'],
  ['The join', 'SELECT 1 FROM (SELECT 1 k) WHERE EXISTS (SELECT 1 FROM wide WHERE s > string(k))'],
  ['The subquery of IN', "SELECT 'a' IN (SELECT s FROM wide)"],
  ['COLLECT_LIST with OVER', 'SELECT collect_list(n) OVER () FROM range(10000) r(n)'],
])('%s says when it outgrows its memory', async (operator, sql) => {
  const t = tableOf(
    SCHEMA,
    Array.from({ length: 70 }, (_, id) => [id, 0, 0]),
    1,
  );
  await expect(query(`WITH wide AS (SELECT id n, concat(id, space(1048576)) s FROM t) ${sql}`, { t })).rejects.toThrow(
    `${operator} needs more than 64 MB`,
  );
});
