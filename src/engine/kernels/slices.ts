/** Kernels over the bytes of strings. */
import type { DataType } from '../../columns/types.ts';
import type { BytesVector, Validity } from '../../columns/vector.ts';

/** Below this many bytes a loop beats `set`, which needs a view made for each value. */
const SHORT_COPY = 48;

/** Gives the position in `target` after the copy. */
export function copyBytes(source: Uint8Array, start: number, end: number, target: Uint8Array, to: number): number {
  if (end - start > SHORT_COPY) target.set(source.subarray(start, end), to);
  else for (let at = start; at < end; at++) target[to + at - start] = source[at];
  return to + end - start;
}

/** Row `i` is `data[bounds[2 * i] .. bounds[2 * i + 1])`. */
export function slices(type: DataType, data: Uint8Array, bounds: Int32Array, validity: Validity): BytesVector {
  const length = bounds.length >> 1;
  const offsets = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) offsets[row + 1] = offsets[row] + bounds[2 * row + 1] - bounds[2 * row];
  const copied = new Uint8Array(offsets[length]);
  for (let row = 0; row < length; row++) copyBytes(data, bounds[2 * row], bounds[2 * row + 1], copied, offsets[row]);
  return { layout: 'bytes', type, length, validity, offsets, data: copied };
}

/**
 * The same `count` bytes of every row, after `skip`, as far as the row goes. One pass moves them a word at a time, which
 * may write past a value's end, and the next value overwrites that.
 */
export function columnOfBytes(vector: BytesVector, skip: number, count: number): BytesVector {
  const { data, offsets: starts, length } = vector;
  const copied = new Uint8Array(Math.min(length * count, starts[length] - starts[0]) + 3);
  const [source, target] = [new DataView(data.buffer, data.byteOffset, data.length), new DataView(copied.buffer)];
  const offsets = new Int32Array(length + 1);
  const lastWord = data.length - 4;
  for (let row = 0, to = 0; row < length; row++) {
    const start = starts[row] + skip;
    const size = Math.max(Math.min(starts[row + 1] - start, count), 0);
    if (size > SHORT_COPY || start + size > lastWord) copyBytes(data, start, start + size, copied, to);
    else for (let at = 0; at < size; at += 4) target.setInt32(to + at, source.getInt32(start + at, true), true);
    to += size;
    offsets[row + 1] = to;
  }
  return { ...vector, offsets, data: copied };
}

const asciiOnly = new WeakMap<BytesVector, boolean>();

/** Then a character is a byte. The answer is kept, as a query often cuts one column many times. */
export function isAscii(vector: BytesVector): boolean {
  const known = asciiOnly.get(vector) ?? !hasHighBit(vector.data, vector.offsets[0], vector.offsets[vector.length]);
  asciiOnly.set(vector, known);
  return known;
}

function hasHighBit(data: Uint8Array, start: number, end: number): boolean {
  const aligned = Math.min(start + (-(data.byteOffset + start) & 3), end);
  const count = ((end - aligned) >> 4) << 2;
  const words = count > 0 ? new Int32Array(data.buffer, data.byteOffset + aligned, count) : new Int32Array(0);
  let bits = 0;
  for (let at = start; at < aligned; at++) bits |= data[at];
  for (let i = 0; i < count; i += 4) bits |= words[i] | words[i + 1] | words[i + 2] | words[i + 3];
  for (let at = aligned + 4 * count; at < end; at++) bits |= data[at];
  return (bits & 0x80808080) !== 0;
}

/** The position after the character at `at`. As in Spark, a byte that begins no character counts as one. */
export function nextCharacter(data: Uint8Array, at: number): number {
  const lead = data[at];
  return at + (lead < 0xc2 || lead > 0xf4 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);
}

export function skipCharacters(data: Uint8Array, start: number, end: number, count: number): number {
  let at = start;
  for (let left = count; left > 0 && at < end; left--) at = nextCharacter(data, at);
  return Math.min(at, end);
}

export function countCharacters(data: Uint8Array, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at = nextCharacter(data, at)) count++;
  return count;
}
