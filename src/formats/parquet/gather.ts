/**
 * Gathers values of a page or a dictionary by position. Unlike `take`, it can leave slots empty for NULLs, and can read
 * byte arrays where they lie in a page, between their lengths.
 */
import { allocate, type BytesVector, type FixedVector, type Validity } from '../../columns/vector.ts';
import { RunCopier, wordsOf, wordsPerRow } from './byte-cursor.ts';
import { FileFault } from './fault.ts';

export type LeafVector = FixedVector | BytesVector;

/** Values with no NULL among them. The last `gap` bytes of each byte array are not part of it. */
export type Values = LeafVector & { readonly gap?: number };

export const MAX_VALUE_BYTES = 128 << 20;

export function tooLarge(what: string): FileFault {
  return new FileFault(`${what} takes more than ${MAX_VALUE_BYTES >> 20} MB, which is the most that can be read`);
}

/** Slot `i` of the result is value `picks[i]`, or empty where that is negative. */
export function gather(values: Values, picks: Int32Array, validity: Validity): LeafVector {
  if (values.layout === 'bytes') return gatherBytes(values, values.gap ?? 0, picks, validity);
  const gathered = allocate(values.type, picks.length, validity) as FixedVector;
  if (values.layout === 'bool') {
    for (let i = 0; i < picks.length; i++) if (picks[i] >= 0) gathered.values[i] = values.values[picks[i]];
  } else {
    gatherWords(wordsOf(values), picks, wordsOf(gathered), wordsPerRow(values));
  }
  return gathered;
}

/** Rows `start` to `end`, which must hold no NULL, sharing their buffers. */
export function slice(vector: LeafVector, start: number, end: number): LeafVector {
  const { type } = vector;
  const length = end - start;
  if (vector.layout === 'bytes') {
    const offsets = vector.offsets.subarray(start, end + 1);
    return { layout: 'bytes', type, length, validity: null, offsets, data: vector.data };
  }
  const slots = vector.layout === 'float64' ? 1 : wordsPerRow(vector);
  const values = vector.values.subarray(start * slots, end * slots);
  return { layout: vector.layout, type, length, validity: null, values } as FixedVector;
}

export function gatherWords(from: Int32Array, picks: Int32Array, to: Int32Array, width: number): void {
  if (width === 1) gatherSingles(from, picks, to);
  else for (let word = 0; word < width; word += 2) gatherPairs(from.subarray(word), picks, to.subarray(word), width);
}

function gatherSingles(from: Int32Array, picks: Int32Array, to: Int32Array): void {
  for (let i = 0; i < picks.length; i++) {
    const pick = picks[i];
    if (pick >= 0) to[i] = from[pick];
  }
}

function gatherPairs(from: Int32Array, picks: Int32Array, to: Int32Array, width: number): void {
  for (let i = 0, at = 0; i < picks.length; i++, at += width) {
    const first = picks[i] * width;
    if (first < 0) continue;
    to[at] = from[first];
    to[at + 1] = from[first + 1];
  }
}

function gatherBytes(values: BytesVector, gap: number, picks: Int32Array, validity: Validity): BytesVector {
  const { length } = picks;
  const starts = values.offsets;
  const offsets = new Int32Array(length + 1);
  let size = 0;
  for (let i = 0; i < length; i++) {
    const pick = picks[i];
    if (pick >= 0) size += starts[pick + 1] - starts[pick] - gap;
    offsets[i + 1] = size;
  }
  if (size > MAX_VALUE_BYTES) throw tooLarge('a row');
  const data = new Uint8Array(size);
  const copier = new RunCopier(values.data, data);
  for (let i = 0; i < length; i++) {
    const pick = picks[i];
    if (pick >= 0) copier.copy(starts[pick], offsets[i + 1] - offsets[i], offsets[i]);
  }
  return { layout: 'bytes', type: values.type, length, validity, offsets, data };
}
