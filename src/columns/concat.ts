/** Joins vectors, or runs of bytes, end to end. */
import { rowRange, take } from './take.ts';
import type { DataType } from './types.ts';
import { allValid, isValid, setNull } from './validity.ts';
import {
  allocate,
  type BytesVector,
  childTypes,
  type FixedVector,
  type ListVector,
  type StructVector,
  slotsPerRow,
  type Validity,
  type Vector,
} from './vector.ts';

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** Every part must be of `type`. */
export function concat(type: DataType, parts: readonly Vector[]): Vector {
  if (parts.length === 1) return parts[0];
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const whole = allocate(type, length, concatValidity(parts, length));
  switch (whole.layout) {
    case 'bytes': {
      const strings = parts as readonly BytesVector[];
      concatOffsets(strings, whole.offsets);
      const runs = strings.map((part) => part.data.subarray(part.offsets[0], part.offsets[part.length]));
      return { ...whole, data: concatBytes(runs) };
    }
    case 'list': {
      const lists = parts as readonly ListVector[];
      concatOffsets(lists, whole.offsets);
      const runs = lists.map((part) => take(part.items, rowRange(part.offsets[0], part.offsets[part.length])));
      return { ...whole, items: concat(whole.items.type, runs) };
    }
    case 'struct': {
      const fieldParts = (i: number) => (parts as readonly StructVector[]).map((part) => part.fields[i]);
      return { ...whole, fields: childTypes(type).map((field, i) => concat(field, fieldParts(i))) };
    }
    default: {
      let at = 0;
      for (const part of parts as readonly FixedVector[]) {
        const slots = part.length * slotsPerRow(whole.layout);
        whole.values.set(part.values.subarray(0, slots), at);
        at += slots;
      }
      return whole;
    }
  }
}

function concatValidity(parts: readonly Vector[], length: number): Validity {
  if (parts.every((part) => part.validity === null)) return null;
  const validity = allValid(length);
  let first = 0;
  for (const part of parts) {
    for (let row = 0; part.validity && row < part.length; row++) {
      if (!isValid(part.validity, row)) setNull(validity, first + row);
    }
    first += part.length;
  }
  return validity;
}

function concatOffsets(parts: readonly (BytesVector | ListVector)[], whole: Int32Array): void {
  let first = 0;
  for (const { offsets, length } of parts) {
    const shift = whole[first] - offsets[0];
    for (let row = 1; row <= length; row++) whole[first + row] = offsets[row] + shift;
    first += length;
  }
}
