/**
 * Gathers values of a page or a dictionary by position. Unlike `take`, it can leave slots empty for NULLs, and can read
 * byte arrays where they lie in a page, between their lengths.
 */
import { allocate, type BytesVector, byteSize, type FixedVector, type Validity } from '../../columns/vector.ts';
import { wordsOf, wordsPerRow } from './byte-cursor.ts';
import { FileFault } from './fault.ts';
import gatherModule from './gather.wat';
import { openMemory, SHARED_BYTES } from './kernel-memory.ts';

export type LeafVector = FixedVector | BytesVector;

/** Values with no NULL among them. The last `gap` bytes of each byte array are not part of it. */
export type Values = LeafVector & { readonly gap?: number };

export const MAX_VALUE_BYTES = 128 << 20;

/** Values that are longer or further apart than this are not worth moving into WebAssembly and back. */
export const MOST_BYTES_PER_VALUE = 512;
const FEWEST_PICKS = 32;

interface Kernels {
  span(picks: number, end: number): [least: number, greatest: number];
  gatherFixed(picks: number, end: number, values: number, width: number, to: number): void;
  gatherBytes(picks: number, end: number, offsets: number, data: number, gap: number, to: number, room: number): number;
}

export function tooLarge(what: string): FileFault {
  return new FileFault(`${what} takes more than ${MAX_VALUE_BYTES >> 20} MB, which is the most that can be read`);
}

/** Slot `i` of the result is value `picks[i] + shift`, or empty where the pick is negative. */
export function gather(values: Values, picks: Int32Array, validity: Validity, shift = 0): LeafVector {
  return gatherMany(values, picks, validity, shift) ?? gatherEach(values, picks, validity, shift);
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

/** `length` values of the same type as `like`, which are `bytes`. */
export function fixedVectorOver({ layout, type }: FixedVector, length: number, bytes: Uint8Array): FixedVector {
  const { buffer, byteOffset } = bytes;
  const validity = null;
  switch (layout) {
    case 'bool':
      return { layout, type, length, validity, values: bytes };
    case 'float32':
      return { layout, type, length, validity, values: new Float32Array(buffer, byteOffset, length) };
    case 'float64':
      return { layout, type, length, validity, values: new Float64Array(buffer, byteOffset, length) };
    default:
      return { layout, type, length, validity, values: new Int32Array(buffer, byteOffset, bytes.length / 4) };
  }
}

/** Undefined if WebAssembly would not pay, or has no room. */
function gatherMany(values: Values, picks: Int32Array, validity: Validity, shift: number): LeafVector | undefined {
  const { type } = values;
  const { length } = picks;
  if (length < FEWEST_PICKS || picks.byteLength > SHARED_BYTES) return undefined;
  const memory = openMemory(SHARED_BYTES);
  const { span, gatherFixed, gatherBytes } = memory.kernels<Kernels>(gatherModule);
  const picksAt = memory.place(picks);
  const picksEnd = picksAt + picks.byteLength;
  const [least, greatest] = span(picksAt, picksEnd);
  if (greatest < 0) return undefined;
  const window = slice(values, least + shift, greatest + shift + 1);
  const size = byteSize(window);
  const room = SHARED_BYTES - memory.free - size;
  if (size > length * MOST_BYTES_PER_VALUE || room < 16 * length) return undefined;
  if (window.layout !== 'bytes') {
    const width = size / window.length;
    const valuesAt = memory.place(window.values) - least * width;
    const to = memory.reserve(length * width);
    gatherFixed(picksAt, picksEnd, valuesAt, width, to);
    return { ...fixedVectorOver(window, length, memory.bytes.slice(to, to + length * width)), validity };
  }
  const first = window.offsets[0];
  const offsetsAt = memory.place(window.offsets) - 4 * least;
  const dataAt = memory.place(window.data.subarray(first, window.offsets[window.length])) - first;
  const to = memory.reserve(room);
  const gathered = gatherBytes(picksAt, picksEnd, offsetsAt, dataAt, values.gap ?? 0, to, room);
  if (gathered < 0) return undefined;
  const offsets = new Int32Array(length + 1);
  offsets.set(memory.words(picksAt, length), 1);
  return { layout: 'bytes', type, length, validity, offsets, data: memory.bytes.slice(to, to + gathered) };
}

function gatherEach(values: Values, picks: Int32Array, validity: Validity, shift: number): LeafVector {
  if (values.layout === 'bytes') return gatherEachByteArray(values, picks, validity, shift);
  const gathered = allocate(values.type, picks.length, validity) as FixedVector;
  const [from, to] = values.layout === 'bool' ? [values.values, gathered.values] : [wordsOf(values), wordsOf(gathered)];
  const width = wordsPerRow(values);
  for (let i = 0; i < picks.length; i++) {
    for (let word = 0; picks[i] >= 0 && word < width; word++)
      to[i * width + word] = from[(picks[i] + shift) * width + word];
  }
  return gathered;
}

function gatherEachByteArray(
  values: Values & BytesVector,
  picks: Int32Array,
  validity: Validity,
  shift: number,
): BytesVector {
  const { type, offsets: places, gap = 0 } = values;
  const { length } = picks;
  const offsets = new Int32Array(length + 1);
  for (let i = 0, size = 0; i < length; i++) {
    if (picks[i] >= 0) size += places[picks[i] + shift + 1] - places[picks[i] + shift] - gap;
    if (size > MAX_VALUE_BYTES) throw tooLarge('a row');
    offsets[i + 1] = size;
  }
  const data = new Uint8Array(offsets[length]);
  for (let i = 0; i < length; i++) {
    if (picks[i] < 0) continue;
    data.set(values.data.subarray(places[picks[i] + shift], places[picks[i] + shift + 1] - gap), offsets[i]);
  }
  return { layout: 'bytes', type, length, validity, offsets, data };
}
