/** Binds the window after OVER. */
import { BIGINT, INT, isDatetime, isIntegral, isNumeric, sameName, typeName } from '../../columns/types.ts';
import { didYouMean, HeadraceError, type Position } from '../../errors.ts';
import type { Expression, ExpressionOf, FrameEdge, Name, WindowSpec } from '../../sql/ast.ts';
import { cast } from '../cast/cast.ts';
import { type Bound, integerValue, rewrite } from '../expression.ts';
import { requireOrderable } from '../functions/function.ts';
import { apply, functionNamed } from '../functions/registry.ts';
import { aggregateFrames } from '../over/aggregates.ts';
import { type Edge, isWindowCall, refuseWindows, type Window, windowCall } from '../over/window.ts';
import type { Scope } from './scope.ts';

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
  const rows = integerValue(count);
  if (rows !== undefined) return Number(rows);
  throw invalid('ROWS needs a whole number before PRECEDING or FOLLOWING.', at);
}

/** The value that a RANGE reaches. As in Spark, a number takes the key's type first. */
function limitOf(value: Bound, name: '+' | '-', offset: Expression, bind: Bind): Bound {
  const { at } = offset;
  const size = bind(offset);
  if (size.kind === 'constant' && size.type.kind === 'interval' && isDatetime(value.type))
    return apply(name, [value, size], at);
  const counts =
    size.kind === 'constant' && (value.type.kind === 'date' ? isIntegral(size.type) : isNumeric(value.type));
  const step = counts ? cast(size, value.type.kind === 'date' ? INT : value.type, { kind: 'try' }, at) : undefined;
  if (step?.kind !== 'constant' || step.value === null) {
    const message = `RANGE cannot step so far from ${typeName(value.type)}. Give a number for a number, and an INTERVAL for a time.`;
    throw new HeadraceError('TYPE_MISMATCH', message, at);
  }
  return apply(name, [isIntegral(value.type) ? cast(value, BIGINT) : value, step], at);
}
