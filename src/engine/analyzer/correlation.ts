/** Turns into joins the subqueries that cannot run once: those that name outer columns, and IN of several columns. */
import { BOOLEAN, INT } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import type { Int64Vector } from '../../columns/vector.ts';
import { HeadraceError, type Position } from '../../errors.ts';
import { unsupported } from '../../sql/diagnosis.ts';
import { cast } from '../cast/cast.ts';
import {
  argumentsOf,
  type Bound,
  call,
  conjunctsOf,
  constant,
  isVolatile,
  partsOf,
  rewrite,
  sameExpression,
  shifted,
} from '../expression.ts';
import { requireOrderable } from '../functions/function.ts';
import { connect } from '../functions/logic.ts';
import { apply } from '../functions/registry.ts';
import {
  columnsIn,
  expressionsOf,
  filter,
  inputsOf,
  joined,
  mapExpressions,
  mapInputs,
  namesIn,
  type Plan,
  type PlanOf,
  project,
  selecting,
} from '../plan.ts';
import { existsSubquery, inSubquery, onlyColumn, scalarSubquery, severalRows, typeForIn } from '../subqueries.ts';
import { allSame, CORRELATED, carrying, filledIn, isCorrelated, parameter, withDomain } from './domain.ts';
import type { PlannedSubquery } from './scope.ts';

/** Each subquery runs the query below it again, so that a stack of them grows exponentially. */
const MOST_OPERATORS = 2000;

/** The parameters of `plan` are the arguments of the call that has this. */
export interface Dependent {
  readonly kind: 'scalar' | 'exists' | 'in';
  /** For IN, its one column is whether its row equals the operand. */
  readonly plan: Plan;
  readonly at: Position;
}

type DependentCall = Extract<Bound, { kind: 'call' }> & { readonly dependent: Dependent };

const isDependent = (part: Bound): part is DependentCall => part.kind === 'call' && part.dependent !== undefined;

/** The innermost first. */
const dependentsIn = (part: Bound): DependentCall[] => [
  ...argumentsOf(part).flatMap(dependentsIn),
  ...(isDependent(part) ? [part] : []),
];

