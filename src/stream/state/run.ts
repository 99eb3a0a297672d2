/**
 * A run is entries in the order of a number: the hash of the key, or a timer's time. An entry is spelt as the key's
 * length, the value's length plus one (0 marks a removed key), the key and the value. Lengths are LEB128.
 */
import { copyBytes, viewOf } from '../../columns/byte-copy.ts';
import { BINARY } from '../../columns/types.ts';
import { allValid, setNull } from '../../columns/validity.ts';
import type { BytesVector } from '../../columns/vector.ts';

export interface Run {
  readonly count: number;
  readonly orders: Float64Array;
  /** Entry `i` is `data[starts[i] .. starts[i + 1])`. */
  readonly starts: Int32Array;
  readonly data: Uint8Array;
}

/** FNV-1a, with Murmur3's last step to spread the high bits. State files depend on it. */
export function hashOf(data: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ data[at], 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** Where one entry's parts lie. It is moved from entry to entry, so that none needs an object. */
export class Entry {
  key = 0;
  value = 0;
  end = 0;
  removed = false;

  at(data: Uint8Array, start: number): this {
    this.key = start;
    const keyLength = this.length(data);
    const valueLength = this.length(data);
    this.value = this.key + keyLength;
    this.removed = valueLength === 0;
    this.end = this.value + (this.removed ? 0 : valueLength - 1);
    return this;
  }

  hasKey(data: Uint8Array, key: Uint8Array, start: number, end: number): boolean {
    if (end - start !== this.value - this.key) return false;
    for (let at = start, own = this.key; at < end; at++, own++) if (key[at] !== data[own]) return false;
    return true;
  }

  private length(data: Uint8Array): number {
    let length = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = data[this.key++];
      length |= (byte & 127) << shift;
      if (!(byte > 127)) return length;
    }
  }
}

/** Enough for a merge of several levels. */
const MOST_SOURCES = 6;

/** Bytes that grow at the end. */
class Growing {
  data: Uint8Array;
  size = 0;
  protected view: DataView;
  /** Those lately copied from, so that no view is made for each entry. */
  private readonly sources: Uint8Array[] = [];
  private readonly views: DataView[] = [];

  constructor(bytes = 1024) {
    this.data = new Uint8Array(bytes);
    this.view = viewOf(this.data);
  }

  protected append(from: Uint8Array, start: number, end: number): void {
    this.reserve(end - start);
    if (end > start) copyBytes(this.viewFor(from), start, end, this.view, this.size);
    this.size += end - start;
  }

  private viewFor(source: Uint8Array): DataView {
    const { sources, views } = this;
    for (let i = sources.length - 1; i >= 0; i--) if (sources[i] === source) return views[i];
    if (sources.length === MOST_SOURCES) sources.length = views.length = 0;
    sources.push(source);
    return views[views.push(viewOf(source)) - 1];
  }

  protected reserve(bytes: number): void {
    if (this.size + bytes <= this.data.length) return;
    const larger = new Uint8Array(Math.max(this.size + bytes, this.data.length * 2));
    larger.set(this.data.subarray(0, this.size));
    this.data = larger;
    this.view = viewOf(larger);
  }
}

/** A run, if its entries are added in order. */
export class RunBuilder extends Growing implements Run {
  count = 0;
  orders: Float64Array;
  starts: Int32Array;

  /** With room for this much to begin with. */
  constructor(bytes?: number, count = 64) {
    super(bytes);
    this.orders = new Float64Array(count + 1);
    this.starts = new Int32Array(count + 2);
  }

  /** With what the entries' numbers take. */
  get footprint(): number {
    return this.size + 12 * this.count;
  }

  add(order: number, keys: BytesVector, row: number, values?: BytesVector): void {
    this.reserve(10);
    this.appendLength(keys.offsets[row + 1] - keys.offsets[row]);
    this.appendLength(values ? values.offsets[row + 1] - values.offsets[row] + 1 : 0);
    this.append(keys.data, keys.offsets[row], keys.offsets[row + 1]);
    if (values) this.append(values.data, values.offsets[row], values.offsets[row + 1]);
    this.endEntry(order);
  }

