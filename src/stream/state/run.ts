/** A run is entries in the order of a number: the hash of the key, or a timer's time. */

import { copyBytes, viewOf } from '../../columns/byte-copy.ts';
import { keepSpecimen } from '../../columns/specimens.ts';
import { BINARY } from '../../columns/types.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { grown } from '../../engine/kernels/key-table.ts';
import { Entry, EntrySpeller } from './entry.ts';
import { GrowingBytes, Spares } from './growing-bytes.ts';
import { positionsBy } from './sort.ts';

export interface Run {
  readonly count: number;
  readonly orders: Float64Array;
  /** Entry `i` is `data[starts[i] .. starts[i + 1])`. */
  readonly starts: Int32Array;
  readonly data: Uint8Array;
}

export class RunBuilder {
  count = 0;
  private orders = new Float64Array(64);
  private starts = new Int32Array(65);
  private readonly bytes: GrowingBytes;

  constructor(spares = new Spares()) {
    this.bytes = new GrowingBytes(spares);
  }

  get size(): number {
    return this.bytes.size;
  }

  /** With what the entries' numbers take. */
  get footprint(): number {
    return this.size + 12 * this.count;
  }

  /** Leaves out the rows whose order is NaN. */
  add(orders: Float64Array, keys: BytesVector, values?: BytesVector): void {
    const { bytes } = this;
    const speller = new EntrySpeller(keys, values);
    bytes.reserve(speller.mostBytes);
    for (let row = 0; row < keys.length; row++) {
      if (Number.isNaN(orders[row])) continue;
      bytes.size = speller.spell(row, bytes.view, bytes.size);
      this.endEntry(orders[row]);
    }
  }

  /** `view` is of the run's data. */
  copy(from: Run, view: DataView, index: number): void {
    this.bytes.append(view, from.starts[index], from.starts[index + 1]);
    this.endEntry(from.orders[index]);
  }

  copyAll(from: Run): void {
    const view = viewOf(from.data);
    for (let i = 0; i < from.count; i++) this.copy(from, view, i);
  }

  /** Of entries that were added in order. It is overwritten after `clear`. */
  asRun(): Run {
    return { count: this.count, orders: this.orders, starts: this.starts, data: this.bytes.data };
  }

  /** A copy. Entries of one order stay as they were added. */
  sorted(): Run {
    const { count, orders, starts, bytes } = this;
    const positions = positionsBy(orders.subarray(0, count));
    const run = emptyRun(count, bytes.size);
    const view = viewOf(run.data);
    for (let i = 0; i < count; i++) {
      const from = positions[i];
      copyBytes(bytes.view, starts[from], starts[from + 1], view, run.starts[i]);
      run.starts[i + 1] = run.starts[i] + starts[from + 1] - starts[from];
      run.orders[i] = orders[from];
    }
    return run;
  }

  clear(): void {
    this.count = 0;
    this.bytes.release();
  }

  private endEntry(order: number): void {
    if (this.count === this.orders.length) {
      this.orders = grown(this.orders, 2 * this.count);
      this.starts = grown(this.starts, 2 * this.count + 1);
    }
    this.orders[this.count++] = order;
    this.starts[this.count] = this.bytes.size;
  }
}
keepSpecimen(new RunBuilder());

/** To be filled. */
export function emptyRun(count: number, bytes: number): Run {
  return { count, orders: new Float64Array(count), starts: new Int32Array(count + 1), data: new Uint8Array(bytes) };
}

/** The keys or the values of a run's entries. */
export function partsOf({ count, starts, data: from }: Omit<Run, 'orders'>, part: 'keys' | 'values'): BytesVector {
  const [data, offsets, entry] = [new Uint8Array(starts[count] - starts[0]), new Int32Array(count + 1), new Entry()];
  const [source, target, isKeys] = [viewOf(from), viewOf(data), part === 'keys'];
  for (let i = 0; i < count; i++) {
    entry.at(from, starts[i]);
    const start = isKeys ? entry.key : entry.value;
    const end = isKeys ? entry.value : entry.end;
    copyBytes(source, start, end, target, offsets[i]);
    offsets[i + 1] = offsets[i] + end - start;
  }
  return { layout: 'bytes', type: BINARY, length: count, validity: null, offsets, data };
}

export function sliceOf(run: Run, start: number, end = run.count): Run {
  const { orders, starts, data } = run;
  return { count: end - start, orders: orders.subarray(start, end), starts: starts.subarray(start, end + 1), data };
}

/** How many of `orders[0 .. count)`, which ascend, are at most `bound`. */
export function countUpTo(orders: ArrayLike<number>, count: number, bound: number): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (orders[middle] <= bound) low = middle + 1;
    else high = middle;
  }
  return low;
}
