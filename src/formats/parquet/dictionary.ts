/** Builds a column chunk's dictionary, or finds out early that it would not pay. */
import { allocate, type BytesVector, type FixedVector } from '../../columns/vector.ts';
import { viewOf, wordsOf, wordsPerRow } from './byte-cursor.ts';
import { type LeafVector, slice } from './gather.ts';

export interface Dictionary {
  readonly entries: LeafVector;
  /** For each page, the entry that each value is. */
  readonly indices: readonly Int32Array[];
}

/** A dictionary pays when there are this many values for each entry. */
const VALUES_PER_ENTRY = 4;
const FEWEST_VALUES = 64;
const MOST_ENTRIES = 1 << 15;
const MOST_BYTES = 1 << 20;
/** After this many values their repeats tell well enough how many distinct ones there are. */
const SAMPLE = 2048;
const GOLDEN_RATIO = 0x9e3779b1 | 0;

export function buildDictionary(pages: readonly LeafVector[]): Dictionary | undefined {
  const total = pages.reduce((sum, page) => sum + page.length, 0);
  const [first] = pages;
  if (total < FEWEST_VALUES || first.layout === 'bool') return undefined;
  const limit = Math.min(MOST_ENTRIES, Math.floor(total / VALUES_PER_ENTRY));
  const table = first.layout === 'bytes' ? new BytesTable(first, limit) : new WordsTable(first, limit);
  const indices: Int32Array[] = [];
  let seen = 0;
  for (const page of pages) {
    const sampled = Math.max(0, Math.min(page.length, SAMPLE - seen));
    const found = new Int32Array(page.length);
    if (!table.add(page, 0, sampled, found)) return undefined;
    seen += sampled;
    // As many distinct values as even draws from `limit` values would give.
    if (sampled > 0 && seen === SAMPLE && table.size > limit * -Math.expm1(-SAMPLE / limit)) return undefined;
    if (!table.add(page, sampled, page.length, found)) return undefined;
    indices.push(found);
  }
  return { entries: table.entries(), indices };
}

/** An open-addressing hash table that is at most half full. */
abstract class Table {
  size = 0;
  /** An entry's index plus one, or 0 where empty. */
  protected readonly slots: Uint16Array;
  /** Leaves the top bits of a hash, which are the well-mixed ones, as a slot. */
  protected readonly shift: number;

  constructor(protected readonly limit: number) {
    this.shift = Math.clz32(limit - 1) - 1;
    this.slots = new Uint16Array(2 ** (32 - this.shift));
  }

  /** Notes in `found` the entry of each value from `start` to `end`. False when the table is full. */
  abstract add(page: LeafVector, start: number, end: number, found: Int32Array): boolean;
  abstract entries(): LeafVector;
}

class WordsTable extends Table {
  private readonly vector: FixedVector;

  constructor({ type }: FixedVector, limit: number) {
    super(limit);
    this.vector = allocate(type, limit) as FixedVector;
  }

  add(page: LeafVector, start: number, end: number, found: Int32Array): boolean {
    const { slots, shift } = this;
    const words = wordsOf(page as FixedVector);
    const known = wordsOf(this.vector);
    const width = wordsPerRow(this.vector);
    if (width === 1) return this.addSingles(words, known, start, end, found);
    const mask = slots.length - 1;
    for (let i = start, first = start * width; i < end; i++, first += width) {
      const low = words[first];
      let hash = Math.imul(low, GOLDEN_RATIO);
      for (let word = 1; word < width; word++) hash = Math.imul(hash ^ words[first + word], GOLDEN_RATIO);
      for (let slot = hash >>> shift; ; slot = (slot + 1) & mask) {
        let entry = slots[slot] - 1;
        if (entry < 0) {
          if (this.size === this.limit) return false;
          entry = this.size++;
          slots[slot] = entry + 1;
          for (let word = 0; word < width; word++) known[entry * width + word] = words[first + word];
        } else {
          if (known[entry * width] !== low) continue;
          let word = 1;
          while (word < width && known[entry * width + word] === words[first + word]) word++;
          if (word < width) continue;
        }
        found[i] = entry;
        break;
      }
    }
    return true;
  }

