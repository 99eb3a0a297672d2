/**
 * Inside a correlated subquery each outer value is a parameter. Their distinct rows, the domain, are joined in wherever
 * one is used and carried up, so that one run answers for all (Neumann and Kemper, "Unnesting Arbitrary Queries").
 */
import { type DataType, DOUBLE } from '../../columns/types.ts';
import { valueAt } from '../../columns/values.ts';
import type { Position } from '../../errors.ts';
import { unsupported } from '../../sql/diagnosis.ts';
import { type Bound, columnsOf, constant, hasPart, rewrite } from '../expression.ts';
import { connect } from '../functions/logic.ts';
import { apply } from '../functions/registry.ts';
import { isWindowCall } from '../over/window.ts';
import {
  columnsIn,
  expressionsOf,
  filter,
  inputsOf,
  joined,
  keepsOnlyLeft,
  mapExpressions,
  type Plan,
  type PlanOf,
  type SortKey,
  selecting,
} from '../plan.ts';
import { numbered } from './over-plans.ts';

const PARAMETER = 'parameter ';

export const CORRELATED = 'A correlated subquery';

export function parameter(index: number, type: DataType): Bound {
  const kernel = () => {
    throw new Error('A correlated subquery has not been made a join.');
  };
  return { kind: 'call', id: PARAMETER + index, type, args: [], kernel };
}

const isParameter = (part: Bound): part is Bound & { id: string } =>
  part.kind === 'call' && part.id.startsWith(PARAMETER);

const hasParameter = (expression: Bound) => hasPart(expression, isParameter);

export const isCorrelated = (plan: Plan): boolean =>
  expressionsOf(plan).some(hasParameter) || inputsOf(plan).some(isCorrelated);

/** With `values` for its parameters, and its columns moved as `place` says. */
export function filledIn(expression: Bound, values: readonly Bound[], place = (index: number) => index): Bound {
  return rewrite(expression, (part) => {
    if (part.kind === 'column') return { ...part, index: place(part.index) };
    return isParameter(part) ? values[Number(part.id.slice(PARAMETER.length))] : undefined;
  });
}

export function allSame(a: readonly Bound[], b: readonly Bound[], at: Position): Bound[] {
  return a.map((each, i) => apply('<=>', [each, b[i]], at));
}

/** The node over an input that has gained columns at its end. It gives its own columns, and then those. */
export function carrying(node: Extract<Plan, { input: Plan }>, input: Plan): Plan {
  const width = node.input.schema.length;
  const schema = [...input.schema, ...node.schema.slice(width)];
  const wider: Plan =
    node.kind === 'generate'
      ? { ...node, input, carried: [...input.schema.keys()], schema }
      : { ...node, input, schema };
  const all = columnsIn(schema);
  if (schema.length === input.schema.length) return wider;
  return selecting(wider, [
    ...all.slice(0, width),
    ...all.slice(input.schema.length),
    ...all.slice(width, input.schema.length),
  ]);
}

