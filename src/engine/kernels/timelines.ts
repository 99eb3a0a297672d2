/** Orders rows by key and then by time, without comparing them, since a comparator costs a call for each pair. */
import { rowRange } from '../../columns/take.ts';

const DIGITS = 2048;

/** Key `k` has the places from `starts[k]` up to `starts[k + 1]`. Rows of one key and time keep their order. */
export interface Timelines {
  readonly starts: Int32Array;
  /** The row at each place, and its time. */
  readonly rows: Int32Array;
  readonly times: Float64Array;
}

/** `keys` are below `keyCount`, and `times` are whole numbers. */
export function timelinesOf(keys: Int32Array, keyCount: number, times: Float64Array): Timelines {
  let [least, most] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let row = 0; row < keys.length; row++) {
    if (times[row] < least) least = times[row];
    if (times[row] > most) most = times[row];
  }
  let rows = rowRange(0, keys.length);
  const digits = new Int32Array(keys.length);
  for (let unit = 1; unit <= most - least; unit *= DIGITS) {
    for (let row = 0; row < digits.length; row++) digits[row] = ((times[row] - least) / unit) & (DIGITS - 1);
    rows = countingSort(rows, digits, DIGITS).rows;
  }
  const sorted = countingSort(rows, keys, keyCount);
  const ordered = new Float64Array(keys.length);
  for (let place = 0; place < ordered.length; place++) ordered[place] = times[sorted.rows[place]];
  return { ...sorted, times: ordered };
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

function countingSort(unsorted: Int32Array, values: Int32Array, limit: number) {
  const starts = new Int32Array(limit + 1);
  for (let row = 0; row < values.length; row++) starts[values[row] + 1]++;
  for (let value = 0; value < limit; value++) starts[value + 1] += starts[value];
  const next = starts.slice();
  const rows = new Int32Array(unsorted.length);
  for (let i = 0; i < rows.length; i++) rows[next[values[unsorted[i]]]++] = unsorted[i];
  return { starts, rows };
}
