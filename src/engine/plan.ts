/** A plan is a tree of operators. An operator's expressions read its input's columns by position. */

import type { Batch } from '../columns/batch.ts';
import type { Zone } from '../columns/text/zone.ts';
import type { Schema } from '../columns/types.ts';
import type { HeadraceError, Position } from '../errors.ts';
import type { JoinType, Name } from '../sql/ast.ts';
import type { ExecutionContext } from './execute.ts';
import type { Aggregate, Bound } from './expression.ts';

export interface SortKey {
  readonly column: number;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface ValuesRow {
  /** Each of its own type, so that INSERT can cast it straight to its column's. */
  readonly cells: readonly Bound[];
  readonly at?: Position;
}

export type Plan = { readonly schema: Schema } & (
  | {
      readonly kind: 'scan';
      readonly table: string;
      /** The very name in the syntax tree. It tells one use of a table from another. */
      readonly reference: Name;
      /** Positions in the table's schema. */
      readonly columns: readonly number[];
      /** Over the table's columns, read or not. */
      readonly filter?: Bound;
    }
  | {
      readonly kind: 'values';
      readonly rows: readonly ValuesRow[];
      /** Why the rows have no types in common. It is thrown on running them, unless INSERT gives them its table's. */
      readonly conflict?: HeadraceError;
      /** The zone that cells are cast to their column's type in. */
      readonly zone?: Zone;
    }
  | { readonly kind: 'range'; readonly start: bigint; readonly step: bigint; readonly count: number }
  | { readonly kind: 'filter'; readonly input: Plan; readonly condition: Bound }
  | { readonly kind: 'project'; readonly input: Plan; readonly expressions: readonly Bound[] }
  /** Gives the keys and then the aggregates. With no key it gives one row. */
  | {
      readonly kind: 'aggregate';
      readonly input: Plan;
      readonly keys: readonly Bound[];
      readonly aggregates: readonly Aggregate[];
    }
  /** An aggregation in which `keys[window]` is each row's own session, to be merged with those that it touches. */
  | {
      readonly kind: 'sessions';
      readonly input: Plan;
      readonly keys: readonly Bound[];
      readonly window: number;
      readonly aggregates: readonly Aggregate[];
    }
  /** Gives the left columns and, but for semi and anti, the right ones. The condition reads both. */
  | {
      readonly kind: 'join';
      readonly type: JoinType;
      readonly left: Plan;
      readonly right: Plan;
      readonly condition?: Bound;
      /** The left side is held in memory, and not the right. Never with semi and anti. */
      readonly holdsLeft?: boolean;
      /** The set operation or subquery that it stands for. */
      readonly operator?: string;
    }
  | { readonly kind: 'union'; readonly left: Plan; readonly right: Plan }
  /** Gives, for each item of `list`, the columns `carried`, its position if `numbered`, and it or, if `spread`, its fields. */
  | {
      readonly kind: 'generate';
      readonly input: Plan;
      readonly list: Bound;
      readonly carried: readonly number[];
      readonly outer: boolean;
      readonly numbered: boolean;
      readonly spread: boolean;
    }
  /** In a stream, makes `column` event time. Otherwise it does nothing. */
  | { readonly kind: 'watermark'; readonly input: Plan; readonly column: number; readonly delayMs: number }
  /** Made by the streaming planner, over inputs that are already optimized. */
  | {
      readonly kind: 'streaming';
      readonly inputs: readonly Plan[];
      run(inputs: readonly AsyncIterable<Batch>[], context: ExecutionContext): AsyncIterable<Batch>;
    }
  /** Gives each row once for each set, and after it the keys, NULL where the set lacks them, and the set's number. */
  | {
      readonly kind: 'expand';
      readonly input: Plan;
      readonly keys: readonly Bound[];
      readonly sets: readonly (readonly number[])[];
    }
  /** Gives each row and after it `calls`, whose windows all sort alike. `operator` is what else it stands for. */
  | { readonly kind: 'over'; readonly input: Plan; readonly calls: readonly Bound[]; readonly operator?: string }
  /** The uses of one query from WITH have the same `shared`, and give all its columns. */
  | { readonly kind: 'cache'; readonly input: Plan; readonly shared: { readers: number }; readonly spills: boolean }
  | { readonly kind: 'distinct'; readonly input: Plan }
  /** Gives the first row for each value of the columns `keys`. */
  | {
      readonly kind: 'distinctOn';
      readonly input: Plan;
      readonly keys: readonly number[];
      readonly withinWatermark: boolean;
    }
  /** Only the first `top` rows are wanted. */
  | { readonly kind: 'sort'; readonly input: Plan; readonly keys: readonly SortKey[]; readonly top: number }
  | { readonly kind: 'limit'; readonly input: Plan; readonly offset: number; readonly count: number }
);

export type PlanOf<K extends Plan['kind']> = Extract<Plan, { kind: K }>;

export function project(input: Plan, expressions: readonly Bound[], names: readonly string[]): Plan {
  return { kind: 'project', input, expressions, schema: expressions.map(({ type }, i) => ({ name: names[i], type })) };
}

/** A projection whose columns need no names. */
export function selecting(input: Plan, expressions: readonly Bound[]): Plan {
  return project(input, expressions, Array(expressions.length).fill(''));
}

export function filter(input: Plan, condition: Bound): PlanOf<'filter'> {
  return { kind: 'filter', input, condition, schema: input.schema };
}

/** Inside this, the optimizer leaves the plan as it is. */
export function sealed(plan: Plan, schema = plan.schema): Plan {
  return { kind: 'streaming', inputs: [plan], schema, run: ([rows]) => rows };
}

export const namesIn = (schema: Schema) => schema.map(({ name }) => name);

export function columnsIn(schema: Schema): Bound[] {
  return schema.map(({ type }, index) => ({ kind: 'column', type, index }));
}

export const keepsOnlyLeft = (type: JoinType) => type === 'semi' || type === 'anti';

export function joined(type: JoinType, left: Plan, right: Plan, condition?: Bound): PlanOf<'join'> {
  const schema = keepsOnlyLeft(type) ? left.schema : [...left.schema, ...right.schema];
  return { kind: 'join', type, left, right, condition, schema };
}

export function inputsOf(plan: Plan): Plan[] {
  return 'input' in plan ? [plan.input] : 'left' in plan ? [plan.left, plan.right] : [];
}

/** Changes the operator's own expressions, other than the cells of VALUES. */
export function mapExpressions(plan: Plan, change: (expression: Bound) => Bound): Plan {
  switch (plan.kind) {
    case 'scan':
      return { ...plan, filter: plan.filter && change(plan.filter) };
    case 'filter':
      return { ...plan, condition: change(plan.condition) };
    case 'join':
      return { ...plan, condition: plan.condition && change(plan.condition) };
    case 'project':
      return { ...plan, expressions: plan.expressions.map(change) };
    case 'expand':
      return { ...plan, keys: plan.keys.map(change) };
    case 'over':
      return { ...plan, calls: plan.calls.map(change) };
    case 'generate':
      return { ...plan, list: change(plan.list) };
    case 'sessions':
    case 'aggregate': {
      const aggregates = plan.aggregates.map((each) => ({ ...each, args: each.args.map(change) }));
      return { ...plan, keys: plan.keys.map(change), aggregates };
    }
    default:
      return plan;
  }
}

export function expressionsOf(plan: Plan): Bound[] {
  const found: Bound[] = [];
  mapExpressions(plan, (expression) => found[found.push(expression) - 1]);
  return found;
}

/** The operator as SQL spells it, if it needs more of its input than the batch at hand. */
export function statefulOperator(plan: Plan): string | undefined {
  switch (plan.kind) {
    case 'aggregate':
      if (plan.keys.length > 0) return 'GROUP BY';
      return plan.aggregates.length > 0 ? `the aggregate ${plan.aggregates[0].name.name.toUpperCase()}` : 'HAVING';
    case 'sessions':
      return 'SESSION_WINDOW';
    case 'distinct':
      return 'DISTINCT';
    case 'distinctOn':
      return 'DISTINCT ON';
    case 'over':
      return plan.operator ?? 'A window function (OVER)';
    case 'sort':
      return 'ORDER BY';
    case 'limit':
      return Number.isFinite(plan.count) ? 'LIMIT' : 'OFFSET';
    default:
      return undefined;
  }
}

export function mapInputs(plan: Plan, change: (input: Plan) => Plan): Plan {
  if ('input' in plan) return { ...plan, input: change(plan.input) };
  return 'left' in plan ? { ...plan, left: change(plan.left), right: change(plan.right) } : plan;
}
