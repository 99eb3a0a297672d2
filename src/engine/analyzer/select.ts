/** Plans one SELECT over its input: WHERE, GROUP BY, HAVING, OVER, QUALIFY, the result columns, DISTINCT, ORDER BY. */

import { INT } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Expression, OrderItem, Select } from '../../sql/ast.ts';
import { isGrouping, withoutSets } from '../aggregates/grouping.ts';
import { type Aggregate, type Bound, type Column, partsOf, rewrite, sameExpression } from '../expression.ts';
import { ExpressionIndex } from '../expression-index.ts';
import { requireOrderable } from '../functions/function.ts';
import { valueSize } from '../functions/limits.ts';
import { checkComputed } from '../memory.ts';
import { refuseWindows, windowCallsIn } from '../over/window.ts';
import { columnsIn, filter, type Plan, project } from '../plan.ts';
import { type Aliases, Binder, MAX_COLUMNS, type Output, refuseAggregates } from './binder.ts';
import { planDistinctOn } from './distinct-on.ts';
import { asKey, type Grouping, planGroupingSets } from './grouping-sets.ts';
import { columnName } from './names.ts';
import { planWindows } from './over-plans.ts';
import { drawnOnce } from './random-values.ts';
import type { Scope } from './scope.ts';
import { withSessions } from './time-windows.ts';

/** Only the first `top` rows of the order are wanted. */
export function planSelect(
  select: Select,
  writtenOrder: readonly OrderItem[],
  top: number,
  source: Plan,
  scope: Scope,
): Plan {
  let plan = source;
  if (select.where)
    plan = filter(plan, refuseAggregates(new Binder(scope).bindCondition(select.where, 'WHERE'), 'WHERE'));
  const items = bindOutputs(select, scope);
  const keys = bindKeys(select.groupBy, scope, items);
  const keyIndex = new ExpressionIndex(keys);
  const isKey = (bound: Bound) => keyIndex.indexOf(bound) >= 0;
  const outputs = items.map((item) =>
    select.groupingSets && isKey(item.bound) ? { ...item, bound: asKey(item.bound) } : item,
  );
  const afterGrouping: Aliases = {
    hide: (column) => !isKey(column),
    unlessKey: keys.some(({ kind }) => kind !== 'column') && hidesColumn(outputs, scope) ? isKey : undefined,
  };
  let having = select.having && new Binder(scope, outputs, afterGrouping).bindCondition(select.having, 'HAVING');
  if (having) refuseWindows(having, 'HAVING');
  // As in Spark, QUALIFY sees the result columns first if they have a window function, and else the columns of FROM.
  const inQualify = outputs.some(({ bound }) => windowCallsIn(bound).length > 0)
    ? { hide: () => true, inWindows: true }
    : keys.length > 0
      ? afterGrouping
      : undefined;
  let qualify = select.qualify && new Binder(scope, outputs, inQualify).bindCondition(select.qualify, 'QUALIFY');
  const orderBy = withoutAll(writtenOrder, outputs, scope);
  const sorter = new Binder(scope, outputs, { hide: () => true });
  let selected = outputs.map((output) => output.bound);
  // The keys of DISTINCT ON mean what they would in ORDER BY, and travel after its own.
  let sorted = [...orderBy.map((item) => item.expression), ...(select.distinctOn?.keys ?? [])].map((expression, i) => {
    const clause = i < orderBy.length ? 'ORDER BY' : 'DISTINCT ON';
    const bound = ordinal(expression, outputs, clause) ?? sorter.bind(expression);
    requireOrderable(bound.type, clause, expression.at);
    return bound;
  });

  const found = distinctAggregates([...selected, having ?? [], qualify ?? [], ...sorted].flat());
  const sets = select.groupingSets?.map((set) => bindKeys(set, scope, items));
  const marker = found.find(isGrouping);
  if (marker && !sets) throw withoutSets(marker.name);
  if (select.groupBy.length > 0 || sets || found.length > 0 || having) {
    const grouping: Grouping = sets
      ? planGroupingSets(plan, keys, sets)
      : { input: plan, keys, written: keys, resolve: (each) => each };
    const aggregates = found.filter((each) => !isGrouping(each));
    const computed = [...grouping.written, ...aggregates];
    plan = {
      kind: 'aggregate',
      input: grouping.input,
      keys: grouping.keys,
      aggregates,
      schema: computed.map(({ type }) => ({ name: '', type })),
    };
    plan = withSessions(plan, select, scope);
    const restate = over(
      computed,
      'is neither in GROUP BY nor inside an aggregate. Add it to GROUP BY, or use first()',
    );
    const grouped = (expression: Bound) => restate(grouping.resolve(expression));
    having &&= grouped(having);
    [selected, sorted, qualify] = [selected.map(grouped), sorted.map(grouped), qualify && grouped(qualify)];
  }

  const drawn = drawnOnce(plan, [...selected, having ?? [], qualify ?? [], ...sorted].flat());
  plan = having ? filter(drawn.plan, drawn.restate(having)) : drawn.plan;
  [selected, sorted] = [selected.map(drawn.restate), sorted.map(drawn.restate)];
  qualify &&= drawn.restate(qualify);

  const windows = planWindows(plan, [...selected, qualify ?? [], ...sorted].flat());
  if (select.qualify && windows.plan === plan) {
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      'QUALIFY filters by a window function, and there is none. Use WHERE.',
      select.qualify.at,
    );
  }
  plan = qualify ? filter(windows.plan, windows.restate(qualify)) : windows.plan;
  [selected, sorted] = [selected.map(windows.restate), sorted.map(windows.restate)];

  const names = outputs.map((output) => output.name);
  if (select.distinctOn) {
    const { withinWatermark } = select.distinctOn;
    return planDistinctOn(plan, selected, names, sorted.slice(orderBy.length), withinWatermark, (columns, all) =>
      orderBy.length === 0 ? project(plan, columns, all) : sort(plan, columns, all, sorted, orderBy, Infinity),
    );
  }
  if (select.distinct) {
    for (const { type } of selected) requireOrderable(type, 'DISTINCT', select.items[0].expression.at);
    const input = project(plan, selected, names);
    plan = { kind: 'distinct', input, schema: input.schema };
    sorted = sorted.map(over(selected, 'is not among the columns of SELECT DISTINCT. Select it, or order by another'));
    selected = columnsIn(plan.schema);
  }
  return orderBy.length === 0 ? project(plan, selected, names) : sort(plan, selected, names, sorted, orderBy, top);
}

