/**
 * Rows of any types as bytes, for the keys and values of state. This is a stored format, versioned with the state files.
 *
 * A row is its columns in turn. A NULL is the byte 0. A fixed-width value or a struct is the byte 1, and then its bytes,
 * low first, or its fields. A string or a list is its length plus one as a varint, and then its bytes or its items. The
 * items of a list go column by column, as rows do here, so that every loop below runs over one vector.
 */

import { viewOf } from '../../columns/byte-copy.ts';
import { rowRange } from '../../columns/take.ts';
import { BINARY, type DataType } from '../../columns/types.ts';
import { allValid, isValid, nullCount, setNull } from '../../columns/validity.ts';
import {
  allocate,
  type BytesVector,
  childTypes,
  type FixedVector,
  type ListVector,
  slotsPerRow,
  type Validity,
  type Vector,
} from '../../columns/vector.ts';

/** For each row of a vector, the encoded row that it is part of, or `NOBODY` if it lies under a NULL. */
type Owners = Int32Array;
const NOBODY = -1;

/** `at` is how far each encoded row has got. */
interface Cursors {
  readonly data: Uint8Array;
  readonly view: DataView;
  readonly at: Int32Array;
}

export function encodeRows(columns: readonly Vector[], length: number): BytesVector {
  if (columns.every(isPlain)) return encodePlain(columns, length);
  const owners = rowRange(0, length);
  const offsets = new Int32Array(length + 1);
  for (const column of columns) measure(column, owners, offsets.subarray(1));
  for (let row = 0; row < length; row++) offsets[row + 1] += offsets[row];
  const rows: BytesVector = {
    layout: 'bytes',
    type: BINARY,
    length,
    validity: null,
    offsets,
    data: new Uint8Array(offsets[length]),
  };
  const cursors = cursorsOf(rows);
  for (const column of columns) write(column, owners, cursors);
  return rows;
}

const isPlain = (vector: Vector): vector is FixedVector =>
  'values' in vector && vector.layout !== 'bool' && nullCount(vector.validity, vector.length) === 0;

/** Numbers without NULLs make rows of one size, so nothing is measured and no row needs a cursor. */
function encodePlain(columns: readonly FixedVector[], length: number): BytesVector {
  const size = columns.reduce((sum, column) => sum + 1 + widthOf(column), 0);
  const [offsets, data] = [new Int32Array(length + 1), new Uint8Array(size * length)];
  for (let row = 1; row <= length; row++) offsets[row] = row * size;
  let first = 0;
  for (const column of columns) {
    writePlain(wordsOf(column), widthOf(column) >> 2, viewOf(data), first, size);
    first += 1 + widthOf(column);
  }
  return { layout: 'bytes', type: BINARY, length, validity: null, offsets, data };
}

function writePlain(words: Int32Array, width: number, to: DataView, first: number, size: number): void {
  for (let at = first, word = 0, end = to.byteLength; at < end; at += size, word += width) {
    to.setUint8(at, 1);
    to.setInt32(at + 1, words[word], true);
    if (width > 1) to.setInt32(at + 5, words[word + 1], true);
    for (let i = 2; i < width; i++) to.setInt32(at + 1 + 4 * i, words[word + i], true);
  }
}

/** Keys that GROUP BY takes as equal get equal bytes: -0.0 is 0.0, and there is one NaN. */
export function encodeKeys(columns: readonly Vector[], length: number): BytesVector {
  return encodeRows(columns.map(canonical), length);
}

/** Where `rows` is NULL, so is every column. With only the first few types it gives the first few columns. */
export function decodeRows(types: readonly DataType[], rows: BytesVector): Vector[] {
  const owners = under(rowRange(0, rows.length), rows.validity);
  const cursors = cursorsOf(rows);
  return types.map((type) => read(type, owners, cursors));
}

