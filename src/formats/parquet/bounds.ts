/** The least and the greatest of some values, in the order that Parquet defines for their type. */
import { concat } from '../../columns/concat.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { wordsPerRow } from './byte-cursor.ts';
import { gather, type LeafVector } from './gather.ts';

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

function extremeRows(vector: LeafVector): Rows {
  switch (vector.layout) {
    case 'bool':
      return [Math.max(0, vector.values.indexOf(0)), Math.max(0, vector.values.indexOf(1))];
    case 'int32':
      return extremeIntegers(vector.values, vector.length);
    case 'float32':
    case 'float64':
      return extremeFloats(vector.values, vector.length);
    case 'int64':
    case 'int128':
      return extremeWords(vector.values, vector.length, wordsPerRow(vector));
    case 'bytes':
      return extremeBytes(vector);
  }
}

function extremeIntegers(values: Int32Array, length: number): Rows {
  let least = 0;
  let greatest = 0;
  for (let row = 1, low = values[0], high = low; row < length; row++) {
    const value = values[row];
    if (value < low) {
      low = value;
      least = row;
    } else if (value > high) {
      high = value;
      greatest = row;
    }
  }
  return [least, greatest];
}

function extremeFloats(values: Float32Array | Float64Array, length: number): Rows {
  let least = 0;
  let greatest = 0;
  for (let row = 0, low = values[0], high = low; row < length; row++) {
    const value = values[row];
    if (value >= low && value <= high) continue;
    if (value < low) {
      low = value;
      least = row;
    } else if (value > high) {
      high = value;
      greatest = row;
    } else {
      return [row, row];
    }
  }
  return [least, greatest];
}

function extremeWords(words: Int32Array, length: number, width: number): Rows {
  let least = width - 1;
  let greatest = least;
  for (let top = least; top < length * width; top += width) {
    if (words[top] <= words[least] && isLess(words, top, least, width)) least = top;
    else if (words[top] >= words[greatest] && isLess(words, greatest, top, width)) greatest = top;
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

function extremeBytes({ offsets, data, length }: BytesVector): Rows {
  let least = 0;
  let greatest = 0;
  for (let row = 1; row < length; row++) {
    if (precedes(data, offsets, row, least)) least = row;
    else if (precedes(data, offsets, greatest, row)) greatest = row;
  }
  return [least, greatest];
}

function precedes(data: Uint8Array, offsets: Int32Array, a: number, b: number): boolean {
  const aEnd = offsets[a + 1];
  const bEnd = offsets[b + 1];
  let i = offsets[a];
  let j = offsets[b];
  for (; i < aEnd && j < bEnd; i++, j++) if (data[i] !== data[j]) return data[i] < data[j];
  return j < bEnd;
}