const hidesColumn = (outputs: readonly Output[], scope: Scope) =>
  outputs.some(({ name, bound }) => scope.has(name) && (bound.kind !== 'column' || bound.name?.name !== name));

/** An item may use the aliases before it. */
function bindOutputs(select: Select, scope: Scope): Output[] {
  const outputs: Output[] = [];
  const aliased: Output[] = [];
  const binder = new Binder(scope, aliased);
  let constantBytes = 0;
  for (const { expression, alias, except = [] } of select.items) {
    if (expression.kind === 'star' && !alias)
      outputs.push(...without(binder.expand(expression), except, new Binder(scope)));
    else outputs.push({ bound: binder.bind(expression), name: alias?.name ?? columnName(expression, scope) });
    if (alias) aliased.push(outputs[outputs.length - 1]);
    const bound = outputs.at(-1)?.bound;
    if (bound?.kind === 'constant') constantBytes += valueSize(bound.value);
    checkComputed(constantBytes);
    if (outputs.length > MAX_COLUMNS) {
      throw new HeadraceError(
        'LIMIT_EXCEEDED',
        `A SELECT has at most ${MAX_COLUMNS} columns. Select fewer.`,
        expression.at,
      );
    }
  }
  return outputs;
}

function without(all: readonly Output[], except: readonly Expression[], binder: Binder): readonly Output[] {
  return except.reduce((rest, expression) => {
    const unwanted = binder.bind(expression);
    const kept = rest.filter(({ bound }) => !sameExpression(bound, unwanted));
    if (kept.length < rest.length) return kept;
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      'EXCEPT takes whole columns that "*" stands for. Name each once.',
      expression.at,
    );
  }, all);
}

