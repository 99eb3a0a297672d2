/** The least and the greatest of some values, in the order that Parquet defines for their type. */
import { concat } from '../../columns/concat.ts';
import { type BytesVector, byteSize, type FixedVector } from '../../columns/vector.ts';
import boundsModule from './bounds.wat';
import { gather, type LeafVector } from './gather.ts';
import { openMemory } from './kernel-memory.ts';

/**
 * Two rows: the least value and the greatest. No rows when there was no value. A NaN is both least and greatest, so it
 * survives every merge.
 */
export type Bounds = LeafVector;

/** The parts hold no NULL, and there is at least one. They may be bounds themselves. */
export function boundsOf(parts: readonly LeafVector[]): Bounds {
  const each = parts.map((part) => gather(part, Int32Array.from(part.length === 0 ? [] : extremeRows(part)), null));
  return each.length === 1 ? each[0] : boundsOf([concat(each[0].type, each) as LeafVector]);
}

export function areKnown(bounds: Bounds): boolean {
  return bounds.length > 0 && (bounds.layout === 'bytes' || !Number.isNaN(bounds.values[0]));
}

type Rows = [least: number, greatest: number];

interface Kernels {
  extremeNumbers(values: number, count: number, width: number, flip: number): Rows;
  extremeBytes(offsets: number, count: number, data: number): Rows;
}

function extremeRows(vector: LeafVector): Rows {
  switch (vector.layout) {
    case 'bool':
      return [Math.max(0, vector.values.indexOf(0)), Math.max(0, vector.values.indexOf(1))];
    case 'int32':
    case 'int64':
      return extremeNumbers(vector, false);
    case 'float32':
    case 'float64': {
      // A NaN sorts beyond the infinity of its sign.
      const rows = extremeNumbers(vector, true);
      const nan = rows.find((row) => Number.isNaN(vector.values[row]));
      return nan === undefined ? rows : [nan, nan];
    }
    case 'int128':
      return extremeWords(vector.values, vector.length, 4);
    case 'bytes':
      return extremeBytes(vector);
  }
}

function extremeNumbers(vector: FixedVector, isFloat: boolean): Rows {
  const { values, length } = vector;
  const memory = openMemory(values.byteLength);
  const { extremeNumbers } = memory.kernels<Kernels>(boundsModule);
  return extremeNumbers(memory.place(values), length, byteSize(vector) / length, isFloat ? -1 : 0);
}

function extremeBytes(vector: BytesVector): Rows {
  const { offsets, data, length } = vector;
  if (length === 1) return [0, 0];
  const memory = openMemory(byteSize(vector));
  const offsetsAt = memory.place(offsets.subarray(0, length + 1));
  const dataAt = memory.place(data.subarray(offsets[0], offsets[length]));
  return memory.kernels<Kernels>(boundsModule).extremeBytes(offsetsAt, length, dataAt - offsets[0]);
}

/** Most values are placed by their top words alone. */
function extremeWords(words: Int32Array, length: number, width: number): Rows {
  let least = width - 1;
  let greatest = least;
  for (let top = least, low = words[top], high = low, end = length * width; top < end; top += width) {
    const word = words[top];
    if (word <= low && isLess(words, top, least, width)) {
      least = top;
      low = word;
    } else if (word >= high && isLess(words, greatest, top, width)) {
      greatest = top;
      high = word;
    }
  }
  return [Math.floor(least / width), Math.floor(greatest / width)];
}

/** `a` and `b` are the positions of the values' top words, which alone are signed. */
function isLess(words: Int32Array, a: number, b: number, width: number): boolean {
  if (words[a] !== words[b]) return words[a] < words[b];
  let i = 1;
  while (i < width - 1 && words[a - i] === words[b - i]) i++;
  return words[a - i] >>> 0 < words[b - i] >>> 0;
}
