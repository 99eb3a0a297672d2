/** Binds the window after OVER, and plans the calls that have one. */
import { BIGINT, INT, sameName, typeName } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import { didYouMean, HeadraceError, type Position } from '../../errors.ts';
import type { Expression, ExpressionOf, FrameEdge, Name, WindowSpec } from '../../sql/ast.ts';
import { cast } from '../cast/cast.ts';
import { isDatetime, isIntegral, isNumeric } from '../coercion.ts';
import { argumentsOf, type Bound, rewrite, sameExpression } from '../expression.ts';
import { ExpressionIndex } from '../expression-index.ts';
import { requireOrderable } from '../functions/function.ts';
import { functionNamed, invoke } from '../functions/registry.ts';
import { aggregateFrames } from '../over/aggregates.ts';
import {
  type Edge,
  isWindowCall,
  refuseWindows,
  type SortedRows,
  type Window,
  type WindowCall,
  windowCall,
  windowCallsIn,
} from '../over/window.ts';
import { inputsOf, type Plan } from '../plan.ts';
import type { Scope } from './scope.ts';

/** Each is an operator that holds all the rows, above those before it. */
const MOST_SORTS = 200;

type Bind = (expression: Expression) => Bound;

const invalid = (message: string, at: Position) => new HeadraceError('INVALID_ARGUMENT', message, at);

export function specOf(window: WindowSpec | Name, scope: Scope): WindowSpec {
  const named = scope.surroundings?.windows ?? [];
  let found = window;
  for (let steps = 0; 'name' in found; steps++) {
    const { name, at }: Name = found;
    const next = named.find((each) => sameName(each.name, name));
    if (steps > named.length) throw invalid(`The window "${name}" is defined by itself. Spell it out.`, at);
    if (!next) {
      const advice =
        didYouMean(
          name,
          named.map((each) => each.name),
        ) || ` Add WINDOW ${name} AS (...).`;
      throw new HeadraceError('UNKNOWN_NAME', `There is no window "${name}".${advice}`, at);
    }
    found = next.window;
  }
  return found;
}

/** `bindCall` binds the function itself, for a window. */
export function bindOver(
  over: ExpressionOf<'over'>,
  scope: Scope,
  bind: Bind,
  bindCall: (window: Window) => Bound,
): Bound {
  const { name, distinct, args, at } = over.call;
  const { family } = functionNamed(name, at);
  if (family !== 'Aggregates' && family !== 'Window functions') {
    throw invalid(`${name.toUpperCase()} is no aggregate or window function. Remove OVER.`, at);
  }
  if (over.ignoresNulls && family === 'Aggregates')
    throw invalid(`${name.toUpperCase()} is told twice what to do with NULLs. Keep one.`, args[1].at);
  if (distinct) {
    throw new HeadraceError(
      'UNSUPPORTED',
      'DISTINCT with OVER is not supported. To count, use size(collect_set(x) OVER ...).',
      at,
    );
  }
  const window = bindWindow(specOf(over.window, scope), over.ignoresNulls, bind);
  return rewrite(bindCall(window), (part) => {
    if (isWindowCall(part)) return part;
    if (part.kind !== 'aggregate') return undefined;
    return windowCall(
      { name, at, window },
      part.type,
      part.args,
      (rows, values) => aggregateFrames(part, rows, values),
      part.id,
    );
  });
}

