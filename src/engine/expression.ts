/** Bound expressions: names are resolved to column positions, types are known, and every cast is explicit. */
import type { Batch } from '../columns/batch.ts';
import { type DataType, isIntegral, sameType } from '../columns/types.ts';
import { type Value, valueAt, vectorOf } from '../columns/values.ts';
import type { Vector } from '../columns/vector.ts';
import { HeadraceError } from '../errors.ts';
import type { Name } from '../sql/ast.ts';
import type { Accumulator } from './aggregates/accumulator.ts';
import type { Dependent } from './analyzer/correlation.ts';
import type { Over } from './over/window.ts';
import type { Plan } from './plan.ts';

/** Computes a whole vector. Every argument has `length` rows. */
export type Kernel = (args: readonly Vector[], length: number) => Vector;

/** The rows where a condition is true, found without making its vector first. */
export type Selector = (args: readonly Vector[], length: number) => Int32Array;

export interface Column {
  readonly kind: 'column';
  readonly type: DataType;
  readonly index: number;
  /** As the query wrote it, for messages. */
  readonly name?: Name;
}

export interface Constant {
  readonly kind: 'constant';
  readonly type: DataType;
  readonly value: Value;
  /** Written as a literal rather than folded. Spark gives a literal integer the fewest digits as a DECIMAL. */
  readonly literal?: boolean;
}

interface Parent {
  readonly type: DataType;
  /** With the type and the arguments, it tells one computation from another. */
  readonly id: string;
  readonly args: readonly Bound[];
}

export interface Aggregate extends Parent {
  readonly kind: 'aggregate';
  readonly name: Name;
  readonly distinct: boolean;
  /** Otherwise the accumulator never sees a row with a NULL argument. */
  readonly keepsNulls?: boolean;
  /** Its last argument is FILTER's condition, which the accumulator does not see. */
  readonly filtered?: boolean;
  accumulator(): Accumulator;
}

/** A call has its kernel only once its subquery has run. */
export interface Subquery {
  readonly plan: Plan;
  answer(rows: AsyncIterable<Batch>): Promise<Kernel>;
}

export type Bound =
  | Column
  | Constant
  /** The moment that the query or micro-batch began. */
  | { readonly kind: 'now'; readonly type: DataType }
  | (Parent & {
      readonly kind: 'call';
      readonly kernel: Kernel;
      readonly select?: Selector;
      readonly subquery?: Subquery;
      /**
       * Present if the kernel can take its arguments two at a time, and some rows need no more than the first of them.
       * Gives the other rows, from the result so far.
       */
      readonly unsettled?: (result: Vector) => Int32Array;
      /** It gives another value each time. */
      readonly volatile?: boolean;
      /** It makes arrays of up to this many items, so a generator gives it few rows at a time. */
      readonly mostItems?: number;
      /** A call with either of these has no kernel: the planner makes it a column. */
      readonly over?: Over;
      readonly dependent?: Dependent;
      /** What a comparison or IN with one argument compares it to. The operator is the first word of `id`. */
      readonly literals?: readonly Value[];
    })
  /** Conditions and results in turn, then the ELSE. A result is computed only for the rows that choose it. */
  | (Parent & { readonly kind: 'case' })
  | Aggregate;

export function constant(type: DataType, value: Value): Constant {
  return { kind: 'constant', type, value };
}

/** Folds a call on constants. One that fails is left to fail when it runs, since a CASE may never reach it. */
export function call(id: string, type: DataType, args: readonly Bound[], kernel: Kernel, select?: Selector): Bound {
  if (args.every((arg) => arg.kind === 'constant')) {
    try {
      const vectors = args.map((arg) => vectorOf(arg.type, [arg.value]));
      const value = valueAt(kernel(vectors, 1), 0);
      // A constant cannot keep bytes that are no UTF-8.
      if (typeof value !== 'string' || !value.includes('\uFFFD')) return constant(type, value);
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
    }
  }
  return { kind: 'call', id, type, args, kernel, select };
}

