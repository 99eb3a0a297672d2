/** What a call with OVER is to the planner and the operator. */
import type { DataType } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import { HeadraceError, type Position } from '../../errors.ts';
import { argumentsOf, type Bound } from '../expression.ts';
import type { Invocation } from '../functions/function.ts';

export type Edge =
  | { readonly kind: 'unbounded' }
  /** So many rows after the current one. */
  | { readonly kind: 'rows'; readonly offset: number }
  /** The rows that sort as the current one does. */
  | { readonly kind: 'peers' }
  /** The window's keys at `key` and after it are the sort key and the value that it may reach, of one type. */
  | { readonly kind: 'value'; readonly key: number };

export interface Window {
  /** Those of PARTITION BY, of ORDER BY, and of the edges. */
  readonly keys: readonly Bound[];
  readonly partitionKeys: number;
  readonly order: readonly { readonly descending: boolean; readonly nullsFirst: boolean }[];
  readonly start: Edge;
  readonly end: Edge;
  /** The query gave the frame. */
  readonly framed: boolean;
  readonly ignoresNulls: boolean;
}

/** For each row, the rows from `starts[row]` up to `ends[row]`. An end below its start means none. */
export interface Spans {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** Whole partitions, in their order. */
export interface SortedRows {
  readonly length: number;
  readonly partitions: Spans;
  readonly peers: Spans;
  frames(): Spans;
  /** Await it now and then during long work. */
  tick(): unknown;
}

export interface Over extends Omit<Window, 'keys'> {
  /** The call's first arguments are the window's keys. */
  readonly keyCount: number;
  readonly name: string;
  readonly at: Position;
  compute(rows: SortedRows, args: readonly Vector[]): Vector | Promise<Vector>;
}

export type WindowCall = Extract<Bound, { kind: 'call' }> & { readonly over: Over };

export function windowCall(
  { name, at, window }: Pick<Invocation, 'name' | 'at' | 'window'>,
  type: DataType,
  args: readonly Bound[],
  compute: Over['compute'],
  variant = '',
): WindowCall {
  if (!window) {
    const message = `${name.toUpperCase()} is a window function. Put OVER (ORDER BY ...) after it.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, at);
  }
  const { keys, ...shape } = window;
  const kernel = () => {
    throw misplaced(over, 'this place');
  };
  const over = { ...shape, keyCount: keys.length, name, at, compute };
  return {
    kind: 'call',
    id: `${name} ${variant} over ${JSON.stringify(shape)}`,
    type,
    args: [...keys, ...args],
    kernel,
    over,
  };
}

export function isWindowCall(part: Bound): part is WindowCall {
  return part.kind === 'call' && part.over !== undefined;
}

/** The outermost ones. */
export function windowCallsIn(expression: Bound): WindowCall[] {
  return isWindowCall(expression) ? [expression] : argumentsOf(expression).flatMap(windowCallsIn);
}

export function refuseWindows(bound: Bound, place: string): Bound {
  const [found] = windowCallsIn(bound);
  if (found) throw misplaced(found.over, place);
  return bound;
}

function misplaced({ name, at }: Over, place: string): HeadraceError {
  const advice = place === 'WHERE' || place === 'HAVING' ? 'Use QUALIFY, or a subquery' : 'Compute it in a subquery';
  return new HeadraceError(
    'INVALID_ARGUMENT',
    `${name.toUpperCase()} with OVER cannot stand in ${place}. ${advice}.`,
    at,
  );
}
