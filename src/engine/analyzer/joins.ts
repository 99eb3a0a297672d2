/** Plans what has two inputs: joins and set operations. */
import { typeName } from '../../columns/types.ts';
import { HeadraceError, nearestAdvice } from '../../errors.ts';
import type { Join, Name, SetOperation } from '../../sql/ast.ts';
import { unsupported } from '../../sql/diagnosis.ts';
import { cast } from '../cast/cast.ts';
import { commonType } from '../coercion.ts';
import { type Bound, type Column, shifted } from '../expression.ts';
import { requireOrderable } from '../functions/function.ts';
import { connect } from '../functions/logic.ts';
import { apply } from '../functions/registry.ts';
import { columnsIn, joined, type Plan, project } from '../plan.ts';
import { Binder, refuseAggregates } from './binder.ts';
import { planLateral } from './correlation.ts';
import { numbered } from './over-plans.ts';
import { type Origin, Scope, type Source, type Surroundings } from './scope.ts';

/** `outer` are the values that a LATERAL right side takes from the left. */
export function planJoin(
  join: Join,
  left: Source,
  right: Source,
  surroundings: Surroundings,
  outer: readonly Bound[] = [],
): Source {
  const origins = [...left.origins, ...right.origins];
  if ((join.natural || join.using) && outer.length > 0)
    throw unsupported('LATERAL with USING or NATURAL', join.at, 'Write ON.');
  if (join.natural || join.using) return planUsing(join, left, right);
  const scope = new Scope([...left.plan.schema, ...right.plan.schema], origins, surroundings);
  const condition = join.on && refuseAggregates(new Binder(scope).bindCondition(join.on, 'ON'), 'ON');
  const plain = { ...joined(join.type, left.plan, right.plan, condition), holdsLeft: join.holdsLeft };
  const plan = outer.length > 0 ? planLateral(plain, outer, join.at) : plain;
  return { plan, origins: origins.slice(0, plan.schema.length) };
}

/** The shared columns come first, once. Each side's own can still be named with its table. */
function planUsing({ type, using, holdsLeft, at }: Join, left: Source, right: Source): Source {
  const [leftScope, rightScope] = [left, right].map(({ plan, origins }) => new Scope(plan.schema, origins));
  const names = using ?? leftScope.star().flatMap(({ name }) => (rightScope.has(name) ? [{ name, at }] : []));
  const width = left.plan.schema.length;
  const pairs = names.map((name) => {
    const [first, second] = [keyIn(leftScope, name, 'left'), keyIn(rightScope, name, 'right')];
    return [first, { ...second, index: second.index + width }];
  });
  const equalities = pairs.map((pair) => apply('=', pair, at));
  const condition = pairs.length > 0 ? connect('and', equalities) : undefined;
  const plan = { ...joined(type, left.plan, right.plan, condition), holdsLeft };
  const origins = [...left.origins, ...right.origins];
  const keyed = new Set(pairs.flat().map(({ index }) => index));
  const shown = pairs.map((pair) => pair[type === 'right' ? 1 : 0]);
  const keys = shown.map((column, i): { bound: Bound; name: string; origin: Origin } => {
    const { name } = plan.schema[column.index];
    if (type === 'full') return { bound: apply('coalesce', pairs[i], at), name, origin: {} };
    return { bound: column, name, origin: origins[column.index] };
  });
  const others = columnsIn(plan.schema).flatMap((bound, index) => {
    if (type !== 'full' && shown.some((column) => column.index === index)) return [];
    const origin = keyed.has(index) ? { ...origins[index], hidden: true } : origins[index];
    return [{ bound, name: plan.schema[index].name, origin }];
  });
  const all = [...keys, ...others];
  const [bounds, allNames] = [all.map(({ bound }) => bound), all.map(({ name }) => name)];
  return { plan: project(plan, bounds, allNames), origins: all.map(({ origin }) => origin) };
}

function keyIn(scope: Scope, name: Name, side: string): Column {
  const column = scope.column(name);
  if (column) return column;
  const names = scope.star().map((each) => each.name);
  const message = `The join's ${side} side has no column "${name.name}".${nearestAdvice(name.name, names)}`;
  throw new HeadraceError('UNKNOWN_NAME', message, name.at);
}

/** Columns pair up by position, and take the left side's names. */
export function planSetOperation({ operator, all, at }: SetOperation, first: Plan, second: Plan): Plan {
  if (first.schema.length !== second.schema.length) {
    const counts = `${first.schema.length} columns on its left and ${second.schema.length} on its right`;
    throw new HeadraceError('INVALID_ARGUMENT', `${operator} has ${counts}. Make them match.`, at);
  }
  const types = first.schema.map(({ type }, i) => {
    const wider = commonType([type, second.schema[i].type]);
    if (wider && !(all && operator === 'UNION')) requireOrderable(wider, operator, at);
    if (wider) return wider;
    const mixed = `${typeName(type)} and ${typeName(second.schema[i].type)}`;
    throw new HeadraceError('TYPE_MISMATCH', `Column ${i + 1} of ${operator} mixes ${mixed}. Add a CAST.`, at);
  });
  const names = first.schema.map(({ name }) => name);
  const [left, right] = [first, second].map((side) => {
    const widened = columnsIn(side.schema).map((column, i) => cast(column, types[i]));
    return project(side, widened, names);
  });
  const { schema } = left;
  if (operator === 'UNION') {
    const union: Plan = { kind: 'union', left, right, schema };
    return all ? union : { kind: 'distinct', input: union, schema };
  }
  // With ALL, the copies of a row are numbered, and each pairs up with the one of its number.
  const [rows, others] = [left, right].map((side) =>
    all ? numbered(side, columnsIn(schema), [], `${operator} ALL`) : side,
  );
  const same = columnsIn(rows.schema).map((column) => apply('<=>', [column, shifted(column, rows.schema.length)], at));
  const join = { ...joined(operator === 'INTERSECT' ? 'semi' : 'anti', rows, others, connect('and', same)), operator };
  return all ? project(join, columnsIn(schema), names) : { kind: 'distinct', input: join, schema };
}
