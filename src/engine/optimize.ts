/** Makes a plan read less: conditions move into scans, and columns that nothing uses are dropped. */
import { type Aggregate, type Bound, columnsOf, partsOf, rewrite } from './expression.ts';
import { connect } from './functions/logic.ts';
import type { Plan } from './plan.ts';

export function optimize(plan: Plan): Plan {
  return prune(pushFilters(plan), allOf(plan)).plan;
}

/** Restates `expression` for a batch that holds only the columns `kept`. */
export function narrowed(expression: Bound, kept: readonly number[]): Bound {
  return rewrite(expression, (part) =>
    part.kind === 'column' ? { ...part, index: kept.indexOf(part.index) } : undefined,
  );
}

function pushFilters(plan: Plan): Plan {
  if (!('input' in plan)) return plan;
  const input = pushFilters(plan.input);
  return plan.kind === 'filter' ? filtered(input, plan.condition) : { ...plan, input };
}

/** A condition passes a projection only where it reads columns that are handed on as they are. */
function filtered(input: Plan, condition: Bound): Plan {
  if (input.kind === 'scan') {
    return { ...input, filter: input.filter ? connect('and', [input.filter, condition]) : condition };
  }
  if (
    input.kind === 'project' &&
    partsOf('column', condition).every(({ index }) => input.expressions[index].kind === 'column')
  ) {
    const below = rewrite(condition, (part) => (part.kind === 'column' ? input.expressions[part.index] : undefined));
    return { ...input, input: filtered(input.input, below) };
  }
  return { kind: 'filter', input, condition, schema: input.schema };
}

function allOf(plan: Plan): number[] {
  return plan.schema.map((_, column) => column);
}

/** `kept` are the columns of `plan` that the new plan gives, ascending: those `needed`, and maybe others. */
function prune(plan: Plan, needed: readonly number[]): { plan: Plan; kept: readonly number[] } {
  const schemaOf = (columns: readonly number[]) => columns.map((column) => plan.schema[column]);
  const plus = (columns: readonly number[]) => [...new Set([...needed, ...columns])].sort((a, b) => a - b);
  switch (plan.kind) {
    case 'scan':
      return { plan: { ...plan, columns: needed, schema: schemaOf(needed) }, kept: needed };
    case 'values':
      return { plan, kept: allOf(plan) };
    case 'filter': {
      const { plan: input, kept } = prune(plan.input, plus(columnsOf([plan.condition])));
      return { plan: { ...plan, input, condition: narrowed(plan.condition, kept), schema: schemaOf(kept) }, kept };
    }
    case 'project': {
      const wanted = needed.map((column) => plan.expressions[column]);
      const { plan: input, kept } = prune(plan.input, columnsOf(wanted));
      const expressions = wanted.map((expression) => narrowed(expression, kept));
      return { plan: { ...plan, input, expressions, schema: schemaOf(needed) }, kept: needed };
    }
    case 'aggregate': {
      const { plan: input, kept } = prune(plan.input, columnsOf([...plan.keys, ...plan.aggregates]));
      const keys = plan.keys.map((key) => narrowed(key, kept));
      const aggregates = plan.aggregates.map(
        (each): Aggregate => ({ ...each, args: each.args.map((arg) => narrowed(arg, kept)) }),
      );
      return { plan: { ...plan, input, keys, aggregates }, kept: allOf(plan) };
    }
    case 'distinct':
      return { plan: { ...plan, input: prune(plan.input, allOf(plan)).plan }, kept: allOf(plan) };
    case 'sort': {
      const { plan: input, kept } = prune(plan.input, plus(plan.keys.map((key) => key.column)));
      const keys = plan.keys.map((key) => ({ ...key, column: kept.indexOf(key.column) }));
      return { plan: { ...plan, input, keys, schema: schemaOf(kept) }, kept };
    }
    case 'limit': {
      const { plan: input, kept } = prune(plan.input, needed);
      return { plan: { ...plan, input, schema: schemaOf(kept) }, kept };
    }
  }
}