function bindWindow({ partitionBy, orderBy, frame }: WindowSpec, ignoresNulls: boolean, bind: Bind): Window {
  const keys = [...partitionBy, ...orderBy.map((item) => item.expression)].map((expression) => {
    const key = refuseWindows(bind(expression), 'a window');
    requireOrderable(key.type, 'OVER', expression.at);
    return key;
  });
  const order = orderBy.map(({ descending, nullsFirst }) => ({ descending, nullsFirst }));
  const shape = { keys, partitionKeys: partitionBy.length, order, ignoresNulls, framed: frame !== undefined };
  if (!frame) return { ...shape, start: { kind: 'unbounded' }, end: { kind: 'peers' } };
  const { unit, start, end, at } = frame;

  function edgeOf({ side, offset }: FrameEdge): Edge {
    if (side !== 'CURRENT ROW' && !offset) return { kind: 'unbounded' };
    if (unit === 'ROWS') return { kind: 'rows', offset: offset ? signOf(side) * rowCount(bind(offset), at) : 0 };
    if (orderBy.length === 0 || (offset && orderBy.length > 1))
      throw invalid('This RANGE needs one key to ORDER BY. Give one, or use ROWS.', at);
    if (!offset) return { kind: 'peers' };
    const limit = limitOf(
      keys[partitionBy.length],
      (side === 'PRECEDING') === order[0].descending ? '+' : '-',
      offset,
      bind,
    );
    return { kind: 'value', key: keys.push(cast(keys[partitionBy.length], limit.type), limit) - 2 };
  }
  const placeOf = ({ side, offset }: FrameEdge) => {
    if (!offset) return side === 'CURRENT ROW' ? 0 : signOf(side) * Number.POSITIVE_INFINITY;
    const size = bind(offset);
    return size.kind === 'constant' && isIntegral(size.type) ? signOf(side) * Number(size.value) : Number.NaN;
  };
  const [from, to] = [placeOf(start), placeOf(end)];
  if (
    from === Number.POSITIVE_INFINITY ||
    to === Number.NEGATIVE_INFINITY ||
    (start.offset && end.offset && from > to)
  ) {
    throw invalid('The frame ends before it starts. Swap its ends.', at);
  }
  return { ...shape, start: edgeOf(start), end: edgeOf(end) };
}

const signOf = (side: FrameEdge['side']) => (side === 'PRECEDING' ? -1 : 1);

function rowCount(count: Bound, at: Position): number {
  if (count.kind === 'constant' && isIntegral(count.type) && count.value !== null) return Number(count.value);
  throw invalid('ROWS needs a whole number before PRECEDING or FOLLOWING.', at);
}

/** The value that a RANGE reaches. As in Spark, a number takes the key's type first. */
function limitOf(value: Bound, name: '+' | '-', offset: Expression, bind: Bind): Bound {
  const { at } = offset;
  const size = bind(offset);
  if (size.kind === 'constant' && size.type.kind === 'interval' && isDatetime(value.type))
    return invoke({ name, args: [value, size], argNames: [], distinct: false, at });
  const counts =
    size.kind === 'constant' && (value.type.kind === 'date' ? isIntegral(size.type) : isNumeric(value.type));
  const step = counts ? cast(size, value.type.kind === 'date' ? INT : value.type, { kind: 'try' }, at) : undefined;
  if (step?.kind !== 'constant' || step.value === null) {
    const message = `RANGE cannot step so far from ${typeName(value.type)}. Give a number for a number, and an INTERVAL for a time.`;
    throw new HeadraceError('TYPE_MISMATCH', message, at);
  }
  return invoke({
    name,
    args: [isIntegral(value.type) ? cast(value, BIGINT) : value, step],
    argNames: [],
    distinct: false,
    at,
  });
}

/** Adds a column for each call with OVER, and restates `expressions` over those. Calls that sort alike share a node. */
export function planWindows(
  source: Plan,
  expressions: readonly Bound[],
): { plan: Plan; restate(expression: Bound): Bound } {
  const planned = new ExpressionIndex<WindowCall>();
  const restate = (expression: Bound): Bound =>
    rewrite(expression, (part) => {
      const index = isWindowCall(part) ? planned.indexOf(part) : -1;
      return index < 0 ? undefined : { kind: 'column', type: part.type, index: source.schema.length + index };
    });
  let plan = source;
  for (const group of groupsOf(expressions.flatMap(windowCallsIn), source)) {
    for (const arg of group.flatMap(argumentsOf)) refuseWindows(arg, 'another window function');
    plan = withWindows(plan, group);
    for (const call of group) planned.add(call);
  }
  return { plan, restate };
}

export function withWindows(input: Plan, calls: readonly Bound[], operator?: string): Plan {
  return {
    kind: 'over',
    input,
    calls,
    operator,
    schema: [...input.schema, ...calls.map(({ type }) => ({ name: '', type }))],
  };
}

