/** Deduplication, joins of two streams, and session windows. */
import fc from 'fast-check';
import type { CaseTable, Row, StreamingCase } from './streaming-case.ts';

const columns = { k: 'STRING', v: 'INT', ts: 'TIMESTAMP' };
const timed = (delay): CaseTable => ({ columns, watermark: ['ts', delay] });

/**
 * Few keys and whole seconds, so that rows often fall right on a bound or a watermark. Time moves on 8 seconds a batch
 * and rows are up to 16 apart, so that some are late, and one is from the very start. `v` tells each row from the others of its table.
 */
function rowsOf(seed, batch, count): Row[] {
  const row = fc.tuple(fc.constantFrom('x', 'x', 'y', 'y', 'z', null), fc.noBias(fc.integer({ min: 0, max: 16 })));
  const rows = fc.sample(row, { seed: seed * 100 + batch, numRuns: count });
  return rows.map(([k, second], i) => [k, batch * 100 + i, i === 7 ? null : i === 9 ? second / 2 : batch * 8 + second]);
}

const one = [0, 1, 2].map((batch) => ({ a: rowsOf(1, batch, 30) }));
const sparse = [0, 1, 2].map((batch) => ({ a: rowsOf(4, batch, 12) }));
const two = [0, 1, 2].map((batch) => ({ a: rowsOf(2, batch, 16), b: rowsOf(3, batch, 16) }));
const refusal = (refused: RegExp) => ({ batches: [{ a: [['x', 1, 1]] }], refused });

const dedup = (name, query, spark, more = {}): StreamingCase => ({
  name: `deduplication ${name}`,
  tables: { a: timed(3) },
  query,
  spark,
  batches: one,
  ...more,
});

const DEDUPLICATION = [
  dedup('of whole rows, with no watermark', 'SELECT DISTINCT k, ts FROM a', 'a.select("k", "ts").distinct()', {
    tables: { a: { columns } },
  }),
  dedup('by key and event time', 'SELECT DISTINCT ON (k, ts) * FROM a', 'a.dropDuplicates(["k", "ts"])'),
  dedup('of a backlog', 'SELECT DISTINCT k, ts FROM a', 'a.select("k", "ts").distinct()', { backlog: true }),
  dedup(
    'drops late rows when the event time is selected',
    'SELECT DISTINCT ON (v % 150) v, ts FROM a',
    'a.selectExpr("*", "v % 150 AS m").dropDuplicates(["m"]).select("v", "ts")',
  ),
  dedup(
    'keeps late rows when the event time is not selected',
    'SELECT DISTINCT ON (v) k, v FROM a',
    'a.dropDuplicates(["v"]).select("k", "v")',
  ),
  dedup(
    'within the watermark',
    'SELECT DISTINCT ON (k) WITHIN WATERMARK k, v FROM a WHERE ts IS NOT NULL',
    'a.where("ts IS NOT NULL").dropDuplicatesWithinWatermark(["k"]).select("k", "v")',
  ),
  dedup(
    'within a watermark that is not there',
    'SELECT DISTINCT ON (k) WITHIN WATERMARK * FROM a',
    'a.dropDuplicatesWithinWatermark(["k"])',
    { tables: { a: { columns } }, ...refusal(/WATERMARK/) },
  ),
  dedup(
    'before an aggregation',
    `SELECT window.end, count(*) AS n FROM (SELECT DISTINCT k, ts FROM a) GROUP BY window(ts, '5 seconds')`,
    `sql("SELECT window.end, count(*) AS n FROM {d} GROUP BY window(ts, '5 seconds')", d=a.select("k", "ts").distinct())`,
  ),
  dedup('in complete mode', 'SELECT DISTINCT k FROM a', undefined, { mode: 'complete' }),
  dedup('by key in complete mode', 'SELECT DISTINCT ON (k) * FROM a', 'a.dropDuplicates(["k"])', {
    mode: 'complete',
    ...refusal(/complete/),
  }),
];

const PAIR = 'a.v AS av, a.ts AS ats, b.v AS bv, b.ts AS bts';
const NEAR = 'a.k = b.k AND b.ts BETWEEN a.ts - INTERVAL 1 SECOND AND a.ts + INTERVAL 2 SECONDS';
const windowed = (table) => `(SELECT k, v, window(ts, '4 seconds') AS w FROM ${table}) ${table}`;

const join = (name, query, more = {}): StreamingCase => ({
  name: `join: ${name}`,
  tables: { a: timed(2), b: timed(4) },
  query,
  batches: two,
  ...more,
});