/** For each row of `domain`, the rows that `subquery` gives with those parameters, followed by the parameters. */
export function withDomain(subquery: Plan, domain: Plan, at: Position): Plan {
  const count = domain.schema.length;
  const parametersOf = ({ schema }: Plan) => columnsIn(schema).slice(schema.length - count);

  function push(plan: Plan): Plan {
    if (!isCorrelated(plan)) return joined('inner', plan, domain);
    if (plan.kind === 'join') return pushJoin(plan);
    if (plan.kind === 'union')
      return { ...plan, left: push(plan.left), right: push(plan.right), schema: [...plan.schema, ...domain.schema] };
    if (plan.kind === 'limit') return pushLimit(plan);
    if (!('input' in plan)) throw unsupported('An outer column in VALUES', at, 'Use SELECT.');
    // In SQL such an aggregate belongs to the outer query.
    const outer =
      plan.kind === 'aggregate' && plan.aggregates.find((each) => hasParameter(each) && columnsOf([each]).length === 0);
    if (outer)
      throw unsupported('An aggregate of only outer columns', outer.name.at, 'Compute it in a subquery in FROM.');
    const input = push(plan.input);
    const parameters = parametersOf(input);
    const node = mapExpressions(plan, (expression) => filledIn(expression, parameters));
    switch (node.kind) {
      case 'project':
        return selecting(input, [...node.expressions, ...parameters]);
      case 'aggregate':
        return pushAggregate(node, input);
      case 'cache':
      case 'sort':
        return input;
      case 'over':
        return carrying({ ...node, calls: node.calls.map((call) => partitionedBy(call, parameters)) }, input);
      case 'filter':
      case 'distinct':
      case 'generate':
      case 'expand':
        return carrying(node, input);
      default:
        throw unsupported('This kind of correlated subquery', at, 'Use a join.');
    }
  }

  function pushAggregate(node: PlanOf<'aggregate'>, input: Plan): Plan {
    const keys = [...node.keys, ...parametersOf(input)];
    const schema = [...keys, ...node.aggregates].map(({ type }) => ({ name: '', type }));
    const grouped: Plan = { ...node, input, keys, schema };
    const all = columnsIn(schema);
    if (node.keys.length > 0)
      return selecting(grouped, [
        ...all.slice(0, node.keys.length),
        ...all.slice(keys.length),
        ...all.slice(node.keys.length, keys.length),
      ]);
    // Without keys there is a row even for no input, in which a count is 0.
    const both = columnsIn([...domain.schema, ...schema]);
    const join = joined('left', domain, grouped, connect('and', allSame(both.slice(0, count), both.slice(count), at)));
    const values = node.aggregates.map(({ type, accumulator }, i) => {
      const empty = valueAt(accumulator().finish(1), 0);
      return empty === null ? both[2 * count + i] : apply('coalesce', [both[2 * count + i], constant(type, empty)], at);
    });
    return selecting(join, [...values, ...both.slice(0, count)]);
  }

  /** The limit is on the rows of each set of parameters. */
  function pushLimit({ input: limited, offset, count: most }: PlanOf<'limit'>): Plan {
    const sorted = withSortKeys(limited);
    const input = push(sorted?.plan ?? limited);
    const columns = columnsIn(input.schema);
    const order = sorted?.keys.map((key) => ({ ...key, key: columns[key.column] })) ?? [];
    const counted = numbered(input, parametersOf(input), order, CORRELATED);
    const range = [offset + 1, offset + most].map((end) => constant(DOUBLE, end));
    const condition = apply('between', [columnsIn(counted.schema)[columns.length], ...range], at);
    return selecting(filter(counted, condition), [...columnsIn(limited.schema), ...parametersOf(input)]);
  }

  function pushJoin(plan: PlanOf<'join'>): Plan {
    const { type } = plan;
    const needsRight = type === 'right' || type === 'full' || isCorrelated(plan.right);
    const [left, right] = [push(plan.left), needsRight ? push(plan.right) : plan.right];
    const width = plan.left.schema.length;
    const all = columnsIn([...left.schema, ...right.schema]);
    const [first, second] = [parametersOf(left), all.slice(all.length - count)];
    const own = plan.condition
      ? [filledIn(plan.condition, first, (index) => (index < width ? index : index + count))]
      : [];
    const conditions = [...own, ...(needsRight ? allSame(first, second, at) : [])];
    const join = {
      ...plan,
      ...joined(type, left, right, conditions.length > 0 ? connect('and', conditions) : undefined),
    };
    if (keepsOnlyLeft(type)) return join;
    const parameters =
      type === 'right' || type === 'full' ? first.map((each, i) => apply('coalesce', [each, second[i]], at)) : first;
    return selecting(join, [
      ...all.slice(0, width),
      ...all.slice(width + count, plan.schema.length + count),
      ...parameters,
    ]);
  }
  return push(subquery);
}

/** If an ORDER BY gives `plan` its order: its rows in any order, with the keys as further columns. */
function withSortKeys(plan: Plan): { plan: Plan; keys: readonly SortKey[] } | undefined {
  const placed = (input: Plan, own: readonly Bound[], keys: readonly SortKey[]) => {
    const columns = columnsIn(input.schema);
    return {
      plan: selecting(input, [...own, ...keys.map(({ column }) => columns[column])]),
      keys: keys.map((key, i) => ({ ...key, column: own.length + i })),
    };
  };
  if (plan.kind === 'sort') return placed(plan.input, columnsIn(plan.schema), plan.keys);
  if (plan.kind !== 'project' && plan.kind !== 'filter' && plan.kind !== 'limit') return undefined;
  const below = withSortKeys(plan.input);
  if (!below) return undefined;
  const { plan: input, keys } = below;
  if (plan.kind === 'project') return placed(input, plan.expressions, keys);
  if (plan.kind === 'filter') return { plan: filter(input, plan.condition), keys };
  const { schema } = input;
  return {
    plan: { ...plan, input: { kind: 'sort', input, keys, top: plan.offset + plan.count, schema }, schema },
    keys,
  };
}

function partitionedBy(call: Bound, keys: readonly Bound[]): Bound {
  if (!isWindowCall(call)) return call;
  const { over } = call;
  const [start, end] = [over.start, over.end].map((edge) =>
    edge.kind === 'value' ? { ...edge, key: edge.key + keys.length } : edge,
  );
  const counts = { partitionKeys: over.partitionKeys + keys.length, keyCount: over.keyCount + keys.length };
  return { ...call, args: [...keys, ...call.args], over: { ...over, ...counts, start, end } };
}
