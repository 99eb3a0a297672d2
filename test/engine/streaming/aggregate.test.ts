import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DOUBLE, INT, STRING, TIMESTAMP } from '../../../src/columns/types.ts';
import { query, tableOf } from '../query.ts';
import { MemoryStream } from './memory-stream.ts';

const DELAY = 3;
const SCHEMA = [
  { name: 'k', type: STRING },
  { name: 'v', type: INT },
  { name: 'ts', type: TIMESTAMP, watermarkDelayMs: DELAY * 1000 },
];
const EVENTS = { t: { schema: SCHEMA } };
const CHANGES = { t: { schema: SCHEMA, retracts: true } };

const micros = (seconds) => BigInt(seconds) * 1_000_000n;
const textOf = (row) => JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? `${value}` : value));
const sorted = (rows) => rows.map(textOf).sort();
const check = (property) => fc.assert(property, { seed: 5, numRuns: 15 });

const keys = fc.constantFrom('a', 'b', null);
const values = fc.option(fc.integer({ min: -5, max: 5 }));
/** Seconds around 1970, which move on by 5 a batch. */
const batches = fc
  .array(fc.array(fc.tuple(keys, values, fc.option(fc.integer({ min: -15, max: 0 })))), { minLength: 1, maxLength: 6 })
  .map((all) => all.map((rows, i) => rows.map(([k, v, second]) => [k, v, second === null ? null : second + 5 * i])));

/** Spark's rules, a row at a time, for windows of 6 seconds. */
class Model {
  groups = new Map();
  watermark = Number.NEGATIVE_INFINITY;
  previous = Number.NEGATIVE_INFINITY;
  late = 0;

  constructor(
    readonly mode,
    readonly slide,
  ) {}

  batch(rows) {
    const timed = rows.filter(([, , second]) => second !== null);
    const changed = new Set();
    for (const [k, v, second] of timed) {
      for (let start = Math.floor(second / this.slide) * this.slide; start + 6 > second; start -= this.slide) {
        if (this.mode !== 'complete' && start + 6 <= this.previous) {
          this.late++;
          continue;
        }
        const group = this.groups.get(`${start} ${k}`) ?? { start, k, values: [] };
        this.groups.set(`${start} ${k}`, group);
        group.values.push(v);
        changed.add(group);
      }
    }
    const all = [...this.groups.values()];
    const closed = this.mode === 'complete' ? [] : all.filter(({ start }) => start + 6 <= this.watermark);
    for (const { start, k } of closed) this.groups.delete(`${start} ${k}`);
    this.previous = this.watermark;
    this.watermark = Math.max(this.watermark, ...timed.map(([, , second]) => second - DELAY));
    return { append: closed, update: [...changed], complete: all }[this.mode].map(({ start, k, values }) => {
      const given = values.filter((v) => v !== null);
      const [sum, least] =
        given.length > 0 ? [BigInt(given.reduce((a, b) => a + b)), Math.min(...given)] : [null, null];
      return [micros(start), k, BigInt(values.length), sum, least, values[0], values.at(-1), given];
    });
  }
}

describe.each(['append', 'update', 'complete'])('in %s mode', (mode) => {
  // Without the aggregates that depend on order, sliding windows are made of panes.
  test.each([
    [6, 8],
    [4, 8],
    [4, 5],
  ])('windows that slide by %i seconds give the %i columns of the model', (slide, width) => {
    const columns = 'window.start, k, count(*), sum(v), min(v), first(v), last(v), collect_list(v)'.split(', ');
    const sql = `SELECT ${columns.slice(0, width)}
      FROM t GROUP BY window(ts, '6 seconds', '${slide} seconds'), k`;
    const property = fc.asyncProperty(batches, async (all) => {
      const [stream, model] = [new MemoryStream(sql, EVENTS, mode), new Model(mode, slide)];
      for (const rows of [...all, []]) {
        const t = rows.map(([k, v, second]) => [k, v, second === null ? null : micros(second)]);
        expect(sorted(await stream.batch({ t }))).toEqual(sorted(model.batch(rows).map((row) => row.slice(0, width))));
        expect([stream.late, stream.keyCount]).toEqual([model.late, model.groups.size]);
      }
    });
    return check(property);
  });
});