const JOINS = [
  join('inner, in a range', `SELECT ${PAIR} FROM a JOIN b ON ${NEAR}`),
  join('inner, with no bound', 'SELECT a.v AS av, b.v AS bv FROM a, b WHERE a.k <=> b.k AND (a.v + b.v) % 5 = 0'),
  join(
    'left, with strict bounds and conditions on each side',
    `SELECT ${PAIR} FROM a LEFT JOIN b
     ON a.k = b.k AND b.ts > a.ts AND b.ts - INTERVAL 3 SECONDS < a.ts AND a.v % 4 > 0 AND b.v % 5 > 0`,
  ),
  join('right, of a backlog', `SELECT ${PAIR} FROM a RIGHT JOIN b ON ${NEAR}`, { backlog: true }),
  // Spark's FULL JOIN of streams matches a NULL key with another, which SQL does not.
  join('full, in a range', `SELECT ${PAIR} FROM a FULL JOIN (SELECT nvl(k, 'w') AS k, v, ts FROM b) b ON ${NEAR}`),
  join('semi, in a range', `SELECT * FROM a LEFT SEMI JOIN b ON ${NEAR}`, { mode: 'update', key: ['v'] }),
  join('left, on equal event times', `SELECT ${PAIR} FROM a LEFT JOIN b ON a.k = b.k AND a.ts = b.ts`),
  join(
    'left, on equal windows',
    `SELECT a.v AS av, b.v AS bv, a.w.end FROM ${windowed('a')} LEFT JOIN ${windowed('b')} ON a.k = b.k AND a.w = b.w`,
  ),
  join(
    'of a stream with itself',
    `SELECT ${PAIR} FROM a LEFT JOIN a AS b ON a.k = b.k AND b.ts > a.ts AND b.ts <= a.ts + INTERVAL 2 SECONDS`,
    { tables: { a: timed(2) }, batches: one },
  ),
  join(
    'before an aggregation, which waits for it',
    `SELECT window.end, count(*) AS n, count(bv) AS matched
     FROM (SELECT a.ts, b.v AS bv FROM a LEFT JOIN b ON ${NEAR}) GROUP BY window(ts, '2 seconds')`,
  ),
  join('inner, with no bound, reading the event times', `SELECT ${PAIR} FROM a JOIN b ON a.k = b.k AND a.v = b.v`),
  join('where a NULL key moves the watermark only on the outer side', `SELECT ${PAIR} FROM a LEFT JOIN b ON ${NEAR}`, {
    batches: [
      {
        a: [
          ['x', 1, 1],
          ['y', 2, 10],
          [null, 3, 50],
        ],
        b: [
          ['z', 1, 10],
          [null, 2, 50],
        ],
      },
      {
        b: [
          ['y', 3, 11],
          ['z', 4, 50],
        ],
      },
    ],
  }),
  join('in update mode', `SELECT a.v AS av, b.v AS bv FROM a JOIN b ON ${NEAR}`, { mode: 'update', key: ['av', 'bv'] }),
  join('outer, in update mode', `SELECT a.v AS av FROM a LEFT JOIN b ON ${NEAR}`, {
    mode: 'update',
    key: ['av'],
    ...refusal(/append/),
  }),
  join('with no equality', `SELECT ${PAIR} FROM a JOIN b ON a.ts < b.ts`, refusal(/equality/)),
  join('left, with no bound', `SELECT ${PAIR} FROM a LEFT JOIN b ON a.k = b.k`, refusal(/bound/)),
  join(
    'left, bounded the wrong way',
    `SELECT ${PAIR} FROM a LEFT JOIN b ON a.k = b.k AND b.ts > a.ts`,
    refusal(/bound/),
  ),
  join('semi, with no bound', 'SELECT * FROM a LEFT SEMI JOIN b ON a.k = b.k', refusal(/bound/)),
  join('anti', `SELECT * FROM a LEFT ANTI JOIN b ON ${NEAR}`, refusal(/ANTI/)),
];

const SESSION = 'session_window.start, session_window.end, count(*) AS n, sum(v) AS total, max(ts) AS latest';
const GAPS = `CASE WHEN v % 5 = 0 THEN '4 seconds' WHEN v % 5 = 1 THEN '0 seconds' WHEN v % 7 > 0 THEN '1 second' END`;

const session = (name, gap, more = {}): StreamingCase => ({
  name: `sessions ${name}`,
  tables: { a: timed(3) },
  query: `SELECT k, ${SESSION} FROM a GROUP BY k, session_window(ts, ${gap})`,
  batches: sparse,
  ...more,
});

const KEYLESS = `SELECT session_window, count(DISTINCT k) AS n FROM a GROUP BY session_window(ts, '1 second')`;

const SESSIONS = [
  session('with one gap', "'2 seconds'"),
  session('with a gap for each row', GAPS, { batches: one }),
  session('of a backlog', "'2 seconds'", { backlog: true }),
  session('in complete mode', "'2 seconds'", { mode: 'complete' }),
  session('in a batch query', "'2 seconds'", { mode: 'batch' }),
  session('in a batch query, with a gap for each row', GAPS, { mode: 'batch', batches: one }),
  session('in a batch query, with no key', '', { mode: 'batch', query: KEYLESS }),
  session('in update mode', "'2 seconds'", { mode: 'update', key: ['k', 'start'], ...refusal(/update/) }),
  session('with no watermark', "'2 seconds'", { tables: { a: { columns } }, ...refusal(/WATERMARK/) }),
  session('with no key', '', { query: KEYLESS.replace('DISTINCT ', ''), ...refusal(/key/) }),
];

export default [...DEDUPLICATION, ...JOINS, ...SESSIONS];
