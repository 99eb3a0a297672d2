/**
 * Numbers the distinct rows of some key columns, from 0 in the order met: the hash table under GROUP BY, DISTINCT and
 * IN. A key of any types is spelt as a run of 32-bit words, so one loop hashes and compares them all.
 */
import { keepSpecimen } from '../../columns/specimens.ts';
import { isValid, nullCount } from '../../columns/validity.ts';
import { slotsPerRow, type Vector } from '../../columns/vector.ts';

const NOT_FOUND = -1;
const NO_WORDS = new Int32Array(0);
/** In words. Beyond this the spellings of a batch would be too much memory. */
const MOST_SPELT = 1 << 20;
const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);

/** A copy of at least `length` elements, with room to spare; `array` itself if it has that many. */
export function grown<T extends Int32Array | Float64Array>(array: T, length: number): T {
  if (length <= array.length) return array;
  const larger = new (array.constructor as new (length: number) => T)(Math.max(length, array.length * 1.5) | 0);
  larger.set(array);
  return larger;
}

export class KeyTable {
  size = 0;
  /** The keys end to end. The one being looked up is spelt after the last, and stays there if it is new. */
  private words = new Int32Array(64);
  private end = 0;
  private starts = new Int32Array(16);
  /** Pairs of a key's number plus one and its hash, probed linearly and at most half full. */
  private slots = new Int32Array(32);

  get bytes(): number {
    return this.words.byteLength + this.starts.byteLength + this.slots.byteLength;
  }

  /** Each row's number, and the rows that brought a new key. */
  add(keys: readonly Vector[], length: number): { ids: Int32Array; newRows: Int32Array } {
    const ids = new Int32Array(length);
    const newRows = new Int32Array(length);
    const before = this.size;
    const spelt = spellAll(keys, length);
    if (spelt) this.addSpelt(spelt, ids, newRows);
    else {
      for (let row = 0; row < length; row++) {
        const size = this.size;
        ids[row] = this.look(keys, row, true);
        if (ids[row] === size) newRows[size - before] = row;
      }
    }
    return { ids, newRows: newRows.subarray(0, this.size - before) };
  }

  has(keys: readonly Vector[], row: number): boolean {
    return this.look(keys, row, false) !== NOT_FOUND;
  }

  /** The key's number, or -1. */
  find(keys: readonly Vector[], row: number): number {
    return this.look(keys, row, false);
  }

  /** `find` for each row. */
  findAll(keys: readonly Vector[], length: number): Int32Array {
    const ids = new Int32Array(length);
    const spelt = spellAll(keys, length);
    if (!spelt) return ids.map((_, row) => this.look(keys, row, false));
    const { words, hashes, width } = spelt;
    for (let row = 0; row < length; row++) {
      ids[row] = this.slots[this.slotOf(hashes[row], words, row * width, (row + 1) * width)] - 1;
    }
    return ids;
  }

  private look(keys: readonly Vector[], row: number, insert: boolean): number {
    const start = this.starts[this.size];
    this.end = start;
    for (let key = 0; key < keys.length; key++) this.spell(keys[key], row);
    const { words, end } = this;
    let hash = 0;
    for (let at = start; at < end; at++) hash = mixed(hash, words[at]);
    const slot = this.slotOf(hash, words, start, end);
    if (this.slots[slot] !== 0) return this.slots[slot] - 1;
    return insert ? this.claim(slot, hash, end) : NOT_FOUND;
  }

  private addSpelt({ words, hashes, width }: Spelt, ids: Int32Array, newRows: Int32Array): void {
    for (let row = 0, first = 0, added = 0; row < ids.length; row++, first += width) {
      const slot = this.slotOf(hashes[row], words, first, first + width);
      ids[row] = this.slots[slot] - 1;
      if (ids[row] !== NOT_FOUND) continue;
      const start = this.starts[this.size];
      if (start + width > this.words.length) this.words = grown(this.words, start + width);
      for (let i = 0; i < width; i++) this.words[start + i] = words[first + i];
      ids[row] = this.claim(slot, hashes[row], start + width);
      newRows[added++] = row;
    }
  }

