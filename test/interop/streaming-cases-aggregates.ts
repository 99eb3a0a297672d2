/** Aggregation in each output mode, tumbling and sliding windows, LIMIT and UNION ALL. */
import fc from 'fast-check';
import type { CaseTable, Row, StreamingCase } from './streaming-case.ts';

const columns = { k: 'STRING', v: 'INT', ts: 'TIMESTAMP' };
const timed = (delay): CaseTable => ({ columns, watermark: ['ts', delay] });

/** Time moves on 10 seconds a batch and rows are up to 24 apart, so that some are late and many are right on a bound. */
function rowsOf(seed, batch, count = 40): Row[] {
  const integers = (max) => fc.noBias(fc.integer({ min: 0, max }));
  const row = fc.tuple(fc.constantFrom('x', 'y', 'z'), fc.option(integers(20)), integers(24));
  const rows = fc.sample(row, { seed: seed * 100 + batch, numRuns: count });
  return rows.map(([k, v, second], i) => [k, v, i === 7 ? null : batch * 10 + second]);
}

const one = [0, 1, 2].map((batch) => ({ a: rowsOf(1, batch) }));
const two = [0, 1, 2].map((batch) => ({ a: rowsOf(2, batch), b: rowsOf(3, batch - 1) }));

const over = (name, query, more: Partial<StreamingCase> = {}): StreamingCase => ({
  name: `aggregation: ${name}`,
  tables: { a: timed(3) },
  query,
  batches: one,
  ...more,
});
const refused = (name, query, mode, words, key = undefined) =>
  over(name, query, { mode, key, batches: [{ a: [['x', 1, 1]] }], refused: words });

const rounded = (calls) => calls.map((call, i) => `round(${call}, 6) AS r${i}`);
const EVERY_FUNCTION = [
  ...['count(*)', 'count(v)', 'count_if(v > 9)', 'sum(v)', 'sum(v * 400000000000000000L)', 'sum(v / 4)', 'avg(v)'],
  ...['sum(CAST(v / 8 AS DECIMAL(20, 3)))', 'avg(CAST(v / 8 AS DECIMAL(7, 3)))', 'min(v)', 'max(string(v))', 'max(ts)'],
  ...['min_by(v, v * -1)', 'bool_and(v > 0)', 'bit_or(v)', 'bit_xor(v)', 'median(v)', 'percentile(v, 0.25)'],
  ...[
    'sort_array(collect_list(v))',
    'sort_array(collect_set(v))',
    'sum(v) FILTER (WHERE v > 18)',
    'first(k)',
    'last(k)',
  ],
  ...rounded(['variance(v)', 'stddev_pop(v)', 'corr(v, v * v)', 'covar_samp(v, v * v)']),
];
const TUMBLING = "SELECT window, k, count(*) AS n, sum(v) AS total FROM a GROUP BY window(ts, '5 seconds'), k";
const BY_KEY = 'SELECT k, count(*) AS n FROM a GROUP BY k';

