/** Gathers rows of a vector by position: the kernel under filters, sorts, partitioning and dictionaries. */
import { copyBytes, viewOf } from './byte-copy.ts';
import { isValid } from './validity.ts';
import { allocate, type BytesVector, type FixedVector, slotsPerRow, type Validity, type Vector } from './vector.ts';

export function rowRange(start: number, end: number): Int32Array {
  const rows = new Int32Array(end - start);
  for (let i = 0; i < rows.length; i++) rows[i] = start + i;
  return rows;
}

/** Row `i` of the result is row `rows[i]` of `vector`. */
export function take(vector: Vector, rows: Int32Array): Vector {
  const { type } = vector;
  const { length } = rows;
  const validity = takeValidity(vector.validity, rows);
  switch (vector.layout) {
    case 'bytes': {
      const offsets = takeOffsets(vector.offsets, rows);
      return { layout: 'bytes', type, length, validity, offsets, data: takeBytes(vector, rows, offsets[length]) };
    }
    case 'list': {
      const offsets = takeOffsets(vector.offsets, rows);
      const items = new Int32Array(offsets[length]);
      for (let i = 0; i < length; i++) {
        for (let to = offsets[i], from = vector.offsets[rows[i]]; to < offsets[i + 1]; ) items[to++] = from++;
      }
      return { layout: 'list', type, length, validity, offsets, items: take(vector.items, items) };
    }
    case 'struct':
      return { layout: 'struct', type, length, validity, fields: vector.fields.map((field) => take(field, rows)) };
    default: {
      const taken = allocate(type, length, validity) as FixedVector;
      takeFixed(vector, rows, taken);
      return taken;
    }
  }
}

/** The first row of `vector`, `length` times. */
export function repeat(vector: Vector, length: number): Vector {
  return take(vector, new Int32Array(length));
}

function takeValidity(validity: Validity, rows: Int32Array): Validity {
  if (validity === null) return null;
  const taken = new Uint8Array((rows.length + 7) >> 3);
  for (let i = 0; i < rows.length; i++) {
    if (isValid(validity, rows[i])) taken[i >> 3] |= 1 << (i & 7);
  }
  return taken;
}

function takeOffsets(offsets: Int32Array, rows: Int32Array): Int32Array {
  const taken = new Int32Array(rows.length + 1);
  for (let i = 0; i < rows.length; i++) taken[i + 1] = taken[i] + offsets[rows[i] + 1] - offsets[rows[i]];
  return taken;
}

function takeBytes({ offsets, data }: BytesVector, rows: Int32Array, size: number): Uint8Array {
  const taken = new Uint8Array(size);
  const [from, to] = [viewOf(data), viewOf(taken)];
  for (let i = 0, at = 0; i < rows.length; ) {
    // Rows that follow one another are copied as one.
    const start = offsets[rows[i]];
    let end = offsets[rows[i++] + 1];
    while (i < rows.length && offsets[rows[i]] === end) end = offsets[rows[i++] + 1];
    copyBytes(from, start, end, to, at);
    at += end - start;
  }
  return taken;
}

/** Floats move as words, so that the loop meets one kind of array and stays monomorphic. */
function takeFixed(vector: FixedVector, rows: Int32Array, taken: FixedVector): void {
  if (vector.layout === 'bool') {
    for (let i = 0; i < rows.length; i++) taken.values[i] = vector.values[rows[i]];
    return;
  }
  const from = asWords(vector.values);
  const to = asWords(taken.values);
  const width = vector.layout === 'float64' ? 2 : slotsPerRow(vector.layout);
  if (width === 1) takeWords(from, rows, to);
  else for (let word = 0; word < width; word += 2) takeWordPairs(from, rows, to, word, width);
}

function takeWords(from: Int32Array, rows: Int32Array, to: Int32Array): void {
  for (let i = 0; i < rows.length; i++) to[i] = from[rows[i]];
}

function takeWordPairs(from: Int32Array, rows: Int32Array, to: Int32Array, word: number, width: number): void {
  for (let i = 0, at = word; i < rows.length; i++, at += width) {
    const source = rows[i] * width + word;
    to[at] = from[source];
    to[at + 1] = from[source + 1];
  }
}

function asWords(values: FixedVector['values']): Int32Array {
  return new Int32Array(values.buffer, values.byteOffset, values.byteLength >> 2);
}