test('sliding windows that fill several pieces, one key with most of them, are each given once', async () => {
  // Lists make a piece small.
  const sql = `SELECT window.start, k, count(*), size(collect_set(v)) FROM t GROUP BY window(ts, '6 seconds', '2 seconds'), k`;
  const rows = Array.from({ length: 12_000 }, (_, i) => [i % 3 > 0 ? 'hot' : `k${i % 999}`, i, (i * 7919) % 16_001]);
  const expected = new Model('update', 2).batch(rows).map(([start, k, count]) => [start, k, count, Number(count)]);
  const t = rows.map(([k, v, second]) => [k, v, micros(second)]);
  expect(sorted(await new MemoryStream(sql, EVENTS, 'update').batch({ t }))).toEqual(sorted(expected));
});

/** Each edit puts a row under an id, or deletes it. */
const edits = fc.array(fc.array(fc.tuple(fc.nat(7), fc.option(fc.tuple(keys, values), { freq: 3 }))), { maxLength: 8 });

function changelogOf(table, batch) {
  return batch.flatMap(([id, cells]) => {
    const [old, row] = [table.get(id), cells && [...cells, 0n]];
    if (row) table.set(id, row);
    else table.delete(id);
    return [...(old ? [[row ? '-U' : '-D', ...old]] : []), ...(row ? [[old ? '+U' : '+I', ...row]] : [])];
  });
}

const RETRACTING = `count(*), count(v), sum(v), avg(v), avg(v * 1.5), min(v), max(string(v)), round(var_pop(v), 9),
  round(stddev(v), 9), median(v), sort_array(collect_set(v)), bit_or(v), sum(v) FILTER (WHERE v > 0)`;

describe.each([
  `SELECT k, ${RETRACTING} FROM t GROUP BY k`,
  `SELECT ${RETRACTING} FROM t`,
  'SELECT k, max(v) FROM t WHERE v <> 0 GROUP BY k HAVING count(*) < 3',
  'SELECT n, count(*) FROM (SELECT k, count(*) AS n FROM t GROUP BY k) GROUP BY n',
])('over updates and deletes, %s', (sql) => {
  const expected = async (table) => sorted((await query(sql, { t: tableOf(SCHEMA, [...table.values()]) })).rows);

  test('gives a changelog that leads to what the batch query gives', () => {
    const property = fc.asyncProperty(edits, async (all) => {
      const [stream, table, result] = [new MemoryStream(sql, CHANGES, 'update'), new Map(), []];
      for (const batch of all) {
        for (const [kind, ...row] of await stream.batch({ t: changelogOf(table, batch) })) {
          if (kind[0] === '+') result.push(textOf(row));
          else expect(result.splice(result.indexOf(textOf(row)), 1)).toEqual([textOf(row)]);
        }
        expect(result.toSorted()).toEqual(await expected(table));
      }
    });
    return check(property);
  });
});

test('a group that empties leaves the state and the complete result', async () => {
  const stream = new MemoryStream('SELECT k, max(v) FROM t GROUP BY k', CHANGES, 'complete');
  await stream.batch({
    t: [
      ['+I', 'a', 1, 0n],
      ['+I', 'b', 2, 0n],
    ],
  });
  expect(await stream.batch({ t: [['-D', 'a', 1, 0n]] })).toEqual([['b', 2]]);
  expect(stream.keyCount).toBe(1);
});

test('a window is a key of a ROLLUP', async () => {
  const sql = 'SELECT window.start, k, sum(v) FROM t GROUP BY ROLLUP(window(ts, INTERVAL 2 SECONDS), k)';
  const rows = await new MemoryStream(sql, EVENTS, 'complete').batch({
    t: [
      ['a', 1, micros(3)],
      ['b', 2, micros(2)],
    ],
  });
  const start = micros(2);
  expect(sorted(rows)).toEqual(
    sorted([
      [start, 'a', 1n],
      [start, 'b', 2n],
      [start, null, 3n],
      [null, null, 3n],
    ]),
  );
});

test('a window that empties and fills again is appended once', async () => {
  const stream = new MemoryStream("SELECT sum(v) FROM t GROUP BY window(ts, '1 second')", CHANGES);
  for (const row of [
    ['+I', 'a', 1, 0n],
    ['-D', 'a', 1, 0n],
    ['+I', 'a', 2, 0n],
  ])
    await stream.feed({ t: [row] });
  expect(await stream.feed({ t: [['+I', 'a', 9, micros(60)]] })).toEqual([[2n]]);
});

