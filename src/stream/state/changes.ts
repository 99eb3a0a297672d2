/** What a batch has put and not yet written, found by key. */

import { copyBytes, viewOf } from '../../columns/byte-copy.ts';
import { keepSpecimen } from '../../columns/specimens.ts';
import type { BytesVector } from '../../columns/vector.ts';
import type { StateEntries } from '../../engine/streaming/context.ts';
import { Entry, EntrySpeller } from './entry.ts';
import type { FoundValues } from './found-values.ts';
import { GrowingBytes, Spares } from './growing-bytes.ts';
import { hashesOf } from './hash.ts';
import { emptyRun, type Run } from './run.ts';
import { sortedPairs } from './sort.ts';

const FIRST_SLOTS = 64;

export class Changes {
  private readonly bytes: GrowingBytes;
  private readonly entry = new Entry();
  /**
   * Pairs of where a key's latest entry begins, plus one, and its hash; probed linearly and at most half full. With the
   * hash here, neither probing nor growing nor sorting has to visit the entries, which are seldom in the cache.
   */
  private slots = new Int32Array(FIRST_SLOTS);
  private keys = 0;

  constructor(spares: Spares) {
    this.bytes = new GrowingBytes(spares);
  }

  /** With what the entries' numbers will take in a run. */
  get footprint(): number {
    return this.bytes.size + 12 * this.keys;
  }

  /** Gives those of `rows` that were put. Of equal keys among them, the first or the last `counts`. */
  put({ keys, values }: StateEntries, rows: Int32Array, counts: 'first' | 'last'): Int32Array {
    const [hashes, speller, put] = [hashesOf(keys), new EntrySpeller(keys, values), new Int32Array(rows.length)];
    this.reserve(this.keys + rows.length);
    const { bytes, slots } = this;
    const keyView = viewOf(keys.data);
    bytes.reserve(speller.mostBytes);
    const replaceable = counts === 'first' ? bytes.size : 2 ** 30;
    let count = 0;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const slot = this.slotOf(keyView, keys.offsets, row, hashes[row] | 0);
      if (slots[slot] > replaceable) continue;
      if (slots[slot] === 0) this.keys++;
      slots[slot] = bytes.size + 1;
      slots[slot + 1] = hashes[row];
      bytes.size = speller.spell(row, bytes.view, bytes.size);
      put[count++] = row;
    }
    return put.subarray(0, count);
  }

  /** Settles the rows whose keys are here. */
  search(keys: BytesVector, hashes: Uint32Array, found: FoundValues): void {
    if (this.keys === 0) return;
    const keyView = viewOf(keys.data);
    for (let row = 0; row < keys.length; row++) {
      if (this.slots[this.slotOf(keyView, keys.offsets, row, hashes[row] | 0)] !== 0)
        found.settle(row, this.bytes.view, this.entry);
    }
  }

  clear(): void {
    this.bytes.release();
    this.slots = new Int32Array(FIRST_SLOTS);
    this.keys = 0;
  }

  /** A copy. */
  sorted(): Run {
    const { slots, bytes, entry } = this;
    const latest = { keys: new Uint32Array(this.keys), values: new Int32Array(this.keys) };
    for (let slot = 0, i = 0; slot < slots.length; slot += 2) {
      if (slots[slot] === 0) continue;
      latest.keys[i] = slots[slot + 1];
      latest.values[i++] = slots[slot] - 1;
    }
    const { keys: hashes, values: starts } = sortedPairs(latest);
    const run = emptyRun(this.keys, bytes.size);
    run.orders.set(hashes);
    const view = viewOf(run.data);
    for (let i = 0; i < starts.length; i++) {
      const { end } = entry.at(bytes.data, starts[i]);
      copyBytes(bytes.view, starts[i], end, view, run.starts[i]);
      run.starts[i + 1] = run.starts[i] + end - starts[i];
    }
    return run;
  }

  /** The key's slot, with `entry` at its entry, or else the free one that it would take. */
  private slotOf(keyView: DataView, offsets: Int32Array, row: number, hash: number): number {
    const { slots } = this;
    const mask = slots.length - 2;
    for (let slot = (hash << 1) & mask; ; slot = (slot + 2) & mask) {
      if (slots[slot] === 0) return slot;
      if (slots[slot + 1] !== hash) continue;
      const { data, view } = this.bytes;
      if (this.entry.at(data, slots[slot] - 1).hasKey(view, keyView, offsets[row], offsets[row + 1])) return slot;
    }
  }

  private reserve(keys: number): void {
    const old = this.slots;
    if (keys * 4 <= old.length) return;
    const slots = new Int32Array(2 ** Math.ceil(Math.log2(keys * 4)));
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from] === 0) continue;
      let slot = (old[from + 1] << 1) & mask;
      while (slots[slot] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.slots = slots;
  }
}
keepSpecimen(new Changes(new Spares()));
