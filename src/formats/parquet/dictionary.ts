/** Builds a column chunk's dictionary, or finds out early that it would not pay. dictionary.wat is the hash table. */
import { byteSize } from '../../columns/vector.ts';
import { bytesOf, wordsPerRow } from './byte-cursor.ts';
import dictionaryModule from './dictionary.wat';
import { fixedVectorOver, type LeafVector, slice } from './gather.ts';
import { Scratch } from './scratch.ts';

/** Valid until the next one is built. */
export interface Dictionary {
  readonly entries: LeafVector;
  /** For each page, the entry that each value is. */
  readonly indices: readonly Int32Array[];
}

interface Kernel {
  readonly memory: WebAssembly.Memory;
  readonly size: { readonly value: number };
  reset(limit: number): void;
  addWords(start: number, end: number, width: number, found: number): number;
  addBytes(start: number, end: number, data: number, found: number): number;
}

/** A dictionary pays when there are this many values for each entry. */
const VALUES_PER_ENTRY = 4;
const FEWEST_VALUES = 64;
const MOST_ENTRIES = 1 << 15;
/** After this many values their repeats tell well enough how many distinct ones there are. */
const SAMPLE = 2048;
/** The most values, and bytes of them, that the kernel is given at once. */
const STEP = 1 << 14;
const STEP_BYTES = 3 << 20;

/** Places in the kernel's memory. */
const ENTRY_OFFSETS = 0x60000;
const ENTRIES = 0x90000;
const FOUND = 0x1a0000;
const OFFSETS = 0x1c0000;
const DATA = 0x1e0000;

const allIndices = new Scratch(2 << 20);
let kernel: Kernel | undefined;

export function buildDictionary(pages: readonly LeafVector[]): Dictionary | undefined {
  const total = pages.reduce((sum, page) => sum + page.length, 0);
  if (total < FEWEST_VALUES || pages[0].layout === 'bool') return undefined;
  const limit = Math.min(MOST_ENTRIES, Math.floor(total / VALUES_PER_ENTRY));
  kernel ??= new WebAssembly.Instance(dictionaryModule).exports as unknown as Kernel;
  kernel.reset(limit);
  const found = allIndices.words(total);
  const indices: Int32Array[] = [];
  let seen = 0;
  for (const page of pages) {
    for (let start = 0; start < page.length; ) {
      const count = Math.min(page.length - start, seen < SAMPLE ? SAMPLE - seen : STEP);
      if (!add(kernel, slice(page, start, start + count))) return undefined;
      found.set(new Int32Array(kernel.memory.buffer, FOUND, count), seen);
      start += count;
      seen += count;
      // As many distinct values as even draws from `limit` values would give.
      if (seen === SAMPLE && kernel.size.value > limit * -Math.expm1(-SAMPLE / limit)) return undefined;
    }
    indices.push(found.subarray(seen - page.length, seen));
  }
  return { entries: entriesOf(kernel, pages[0]), indices };
}

/** False when the dictionary is full. */
function add({ memory: { buffer }, addWords, addBytes }: Kernel, values: LeafVector): boolean {
  if (byteSize(values) > STEP_BYTES) return false;
  const { length } = values;
  const data = new Uint8Array(buffer, DATA);
  const offsets = new Int32Array(buffer, OFFSETS, length + 1);
  if (values.layout === 'bytes') {
    offsets.set(values.offsets);
    data.set(values.data.subarray(offsets[0], offsets[length]));
  } else {
    const width = 4 * wordsPerRow(values);
    data.set(bytesOf(values.values));
    if (width <= 8) return addWords(DATA, DATA + length * width, width, FOUND) === 1;
    for (let i = 0; i <= length; i++) offsets[i] = i * width;
  }
  return addBytes(OFFSETS, OFFSETS + 4 * length, DATA - offsets[0], FOUND) === 1;
}

function entriesOf({ memory: { buffer }, size: { value: length } }: Kernel, like: LeafVector): LeafVector {
  if (like.layout !== 'bytes') {
    return fixedVectorOver(like, length, new Uint8Array(buffer, ENTRIES, 4 * wordsPerRow(like) * length));
  }
  const offsets = new Int32Array(buffer, ENTRY_OFFSETS, length + 1);
  const data = new Uint8Array(buffer, ENTRIES, offsets[length]);
  return { layout: 'bytes', type: like.type, length, validity: null, offsets, data };
}