  copy(from: Run, index: number): void {
    this.append(from.data, from.starts[index], from.starts[index + 1]);
    this.endEntry(from.orders[index]);
  }

  clear(): void {
    this.count = 0;
    this.size = 0;
  }

  private appendLength(length: number): void {
    let rest = length;
    for (; rest > 127; rest >>>= 7) this.data[this.size++] = (rest & 127) | 128;
    this.data[this.size++] = rest;
  }

  private endEntry(order: number): void {
    if (this.count === this.orders.length) {
      const [orders, starts] = [new Float64Array(this.count * 2), new Int32Array(this.count * 2 + 1)];
      orders.set(this.orders);
      starts.set(this.starts);
      [this.orders, this.starts] = [orders, starts];
    }
    this.orders[this.count++] = order;
    this.starts[this.count] = this.size;
  }
}

/** Values that are found in any order, for rows that are known beforehand. */
export class FoundValues extends Growing {
  /** Of each row's value in `data`. -1 until the row is settled, and -2 if it has no value. */
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;

  constructor(private readonly length: number) {
    super();
    this.starts = new Int32Array(length).fill(-1);
    this.ends = new Int32Array(length);
  }

  isOpen(row: number): boolean {
    return this.starts[row] === -1;
  }

  settle(row: number, data: Uint8Array, { removed, value, end }: Entry): void {
    this.starts[row] = removed ? -2 : this.size;
    this.append(data, value, end);
    this.ends[row] = this.size;
  }

  finish(): BytesVector {
    const { length, starts, ends } = this;
    const [data, offsets, validity] = [new Uint8Array(this.size), new Int32Array(length + 1), allValid(length)];
    const view = viewOf(data);
    for (let row = 0; row < length; row++) {
      if (starts[row] < 0) setNull(validity, row);
      else copyBytes(this.view, starts[row], ends[row], view, offsets[row]);
      offsets[row + 1] = offsets[row] + (starts[row] < 0 ? 0 : ends[row] - starts[row]);
    }
    return { layout: 'bytes', type: BINARY, length, validity, offsets, data };
  }
}

/** The keys or the values of a run's entries. */
export function partsOf({ count, starts, data: from }: Omit<Run, 'orders'>, part: 'keys' | 'values'): BytesVector {
  const [data, offsets, entry] = [new Uint8Array(starts[count] - starts[0]), new Int32Array(count + 1), new Entry()];
  let to = 0;
  for (let i = 0; i < count; i++) {
    const { key, value, end } = entry.at(from, starts[i]);
    for (let at = part === 'keys' ? key : value, last = part === 'keys' ? value : end; at < last; )
      data[to++] = from[at++];
    offsets[i + 1] = to;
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

/** `positions`, by their whole numbers in `orders`. A radix sort: comparing takes several times as long. */
export function sortedBy(orders: Float64Array, positions: Int32Array): Int32Array {
  let [least, most] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let i = 0; i < positions.length; i++) {
    least = Math.min(least, orders[positions[i]]);
    most = Math.max(most, orders[positions[i]]);
  }
  if (positions.length < 256 || !(most - least < 2 ** 32)) {
    return positions.slice().sort((a, b) => orders[a] - orders[b] || a - b);
  }
  let [from, to] = [positions.slice(), new Int32Array(positions.length)];
  let [keys, spare] = [new Uint32Array(from.length), new Uint32Array(from.length)];
  for (let i = 0; i < from.length; i++) keys[i] = orders[from[i]] - least;
  for (let shift = 0; shift < 32 && (most - least) >>> shift > 0; shift += 11) {
    const places = new Int32Array(2049);
    for (let i = 0; i < keys.length; i++) places[((keys[i] >>> shift) & 2047) + 1]++;
    for (let digit = 1; digit < 2048; digit++) places[digit] += places[digit - 1];
    for (let i = 0; i < keys.length; i++) {
      const place = places[(keys[i] >>> shift) & 2047]++;
      to[place] = from[i];
      spare[place] = keys[i];
    }
    [from, to, keys, spare] = [to, from, spare, keys];
  }
  return from;
}
