/** Makes a plan read less: conditions move into scans, and columns that nothing uses are dropped. */
import {
  type Aggregate,
  type Bound,
  columnsOf,
  conjunctsOf,
  isVolatile,
  narrowed,
  rewrite,
  sameExpression,
  shifted,
  sideOf,
} from './expression.ts';
import { connect } from './functions/logic.ts';
import { isWindowCall } from './over/window.ts';
import {
  columnsIn,
  expressionsOf,
  filter,
  joined,
  keepsOnlyLeft,
  mapExpressions,
  type Plan,
  type PlanOf,
  project,
} from './plan.ts';

export function optimize(plan: Plan): Plan {
  return prune(pushFilters(plan), allOf(plan)).plan;
}

/** The sides whose rows may be dropped early by a part of ON, and by a part of a WHERE above the join. */
const EARLY = {
  inner: { on: ['left', 'right'], where: ['left', 'right'] },
  left: { on: ['right'], where: ['left'] },
  right: { on: ['left'], where: ['right'] },
  full: { on: [], where: [] },
  semi: { on: ['left', 'right'], where: ['left'] },
  anti: { on: ['right'], where: ['left'] },
};

/** Moves what it may of `condition` into the sides, and gives the rest. */
function intoSides(join: PlanOf<'join'>, condition: Bound | undefined, sides: readonly string[]) {
  const width = join.left.schema.length;
  const parts: Record<'left' | 'right' | 'rest', Bound[]> = { left: [], right: [], rest: [] };
  for (const part of conjunctsOf(condition)) {
    const side = sideOf(part, width);
    parts[side && sides.includes(side) && !isVolatile(part) ? side : 'rest'].push(part);
  }
  const left = parts.left.length > 0 ? pushed(join.left, connect('and', parts.left)) : join.left;
  const right = parts.right.length > 0 ? pushed(join.right, shifted(connect('and', parts.right), -width)) : join.right;
  return { join: { ...join, left, right }, rest: parts.rest };
}

const allHold = (conditions: readonly Bound[]) => (conditions.length > 0 ? connect('and', conditions) : undefined);

function pushFilters(plan: Plan): Plan {
  if ('left' in plan) {
    const below = { ...plan, left: pushFilters(plan.left), right: pushFilters(plan.right) };
    if (below.kind === 'union') return below;
    const { join, rest } = intoSides(below, below.condition, EARLY[below.type].on);
    return { ...join, condition: allHold(rest) };
  }
  if (!('input' in plan)) return plan;
  const input = pushFilters(plan.input);
  return plan.kind === 'filter' ? pushed(input, plan.condition) : { ...plan, input };
}

/** A condition passes an operator only where it reads columns that are handed on as they are. */
function pushed(input: Plan, condition: Bound): Plan {
  if (input.kind === 'scan') {
    return { ...input, filter: input.filter ? connect('and', [input.filter, condition]) : condition };
  }
  if (input.kind === 'generate' && sideOf(condition, input.carried.length) === 'left' && !isVolatile(condition)) {
    return { ...input, input: pushed(input.input, condition) };
  }
  if (input.kind === 'watermark') {
    // As in Spark, a row that is dropped for anything but its time does not move the watermark.
    const readsTime = (part: Bound) => columnsOf([part]).includes(input.column);
    const above = allHold(conjunctsOf(condition).filter(readsTime));
    const below = allHold(conjunctsOf(condition).filter((part) => !readsTime(part)));
    const marked = below ? { ...input, input: pushed(input.input, below) } : input;
    return above ? filter(marked, above) : marked;
  }
  if (input.kind === 'join') {
    const { join, rest } = intoSides(input, condition, EARLY[input.type].where);
    if (join.type === 'inner') return { ...join, condition: allHold([...conjunctsOf(join.condition), ...rest]) };
    const above = allHold(rest);
    return above ? filter(join, above) : join;
  }
  if (input.kind === 'union')
    return { ...input, left: pushed(input.left, condition), right: pushed(input.right, condition) };
  const origins = originsOf(input);
  const passes = (part: Bound) =>
    !isVolatile(part) && origins.length > 0 && columnsOf([part]).every((column) => origins[column]?.kind === 'column');
  const above = allHold(conjunctsOf(condition).filter((part) => !passes(part)));
  const below = allHold(conjunctsOf(condition).filter(passes));
  const restated = below && rewrite(below, (part) => (part.kind === 'column' ? origins[part.index] : undefined));
  const node = restated && 'input' in input ? { ...input, input: pushed(input.input, restated) } : input;
  return above ? filter(node, above) : node;
}

