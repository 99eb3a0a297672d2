/** What an aggregate function keeps while rows go by: the state of all groups at once, in arrays. */
import type { DataType } from '../../columns/types.ts';
import type { Validity, Vector } from '../../columns/vector.ts';
import type { Aggregate, Bound } from '../expression.ts';
import type { Invocation } from '../functions/function.ts';

export const SKIPPED = -1;

export interface Accumulator {
  /** `groups[row]` is the row's group, below `groupCount`, or `SKIPPED`. */
  add(args: readonly Vector[], groups: Int32Array, groupCount: number): void;
  /** One row a group. */
  finish(groupCount: number): Vector;
  bytes(): number;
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

/** Valid for the groups that met at least `fewest` values. */
export function validWithAtLeast(fewest: number, counts: Float64Array, groupCount: number): Validity {
  const validity = new Uint8Array((groupCount + 7) >> 3);
  for (let group = 0; group < groupCount; group++) validity[group >> 3] |= +(counts[group] >= fewest) << (group & 7);
  return validity;
}