  entries(): LeafVector {
    return slice(this.vector, 0, this.size);
  }

  /** `add` for the commonest width, without its inner loops. */
  private addSingles(words: Int32Array, known: Int32Array, start: number, end: number, found: Int32Array): boolean {
    const { slots, shift } = this;
    const mask = slots.length - 1;
    for (let i = start; i < end; i++) {
      const word = words[i];
      let slot = Math.imul(word, GOLDEN_RATIO) >>> shift;
      let entry = slots[slot] - 1;
      while (entry >= 0 && known[entry] !== word) {
        slot = (slot + 1) & mask;
        entry = slots[slot] - 1;
      }
      if (entry < 0) {
        if (this.size === this.limit) return false;
        entry = this.size++;
        slots[slot] = entry + 1;
        known[entry] = word;
      }
      found[i] = entry;
    }
    return true;
  }
}

class BytesTable extends Table {
  private readonly offsets: Int32Array;
  private data = new Uint8Array(1024);
  private view = viewOf(this.data);

  constructor(
    private readonly sample: BytesVector,
    limit: number,
  ) {
    super(limit);
    this.offsets = new Int32Array(limit + 1);
  }

  add(page: LeafVector, start: number, end: number, found: Int32Array): boolean {
    const { slots, shift, offsets: known } = this;
    const { offsets, data } = page as BytesVector;
    const view = viewOf(data);
    const mask = slots.length - 1;
    for (let i = start; i < end; i++) {
      const from = offsets[i];
      const length = offsets[i + 1] - from;
      for (let slot = hashBytes(view, from, length) >>> shift; ; slot = (slot + 1) & mask) {
        let entry = slots[slot] - 1;
        if (entry < 0) {
          entry = this.size;
          if (!this.append(data, from, length)) return false;
          slots[slot] = entry + 1;
        } else if (known[entry + 1] - known[entry] !== length || !same(view, from, this.view, known[entry], length)) {
          continue;
        }
        found[i] = entry;
        break;
      }
    }
    return true;
  }

  entries(): LeafVector {
    return slice({ ...this.sample, offsets: this.offsets, data: this.data }, 0, this.size);
  }

  private append(source: Uint8Array, from: number, length: number): boolean {
    const at = this.offsets[this.size];
    if (this.size === this.limit || at + length > MOST_BYTES) return false;
    if (at + length > this.data.length) {
      const grown = new Uint8Array(2 * (at + length));
      grown.set(this.data);
      this.data = grown;
      this.view = viewOf(grown);
    }
    const { data } = this;
    for (let i = 0; i < length; i++) data[at + i] = source[from + i];
    this.offsets[++this.size] = at + length;
    return true;
  }
}

/** Here and in `same`, the last word overlaps the one before it, which spares a loop over the odd bytes. */
function hashBytes(view: DataView, from: number, length: number): number {
  let hash = length;
  if (length < 4) {
    for (let i = 0; i < length; i++) hash = (hash << 8) | view.getUint8(from + i);
    return Math.imul(hash, GOLDEN_RATIO);
  }
  const last = from + length - 4;
  for (let at = from; at < last; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), GOLDEN_RATIO);
    hash ^= hash >>> 15;
  }
  return Math.imul(hash ^ view.getInt32(last, true), GOLDEN_RATIO);
}

function same(a: DataView, aFrom: number, b: DataView, bFrom: number, length: number): boolean {
  if (length < 4) {
    for (let i = 0; i < length; i++) if (a.getUint8(aFrom + i) !== b.getUint8(bFrom + i)) return false;
    return true;
  }
  const last = length - 4;
  for (let i = 0; i < last; i += 4) if (a.getInt32(aFrom + i, true) !== b.getInt32(bFrom + i, true)) return false;
  return a.getInt32(aFrom + last, true) === b.getInt32(bFrom + last, true);
}
