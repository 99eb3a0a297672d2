/** What an aggregate function keeps while rows go by: the state of all groups at once, in arrays. */
import { type DataType, DOUBLE } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import type { Float64Vector, Validity, Vector } from '../../columns/vector.ts';
import type { Aggregate, Bound } from '../expression.ts';
import type { Invocation } from '../functions/function.ts';
import { grown } from '../kernels/key-table.ts';

export const SKIPPED = -1;

export interface Accumulator {
  /** `groups[row]` is the row's group, below `groupCount`, or `SKIPPED`. */
  add(args: readonly Vector[], groups: Int32Array, groupCount: number): void;
  /** One row a group. */
  finish(groupCount: number): Vector;
  bytes(): number;
  /** Without it, a stream keeps each group's arguments instead. */
  readonly partial?: PartialState;
  /** For a stream with deletes: one for the same function, whose partial state is DOUBLEs that their negatives undo. */
  reversible?(): Accumulator;
  /** A value that comes again changes nothing. */
  readonly ignoresRepeats?: boolean;
}

/** What an accumulator holds, as columns with a row a group. Streams store these, so their meaning must not change. */
export interface PartialState {
  export(groupCount: number): Vector[];
  /** Takes in exported rows, as having come after what it holds. `groups` is as for `add`. */
  merge(columns: readonly Vector[], groups: Int32Array, groupCount: number): void;
}

export type Mergeable = Accumulator & { readonly partial: PartialState };

/** The columns of an array that has `width` numbers for each group. */
export function doublesOf(array: Float64Array, length: number, width = 1): Vector[] {
  const whole = grown(array, length * width);
  return Array.from({ length: width }, (_, column): Vector => {
    const values = new Float64Array(length);
    for (let group = 0; group < length; group++) values[group] = whole[group * width + column];
    return { layout: 'float64', type: DOUBLE, length, validity: null, values };
  });
}

export const doublesIn = (columns: readonly Vector[]) => columns.map((column) => (column as Float64Vector).values);

export function addByGroup(totals: Float64Array, values: Float64Array, groups: Int32Array): void {
  for (let row = 0; row < groups.length; row++) if (groups[row] !== SKIPPED) totals[groups[row]] += values[row];
}

export function aggregate(
  { name, distinct, at }: Invocation,
  type: DataType,
  args: readonly Bound[],
  accumulator: () => Accumulator,
  keepsNulls = false,
): Aggregate {
  const id = `${name} ${distinct} ${keepsNulls}`;
  return { kind: 'aggregate', id, name: { name, at }, type, args, distinct, keepsNulls, accumulator };
}

export function withoutNulls(ids: Int32Array, { validity }: Vector): Int32Array {
  if (validity === null) return ids;
  const groups = new Int32Array(ids.length);
  for (let row = 0; row < ids.length; row++) groups[row] = isValid(validity, row) ? ids[row] : SKIPPED;
  return groups;
}

/** Valid for the groups that met at least `fewest` values. */
export function validWithAtLeast(fewest: number, counts: Float64Array, groupCount: number): Validity {
  const validity = new Uint8Array((groupCount + 7) >> 3);
  for (let group = 0; group < groupCount; group++) validity[group >> 3] |= +(counts[group] >= fewest) << (group & 7);
  return validity;
}
