import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventBatches, micros, rowsOfEvents, sorted, TIMED, watermarkAfter } from './events.ts';
import { MemoryStream } from './memory-stream.ts';

const TABLES = { a: TIMED, b: TIMED };
const BATCHES = 4;
const NEAR = 'a.k = b.k AND b.ts BETWEEN a.ts - INTERVAL 1 SECOND AND a.ts + INTERVAL 2 SECONDS';

/** A row has expired when no row after the watermark could match it. */
const CONDITIONS = [
  {
    on: `${NEAR} AND (a.v + b.v) % 40 = 0`,
    holds: (a, b) => a.k === b.k && b.t >= a.t - 1 && b.t <= a.t + 2 && (a.v + b.v) % 40 === 0,
    expired: { a: ({ t }, watermark) => t + 2 < watermark, b: ({ t }, watermark) => t + 1 < watermark },
  },
  {
    on: 'a.ts = b.ts AND a.k = b.k AND a.v < b.v',
    holds: (a, b) => a.k === b.k && a.t === b.t && a.v < b.v,
    expired: { a: ({ t }, watermark) => t <= watermark, b: ({ t }, watermark) => t <= watermark },
  },
];

/** All that should have come out after `count` batches: the join of the timely rows, by nested loops. */
function expected(type, { holds, expired }, input, count) {
  const timely = (batches) =>
    batches.slice(0, count).flatMap((events, n) => events.filter(({ t }) => t > watermarkAfter(n, input.a, input.b)));
  const [as, bs, watermark] = [timely(input.a), timely(input.b), watermarkAfter(count, input.a, input.b)];
  const pairs = as.flatMap((a) => bs.filter((b) => holds(a, b)).map((b) => [a.v, b.v]));
  const [matchedAs, matchedBs] = [0, 1].map((side) => new Set(pairs.map((pair) => pair[side])));
  if (type === 'LEFT SEMI') return [...matchedAs].map((v) => [v]);
  const lefts = as.filter((a) => !matchedAs.has(a.v) && expired.a(a, watermark)).map(({ v }) => [v, null]);
  const rights = bs.filter((b) => !matchedBs.has(b.v) && expired.b(b, watermark)).map(({ v }) => [null, v]);
  return [...pairs, ...(/LEFT|FULL/.test(type) ? lefts : []), ...(/RIGHT|FULL/.test(type) ? rights : [])];
}

test.each(['INNER', 'LEFT', 'RIGHT', 'FULL', 'LEFT SEMI'])(
  'a %s JOIN gives each row when nested loops say',
  async (type) => {
    // Some have enough rows of one key to fill pages.
    const inputs = fc
      .constantFrom(6, 90)
      .chain((most) => fc.record({ a: eventBatches(BATCHES, most), b: eventBatches(BATCHES, most) }));
    const property = fc.asyncProperty(inputs, fc.constantFrom(...CONDITIONS), async (input, condition) => {
      const columns = type === 'LEFT SEMI' ? 'a.v' : 'a.v, b.v';
      const stream = new MemoryStream(`SELECT ${columns} FROM a ${type} JOIN b ON ${condition.on}`, TABLES);
      const output = [];
      for (let n = 0; n < BATCHES; n++) {
        output.push(...(await stream.feed({ a: rowsOfEvents(input.a[n]), b: rowsOfEvents(input.b[n]) })));
        expect(sorted(output)).toEqual(sorted(expected(type, condition, input, n + 1)));
      }
      await stream.feed({
        a: [
          [null, 0, micros(999)],
          ['a', 0, micros(999)],
        ],
        b: [['b', 0, micros(999)]],
      });
      expect(stream.keyCount).toBeLessThanOrEqual(3);
    });
    await fc.assert(property, { seed: 11, numRuns: 12 });
  },
);

test('a hot key costs a batch only the rows within its time bound', async () => {
  const stream = new MemoryStream(`SELECT a.v, b.v FROM a JOIN b ON ${NEAR}`, TABLES);
  // While b has no rows there is no watermark, so all of these stay.
  const history = Array.from({ length: 40_000 }, (_, v) => ['x', v, micros(v)]);
  await stream.feed({ a: history });
  let [held, read] = [0, 0];
  for (const state of stream.states.values()) {
    for (const value of state.values.values()) held += value.length;
    const get = state.get.bind(state);
    state.get = async (keys) => {
      const values = await get(keys);
      read += values.data.length;
      return values;
    };
  }
  const output = await stream.batch({ a: [['x', -1, micros(50_000)]], b: [['x', 7, micros(20_000)]] });
  expect(sorted(output)).toEqual(sorted([19_998, 19_999, 20_000, 20_001].map((v) => [v, 7])));
  expect(read).toBeLessThan(held / 10);
});

test('late rows of either side are counted', async () => {
  const stream = new MemoryStream(`SELECT a.v, b.v FROM a JOIN b ON ${NEAR}`, TABLES);
  await stream.feed({ a: [['x', 1, micros(20)]], b: [['y', 1, micros(20)]] });
  expect(await stream.feed({ a: [['z', 2, micros(17)]], b: [['z', 2, micros(17)]] })).toEqual([]);
  expect(stream.late).toBe(2);
});

test('a third stream joins the rows that an outer join gave late', async () => {
  const first = `SELECT a.k, a.ts, b.v FROM a LEFT JOIN b ON ${NEAR}`;
  const stream = new MemoryStream(`SELECT j.v, c.v FROM (${first}) j JOIN c ON j.k = c.k AND j.ts = c.ts`, {
    ...TABLES,
    c: TIMED,
  });
  const at = (second) => ({
    a: [['a', 0, micros(second)]],
    b: [['b', 0, micros(second)]],
    c: [['c', 0, micros(second)]],
  });
  expect(await stream.feed({ a: [['x', 1, micros(10)]], c: [['x', 3, micros(10)]] })).toEqual([]);
  // The watermark passes the rows' time here, but the first join may still match its row.
  expect(await stream.feed(at(15))).toEqual([]);
  expect(await stream.feed(at(16))).toEqual([[null, 3]]);
  expect(stream.late).toBe(0);
});
