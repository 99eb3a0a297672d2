/** Plans what speaks of event time: the WATERMARK clause, and a window among a SELECT's expressions. */
import { sameName, typeName } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Expression, ExpressionOf, Name, OrderItem, Select, Watermark } from '../../sql/ast.ts';
import { columnsOf, sameExpression } from '../expression.ts';
import { bindSession } from '../functions/dates/sessions.ts';
import { bindWindows } from '../functions/dates/windows.ts';
import type { Invocation } from '../functions/function.ts';
import { apply, checkArity } from '../functions/registry.ts';
import { columnsIn, filter, namesIn, type Plan, type PlanOf, project } from '../plan.ts';
import { Binder } from './binder.ts';
import { Scope, type Source, type Surroundings } from './scope.ts';

type Call = ExpressionOf<'call'>;

/** Each gives its input's columns and then the window, which is named after the function. */
const PLANNERS: Readonly<Record<string, (invocation: Invocation, input: Plan) => Plan>> = {
  window: planWindow,
  session_window: planSession,
};

/** A table that no query can name. */
const WINDOWS = '\0windows';

/**
 * As in Spark, the window becomes a column of the input, and each call a reference to it. In GROUP BY it can also be
 * named, and then hides any other column of its name.
 */
export function liftWindows(select: Select, orderBy: readonly OrderItem[], source: Source, surroundings: Surroundings) {
  const calls: Call[] = [];
  const lift = (expression: Expression): Expression => {
    if (expression.kind === 'call' && Object.hasOwn(PLANNERS, expression.name)) {
      const { name, at } = expression;
      calls.push(expression);
      return { kind: 'reference', parts: [WINDOWS, name].map((part): Name => ({ name: part, at })), at };
    }
    if (expression.kind === 'call') return { ...expression, args: expression.args.map(lift) };
    return 'operand' in expression && expression.operand
      ? { ...expression, operand: lift(expression.operand) }
      : expression;
  };
  const groupBy = select.groupBy.map(lift);
  const isGrouped = calls.length > 0;
  const items = select.items.map((item) => ({ ...item, expression: lift(item.expression) }));
  if (calls.length === 0) return { select, orderBy, source };
  // Sessions are merged by the other keys, so they cannot be one key of a grouping set.
  const liftKey = (key: Expression) => (key.kind === 'call' && key.name === 'window' ? lift(key) : key);
  const groupingSets = select.groupingSets?.map((set) => set.map(liftKey));
  const lifted = { ...select, items, groupBy, groupingSets, having: select.having && lift(select.having) };
  const order = orderBy.map((item) => ({ ...item, expression: lift(item.expression) }));

  const binder = new Binder(new Scope(source.plan.schema, source.origins, surroundings));
  const [first, ...others] = calls.map((call) => invocationOf(call, binder));
  const other = others.find((each) => !sameCall(first, each));
  if (other)
    throw new HeadraceError(
      'UNSUPPORTED',
      'A SELECT can have only one window of time. Use a subquery for each.',
      other.at,
    );
  const origins = source.origins.map((origin, i) =>
    isGrouped && sameName(source.plan.schema[i].name, first.name) ? { ...origin, hidden: true } : origin,
  );
  const plan = PLANNERS[first.name](first, source.plan);
  return {
    select: lifted,
    orderBy: order,
    source: { plan, origins: [...origins, { table: WINDOWS, hidden: !isGrouped }] },
  };
}

function invocationOf({ name, args, distinct, filter: condition, at }: Call, binder: Binder): Invocation {
  if (distinct || condition) {
    const message = `${name.toUpperCase()} is no aggregate. Remove ${distinct ? 'DISTINCT' : 'FILTER'}.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, at);
  }
  const bound = args.map((arg) => binder.bindPerRow(arg, name.toUpperCase()));
  const invocation = { name, args: bound, argNames: [], distinct: false, at };
  checkArity(invocation);
  return invocation;
}

function sameCall(a: Invocation, b: Invocation): boolean {
  return (
    a.name === b.name && a.args.length === b.args.length && a.args.every((arg, i) => sameExpression(arg, b.args[i]))
  );
}

/** A row without a time is in no window. */
function planWindow(invocation: Invocation, source: Plan): Plan {
  const { time, windows } = bindWindows(invocation);
  const condition = apply('isnotnull', [time], invocation.at);
  const input = filter(source, condition);
  const names = [...namesIn(input.schema), 'window'];
  if (windows.type.kind !== 'array') return project(input, [...columnsIn(input.schema), windows], names);
  const schema = [...input.schema, { name: 'window', type: windows.type.element }];
  const carried = input.schema.map((_, column) => column);
  return { kind: 'generate', input, list: windows, carried, outer: false, numbered: false, spread: false, schema };
}

/** A row without a time or a gap is in no session. */
function planSession(invocation: Invocation, source: Plan): Plan {
  const names = [...namesIn(source.schema), invocation.name];
  const input = project(source, [...columnsIn(source.schema), bindSession(invocation)], names);
  const condition = apply('isnotnull', columnsIn(input.schema).slice(-1), invocation.at);
  return filter(input, condition);
}

/** The aggregation itself, unless one of its keys is the SELECT's session window. */
export function withSessions(aggregation: PlanOf<'aggregate'>, { groupBy, groupingSets }: Select, scope: Scope): Plan {
  const at = groupBy.at(0)?.at;
  const session = at && scope.column({ name: 'session_window', at }, { name: WINDOWS, at });
  if (!session) return aggregation;
  const window = aggregation.keys.findIndex((key) => sameExpression(key, session));
  const others = aggregation.keys.toSpliced(window, 1);
  if (window >= 0 && !groupingSets && !columnsOf(others).includes(session.index))
    return { ...aggregation, kind: 'sessions', window };
  const message = 'SESSION_WINDOW must be one whole key of a plain GROUP BY. Select its start and end from there.';
  throw new HeadraceError('INVALID_ARGUMENT', message, at);
}

/** A time that is computed becomes the first column, as in Spark. */
export function planWatermark({ time, name, delayMs }: Watermark, source: Plan, table?: string): Plan {
  const { schema } = source;
  const bound = new Binder(new Scope(schema, table)).bindPerRow(time, 'WATERMARK');
  if (bound.type.kind !== 'timestamp') {
    const message = `WATERMARK needs a TIMESTAMP, but is given ${typeName(bound.type)}. Add a CAST, and name it with AS.`;
    throw new HeadraceError('TYPE_MISMATCH', message, time.at);
  }
  if (bound.kind === 'column' && !name)
    return { kind: 'watermark', input: source, column: bound.index, delayMs, schema };
  if (!name)
    throw new HeadraceError('INVALID_ARGUMENT', 'This WATERMARK computes its time. Name that with AS.', time.at);
  const input = project(source, [bound, ...columnsIn(schema)], [name.name, ...namesIn(schema)]);
  return { kind: 'watermark', input, column: 0, delayMs, schema: input.schema };
}