test.each([1e20, Number.NaN, Number.POSITIVE_INFINITY])('a sum of DOUBLEs recovers when %d is deleted', async (odd) => {
  const tables = { t: { schema: [{ name: 'x', type: DOUBLE }], retracts: true } };
  const stream = new MemoryStream('SELECT sum(x), avg(x) FROM t', tables, 'complete');
  expect(
    await stream.batch({
      t: [
        ['+I', 1.25],
        ['+I', odd],
        ['+I', 2],
      ],
    }),
  ).toEqual([[odd, odd / 3]]);
  expect(await stream.batch({ t: [['-D', odd]] })).toEqual([[3.25, 1.625]]);
});

test('keys that GROUP BY takes as equal are one group across batches', async () => {
  const stream = new MemoryStream(
    'SELECT x, count(*) FROM t GROUP BY x',
    { t: { schema: [{ name: 'x', type: DOUBLE }] } },
    'update',
  );
  await stream.batch({ t: [[-0], [Number.NaN], [null]] });
  expect(await stream.batch({ t: [[0], [Number.NaN], [null]] })).toEqual([
    [0, 2n],
    [Number.NaN, 2n],
    [null, 2n],
  ]);
});

test('more groups than memory holds are each given once, with all their rows', async () => {
  const sql = `SELECT count(*), sum(n) FROM t LATERAL VIEW explode(sequence(1, 20000)) AS n GROUP BY repeat('x', 400) || n`;
  const stream = new MemoryStream(sql, EVENTS, 'update');
  const rows = await stream.batch({ t: Array(3).fill(['a', 1, 0n]) });
  expect(stream.states.size).toBe(2);
  expect(sorted(rows)).toEqual(sorted(Array.from({ length: 20_000 }, (_, i) => [3n, BigInt(3 * i + 3)])));
  expect(stream.keyCount).toBe(20_000);
});

test.each([
  ['SELECT k, first(v) FROM t GROUP BY k', CHANGES, 'update', 'FIRST is not supported over updates and deletes'],
  ['SELECT collect_list(v) FROM t', CHANGES, 'complete', 'COLLECT_LIST is not supported over updates and deletes'],
  ['SELECT k FROM t LIMIT 1', CHANGES, 'update', 'LIMIT over updates and deletes'],
  ['SELECT count(*) FROM t UNION ALL SELECT count(*) FROM t', EVENTS, 'complete', 'UNION of an aggregation'],
  [
    'SELECT 1 FROM (SELECT * FROM t WATERMARK ts DELAY OF INTERVAL 1 DAY) WATERMARK ts DELAY OF INTERVAL 2 DAYS',
    EVENTS,
    'append',
    'already have one',
  ],
  ['SELECT 1 FROM t WATERMARK k DELAY OF INTERVAL 1 DAY', EVENTS, 'append', 'needs a TIMESTAMP, but is given STRING'],
  ['SELECT 1 FROM t WATERMARK timestamp(k) DELAY OF INTERVAL 1 DAY', EVENTS, 'append', 'Name that with AS'],
  ["SELECT window(ts, '1 month') FROM t", EVENTS, 'append', 'Months differ in length'],
  ['SELECT window(ts, INTERVAL 1 YEAR) FROM t', EVENTS, 'append', 'Months differ in length'],
  ['SELECT k FROM t x WATERMARK ts DELAY OF INTERVAL 1 DAY', EVENTS, 'append', 'before its alias'],
  ["SELECT window(ts, '0 seconds') FROM t", EVENTS, 'append', 'above zero'],
  ["SELECT window(ts, '1 second', '2 seconds') FROM t", EVENTS, 'append', 'cannot slide by more'],
  ["SELECT window(ts, '1 second', '1 second', '1 second') FROM t", EVENTS, 'append', 'shorter than its slide'],
  ["SELECT window(ts, '1 day', '1 second') FROM t", EVENTS, 'append', 'more than 10000 windows'],
  ['SELECT window(ts, k) FROM t', EVENTS, 'append', 'needs a constant as its duration'],
  ["SELECT window(v, '1 second') FROM t", EVENTS, 'append', 'needs a TIMESTAMP or a window'],
  ["SELECT window(ts, '1 second'), window(ts, '1 day') FROM t", EVENTS, 'append', 'only one window'],
  ["SELECT 1 FROM t WHERE window(ts, '1 second').end > ts", EVENTS, 'append', 'WINDOW cannot stand here'],
])('refuses %s', (sql, tables, mode, message) => {
  expect(() => new MemoryStream(sql, tables, mode)).toThrow(message);
});
