/** Event time: which column has it, its values as the watermark's milliseconds, and the operator that observes it. */
import type { Batch } from '../../columns/batch.ts';
import { isValid } from '../../columns/validity.ts';
import type { Int64Vector, Vector } from '../../columns/vector.ts';
import { int64ToNumber } from '../../columns/words.ts';
import type { Planning, Trait } from './flow.ts';

/** The position of the one trait with event time, or -1. `what` is the clause that these are the columns of. */
export function eventTimeAmong(traits: readonly Trait[], what: string, planning: Planning): number {
  const timed = traits.filter(({ time }) => time);
  if (new Set(timed.map(({ origin }) => origin)).size <= 1) return traits.findIndex(({ time }) => time);
  const names = timed.map(({ origin }) => origin).join(' and ');
  throw planning.refusal(`${what} has more than one event time: ${names}. Leave out all but one.`);
}

/**
 * For each timestamp, or each window's end, the least watermark that has reached it: its milliseconds, rounded up.
 * A NULL is never reached, and gives Infinity.
 */
export function closingTimes(vector: Vector): Float64Array {
  const { values, validity } = (vector.layout === 'struct' ? vector.fields[1] : vector) as Int64Vector;
  const times = new Float64Array(vector.length);
  for (let row = 0; row < times.length; row++) {
    // 2 ** 32 is 4,294,967 thousands and 296, which keeps this exact where a double cannot hold the microseconds.
    const high = values[2 * row + 1];
    const time = high * 4_294_967 + Math.ceil((high * 296 + (values[2 * row] >>> 0)) / 1000);
    times[row] = isValid(validity, row) && isValid(vector.validity, row) ? time : Number.POSITIVE_INFINITY;
  }
  return times;
}

/** Hands the rows on, and then reports the latest time among them, in whole milliseconds. */
export async function* observeTimes(input: AsyncIterable<Batch>, column: number, report: (latest: number) => void) {
  let latest = Number.NEGATIVE_INFINITY;
  for await (const batch of input) {
    latest = Math.max(latest, latestIn(batch.columns[column] as Int64Vector, batch.length));
    yield batch;
  }
  report(Math.floor(latest / 1000));
}

function latestIn({ values, validity }: Int64Vector, length: number): number {
  let latest = Number.NEGATIVE_INFINITY;
  for (let row = 0; row < length; row++) {
    const time = int64ToNumber(values, row);
    if (time > latest && isValid(validity, row)) latest = time;
  }
  return latest;
}
