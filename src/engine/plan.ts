/** A plan is a tree of operators. An operator's expressions read its input's columns by position. */
import type { Schema } from '../columns/types.ts';
import type { HeadraceError, Position } from '../errors.ts';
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
    }
  | { readonly kind: 'filter'; readonly input: Plan; readonly condition: Bound }
  | { readonly kind: 'project'; readonly input: Plan; readonly expressions: readonly Bound[] }
  /** Gives the keys and then the aggregates. With no key it gives one row. */
  | {
      readonly kind: 'aggregate';
      readonly input: Plan;
      readonly keys: readonly Bound[];
      readonly aggregates: readonly Aggregate[];
    }
  | { readonly kind: 'distinct'; readonly input: Plan }
  /** Only the first `top` rows are wanted. */
  | { readonly kind: 'sort'; readonly input: Plan; readonly keys: readonly SortKey[]; readonly top: number }
  | { readonly kind: 'limit'; readonly input: Plan; readonly offset: number; readonly count: number }
);

export type PlanOf<K extends Plan['kind']> = Extract<Plan, { kind: K }>;

export function project(input: Plan, expressions: readonly Bound[], names: readonly string[]): Plan {
  return { kind: 'project', input, expressions, schema: expressions.map(({ type }, i) => ({ name: names[i], type })) };
}

export function columnsIn(schema: Schema): Bound[] {
  return schema.map(({ type }, index) => ({ kind: 'column', type, index }));
}

/** The first thing in the plan that needs more than the batch at hand, as SQL spells it. */
export function statefulOperator(plan: Plan): string | undefined {
  const below = 'input' in plan ? statefulOperator(plan.input) : undefined;
  if (below) return below;
  switch (plan.kind) {
    case 'aggregate':
      if (plan.keys.length > 0) return 'GROUP BY';
      return plan.aggregates.length > 0 ? `the aggregate ${plan.aggregates[0].name.name.toUpperCase()}` : 'HAVING';
    case 'distinct':
      return 'DISTINCT';
    case 'sort':
      return 'ORDER BY';
    case 'limit':
      return Number.isFinite(plan.count) ? 'LIMIT' : 'OFFSET';
    case 'scan':
    case 'values':
    case 'filter':
    case 'project':
      return undefined;
  }
}
