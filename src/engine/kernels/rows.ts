/** Kernels that wrap arrays as vectors, and that pick and merge rows whatever their type. */
import { concat } from '../../columns/concat.ts';
import { take } from '../../columns/take.ts';
import { BOOLEAN, type DataType, DOUBLE, INT } from '../../columns/types.ts';
import { bothValid, isValid } from '../../columns/validity.ts';
import { type Value, valueAt, vectorOf } from '../../columns/values.ts';
import type { BoolVector, Float64Vector, Int32Vector, ListVector, Validity, Vector } from '../../columns/vector.ts';
import type { Kernel } from '../expression.ts';

export function booleans(values: Uint8Array, validity: Validity): BoolVector {
  return { layout: 'bool', type: BOOLEAN, length: values.length, validity, values };
}

export function integers(values: Int32Array, validity: Validity = null): Int32Vector {
  return { layout: 'int32', type: INT, length: values.length, validity, values };
}

export function doubles(values: Float64Array, validity: Validity = null): Float64Vector {
  return { layout: 'float64', type: DOUBLE, length: values.length, validity, values };
}

/** Every row is written and only the passing ones are kept, since a branch here would be mispredicted. */
export function rowsWhere({ values, validity, length }: BoolVector): Int32Array {
  const rows = new Int32Array(length);
  let count = 0;
  if (validity === null) {
    for (let row = 0; row < length; row++) {
      rows[count] = row;
      count += values[row];
    }
  } else {
    for (let row = 0; row < length; row++) {
      rows[count] = row;
      count += values[row] & (validity[row >> 3] >> (row & 7));
    }
  }
  return rows.subarray(0, count);
}

export function rowsInRange({ values, validity, length }: Int32Vector, low: number, high: number): Int32Array {
  const rows = new Int32Array(length);
  const first = low | 0;
  const span = (high - low) >>> 0;
  let count = 0;
  for (let row = 0; row < length; row++) {
    rows[count] = row;
    count += +((values[row] - first) >>> 0 <= span) & (validity === null ? 1 : validity[row >> 3] >> (row & 7));
  }
  return rows.subarray(0, count);
}

/** Row `i` comes from part `choices[i]`. `part` gives the values for the rows that chose it. */
export function interleave(
  type: DataType,
  choices: Int32Array,
  partCount: number,
  part: (choice: number, rows: Int32Array) => Vector,
): Vector {
  const starts = new Int32Array(partCount + 1);
  for (let row = 0; row < choices.length; row++) starts[choices[row] + 1]++;
  for (let choice = 0; choice < partCount; choice++) starts[choice + 1] += starts[choice];
  const next = starts.slice();
  const sorted = new Int32Array(choices.length);
  const places = new Int32Array(choices.length);
  for (let row = 0; row < choices.length; row++) {
    places[row] = next[choices[row]]++;
    sorted[places[row]] = row;
  }
  const parts = Array.from({ length: partCount }, (_, i) => part(i, sorted.subarray(starts[i], starts[i + 1])));
  return take(concat(type, parts), places);
}

/** The same lists, with no item that lies outside them or under a NULL. */
export function withOwnItems(list: ListVector): ListVector {
  const offsets = new Int32Array(list.length + 1);
  const items = new Int32Array(list.offsets[list.length] - list.offsets[0]);
  let count = 0;
  for (let row = 0; row < list.length; row++) {
    const end = isValid(list.validity, row) ? list.offsets[row + 1] : 0;
    for (let item = list.offsets[row]; item < end; item++) items[count++] = item;
    offsets[row + 1] = count;
  }
  return { ...list, offsets, items: take(list.items, items.subarray(0, count)) };
}

/** The slow way, for rare cases. A row with a NULL argument is NULL; `compute` declares the values it expects. */
export function perRow<Args extends Value[]>(type: DataType, compute: (...values: Args) => Value): Kernel {
  return (args, length) => {
    const results = Array.from({ length }, (_, row) => {
      const values = args.map((arg) => valueAt(arg, row));
      return values.includes(null) ? null : compute(...(values as Args));
    });
    return vectorOf(type, results);
  };
}

export function validInAll(args: readonly Vector[], length: number): Validity {
  return args.reduce<Validity>((validity, arg) => bothValid(validity, arg.validity, length), null);
}