function meansAll(expression: Expression, scope: Scope): boolean {
  return expression.kind === 'reference' && /^all$/i.test(expression.parts[0].name) && !scope.has('all');
}

/** ORDER BY ALL is by every result column. */
function withoutAll(orderBy: readonly OrderItem[], outputs: readonly Output[], scope: Scope): readonly OrderItem[] {
  const [item] = orderBy;
  if (orderBy.length !== 1 || !meansAll(item.expression, scope) || outputs.some(({ name }) => /^all$/i.test(name)))
    return orderBy;
  return outputs.map((_, i) => ({
    ...item,
    expression: { kind: 'literal', type: INT, value: i + 1, at: item.expression.at },
  }));
}

function bindKeys(groupBy: readonly Expression[], scope: Scope, outputs: readonly Output[]): Bound[] {
  const binder = new Binder(scope, outputs);
  return groupBy.flatMap((expression) => {
    const keys = meansAll(expression, scope)
      ? outputs
          .map(({ bound }) => bound)
          .filter((bound) => partsOf('aggregate', bound).length + windowCallsIn(bound).length === 0)
      : [
          refuseAggregates(
            ordinal(expression, outputs, 'GROUP BY') ?? binder.bind(expression),
            'GROUP BY',
            expression.at,
          ),
        ];
    for (const { type } of keys) requireOrderable(type, 'GROUP BY', expression.at);
    return keys;
  });
}

function ordinal(expression: Expression, outputs: readonly Output[], clause: string): Bound | undefined {
  if (expression.kind !== 'literal' || expression.type.kind !== 'int') return undefined;
  const output = outputs[Number(expression.value) - 1];
  if (output) return output.bound;
  const message = `${clause} ${expression.value} names no result column. Give a position from 1 to ${outputs.length}.`;
  throw new HeadraceError('INVALID_ARGUMENT', message, expression.at);
}

export function distinctAggregates(expressions: readonly Bound[]): Aggregate[] {
  const found = new ExpressionIndex<Aggregate>();
  for (const aggregate of expressions.flatMap((expression) => partsOf('aggregate', expression))) found.add(aggregate);
  return found.all;
}

/** Restates expressions over the columns that hold `computed`. `problem` completes "Column x ..." for any other. */
export function over(computed: readonly Bound[], problem: string): (expression: Bound) => Bound {
  const known = new ExpressionIndex(computed);
  return (expression) =>
    rewrite(expression, (part): Column | undefined => {
      const index = part.kind === 'constant' ? -1 : known.indexOf(part);
      const name = part.kind === 'column' || part.kind === 'aggregate' ? part.name : undefined;
      if (index >= 0) return { kind: 'column', type: part.type, index, name };
      if (part.kind !== 'column') return undefined;
      throw new HeadraceError('INVALID_ARGUMENT', `${name ? `"${name.name}"` : 'An expression'} ${problem}.`, name?.at);
    });
}

/** Keys that are not selected ride along as further columns until the rows are sorted. */
function sort(
  source: Plan,
  selected: readonly Bound[],
  names: readonly string[],
  sorted: readonly Bound[],
  orderBy: readonly OrderItem[],
  top: number,
): Plan {
  const index = new ExpressionIndex(selected);
  const keys = orderBy.map(({ descending, nullsFirst }, i) => ({
    column: index.add(sorted[i]),
    descending,
    nullsFirst,
  }));
  const carried = index.all;
  const input = project(
    source,
    carried,
    carried.map((_, i) => names[i] ?? ''),
  );
  const plan: Plan = { kind: 'sort', input, keys, top, schema: input.schema };
  return project(plan, columnsIn(plan.schema).slice(0, names.length), names);
}