export default [
  over('tumbling windows, appended', TUMBLING),
  over('a backlog, whose lateness goes by an older watermark', TUMBLING, { backlog: true }),
  over(
    'sliding windows with a start, updated',
    "SELECT window.start, k, max(v) FROM a GROUP BY window(ts, '7 seconds', '3 seconds', '1 second'), k HAVING count(*) > 2",
    { mode: 'update', key: ['start', 'k'] },
  ),
  over('every function, updated', `SELECT k, ${EVERY_FUNCTION} FROM a GROUP BY k`, { mode: 'update', key: ['k'] }),
  over('complete, sorted and limited, where no row is late', `${TUMBLING} ORDER BY n DESC, window, k LIMIT 7`, {
    mode: 'complete',
  }),
  over('without keys, complete', 'SELECT count(*), sum(v) FROM a WHERE ts > TIMESTAMP "2024-01-01 00:00:30"', {
    mode: 'complete',
  }),
  over(
    'by the event time itself, after a filter that holds the watermark back',
    'SELECT ts, count(*) FROM a WHERE v < 4 GROUP BY ts',
  ),
  over(
    'windows of windows',
    `SELECT *, window_time(window) FROM (SELECT window, max(n) FROM (${TUMBLING}) GROUP BY window(window, '10 seconds'))`,
    {
      spark: `sql("${TUMBLING}").selectExpr("window AS w", "n").createOrReplaceTempView("b") or sql(
        "SELECT *, window_time(window) FROM (SELECT window, max(n) FROM b GROUP BY window(w, '10 seconds'))")`,
    },
  ),
  over(
    'of distinct rows',
    "SELECT window.end, count(*) FROM (SELECT DISTINCT k, ts FROM a) GROUP BY window(ts, '5 seconds')",
    {
      spark: `a.select("k", "ts").distinct().createOrReplaceTempView("b") or sql("SELECT window.end, count(*) FROM b GROUP BY window(ts, '5 seconds')")`,
    },
  ),
  over(
    'of a union, which goes by the slower input, joined to a table',
    `SELECT window.start, label, count(*) FROM (SELECT * FROM a UNION ALL SELECT * FROM b) JOIN dim USING (k)
     GROUP BY window(ts, '5 seconds'), label`,
    {
      tables: {
        a: timed(3),
        b: timed(1),
        dim: {
          columns: { k: 'STRING', label: 'STRING' },
          rows: [
            ['x', 'ex'],
            ['y', 'ex'],
            ['z', 'zed'],
          ],
        },
      },
      batches: two,
    },
  ),
  over(
    'by a time that the WATERMARK clause computes',
    `SELECT window.start, min(t), count(*) FROM a WATERMARK ts + INTERVAL 1 HOUR AS t DELAY OF INTERVAL 2 SECONDS
     GROUP BY window(t, '4 seconds')`,
    { tables: { a: { columns } } },
  ),
  over('LIMIT counts across batches', 'SELECT 1 AS one FROM a LIMIT 50'),
  over(
    'windows in a batch query',
    `SELECT k, window(ts, '1 week', '3 days', '-2 hours').start, window(ts, '1 week', '3 days', '-2 hours') FROM a
     UNION ALL SELECT k, window(t, '1.5 seconds').end, window(t, '1.5 seconds')
     FROM VALUES ('old', TIMESTAMP '1601-01-01 00:00:01.000001'), ('far', TIMESTAMP '9000-03-03 03:03:03.333333'),
       ('just before', TIMESTAMP '1969-12-31 23:59:59.999999') AS v(k, t)`,
    { mode: 'batch' },
  ),
  over(
    'the column that the WATERMARK clause adds',
    'SELECT * FROM a WATERMARK timestamp_seconds(v) AS t DELAY OF INTERVAL 1 DAY b',
    {
      tables: { a: { columns } },
      mode: 'batch',
    },
  ),
  refused('appended without event time', BY_KEY, 'append', /does not group by event time/),
  refused('complete without an aggregate', 'SELECT k FROM a', 'complete', /needs a query that aggregates/),
  refused('of DISTINCT values', 'SELECT count(DISTINCT v) FROM a', 'complete', /COUNT\(DISTINCT/),
  refused('twice, complete', `SELECT max(n) FROM (${BY_KEY})`, 'complete', /aggregation of an aggregation/),
  refused(
    'twice, updated',
    `SELECT n, count(*) FROM (${BY_KEY}) GROUP BY n`,
    'update',
    /aggregation of an aggregation/,
    ['n'],
  ),
  refused('sorted and updated', `${BY_KEY} ORDER BY n`, 'update', /ORDER BY/, ['k']),
  refused('limited and updated', `${BY_KEY} LIMIT 1`, 'update', /LIMIT/, ['k']),
  refused('with an offset', `${BY_KEY} ORDER BY n LIMIT 1 OFFSET 1`, 'complete', /OFFSET/),
  refused(
    'by two event times',
    "SELECT ts, count(*) FROM a GROUP BY ts, window(ts, '5 seconds')",
    'append',
    /more than one event time/,
  ),
] satisfies StreamingCase[];
