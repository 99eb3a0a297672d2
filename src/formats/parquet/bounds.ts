/** The least and the greatest of some values, in the order that Parquet defines for their type. */
import { concat } from '../../columns/concat.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { viewOf, wordsPerRow } from './byte-cursor.ts';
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

/** Most values are placed by their heads alone. */
function extremeBytes({ offsets, data, length }: BytesVector): Rows {
  const view = viewOf(data);
  let least = 0;
  let greatest = 0;
  let leastHead = headOf(view, offsets[0], offsets[1]);
  let greatestHead = leastHead;
  for (let row = 1; row < length; row++) {
    const head = headOf(view, offsets[row], offsets[row + 1]);
    if (head <= leastHead && precedes(data, offsets, row, least)) {
      least = row;
      leastHead = head;
    } else if (head >= greatestHead && precedes(data, offsets, greatest, row)) {
      greatest = row;
      greatestHead = head;
    }
  }
  return [least, greatest];
}

/** The first eight bytes, padded with zeros, as a number. Rounding can make two heads equal but never swaps them. */
function headOf(view: DataView, start: number, end: number): number {
  if (end - start >= 8) return view.getUint32(start) * 2 ** 32 + view.getUint32(start + 4);
  let high = 0;
  let low = 0;
  for (let i = 0; i < end - start; i++) {
    if (i < 4) high |= view.getUint8(start + i) << (24 - 8 * i);
    else low |= view.getUint8(start + i) << (56 - 8 * i);
  }
  return (high >>> 0) * 2 ** 32 + (low >>> 0);
}

function precedes(data: Uint8Array, offsets: Int32Array, a: number, b: number): boolean {
  const aEnd = offsets[a + 1];
  const bEnd = offsets[b + 1];
  let i = offsets[a];
  let j = offsets[b];
  for (; i < aEnd && j < bEnd; i++, j++) if (data[i] !== data[j]) return data[i] < data[j];
  return j < bEnd;
}
