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

/** Slot `i` of the result is value `picks[i] + shift`, or empty where the pick is negative. */
export function gather(values: Values, picks: Int32Array, validity: Validity, shift = 0): LeafVector {
  const { type } = values;
  const { length } = picks;
  if (values.layout === 'bytes') {
    const offsets = gatherOffsets(values.offsets, values.gap ?? 0, picks, shift);
    const data = gatherBytes(values.data, values.offsets, picks, shift, offsets);
    return { layout: 'bytes', type, length, validity, offsets, data };
  }
  const gathered = allocate(type, length, validity) as FixedVector;
  const width = wordsPerRow(values);
  if (values.layout === 'bool') {
    for (let i = 0; i < length; i++) if (picks[i] >= 0) gathered.values[i] = values.values[picks[i] + shift];
  } else if (width === 1) {
    gatherSingles(wordsOf(values), picks, shift, wordsOf(gathered));
  } else {
    for (let word = 0; word < width; word += 2) {
      gatherPairs(wordsOf(values).subarray(word), picks, shift, wordsOf(gathered).subarray(word), width);
    }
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

function gatherSingles(from: Int32Array, picks: Int32Array, shift: number, to: Int32Array): void {
  for (let i = 0, count = picks.length; i < count; i++) {
    const pick = picks[i];
    if (pick >= 0) to[i] = from[pick + shift];
  }
}

function gatherPairs(from: Int32Array, picks: Int32Array, shift: number, to: Int32Array, width: number): void {
  for (let i = 0, at = 0, count = picks.length; i < count; i++, at += width) {
    const pick = picks[i];
    if (pick < 0) continue;
    const first = (pick + shift) * width;
    to[at] = from[first];
    to[at + 1] = from[first + 1];
  }
}

function gatherOffsets(starts: Int32Array, gap: number, picks: Int32Array, shift: number): Int32Array {
  const offsets = new Int32Array(picks.length + 1);
  for (let i = 0, size = 0; i < picks.length; i++) {
    const pick = picks[i];
    if (pick >= 0) size += starts[pick + shift + 1] - starts[pick + shift] - gap;
    if (size > MAX_VALUE_BYTES) throw tooLarge('a row');
    offsets[i + 1] = size;
  }
  return offsets;
}

function gatherBytes(from: Uint8Array, starts: Int32Array, picks: Int32Array, shift: number, offsets: Int32Array) {
  const data = new Uint8Array(offsets[picks.length]);
  const copier = new RunCopier(from, data);
  for (let i = 0; i < picks.length; i++) {
    const pick = picks[i];
    if (pick >= 0) copier.copy(starts[pick + shift], offsets[i + 1] - offsets[i], offsets[i]);
  }
  return data;
}
