/**
 * Gathers values of a page or a dictionary by position. Unlike `take`, it can leave slots empty for NULLs, and can read
 * byte arrays where they lie in a page, between their lengths.
 */
import { allocate, type BytesVector, type FixedVector, type Validity } from '../../columns/vector.ts';
import { wordsOf, wordsPerRow } from './byte-cursor.ts';
import { FileFault } from './fault.ts';
import { copyRuns, type Runs } from './runs.ts';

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
    const runs = runsAt(values.data, values.offsets, values.gap ?? 0, picks, shift);
    const data = new Uint8Array(runs.offsets[length]);
    copyRuns(runs, data, 0);
    return { layout: 'bytes', type, length, validity, offsets: runs.offsets, data };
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

function runsAt(data: Uint8Array, places: Int32Array, gap: number, picks: Int32Array, shift: number): Runs {
  const starts = new Int32Array(picks.length);
  const offsets = new Int32Array(picks.length + 1);
  let first = data.length;
  let last = 0;
  for (let i = 0, size = 0; i < picks.length; i++) {
    const pick = picks[i];
    if (pick >= 0) {
      const start = places[pick + shift];
      const end = places[pick + shift + 1] - gap;
      if (start < first) first = start;
      if (end > last) last = end;
      starts[i] = start;
      size += end - start;
      if (size > MAX_VALUE_BYTES) throw tooLarge('a row');
    }
    offsets[i + 1] = size;
  }
  return { data, starts, offsets, first, last };
}