/** For each column by which rows may as well be dropped before the operator, what it is there. */
function originsOf(plan: Plan): readonly (Bound | undefined)[] {
  switch (plan.kind) {
    case 'project':
      return plan.expressions;
    case 'aggregate':
      return plan.keys;
    case 'filter':
    case 'distinct':
    case 'sort':
      return columnsIn(plan.schema);
    case 'over': {
      const keys = plan.calls
        .slice(0, 1)
        .filter(isWindowCall)
        .flatMap(({ args, over }) => args.slice(0, over.partitionKeys));
      return columnsIn(plan.schema).map((column) => keys.find((key) => sameExpression(key, column)));
    }
    default:
      return [];
  }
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
    case 'range':
    case 'streaming':
      return { plan, kept: allOf(plan) };
    case 'watermark': {
      const { plan: input, kept } = prune(plan.input, plus([plan.column]));
      return { plan: { ...plan, input, column: kept.indexOf(plan.column), schema: schemaOf(kept) }, kept };
    }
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
    case 'sessions':
    case 'aggregate': {
      const { plan: input, kept } = prune(plan.input, columnsOf([...plan.keys, ...plan.aggregates]));
      const keys = plan.keys.map((key) => narrowed(key, kept));
      const aggregates = plan.aggregates.map(
        (each): Aggregate => ({ ...each, args: each.args.map((arg) => narrowed(arg, kept)) }),
      );
      return { plan: { ...plan, input, keys, aggregates }, kept: allOf(plan) };
    }
    case 'join': {
      const width = plan.left.schema.length;
      const read = plus(columnsOf(conjunctsOf(plan.condition)));
      const left = pruneFully(
        plan.left,
        read.filter((column) => column < width),
      );
      const right = pruneFully(
        plan.right,
        read.flatMap((column) => (column < width ? [] : column - width)),
      );
      const both = [...left.kept, ...right.kept.map((column) => column + width)];
      const join = joined(plan.type, left.plan, right.plan, plan.condition && narrowed(plan.condition, both));
      return { plan: { ...plan, ...join }, kept: keepsOnlyLeft(plan.type) ? left.kept : both };
    }
    case 'union': {
      // The sides' columns pair up by position, so neither may give one that only its own filter reads.
      const [left, right] = [pruneFully(plan.left, needed).plan, pruneFully(plan.right, needed).plan];
      return { plan: { ...plan, left, right, schema: schemaOf(needed) }, kept: needed };
    }
    case 'generate': {
      const width = plan.carried.length;
      const wanted = needed.filter((column) => column < width);
      const read = plus(columnsOf([plan.list])).filter((column) => column < width);
      const { plan: input, kept } = prune(plan.input, read);
      const given = [...wanted, ...allOf(plan).slice(width)];
      const carried = wanted.map((column) => kept.indexOf(column));
      return {
        plan: { ...plan, input, list: narrowed(plan.list, kept), carried, schema: schemaOf(given) },
        kept: given,
      };
    }
    case 'expand':
    case 'over': {
      const width = plan.input.schema.length;
      const { plan: input, kept } = prune(
        plan.input,
        plus(columnsOf(expressionsOf(plan))).filter((column) => column < width),
      );
      const given = [...kept, ...allOf(plan).slice(width)];
      return {
        plan: mapExpressions({ ...plan, input, schema: schemaOf(given) }, (each) => narrowed(each, kept)),
        kept: given,
      };
    }
    case 'cache':
    case 'distinct':
      return { plan: { ...plan, input: prune(plan.input, allOf(plan)).plan }, kept: allOf(plan) };
    case 'distinctOn': {
      const { plan: input, kept } = pruneFully(plan.input, plan.withinWatermark ? allOf(plan) : plus(plan.keys));
      const keys = plan.keys.map((key) => kept.indexOf(key));
      return { plan: { ...plan, input, keys, schema: schemaOf(kept) }, kept };
    }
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

/**
 * Gives just the columns `needed`. An operator that holds rows needs that to stay small, and because in a stream, as in
 * Spark, any event time among its columns can make a row late.
 */
function pruneFully(plan: Plan, needed: readonly number[]): ReturnType<typeof prune> {
  const { plan: input, kept } = prune(plan, needed);
  if (kept.length === needed.length) return { plan: input, kept };
  const columns = columnsIn(input.schema).filter((_, i) => needed.includes(kept[i]));
  return {
    plan: project(
      input,
      columns,
      needed.map((column) => plan.schema[column].name),
    ),
    kept: needed,
  };
}
