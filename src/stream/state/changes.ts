/** What a batch has put and not yet written, found by key. */
import { isValid } from '../../columns/validity.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { Entry, type FoundValues, hashOf, type Run, RunBuilder, sortedBy } from './run.ts';

/** The entries at `positions`, in order. */
export function sortedRun(entries: Run, positions: Int32Array): Run {
  const run = new RunBuilder(entries.starts[entries.count], positions.length);
  const sorted = sortedBy(entries.orders, positions);
  for (let i = 0; i < sorted.length; i++) run.copy(entries, sorted[i]);
  return run;
}

export class Changes {
  private readonly entries = new RunBuilder();
  private readonly entry = new Entry();
  /** Each key's latest entry plus one, probed linearly and at most half full. */
  private slots = new Int32Array(64);
  private keys = 0;

  get footprint(): number {
    return this.entries.footprint;
  }

  put(keys: BytesVector, values: BytesVector): void {
    this.reserve(this.keys + keys.length);
    for (let row = 0; row < keys.length; row++) {
      const hash = hashOf(keys.data, keys.offsets[row], keys.offsets[row + 1]);
      const slot = this.slotOf(keys, row, hash);
      if (this.slots[slot] === 0) this.keys++;
      this.entries.add(hash, keys, row, isValid(values.validity, row) ? values : undefined);
      this.slots[slot] = this.entries.count;
    }
  }

  /** Settles the rows whose keys are here, and gives the others. */
  search(keys: BytesVector, hashes: Float64Array, found: FoundValues): Int32Array {
    const open = new Int32Array(keys.length);
    let count = 0;
    for (let row = 0; row < keys.length; row++) {
      if (this.slots[this.slotOf(keys, row, hashes[row])] === 0) open[count++] = row;
      else found.settle(row, this.entries.data, this.entry);
    }
    return open.subarray(0, count);
  }

  sorted(): Run {
    const latest = new Int32Array(this.keys);
    for (let slot = 0, i = 0; slot < this.slots.length; slot++)
      if (this.slots[slot] !== 0) latest[i++] = this.slots[slot] - 1;
    return sortedRun(this.entries, latest);
  }

  /** The key's slot, with `entry` at its entry, or else the free one that it would take. */
  private slotOf({ data: key, offsets }: BytesVector, row: number, hash: number): number {
    const { slots } = this;
    const { orders, starts, data } = this.entries;
    const mask = slots.length - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const index = slots[slot] - 1;
      if (index < 0) return slot;
      if (orders[index] !== hash) continue;
      if (this.entry.at(data, starts[index]).hasKey(data, key, offsets[row], offsets[row + 1])) return slot;
    }
  }

  private reserve(keys: number): void {
    const old = this.slots;
    if (keys * 2 <= old.length) return;
    const slots = new Int32Array(2 ** Math.ceil(Math.log2(keys * 2)));
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from++) {
      if (old[from] === 0) continue;
      let slot = this.entries.orders[old[from] - 1] & mask;
      while (slots[slot] !== 0) slot = (slot + 1) & mask;
      slots[slot] = old[from];
    }
    this.slots = slots;
  }
}
