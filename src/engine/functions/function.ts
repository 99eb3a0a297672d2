/** What a function or operator is to the registry, and the checks on arguments that they share. */
import { type DataType, DOUBLE, INT, isNested, isNumeric, STRING, typeName } from '../../columns/types.ts';
import { type Value, valueAt } from '../../columns/values.ts';
import type { Vector } from '../../columns/vector.ts';
import { HeadraceError, type Position } from '../../errors.ts';
import { cast } from '../cast/cast.ts';
import { commonType, isOrderable } from '../coercion.ts';
import type { Bound, Column } from '../expression.ts';
import { comparator } from '../kernels/order.ts';
import type { Window } from '../over/window.ts';

/** A lambda among a call's arguments. Only the function knows the types of its parameters. */
export interface Lambda {
  readonly arity: number;
  bind(types: readonly DataType[]): { readonly parameters: readonly Column[]; readonly body: Bound };
}

/** One use of a function in a query. */
export interface Invocation {
  readonly name: string;
  readonly args: readonly Bound[];
  /** What each argument would be called as a struct's field, if it has a name of its own. */
  readonly argNames: readonly (string | undefined)[];
  /** By position. In `args`, a NULL stands for each. */
  readonly lambdas?: readonly (Lambda | undefined)[];
  readonly distinct: boolean;
  /** What follows OVER. */
  readonly window?: Window;
  readonly at: Position;
}

export interface SqlFunction {
  /** The fewest arguments and the most. */
  readonly arity: readonly [number, number];
  /** The position from which its arguments are lambdas. */
  readonly firstLambda?: number;
  /** Checks and casts the arguments, and picks the kernel for their types. */
  bind(invocation: Invocation): Bound;
  /** The name that Spark gives the result, from those of the arguments. By default `name(a, b)`. */
  display?(args: readonly string[], name: string): string;
}

/** A function with what DESCRIBE FUNCTION and the manual say of it. */
export interface Definition extends SqlFunction {
  readonly signature: string;
  /** A sentence or two, with `code` marked as in Markdown. */
  readonly description: string;
  /** Its other names. */
  readonly aliases: readonly string[];
}

/** By name in lower case. */
export type Family = Readonly<Record<string, Definition>>;

export function define(signature: string, description: string, body: SqlFunction, ...aliases: string[]): Definition {
  return { ...body, signature, description, aliases };
}

export const MANY = Number.POSITIVE_INFINITY;

export const infix = (args: readonly string[], name: string) => `(${args[0]} ${name} ${args[1]})`;

/** `wanted` completes "... needs". */
export function mismatch({ name, args, at }: Invocation, wanted: string): HeadraceError {
  const given = [...new Set(args.map((arg) => typeName(arg.type)))].join(' and ');
  const what = name === 'when' ? 'CASE' : /^\w/.test(name) ? name.toUpperCase() : `"${name}"`;
  return new HeadraceError('TYPE_MISMATCH', `${what} needs ${wanted}, but is given ${given}. Add a CAST.`, at);
}

/** Strings and NULL count as DOUBLE. */
export function numberArgument(invocation: Invocation, index: number): Bound {
  const arg = invocation.args[index];
  if (arg.type.kind === 'string' || arg.type.kind === 'void') return cast(arg, DOUBLE);
  if (isNumeric(arg.type)) return arg;
  throw mismatch(invocation, 'a number');
}

export function intArgument(invocation: Invocation, index: number): Bound {
  const arg = invocation.args[index];
  return cast(arg.type.kind === 'string' ? arg : numberArgument(invocation, index), INT);
}

export function stringArgument(invocation: Invocation, index: number): Bound {
  if (isNested(invocation.args[index].type)) throw mismatch(invocation, 'a string');
  return cast(invocation.args[index], STRING);
}

/** For the few functions to whose text Spark casts nothing. */
export function exactStringArgument(invocation: Invocation, index: number): Bound {
  const arg = invocation.args[index];
  if (arg.type.kind === 'string' || arg.type.kind === 'void') return cast(arg, STRING);
  throw mismatch({ ...invocation, args: [arg] }, 'a string');
}

export function booleanArgument(invocation: Invocation, index: number): Bound {
  const arg = invocation.args[index];
  if (arg.type.kind === 'boolean' || arg.type.kind === 'void') return cast(arg, { kind: 'boolean' });
  throw mismatch({ ...invocation, args: [arg] }, 'a BOOLEAN condition');
}

export function constantValue({ name, at }: Invocation, arg: Bound, what: string): Value {
  if (arg.kind === 'constant') return arg.value;
  throw new HeadraceError('INVALID_ARGUMENT', `${name.toUpperCase()} needs a constant as ${what}. Give a literal.`, at);
}

/** Casts `args` to the type that they all meet in. */
export function unified(invocation: Invocation, args: readonly Bound[]): { type: DataType; args: Bound[] } {
  const type = commonType(args.map((arg) => arg.type));
  if (!type) throw mismatch({ ...invocation, args }, 'values of one type');
  return { type, args: args.map((arg) => cast(arg, type)) };
}

export function requireOrderable(type: DataType, what: string, at?: Position): void {
  if (isOrderable(type)) return;
  const message = `${what} cannot compare values of ${typeName(type)}: maps have no order. Use one of the map's values.`;
  throw new HeadraceError('TYPE_MISMATCH', message, at);
}

/** Gives a fault in an argument's text the position of the call. */
export function placed<T>(at: Position, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof HeadraceError ? new HeadraceError(error.code, error.message, at) : error;
  }
}

/**
 * For an argument that is text to be interpreted: a pattern, a unit or a zone. A constant is read at once, so that its
 * fault is found when the query is planned. A column is read once for each run of equal values.
 */
export function interpreted<T>(
  arg: Bound,
  at: Position,
  read: (text: string) => T,
): (vector: Vector) => (row: number) => T {
  if (arg.kind === 'constant' && typeof arg.value === 'string') {
    const { value } = arg;
    const meaning = placed(at, () => read(value));
    return () => () => meaning;
  }
  return (vector) => {
    const order = comparator(vector, vector);
    let last: { row: number; meaning: T } | undefined;
    return (row) => {
      if (!last || order(last.row, row) !== 0) last = { row, meaning: read(String(valueAt(vector, row))) };
      return last.meaning;
    };
  };
}
