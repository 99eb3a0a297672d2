/**
 * A vector holds one column of a batch, in Arrow's layout except that a boolean takes a byte and the narrow integers
 * take 32 bits. Vectors are immutable once made, and may share buffers. A NULL row's slot holds anything that is safe
 * to compute with. A buffer may be longer than `length` needs.
 */
import { countsMonths, type DataType, itemType, MAX_INT64_PRECISION } from './types.ts';

/** Bit `i & 7` of byte `i >> 3` is set where row `i` has a value. `null` means that every row has one. */
export type Validity = Uint8Array | null;

interface Base {
  readonly type: DataType;
  readonly length: number;
  readonly validity: Validity;
}

interface Fixed<L extends string, A> extends Base {
  readonly layout: L;
  readonly values: A;
}

/** BOOLEAN as 0 or 1, and VOID. */
export type BoolVector = Fixed<'bool', Uint8Array>;
/** TINYINT, SMALLINT, INT, and DATE as days since 1970. */
export type Int32Vector = Fixed<'int32', Int32Array>;
export type Float32Vector = Fixed<'float32', Float32Array>;
export type Float64Vector = Fixed<'float64', Float64Array>;
/** Two words a row, low first, on an 8-byte boundary: BIGINT, timestamps as microseconds, and short DECIMALs unscaled. */
export type Int64Vector = Fixed<'int64', Int32Array>;
/** Four words a row, low first: unscaled DECIMALs of more than 18 digits. */
export type Int128Vector = Fixed<'int128', Int32Array>;

export type FixedVector = BoolVector | Int32Vector | Float32Vector | Float64Vector | Int64Vector | Int128Vector;

/** STRING as UTF-8, and BINARY. Row `i` is `data[offsets[i] .. offsets[i + 1])`; `offsets[0]` need not be 0. */
export interface BytesVector extends Base {
  readonly layout: 'bytes';
  readonly offsets: Int32Array;
  readonly data: Uint8Array;
}

/** ARRAY, and MAP as a list of key and value structs. Row `i` is `items[offsets[i] .. offsets[i + 1])`. */
export interface ListVector extends Base {
  readonly layout: 'list';
  readonly offsets: Int32Array;
  readonly items: Vector;
}

/** Every field has the struct's length. Under a NULL struct a field may hold anything. */
export interface StructVector extends Base {
  readonly layout: 'struct';
  readonly fields: readonly Vector[];
}

export type Vector = FixedVector | BytesVector | ListVector | StructVector;
export type Layout = Vector['layout'];

export function layoutOf(type: DataType): Layout {
  switch (type.kind) {
    case 'void':
    case 'boolean':
      return 'bool';
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'date':
      return 'int32';
    case 'float':
      return 'float32';
    case 'double':
      return 'float64';
    case 'bigint':
    case 'timestamp':
    case 'timestamp_ntz':
      return 'int64';
    case 'decimal':
      return type.precision <= MAX_INT64_PRECISION ? 'int64' : 'int128';
    case 'interval':
      return countsMonths(type.first) ? 'int32' : 'int64';
    case 'string':
    case 'binary':
      return 'bytes';
    case 'array':
    case 'map':
      return 'list';
    case 'struct':
      return 'struct';
  }
}

/** How many elements of `values` one row takes. */
export function slotsPerRow(layout: FixedVector['layout']): number {
  return layout === 'int128' ? 4 : layout === 'int64' ? 2 : 1;
}

/** A vector of zeros, empty strings or empty lists. Its maker may fill its buffers before handing it on. */
export function allocate(type: DataType, length: number, validity: Validity = null): Vector {
  const layout = layoutOf(type);
  switch (layout) {
    case 'bool':
      return { layout, type, length, validity, values: new Uint8Array(length) };
    case 'int32':
    case 'int64':
    case 'int128':
      return { layout, type, length, validity, values: new Int32Array(length * slotsPerRow(layout)) };
    case 'float32':
      return { layout, type, length, validity, values: new Float32Array(length) };
    case 'float64':
      return { layout, type, length, validity, values: new Float64Array(length) };
    case 'bytes':
      return { layout, type, length, validity, offsets: new Int32Array(length + 1), data: new Uint8Array(0) };
    case 'list': {
      const items = nulls(childTypes(type)[0], 0);
      return { layout, type, length, validity, offsets: new Int32Array(length + 1), items };
    }
    case 'struct':
      return { layout, type, length, validity, fields: childTypes(type).map((field) => nulls(field, length)) };
  }
}

export function nulls(type: DataType, length: number): Vector {
  return allocate(type, length, new Uint8Array((length + 7) >> 3));
}

/** The types of a nested vector's children: a list's items, or a struct's fields. */
export function childTypes(type: DataType): DataType[] {
  if (type.kind === 'struct') return type.fields.map((field) => field.type);
  return type.kind === 'array' || type.kind === 'map' ? [itemType(type)] : [];
}

export function hasVoid(type: DataType): boolean {
  return type.kind === 'void' || childTypes(type).some(hasVoid);
}

export function hasInterval(type: DataType): boolean {
  return type.kind === 'interval' || childTypes(type).some(hasInterval);
}

/** About how much memory the vector's rows take. */
export function byteSize(vector: Vector): number {
  switch (vector.layout) {
    case 'bytes':
      return vector.length * 4 + vector.offsets[vector.length] - vector.offsets[0];
    case 'list':
      return vector.length * 4 + byteSize(vector.items);
    case 'struct':
      return vector.fields.reduce((sum, field) => sum + byteSize(field), 0);
    default:
      return vector.length * slotsPerRow(vector.layout) * vector.values.BYTES_PER_ELEMENT;
  }
}

/** About how much memory rows `start` to `end` take. */
export function bytesIn(vector: Vector, start: number, end: number): number {
  switch (vector.layout) {
    case 'bytes':
      return 4 * (end - start) + vector.offsets[end] - vector.offsets[start];
    case 'list':
      return 4 * (end - start) + bytesIn(vector.items, vector.offsets[start], vector.offsets[end]);
    case 'struct':
      return vector.fields.reduce((sum, field) => sum + bytesIn(field, start, end), 0);
    default:
      return (end - start) * slotsPerRow(vector.layout) * vector.values.BYTES_PER_ELEMENT;
  }
}