function groupsOf(calls: readonly WindowCall[], source: Plan): WindowCall[][] {
  const distinct = new ExpressionIndex<WindowCall>();
  for (const call of calls) distinct.add(call);
  const room = calls.length === 0 ? 0 : MOST_SORTS - sortsIn(source);
  const groups: WindowCall[][] = [];
  for (const call of distinct.all) {
    const group = groups.find(([first]) => sortAlike(first, call));
    if (group) group.push(call);
    else if (groups.push([call]) > room) {
      const message = `The query's windows sort its rows in more than ${MOST_SORTS} ways. Let more of them share PARTITION BY and ORDER BY.`;
      throw new HeadraceError('LIMIT_EXCEEDED', message, call.over.at);
    }
  }
  return groups;
}

/** On the way from a table to the plan's rows that has the most. */
function sortsIn(plan: Plan): number {
  return Math.max(0, ...inputsOf(plan).map(sortsIn)) + Number(plan.kind === 'over');
}

function sortAlike(a: WindowCall, b: WindowCall): boolean {
  const { partitionKeys, order } = a.over;
  if (partitionKeys !== b.over.partitionKeys || JSON.stringify(order) !== JSON.stringify(b.over.order)) return false;
  return a.args.slice(0, partitionKeys + order.length).every((key, i) => sameExpression(key, b.args[i]));
}

/** Adds a column that numbers the rows of each partition, from 1. */
export function numbered(
  input: Plan,
  partition: readonly Bound[],
  by: readonly (Window['order'][number] & { key: Bound })[],
  operator: string,
): Plan {
  const order = by.map(({ descending, nullsFirst }) => ({ descending, nullsFirst }));
  const keys = [...partition, ...by.map(({ key }) => key)];
  const edge = { kind: 'unbounded' } as const;
  const window = {
    keys,
    partitionKeys: partition.length,
    order,
    start: edge,
    end: edge,
    framed: false,
    ignoresNulls: false,
  };
  return withWindows(
    input,
    [windowCall({ name: 'row_number', at: { line: 1, column: 1 }, window }, INT, [], rowNumbers)],
    operator,
  );
}

function rowNumbers({ length, partitions }: SortedRows): Vector {
  return {
    layout: 'int32',
    type: INT,
    length,
    validity: null,
    values: partitions.starts.map((start, row) => row - start + 1),
  };
}

/** As Spark spells it in a column's name. */
export function displayOver(
  { call, window, ignoresNulls }: ExpressionOf<'over'>,
  scope: Scope,
  show: (part: Expression) => string,
) {
  const { partitionBy, orderBy, frame } = specOf(window, scope);
  const edge = ({ side, offset }: FrameEdge) =>
    side === 'CURRENT ROW' ? side : `${offset ? show(offset) : 'UNBOUNDED'} ${side}`;
  const sorts = orderBy.map(
    ({ expression, descending, nullsFirst }) =>
      `${show(expression)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
  );
  const steps = call.args[1] ? show(call.args[1]) : '1';
  const shift = `${call.name === 'lag' ? -Number(steps) : steps} FOLLOWING`;
  const unit = /^(row_number|(dense_|percent_)?rank|ntile)$/.test(call.name) ? 'ROWS' : 'RANGE';
  let span = `${unit} BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW`;
  if (frame) span = `${frame.unit} BETWEEN ${edge(frame.start)} AND ${edge(frame.end)}`;
  else if (call.name === 'lag' || call.name === 'lead') span = `ROWS BETWEEN ${shift} AND ${shift}`;
  else if (orderBy.length === 0) span = 'ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING';
  const clauses = [
    partitionBy.length > 0 && `PARTITION BY ${partitionBy.map(show).join(', ')}`,
    sorts.length > 0 && `ORDER BY ${sorts.join(', ')}`,
    span,
  ];
  // Spark's parser renames these two when it is told about NULLs.
  const isRenamed = /^(first|last)_value$/.test(call.name) && call.args[1]?.kind === 'literal';
  return `${show(isRenamed ? { ...call, name: call.name.replace('_value', '') } : call)}${ignoresNulls && call.name === 'nth_value' ? ' ignore nulls' : ''} OVER (${clauses.filter(Boolean).join(' ')})`;
}
