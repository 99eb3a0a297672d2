import fc from 'fast-check';
import { expect, test } from 'vitest';
import { query, tableOf, textRows } from '../query.ts';
import { eventBatches, micros, rowsOfEvents, sorted, TIMED, watermarkAfter } from './events.ts';
import { MemoryStream } from './memory-stream.ts';

const SESSIONS = `SELECT k, session_window.start, session_window.end, count(*), sum(v), max(v)
  FROM a GROUP BY session_window(ts, concat(v % 3, ' seconds')), k`;

const alone = ({ k, v, t }) => ({ k, start: t, end: t + (v % 3), values: [v] });
const hasGap = ({ v }) => v % 3 > 0;
const rowOf = ({ k, start, end, values }) => [
  k,
  micros(start),
  micros(end),
  values.length,
  values.reduce((a, b) => a + b),
  Math.max(...values),
];

/** The new session swallows every one that it touches. */
function added(sessions, { k, start, end, values }) {
  const touched = sessions.filter((other) => other.k === k && other.start <= end && start <= other.end);
  const merged = {
    k,
    start: Math.min(start, ...touched.map((each) => each.start)),
    end: Math.max(end, ...touched.map((each) => each.end)),
    values: [...values, ...touched.flatMap((each) => each.values)],
  };
  return [...sessions.filter((each) => !touched.includes(each)), merged];
}

test.each(['append', 'complete'])('sessions in %s mode are those of merging one row at a time', async (mode) => {
  const property = fc.asyncProperty(eventBatches(5, 12), async (batches) => {
    const stream = new MemoryStream(SESSIONS, { a: TIMED }, mode);
    let open = [];
    for (const [n, events] of batches.entries()) {
      // In complete mode no empty batch follows a move of the watermark, so lateness goes by that of a batch earlier.
      const timely = events
        .filter(hasGap)
        .map(alone)
        .filter(({ end }) => end > watermarkAfter(mode === 'append' ? n : Math.max(n - 1, 0), batches));
      open = timely.reduce(added, open);
      const given = mode === 'append' ? open.filter(({ end }) => end <= watermarkAfter(n + 1, batches)) : open;
      if (mode === 'append') open = open.filter((session) => !given.includes(session));
      const output = await stream.feed({ a: rowsOfEvents(events) });
      expect([...new Set(sorted(output))]).toEqual(sorted(given.map(rowOf)));
      if (mode === 'append') expect(output).toHaveLength(given.length);
      expect(stream.keyCount).toBe(new Set(open.map(({ k }) => k)).size);
    }
  });
  await fc.assert(property, { seed: 7, numRuns: 20 });
});

test('a batch query merges sessions across its chunks', async () => {
  const events = Array.from({ length: 70_000 }, (_, i) => ({ k: 'x', v: 1, t: (i * 7919) % 70_000 })).filter(
    ({ t }) => t !== 500,
  );
  const { rows } = await query(SESSIONS, { a: tableOf(TIMED.schema, rowsOfEvents(events), 10_000) });
  expect(rows).toEqual([
    ['x', micros(0), micros(500), 500n, 500n, 1],
    ['x', micros(501), micros(70_000), 69_499n, 69_499n, 1],
  ]);
});

test('a session is exact to the microsecond in any year, and takes its rows in order of time', async () => {
  const times = ['03.000002', '02.000001', '01.000001'].map((second) => `(TIMESTAMP '9000-01-01 00:00:${second}')`);
  const result = await query(
    `SELECT session_window.end, first(ts) FROM VALUES ${times} AS t(ts) GROUP BY session_window(ts, '1 second')`,
  );
  expect(
    textRows(result)
      .flat()
      .map((text) => text.slice(17)),
  ).toEqual(['03.000001', '01.000001', '04.000002', '03.000002']);
});

test.each([
  ["session_window(ts, '1 month')", /months differ/],
  ["session_window(ts, 'soon')", /cannot be read at "SOON"/],
  ['session_window(ts, 5)', /a gap such as/],
  ["session_window(ts, '1 second').start", /one whole key/],
  ["ROLLUP(k, session_window(ts, '1 second'))", /SESSION_WINDOW/],
  ["session_window(ts, '1 second'), window(ts, '1 second')", /only one window/],
])('GROUP BY %s is refused', async (keys, message) => {
  await expect(query(`SELECT count(*) FROM a GROUP BY ${keys}`, { a: tableOf(TIMED.schema, []) })).rejects.toThrow(
    message,
  );
});
