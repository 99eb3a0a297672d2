/** Vectors to and from one JavaScript value per row. For results, literals and rare cases, never for the hot path. */
import type { DataType } from './types.ts';
import { allValid, isValid, setNull } from './validity.ts';
import { allocate, childTypes, slotsPerRow, type Vector } from './vector.ts';
import { setWordsFromBigInt, wordsToBigInt } from './words.ts';

/**
 * A value as its vector stores it; only with its type does it mean something. A DATE is a number of days. BIGINT,
 * timestamps (microseconds) and DECIMAL (unscaled) are bigints. An ARRAY is its elements, a STRUCT its fields in order,
 * and a MAP its `[key, value]` pairs.
 */
export type Value = null | boolean | number | bigint | string | Uint8Array | readonly Value[];

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export function utf8(text: string): Uint8Array {
  return encoder.encode(text);
}

export function fromUtf8(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

export function valueAt(vector: Vector, row: number): Value {
  if (!isValid(vector.validity, row)) return null;
  switch (vector.layout) {
    case 'bool':
      return vector.values[row] !== 0;
    case 'int32':
    case 'float32':
    case 'float64':
      return vector.values[row];
    case 'int64':
    case 'int128':
      return wordsToBigInt(vector.values, row, slotsPerRow(vector.layout));
    case 'bytes': {
      const bytes = vector.data.subarray(vector.offsets[row], vector.offsets[row + 1]);
      return vector.type.kind === 'string' ? fromUtf8(bytes) : bytes;
    }
    case 'list': {
      const first = vector.offsets[row];
      return Array.from({ length: vector.offsets[row + 1] - first }, (_, i) => valueAt(vector.items, first + i));
    }
    case 'struct':
      return vector.fields.map((field) => valueAt(field, row));
  }
}

export function valuesOf(vector: Vector): Value[] {
  return Array.from({ length: vector.length }, (_, row) => valueAt(vector, row));
}

/** Trusts that each value is of `type`. */
export function vectorOf(type: DataType, values: readonly Value[]): Vector {
  const validity = values.includes(null) ? allValid(values.length) : null;
  for (let row = 0; validity && row < values.length; row++) {
    if (values[row] === null) setNull(validity, row);
  }
  const vector = allocate(type, values.length, validity);
  switch (vector.layout) {
    case 'bool':
    case 'int32':
    case 'float32':
    case 'float64':
      for (let row = 0; row < values.length; row++) vector.values[row] = Number(values[row]);
      return vector;
    case 'int64':
    case 'int128': {
      const width = slotsPerRow(vector.layout);
      for (let row = 0; row < values.length; row++) {
        setWordsFromBigInt(vector.values, row, width, (values[row] ?? 0n) as bigint);
      }
      return vector;
    }
    case 'bytes': {
      const parts = values.map((value) => (value instanceof Uint8Array ? value : utf8((value ?? '') as string)));
      fillOffsets(vector.offsets, parts);
      const data = new Uint8Array(vector.offsets[values.length]);
      for (let row = 0; row < parts.length; row++) data.set(parts[row], vector.offsets[row]);
      return { ...vector, data };
    }
    case 'list': {
      const lists = values.map((value) => (value ?? []) as readonly Value[]);
      fillOffsets(vector.offsets, lists);
      const items = (lists as readonly (readonly unknown[])[]).flat() as Value[];
      return { ...vector, items: vectorOf(vector.items.type, items) };
    }
    case 'struct': {
      const fieldValues = (i: number) => values.map((value) => (value as readonly Value[] | null)?.[i] ?? null);
      return { ...vector, fields: childTypes(type).map((field, i) => vectorOf(field, fieldValues(i))) };
    }
  }
}

function fillOffsets(offsets: Int32Array, parts: readonly { length: number }[]): void {
  for (let row = 0; row < parts.length; row++) offsets[row + 1] = offsets[row] + parts[row].length;
}
