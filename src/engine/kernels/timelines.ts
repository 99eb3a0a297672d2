/** Orders rows by key and then by time, without comparing them, since a comparator costs a call for each pair. */
import { rowRange } from '../../columns/take.ts';
import type { Int64Vector } from '../../columns/vector.ts';

const MOST_BITS = 15;

/** Key `k` has the places from `starts[k]` up to `starts[k + 1]`. Rows of one key and time keep their order. */
export interface Timelines {
  readonly starts: Int32Array;
  /** The row at each place, and its time. */
  readonly rows: Int32Array;
  readonly times: Float64Array;
}

/** `keys` are below `keyCount`, and `times` are whole numbers. */
export function timelinesOf(keys: Int32Array, keyCount: number, times: Float64Array): Timelines {
  const [least, most] = spanOf(times, keys.length);
  // As few passes as will do, each with as few bits as it can.
  const bits = most > least ? Math.floor(Math.log2(most - least)) + 1 : 0;
  const passes = Math.ceil(bits / MOST_BITS);
  const base = 2 ** Math.ceil(bits / passes);
  let rows = rowRange(0, keys.length);
  for (let pass = 0; pass < passes; pass++)
    rows = countingSort(rows, digitsOf(times, keys.length, least, base, pass), base).rows;
  const sorted = countingSort(rows, keys, keyCount);
  return { starts: sorted.starts, rows: sorted.rows, times: inOrder(times, sorted.rows) };
}

function spanOf(times: Float64Array, length: number): Float64Array {
  const span = Float64Array.of(Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY);
  for (let row = 0; row < length; row++) {
    if (times[row] < span[0]) span[0] = times[row];
    if (times[row] > span[1]) span[1] = times[row];
  }
  return span;
}

function inOrder(times: Float64Array, rows: Int32Array): Float64Array {
  const ordered = new Float64Array(rows.length);
  for (let place = 0; place < rows.length; place++) ordered[place] = times[rows[place]];
  return ordered;
}

/** Counted from about the first of `near`, so that they are exact even in a year whose microseconds a double cannot hold. */
export function microsOf({ values }: Int64Vector, near: Int64Vector, length: number): Float64Array {
  const micros = new Float64Array(length);
  for (let row = 0; row < length; row++)
    micros[row] = (values[2 * row + 1] - near.values[1]) * 2 ** 32 + (values[2 * row] >>> 0);
  return micros;
}

/** The first place of the key whose time is at least `time`, or else the end of its places. */
export function firstPlaceFrom({ starts, times }: Timelines, key: number, time: number): number {
  let low = starts[key];
  for (let high = starts[key + 1]; low < high; ) {
    const middle = (low + high) >>> 1;
    if (times[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

function digitsOf(times: Float64Array, length: number, least: number, base: number, place: number): Int32Array {
  const digits = new Int32Array(length);
  const scale = 1 / base ** place;
  const mask = (base - 1) | 0;
  for (let row = 0; row < length; row++) digits[row] = ((times[row] - least) * scale) & mask;
  return digits;
}

function countingSort(unsorted: Int32Array, values: Int32Array, limit: number) {
  const starts = new Int32Array(limit + 1);
  for (let row = 0; row < values.length; row++) starts[values[row] + 1]++;
  for (let value = 0; value < limit; value++) starts[value + 1] += starts[value];
  const next = starts.slice();
  const rows = new Int32Array(unsorted.length);
  for (let i = 0; i < rows.length; i++) rows[next[values[unsorted[i]]]++] = unsorted[i];
  return { starts, rows };
}