function cursorsOf({ data, offsets, length }: BytesVector): Cursors {
  return { data, view: new DataView(data.buffer, data.byteOffset, data.byteLength), at: offsets.slice(0, length) };
}

function canonical(vector: Vector): Vector {
  switch (vector.layout) {
    case 'float32': {
      const values = vector.values.slice(0, vector.length);
      const words = new Int32Array(values.buffer);
      for (let row = 0; row < values.length; row++) {
        if (Number.isNaN(values[row])) words[row] = 0x7fc00000;
        else values[row] += 0;
      }
      return { ...vector, values };
    }
    case 'float64': {
      const values = vector.values.slice(0, vector.length);
      const words = new Int32Array(values.buffer);
      for (let row = 0; row < values.length; row++) {
        if (Number.isNaN(values[row])) words.set([0, 0x7ff80000], 2 * row);
        else values[row] += 0;
      }
      return { ...vector, values };
    }
    case 'list':
      return { ...vector, items: canonical(vector.items) };
    case 'struct':
      return { ...vector, fields: vector.fields.map(canonical) };
    default:
      return vector;
  }
}

function under(owners: Owners, validity: Validity): Owners {
  if (validity === null) return owners;
  const kept = new Int32Array(owners.length);
  for (let row = 0; row < owners.length; row++) kept[row] = isValid(validity, row) ? owners[row] : NOBODY;
  return kept;
}

function ownersOfItems({ offsets, validity }: Pick<ListVector, 'offsets' | 'validity'>, owners: Owners): Owners {
  const items = new Int32Array(offsets[owners.length]).fill(NOBODY);
  for (let row = 0; row < owners.length; row++) {
    if (isValid(validity, row))
      for (let item = offsets[row]; item < offsets[row + 1]; item++) items[item] = owners[row];
  }
  return items;
}

const widthOf = ({ layout, values }: FixedVector) => slotsPerRow(layout) * values.BYTES_PER_ELEMENT;
const wordsOf = ({ values }: FixedVector) => new Int32Array(values.buffer, values.byteOffset, values.byteLength >> 2);
const varintSize = (value: number) => (value < 128 ? 1 : Math.ceil((32 - Math.clz32(value)) / 7));

function measure(vector: Vector, owners: Owners, sizes: Int32Array): void {
  const { validity } = vector;
  if (vector.layout === 'bytes' || vector.layout === 'list') {
    const { offsets } = vector;
    const itemWidth = vector.layout === 'bytes' ? 1 : 0;
    for (let row = 0; row < owners.length; row++) {
      const size = isValid(validity, row) ? offsets[row + 1] - offsets[row] : 0;
      if (owners[row] !== NOBODY) sizes[owners[row]] += varintSize(size + 1) + size * itemWidth;
    }
    if (vector.layout === 'list') measure(vector.items, ownersOfItems(vector, owners), sizes);
    return;
  }
  const width = vector.layout === 'struct' ? 0 : widthOf(vector);
  for (let row = 0; row < owners.length; row++) {
    if (owners[row] !== NOBODY) sizes[owners[row]] += isValid(validity, row) ? 1 + width : 1;
  }
  if (vector.layout === 'struct') for (const field of vector.fields) measure(field, under(owners, validity), sizes);
}

function write(vector: Vector, owners: Owners, cursors: Cursors): void {
  if (vector.layout === 'bytes' || vector.layout === 'list') {
    writeRuns(vector, owners, cursors);
    if (vector.layout === 'list') write(vector.items, ownersOfItems(vector, owners), cursors);
    return;
  }
  const { validity } = vector;
  const { data, view, at } = cursors;
  const flags = vector.layout === 'bool' ? vector.values : null;
  const isWords = vector.layout !== 'struct' && vector.layout !== 'bool';
  const [words, width] = isWords ? [wordsOf(vector), widthOf(vector) >> 2] : [owners, 0];
  for (let row = 0; row < owners.length; row++) {
    const owner = owners[row];
    if (owner === NOBODY) continue;
    let to = at[owner] + 1;
    if (isValid(validity, row)) {
      data[to - 1] = 1;
      if (flags !== null) data[to++] = flags[row];
      for (let word = 0; word < width; word++, to += 4) view.setInt32(to, words[row * width + word], true);
    }
    at[owner] = to;
  }
  if (vector.layout === 'struct') for (const field of vector.fields) write(field, under(owners, validity), cursors);
}