/** `operands` are what stands before IN. */
export function subqueryValue(
  subquery: PlannedSubquery,
  exists: boolean,
  operands: readonly Bound[],
  at: Position,
): Bound {
  const { plan, outer, id } = subquery;
  if (outer.length === 0 && operands.length < 2) {
    if (operands.length > 0) return inSubquery(operands[0], subquery, at);
    return exists ? existsSubquery(subquery) : scalarSubquery(subquery, at);
  }
  const args = [...outer, ...operands];
  for (const { type } of args) requireOrderable(type, CORRELATED, at);
  const kernel = () => {
    throw unsupported(`${CORRELATED} in this place`, at, 'Use a join.');
  };
  if (operands.length === 0) {
    const type = exists ? BOOLEAN : onlyColumn(plan, at).type;
    return { kind: 'call', id, type, args, kernel, dependent: { kind: exists ? 'exists' : 'scalar', plan, at } };
  }
  if (operands.length !== plan.schema.length) {
    const message = `IN has ${operands.length} values on its left, and its subquery gives ${plan.schema.length}. Make them match.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, at);
  }
  const equal = columnsIn(plan.schema).map((item, i) => {
    const type = typeForIn(operands[i].type, item.type);
    const sides = [parameter(outer.length + i, operands[i].type), item];
    return apply('=', type ? sides.map((side) => cast(side, type)) : sides, at);
  });
  return {
    kind: 'call',
    id,
    type: BOOLEAN,
    args,
    kernel,
    dependent: { kind: 'in', plan: selecting(plan, [connect('and', equal)]), at },
  };
}

export function decorrelate(given: Plan): Plan {
  if (!('input' in given || 'left' in given)) return given;
  const plan = mapInputs(given, decorrelate);
  const [found] = expressionsOf(plan).flatMap(dependentsIn);
  if (!found) return plan;
  if (plan.kind === 'filter') return planFilter(plan.input, plan.condition);
  if (plan.kind === 'join' && plan.type === 'inner' && plan.condition)
    return planFilter({ ...plan, condition: undefined }, plan.condition);
  if (!('input' in plan))
    throw unsupported(`${CORRELATED} in the ON of this join`, found.dependent.at, 'Move it to WHERE.');
  return planNode(plan, plan.input);
}

/** The other conditions come first, so that the subqueries answer for fewer rows. */
function planFilter(source: Plan, condition: Bound): Plan {
  const parts = conjunctsOf(condition);
  const where = (input: Plan, all: Bound[]) => filter(input, connect('and', all));
  const plain = parts.filter((part) => dependentsIn(part).length === 0);
  const base = plain.length > 0 ? where(source, plain) : source;
  return parts.reduce<Plan>(
    (input, part) => (plain.includes(part) ? input : (asSemiJoin(input, part) ?? planNode(where(input, [part]), base))),
    base,
  );
}

/** EXISTS and IN over a plain WHERE need no domain, and so a stream can have them. */
function asSemiJoin(input: Plan, condition: Bound): Plan | undefined {
  const negated = condition.kind === 'call' && condition.id === 'not';
  const test = negated ? condition.args[0] : condition;
  if (!isDependent(test) || test.dependent.kind === 'scalar' || dependentsIn(test).length > 1) return undefined;
  const { kind, at } = test.dependent;
  let { plan } = test.dependent;
  const [matches] = kind === 'in' ? columnsIn(plan.schema) : [];
  let conditions = matches ? [negated ? apply('coalesce', [matches, constant(BOOLEAN, true)], at) : matches] : [];
  for (; isCorrelated(plan); plan = plan.input) {
    if (plan.kind === 'filter') conditions.push(plan.condition);
    else if (plan.kind === 'project') {
      const { expressions } = plan;
      conditions = conditions.map((each) =>
        rewrite(each, (part) => (part.kind === 'column' ? expressions[part.index] : undefined)),
      );
    } else if (plan.kind !== 'distinct') return undefined;
  }
  const on = conditions.map((each) => filledIn(each, test.args, (index) => index + input.schema.length));
  return joined(negated ? 'anti' : 'semi', input, plan, on.length > 0 ? connect('and', on) : undefined);
}

/** Joins a column with each answer to the node's input. `base` has the input's columns, and at least its rows. */
function planNode(given: Extract<Plan, { input: Plan }>, base: Plan): Plan {
  let [node, input] = [given, given.input];
  const width = input.schema.length;
  for (
    let [found] = expressionsOf(node).flatMap(dependentsIn);
    found;
    [found] = expressionsOf(node).flatMap(dependentsIn)
  ) {
    const isOverBase = found.args.every((arg) => partsOf('column', arg).every(({ index }) => index < width));
    const { plan, value } = joinAnswer(input, isOverBase ? base : input, found);
    node = mapExpressions(node, (each) =>
      rewrite(each, (part) => (sameExpression(part, found) ? value : undefined)),
    ) as typeof given;
    input = plan;
  }
  if (node.kind === 'project' || node.kind === 'aggregate') return { ...node, input };
  return project(carrying(node, input), columnsIn(node.schema), namesIn(node.schema));
}

function joinAnswer(input: Plan, base: Plan, { args, dependent }: DependentCall): { plan: Plan; value: Bound } {
  const { kind, at } = dependent;
  const rows = withDomain(dependent.plan, domainOf(base, args, at), at);
  const columns = columnsIn(rows.schema);
  const keys = columns.slice(-args.length);
  const [item] = columns;
  const count = apply('count', [constant(INT, 1)], at);
  // For IN: true if some row is equal, else NULL if some may be.
  const wanted = {
    scalar: () => [count, apply('first', [item], at)],
    exists: () => [count],
    in: () => [apply('max', [item], at), apply('max', [apply('isnull', [item], at)], at)],
  };
  const aggregates = wanted[kind]().flatMap((each) => partsOf('aggregate', each));
  const schema = [...keys, ...aggregates].map(({ type }) => ({ name: '', type }));
  const plan = joinedOn('left', input, args, { kind: 'aggregate', input: rows, keys, aggregates, schema }, 0, at);
  const [first, second] = columnsIn(plan.schema).slice(-aggregates.length);
  if (kind === 'exists') return { plan, value: apply('isnotnull', [first], at) };
  if (kind === 'in') {
    const [yes, unknown, no] = [true, null, false].map((value) => constant(BOOLEAN, value));
    return { plan, value: apply('when', [first, yes, second, unknown, no], at) };
  }
  const value = call('only', item.type, [first, second], ([counts, values], length) => {
    const words = (counts as Int64Vector).values;
    for (let row = 0; row < length; row++)
      if (words[2 * row] > 1 && isValid(counts.validity, row)) throw severalRows(at);
    return values;
  });
  return { plan, value };
}

/** A join whose right side is a LATERAL subquery that names columns of the left. */
export function planLateral(join: PlanOf<'join'>, outer: readonly Bound[], at: Position): Plan {
  const { type, left, right, condition } = join;
  if (type !== 'inner' && type !== 'left')
    throw unsupported(`LATERAL in a ${type.toUpperCase()} JOIN`, at, 'Use an inner or a LEFT JOIN.');
  const rows = withDomain(right, domainOf(left, outer, at), at);
  const plan = joinedOn(type, left, outer, rows, right.schema.length, at, condition);
  return project(plan, columnsIn(join.schema), namesIn(join.schema));
}

function domainOf(outer: Plan, values: readonly Bound[], at: Position): Plan {
  const input = selecting(outer, values);
  const varies = (plan: Plan): boolean => expressionsOf(plan).some(isVolatile) || inputsOf(plan).some(varies);
  // The outer query runs again for it, and has to give the same rows.
  if (varies(input)) throw unsupported(`${CORRELATED} over rows with random values`, at, 'Use a join.');
  return { kind: 'distinct', input, schema: input.schema };
}

/** The parameters are the columns of `right` from `first` on. */
function joinedOn(
  type: 'inner' | 'left',
  left: Plan,
  values: readonly Bound[],
  right: Plan,
  first: number,
  at: Position,
  also?: Bound,
): Plan {
  const parameters = columnsIn(right.schema)
    .slice(first)
    .map((column) => shifted(column, left.schema.length));
  const condition = connect('and', [...allSame(values, parameters, at), ...conjunctsOf(also)]);
  const plan = { ...joined(type, left, right, condition), operator: CORRELATED };
  if (sizeOf(plan) <= MOST_OPERATORS) return plan;
  const message = 'The query has too many correlated subqueries above one another. Make some of them joins.';
  throw new HeadraceError('LIMIT_EXCEEDED', message, at);
}

/** A shared part counts each time it occurs, but is visited once. */
function sizeOf(plan: Plan, known = new Map<Plan, number>()): number {
  const size = known.get(plan) ?? inputsOf(plan).reduce((sum, input) => sum + sizeOf(input, known), 1);
  known.set(plan, size);
  return size;
}