/** A call whose later arguments are computed only for the rows that `unsettled` gives. */
export function lazyCall(
  id: string,
  type: DataType,
  args: readonly Bound[],
  kernel: Kernel,
  unsettled: (result: Vector) => Int32Array,
): Bound {
  const bound = call(id, type, args, kernel);
  return bound.kind === 'call' ? { ...bound, unsettled } : bound;
}

export function argumentsOf(expression: Bound): readonly Bound[] {
  return 'args' in expression ? expression.args : [];
}

export function hasPart(expression: Bound, test: (part: Bound) => boolean): boolean {
  return test(expression) || argumentsOf(expression).some((arg) => hasPart(arg, test));
}

export function isVolatile(expression: Bound): boolean {
  return hasPart(expression, (part) => part.kind === 'call' && part.volatile === true);
}

/** The value, if the expression is a constant of an integer type that is not NULL. */
export function integerValue(expression: Bound): bigint | undefined {
  const isKnown = expression.kind === 'constant' && isIntegral(expression.type) && expression.value !== null;
  return isKnown ? BigInt(String(expression.value)) : undefined;
}

/** The outermost parts of `expression` that are of this kind. */
export function partsOf<K extends Bound['kind']>(kind: K, expression: Bound): Extract<Bound, { kind: K }>[] {
  const isWanted = (part: Bound): part is Extract<Bound, { kind: K }> => part.kind === kind;
  const found: Extract<Bound, { kind: K }>[] = [];
  for (let pending = [expression], part = pending.pop(); part; part = pending.pop()) {
    if (isWanted(part)) found.push(part);
    else for (const arg of argumentsOf(part).toReversed()) pending.push(arg);
  }
  return found;
}

/** Ascending, none twice. */
export function columnsOf(expressions: readonly Bound[]): number[] {
  const indexes = expressions.flatMap((expression) => partsOf('column', expression).map((column) => column.index));
  return [...new Set(indexes)].sort((a, b) => a - b);
}

/** Replaces, from the top down, each part for which `replacement` gives something. */
export function rewrite(expression: Bound, replacement: (part: Bound) => Bound | undefined): Bound {
  const replaced = replacement(expression);
  if (replaced || !('args' in expression)) return replaced ?? expression;
  return { ...expression, args: expression.args.map((arg) => rewrite(arg, replacement)) };
}

export function sameExpression(a: Bound, b: Bound): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind || !sameType(a.type, b.type)) return false;
  if (a.kind === 'column') return b.kind === 'column' && a.index === b.index;
  if (a.kind === 'constant') return b.kind === 'constant' && sameValue(a.value, b.value);
  if (a.kind === 'now' || !('args' in b)) return true;
  return a.id === b.id && a.args.length === b.args.length && a.args.every((arg, i) => sameExpression(arg, b.args[i]));
}

function sameValue(a: Value, b: Value): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  return a.length === b.length && a.every((item: Value, i: number) => sameValue(item, b[i]));
}

/** Restates `expression` for a batch that holds only the columns `kept`. */
export function narrowed(expression: Bound, kept: readonly number[]): Bound {
  return rewrite(expression, (part) =>
    part.kind === 'column' ? { ...part, index: kept.indexOf(part.index) } : undefined,
  );
}

/** Restates `expression` for a batch in which its columns lie `by` further on. */
export function shifted(expression: Bound, by: number): Bound {
  return rewrite(expression, (part) => (part.kind === 'column' ? { ...part, index: part.index + by } : undefined));
}

export function conjunctsOf(condition: Bound | undefined): Bound[] {
  if (!condition) return [];
  return condition.kind === 'call' && condition.id === 'and' ? condition.args.flatMap(conjunctsOf) : [condition];
}

/** The side of a join that has all the expression's columns. `width` is the number of the left side's. */
export function sideOf(expression: Bound, width: number): 'left' | 'right' | undefined {
  const columns = columnsOf([expression]);
  if (columns.length === 0) return undefined;
  return columns[0] >= width ? 'right' : columns[columns.length - 1] < width ? 'left' : undefined;
}