  /** The slot of the key spelt in `spelling` from `start` to `end`, or else the free one that it would take. */
  private slotOf(hash: number, spelling: Int32Array, start: number, end: number): number {
    const { words, slots, starts } = this;
    const mask = slots.length - 2;
    let slot = hash & mask;
    for (; slots[slot] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot + 1] !== hash) continue;
      let at = start;
      // No key's spelling begins another's, so the lengths need no check.
      for (let other = starts[slots[slot] - 1]; at < end && spelling[at] === words[other]; other++) at++;
      if (at === end) break;
    }
    return slot;
  }

  /** Numbers the key that is spelt after the last one, up to `end`. */
  private claim(slot: number, hash: number, end: number): number {
    const { slots, starts } = this;
    slots[slot] = ++this.size;
    slots[slot + 1] = hash;
    if (this.size >= starts.length) this.starts = grown(starts, this.size + 1);
    this.starts[this.size] = end;
    if (this.size * 4 > slots.length) this.rehash();
    return this.size - 1;
  }

  /** The first word is 0 for NULL, and otherwise one more than the length, if the value has one. */
  private spell(vector: Vector, row: number): void {
    const size = vector.layout === 'bytes' ? vector.offsets[row + 1] - vector.offsets[row] : 0;
    const room = this.end + 5 + (size >> 2);
    if (room > this.words.length) this.words = grown(this.words, room);
    const { words } = this;
    const head = this.end++;
    words[head] = isValid(vector.validity, row) ? size + 1 : 0;
    if (words[head] === 0) return;
    switch (vector.layout) {
      case 'bool':
      case 'int32':
        words[this.end++] = vector.values[row];
        return;
      case 'float32':
      case 'float64':
        // Adding 0 makes -0 into 0, and NaN has many bit patterns.
        double[0] = vector.values[row] + 0;
        words[this.end++] = Number.isNaN(double[0]) ? -1 : doubleWords[0];
        words[this.end++] = Number.isNaN(double[0]) ? -1 : doubleWords[1];
        return;
      case 'int64':
      case 'int128':
        for (let width = slotsPerRow(vector.layout), i = 0; i < width; i++) {
          words[this.end++] = vector.values[row * width + i];
        }
        return;
      case 'bytes':
        this.end = pack(vector.data, vector.offsets[row], vector.offsets[row + 1], words, this.end);
        return;
      case 'list':
        words[head] += vector.offsets[row + 1] - vector.offsets[row];
        for (let item = vector.offsets[row]; item < vector.offsets[row + 1]; item++) this.spell(vector.items, item);
        return;
      case 'struct':
        for (const field of vector.fields) this.spell(field, row);
    }
  }

  private rehash(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from] === 0) continue;
      let slot = old[from + 1] & mask;
      while (slots[slot] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.slots = slots;
  }
}
keepSpecimen(new KeyTable());

function mixed(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** Overwritten by each batch's. */
let spellings = new Int32Array(0);

/** Every row's key, `width` words each. */
interface Spelt {
  readonly words: Int32Array;
  readonly hashes: Int32Array;
  readonly width: number;
}

/** Keys of integers without NULLs are spelt a column at a time, which spares each value the choice among layouts. */
function spellAll(keys: readonly Vector[], length: number): Spelt | undefined {
  const flat = (vector: Vector): Vector[] =>
    vector.layout === 'struct' ? [vector, ...vector.fields.flatMap(flat)] : [vector];
  const parts: { values: Int32Array; slots: number }[] = [];
  for (const vector of keys.flatMap(flat)) {
    const { layout } = vector;
    if (layout !== 'struct' && layout !== 'int32' && layout !== 'int64') return undefined;
    if (nullCount(vector.validity, length) > 0) return undefined;
    parts.push(
      layout === 'struct' ? { values: NO_WORDS, slots: 0 } : { values: vector.values, slots: slotsPerRow(layout) },
    );
  }
  const width = parts.reduce((sum, { slots }) => sum + 1 + slots, 0);
  if (width * length > MOST_SPELT) return undefined;
  spellings = grown(spellings, width * length);
  const [words, hashes] = [spellings, new Int32Array(length)];
  let first = 0;
  for (const { values, slots } of parts) {
    spellColumn(values, slots, { words, hashes, width }, first);
    first += 1 + slots;
  }
  return { words, hashes, width };
}

function spellColumn(values: Int32Array, slots: number, { words, hashes, width }: Spelt, first: number): void {
  for (let row = 0, at = first; row < hashes.length; row++, at += width) {
    words[at] = 1;
    let hash = mixed(hashes[row], 1);
    if (slots > 0) {
      words[at + 1] = values[row * slots];
      hash = mixed(hash, values[row * slots]);
    }
    if (slots > 1) {
      words[at + 2] = values[2 * row + 1];
      hash = mixed(hash, values[2 * row + 1]);
    }
    hashes[row] = hash;
  }
}

/** Four bytes to a word. Gives the position after the last word. */
function pack(data: Uint8Array, start: number, end: number, words: Int32Array, first: number): number {
  let to = first;
  let at = start;
  for (; at + 4 <= end; at += 4)
    words[to++] = data[at] | (data[at + 1] << 8) | (data[at + 2] << 16) | (data[at + 3] << 24);
  let tail = 0;
  for (; at < end; at++) tail = (tail << 8) | data[at];
  words[to] = tail;
  return to + 1;
}
