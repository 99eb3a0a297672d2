/** The values of some keys, as they are found: in any order, and each in the newest place that has its key. */

import { copyBytes, viewOf } from '../../columns/byte-copy.ts';
import { keepSpecimen } from '../../columns/specimens.ts';
import { BINARY } from '../../columns/types.ts';
import { type BytesVector, nulls } from '../../columns/vector.ts';
import { Entry, NO_KEYS } from './entry.ts';
import { GrowingBytes, Spares } from './growing-bytes.ts';
import { countUpTo, type Run } from './run.ts';
import type { Pairs } from './sort.ts';

const OPEN = -1;
const REMOVED = -2;

/** `keys` are hashes, which ascend, and `values` the rows that have them. */
export type Sought = Pairs;

export class FoundValues {
  private readonly entry = new Entry();
  private readonly bytes: GrowingBytes;
  /** Of each row's value in `bytes`. */
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  private readonly keyView: DataView;
  private isEmpty = true;

  constructor(
    private readonly keys: BytesVector,
    spares: Spares,
  ) {
    this.bytes = new GrowingBytes(spares);
    this.keyView = viewOf(keys.data);
    this.starts = new Int32Array(keys.length).fill(OPEN);
    this.ends = new Int32Array(keys.length);
  }

  /** It overwrites its argument. */
  stillOpen({ keys, values }: Sought): Sought {
    let count = 0;
    for (let i = 0; i < keys.length; i++) {
      keys[count] = keys[i];
      values[count] = values[i];
      if (this.starts[values[i]] === OPEN) count++;
    }
    return { keys: keys.subarray(0, count), values: values.subarray(0, count) };
  }

  searchRun({ count, orders, starts, data }: Run, { keys: hashes, values: rows }: Sought): void {
    const view = viewOf(data);
    const sparse = rows.length * 32 < count;
    for (let i = 0, first = 0; i < rows.length; i++) {
      const hash = hashes[i];
      if (sparse) first = countUpTo(orders, count, hash - 1);
      while (first < count && orders[first] < hash) first++;
      for (let at = first; at < count && orders[at] === hash && !this.matches(rows[i], data, view, starts[at]); ) at++;
    }
  }

  searchBlock(data: Uint8Array, rows: readonly number[]): void {
    const view = viewOf(data);
    for (const row of rows)
      for (let at = 0; at < data.length && !this.matches(row, data, view, at); ) at = this.entry.end;
  }

  /** `view` is of the bytes that `entry` lies in. */
  settle(row: number, view: DataView, entry: Entry): void {
    this.starts[row] = entry.removed ? REMOVED : this.bytes.size;
    this.bytes.append(view, entry.value, entry.end);
    this.ends[row] = this.bytes.size;
    this.isEmpty = false;
  }

  finish(): BytesVector {
    const { starts, ends, bytes } = this;
    const { length } = starts;
    if (this.isEmpty) return nulls(BINARY, length) as BytesVector;
    const [data, offsets] = [new Uint8Array(bytes.size), new Int32Array(length + 1)];
    const [view, validity] = [viewOf(data), new Uint8Array((length + 7) >> 3)];
    for (let row = 0; row < length; row++) {
      offsets[row + 1] = offsets[row];
      if (starts[row] < 0) continue;
      validity[row >> 3] |= 1 << (row & 7);
      copyBytes(bytes.view, starts[row], ends[row], view, offsets[row]);
      offsets[row + 1] += ends[row] - starts[row];
    }
    bytes.release();
    return { layout: 'bytes', type: BINARY, length, validity, offsets, data };
  }

  /** Settles the row, if the entry has its key. */
  private matches(row: number, data: Uint8Array, view: DataView, start: number): boolean {
    const { offsets } = this.keys;
    if (!this.entry.at(data, start).hasKey(view, this.keyView, offsets[row], offsets[row + 1])) return false;
    this.settle(row, view, this.entry);
    return true;
  }
}
keepSpecimen(new FoundValues(NO_KEYS, new Spares()));
