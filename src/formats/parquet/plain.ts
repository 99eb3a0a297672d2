/** The PLAIN encoding: values back to back, and each byte array after its length. */

import { viewOf } from '../../columns/byte-copy.ts';
import { BINARY, BOOLEAN, type DataType } from '../../columns/types.ts';
import { type BytesVector, byteSize, layoutOf } from '../../columns/vector.ts';
import { ByteCursor, bytesOf } from './byte-cursor.ts';
import { check } from './fault.ts';
import { type LeafVector, MOST_BYTES_PER_VALUE, type Values } from './gather.ts';
import { unpack } from './hybrid.ts';
import { openMemory, SHARED_BYTES } from './kernel-memory.ts';
import { MAX_INT32_PRECISION } from './layout.ts';
import plainModule from './plain.wat';

interface Kernels {
  writeByteArrays(offsets: number, end: number, from: number, to: number): void;
  findByteArrays(offsets: number, end: number, page: number, size: number): number;
}

/** Writes at most `byteSize(values)` bytes, as `layOut` stores their type, and returns the position after them. */
export function writePlain(out: Uint8Array, start: number, values: LeafVector): number {
  const { type, length } = values;
  if (values.layout === 'bytes') return writeByteArrays(out, start, values);
  if (values.layout === 'bool') {
    const end = start + ((length + 7) >> 3);
    out.fill(0, start, end);
    for (let i = 0; i < length; i++) out[start + (i >> 3)] |= values.values[i] << (i & 7);
    return end;
  }
  if (values.layout === 'int128') {
    const view = viewOf(out);
    // Big-endian: both the words and their bytes change order.
    for (let word = 0; word < length * 4; word++) view.setInt32(start + 4 * word, values.values[word ^ 3]);
    return start + length * 16;
  }
  if (values.layout === 'int64' && type.kind === 'decimal' && type.precision <= MAX_INT32_PRECISION) {
    return writeLowWords(viewOf(out), start, values.values, length);
  }
  const size = byteSize(values);
  out.set(bytesOf(values.values).subarray(0, size), start);
  return start + size;
}

function writeLowWords(out: DataView, start: number, words: Int32Array, length: number): number {
  for (let i = 0; i < length; i++) out.setInt32(start + 4 * i, words[2 * i], true);
  return start + length * 4;
}

function writeByteArrays(out: Uint8Array, start: number, values: BytesVector): number {
  const { offsets, data, length } = values;
  const size = byteSize(values);
  if (size >= length * MOST_BYTES_PER_VALUE) {
    const view = viewOf(out);
    for (let i = 0, at = start; i < length; at += 4 + offsets[i + 1] - offsets[i], i++) {
      view.setInt32(at, offsets[i + 1] - offsets[i], true);
      out.set(data.subarray(offsets[i], offsets[i + 1]), at + 4);
    }
    return start + size;
  }
  const memory = openMemory(2 * size);
  const offsetsAt = memory.place(offsets.subarray(0, length + 1));
  const from = memory.place(data.subarray(offsets[0], offsets[length]));
  const to = memory.reserve(size);
  memory.kernels<Kernels>(plainModule).writeByteArrays(offsetsAt, offsetsAt + 4 * length, from, to);
  out.set(memory.bytes.subarray(to, to + size), start);
  return start + size;
}

/** How a leaf's values lie in the file. */
export interface Storage {
  /** BOOLEAN, INT, BIGINT, FLOAT, DOUBLE, or BINARY for every kind of byte array and for INT96. */
  readonly type: DataType;
  /** Bytes per value; 0 for booleans and for byte arrays of varying length. */
  readonly width: number;
}

export function readPlain(bytes: Uint8Array, count: number, { type, width }: Storage): Values {
  if (type.kind === 'boolean') {
    const values = new Uint8Array(count);
    unpack(viewOf(new ByteCursor(bytes).take((count + 7) >> 3)), 0, 1, values, 0, count);
    return { layout: 'bool', type: BOOLEAN, length: count, validity: null, values };
  }
  if (width === 0) return readByteArrays(bytes, count);
  const data = new ByteCursor(bytes).take(count * width);
  if (layoutOf(type) === 'bytes') {
    const offsets = new Int32Array(count + 1);
    for (let i = 1; i <= count; i++) offsets[i] = i * width;
    return { layout: 'bytes', type, length: count, validity: null, offsets, data };
  }
  // A typed array must start at a multiple of its element's size.
  const { buffer, byteOffset } = data.byteOffset % width === 0 ? data : new Uint8Array(data);
  const base = { type, length: count, validity: null };
  if (type.kind === 'float') return { layout: 'float32', ...base, values: new Float32Array(buffer, byteOffset, count) };
  if (type.kind === 'double')
    return { layout: 'float64', ...base, values: new Float64Array(buffer, byteOffset, count) };
  return {
    layout: width === 4 ? 'int32' : 'int64',
    ...base,
    values: new Int32Array(buffer, byteOffset, data.length / 4),
  };
}

function readByteArrays(data: Uint8Array, count: number): Values {
  const size = data.length;
  check(count * 4 <= size, 'a page ends before its values do');
  const isShort = size < count * MOST_BYTES_PER_VALUE && size + 4 * count <= SHARED_BYTES;
  const offsets = (isShort ? findShortByteArrays : findByteArrays)(data, count);
  check(offsets !== undefined, 'a byte array runs past its page');
  return { layout: 'bytes', type: BINARY, length: count, validity: null, offsets, data, gap: 4 };
}

function findShortByteArrays(data: Uint8Array, count: number): Int32Array | undefined {
  const memory = openMemory(data.length + 4 * count);
  const { findByteArrays } = memory.kernels<Kernels>(plainModule);
  const offsetsAt = memory.reserve(4 * (count + 1));
  const areWhole = findByteArrays(offsetsAt, offsetsAt + 4 * count, memory.place(data), data.length) === 1;
  return areWhole ? memory.words(offsetsAt, count + 1).slice() : undefined;
}

function findByteArrays(data: Uint8Array, count: number): Int32Array | undefined {
  const view = viewOf(data);
  const size = data.length;
  const offsets = new Int32Array(count + 1);
  let at = 4;
  for (let i = 0; i < count; i++) {
    const length = at <= size ? view.getInt32(at - 4, true) : -1;
    if (length < 0 || length > size - at) return undefined;
    offsets[i] = at;
    at += length + 4;
  }
  offsets[count] = at;
  return offsets;
}
