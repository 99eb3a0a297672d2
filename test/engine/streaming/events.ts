/** Random events for the model tests, and Spark's watermark over them as its manual describes it. */
import fc from 'fast-check';
import { INT, STRING, TIMESTAMP } from '../../../src/columns/types.ts';

export const DELAY = 3;

export const TIMED = {
  schema: [
    { name: 'k', type: STRING },
    { name: 'v', type: INT },
    { name: 'ts', type: TIMESTAMP, watermarkDelayMs: DELAY * 1000 },
  ],
};

export const micros = (seconds) => BigInt(seconds) * 1_000_000n;
export const rowsOfEvents = (events) => events.map(({ k, v, t }) => [k, v, micros(t)]);
export const sorted = (rows) => rows.map((row) => row.join()).sort();

/** Time moves on 5 seconds a batch, and the events of one are up to 12 apart. No two have the same `v`. */
export function eventBatches(batches, most) {
  const event = fc.record({ k: fc.constantFrom('x', 'x', 'x', 'y', 'z'), t: fc.integer({ min: 0, max: 12 }) });
  return fc
    .array(fc.array(event, { maxLength: most, size: 'max' }), { minLength: batches, maxLength: batches })
    .map((all) => all.map((events, n) => events.map(({ k, t }, i) => ({ k, v: n * most + i, t: 100 + 5 * n + t }))));
}

/** In seconds, once the first `count` batches of each input are in. */
export function watermarkAfter(count, ...inputs) {
  return Math.min(
    ...inputs.map(
      (batches) =>
        Math.max(
          ...batches
            .slice(0, count)
            .flat()
            .map(({ t }) => t),
        ) - DELAY,
    ),
  );
}