function writeRuns(vector: BytesVector | ListVector, owners: Owners, { data, at }: Cursors): void {
  const { offsets, validity } = vector;
  const bytes = vector.layout === 'bytes' ? vector.data : null;
  for (let row = 0; row < owners.length; row++) {
    const owner = owners[row];
    if (owner === NOBODY) continue;
    let to = at[owner];
    const head = isValid(validity, row) ? offsets[row + 1] - offsets[row] + 1 : 0;
    let rest = head;
    for (; rest >= 128; rest >>>= 7) data[to++] = rest | 128;
    data[to++] = rest;
    if (bytes !== null) for (let from = offsets[row], end = from + head - 1; from < end; ) data[to++] = bytes[from++];
    at[owner] = to;
  }
}

function read(type: DataType, owners: Owners, cursors: Cursors): Vector {
  const { length } = owners;
  const { data, view, at } = cursors;
  const vector = type.kind === 'struct' ? null : allocate(type, length);
  if (vector?.layout === 'bytes' || vector?.layout === 'list') return readRuns(vector, owners, cursors);
  const flags = vector?.layout === 'bool' ? vector.values : null;
  const isWords = vector !== null && vector.layout !== 'struct' && vector.layout !== 'bool';
  const [words, width] = isWords ? [wordsOf(vector), widthOf(vector) >> 2] : [owners, 0];
  let validity: Validity = null;
  for (let row = 0; row < length; row++) {
    const owner = owners[row];
    if (owner === NOBODY || data[at[owner]++] === 0) {
      validity ??= allValid(length);
      setNull(validity, row);
      continue;
    }
    let from = at[owner];
    if (flags !== null) flags[row] = data[from++];
    for (let word = 0; word < width; word++, from += 4) words[row * width + word] = view.getInt32(from, true);
    at[owner] = from;
  }
  if (vector) return { ...vector, validity };
  const inside = under(owners, validity);
  return {
    layout: 'struct',
    type,
    length,
    validity,
    fields: childTypes(type).map((field) => read(field, inside, cursors)),
  };
}

function readRuns(vector: BytesVector | ListVector, owners: Owners, cursors: Cursors): Vector {
  const { offsets, length } = vector;
  const { data, at } = cursors;
  const itemWidth = vector.layout === 'bytes' ? 1 : 0;
  const starts = new Int32Array(length);
  let validity: Validity = null;
  for (let row = 0; row < length; row++) {
    const owner = owners[row];
    let head = 0;
    if (owner !== NOBODY) {
      let from = at[owner];
      let shift = 0;
      for (; data[from] >= 128; shift += 7) head |= (data[from++] & 127) << shift;
      head |= data[from++] << shift;
      starts[row] = from;
      at[owner] = from + Math.max(head - 1, 0) * itemWidth;
    }
    offsets[row + 1] = offsets[row] + Math.max(head - 1, 0);
    if (head > 0) continue;
    validity ??= allValid(length);
    setNull(validity, row);
  }
  if (vector.layout === 'list') {
    return {
      ...vector,
      validity,
      items: read(vector.items.type, ownersOfItems({ offsets, validity }, owners), cursors),
    };
  }
  const bytes = new Uint8Array(offsets[length]);
  for (let row = 0, to = 0; row < length; row++) {
    for (let from = starts[row]; to < offsets[row + 1]; ) bytes[to++] = data[from++];
  }
  return { ...vector, validity, data: bytes };
}
