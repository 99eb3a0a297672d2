import fc from 'fast-check';
import { expect, test } from 'vitest';
import { query } from '../query.ts';
import { DELAY, eventBatches, micros, rowsOfEvents, TIMED, watermarkAfter } from './events.ts';
import { MemoryStream } from './memory-stream.ts';

const WAYS = [
  { on: '(k)', keyOf: ({ k }) => k, expiry: () => Number.POSITIVE_INFINITY },
  { on: '(k, ts)', keyOf: ({ k, t }) => `${k} ${t}`, expiry: ({ t }) => t },
  { on: '(k) WITHIN WATERMARK', keyOf: ({ k }) => k, expiry: ({ t }) => t + DELAY },
];

test.each(WAYS)('DISTINCT ON $on gives first rows, and lets expired keys go', async ({ on, keyOf, expiry }) => {
  const property = fc.asyncProperty(eventBatches(5, 15), async (batches) => {
    const stream = new MemoryStream(`SELECT DISTINCT ON ${on} * FROM a`, { a: TIMED });
    const held = new Map();
    let late = 0;
    for (const [n, events] of batches.entries()) {
      const timely = events.filter(({ t }) => t > watermarkAfter(n, batches));
      const firsts = timely.filter((event) => !held.has(keyOf(event)) && held.set(keyOf(event), expiry(event)));
      for (const [key, time] of held) if (time <= watermarkAfter(n + 1, batches)) held.delete(key);
      late += events.length - timely.length;
      expect(await stream.feed({ a: rowsOfEvents(events) })).toEqual(rowsOfEvents(firsts));
      expect(stream.late).toBe(late);
    }
    await stream.feed({ a: [['last', 0, micros(999)]] });
    // One more key says when each generation expires.
    expect(stream.keyCount).toBeLessThanOrEqual(on === '(k)' ? held.size + 1 : 2 + batches[4].length);
  });
  await fc.assert(property, { seed: 3, numRuns: 20 });
});

test('over updates and deletes a distinct row stays until its last copy has gone', async () => {
  const tables = { a: { ...TIMED, retracts: true } };
  const stream = new MemoryStream('SELECT DISTINCT k FROM a', tables, 'update');
  const change = (kind, v) => [kind, 'x', v, micros(1)];
  expect(await stream.feed({ a: [change('+I', 1), change('+I', 2)] })).toEqual([['+I', 'x']]);
  expect(await stream.feed({ a: [change('-D', 1)] })).toEqual([]);
  expect(await stream.feed({ a: [change('-D', 2)] })).toEqual([['-D', 'x']]);
  expect(() => new MemoryStream('SELECT DISTINCT ON (k) v FROM a', tables, 'update')).toThrow(/updates and deletes/);
});

test('a batch of several chunks repeats no key', async () => {
  const stream = new MemoryStream('SELECT DISTINCT v FROM a', { a: TIMED });
  const rows = Array.from({ length: 70_000 }, (_, i) => ['x', Math.floor(i / 1000), micros(1)]);
  expect(await stream.feed({ a: rows })).toEqual(Array.from({ length: 70 }, (_, v) => [v]));
});

test("in a batch query DISTINCT ON keeps the first row in the query's order, as in PostgreSQL", async () => {
  const from = "FROM VALUES ('x', 1), (NULL, 2), ('x', 3), ('y', 4), (NULL, 5) AS t(k, v)";
  const values = async (sql) => (await query(sql)).rows.flat();
  expect(await values(`SELECT DISTINCT ON (k) v ${from}`)).toEqual([1, 2, 4]);
  expect(await values(`SELECT DISTINCT ON (k) v ${from} ORDER BY k, v DESC LIMIT 2`)).toEqual([5, 3]);
  expect(await values(`SELECT DISTINCT ON (odd) v % 2 AS odd, v ${from}`)).toEqual([1, 1, 0, 2]);
  expect(await values(`SELECT DISTINCT ON (count(*)) sum(v) ${from} GROUP BY k ORDER BY 1`)).toEqual([4n, 4n]);
  expect(await values(`SELECT v FROM (SELECT DISTINCT ON (k) * ${from}) WHERE v > 1`)).toEqual([2, 4]);
  await expect(values(`SELECT DISTINCT ON (map(1, v)) v ${from}`)).rejects.toThrow(/DISTINCT ON/);
});
