/** Plans PIVOT, as an aggregation with a FILTER for each value. */
import { valueToText } from '../../columns/render.ts';
import { INT, isNumeric } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Expression, Pivot } from '../../sql/ast.ts';
import { cast } from '../cast/cast.ts';
import { type Bound, type Constant, columnsOf, constant, partsOf, rewrite } from '../expression.ts';
import { requireOrderable } from '../functions/function.ts';
import { connect } from '../functions/logic.ts';
import { apply } from '../functions/registry.ts';
import { refuseWindows } from '../over/window.ts';
import { columnsIn, type Plan, project } from '../plan.ts';
import { sessionZone } from '../session-zone.ts';
import { Binder } from './binder.ts';
import { columnName } from './names.ts';
import { NO_COLUMNS, Scope, type Source, type Surroundings } from './scope.ts';
import { distinctAggregates, over } from './select.ts';

const MOST_COLUMNS = 2000;

/** The rows are grouped by every column that the clause does not use. */
export function planPivot(
  { measures, columns, values, alias, at }: Pivot,
  source: Source,
  surroundings: Surroundings,
): Source {
  if (measures.length * values.length > MOST_COLUMNS) {
    throw new HeadraceError('LIMIT_EXCEEDED', `PIVOT makes more than ${MOST_COLUMNS} columns. List fewer values.`, at);
  }
  const scope = new Scope(source.plan.schema, source.origins, surroundings);
  const binder = new Binder(scope);
  const measured = measures.map(({ expression }) => {
    const bound = refuseWindows(binder.bind(expression), 'PIVOT');
    if (partsOf('aggregate', bound).length > 0) return bound;
    throw new HeadraceError('INVALID_ARGUMENT', 'PIVOT needs an aggregate here, such as sum(x).', expression.at);
  });
  const pivots = columns.map((name) => binder.bind({ kind: 'reference', parts: [name], at }));
  const used = columnsOf([...measured, ...pivots]);
  const kept = scope.star().filter(({ index }) => !used.includes(index));
  const keys = kept.map(({ index }) => columnsIn(scope.schema)[index]);
  for (const { type } of keys) requireOrderable(type, 'PIVOT', at);

  // Spark has a way of its own for these types, in which even the count of no rows is NULL.
  const hasGaps = measured.every(({ type }) => isNumeric(type) || type.kind === 'boolean');
  const cells = values.flatMap(({ expression, alias: label }) => {
    const given = constantsOf(expression, pivots.length);
    const condition = connect(
      'and',
      pivots.map((column, i) => apply('<=>', [column, cast(given[i], column.type, undefined, at)], at)),
    );
    const isMet = apply('>', [only(apply('count', [constant(INT, 1)], at), condition), constant(INT, 0)], at);
    const prefix = label?.name ?? labelOf(given);
    return measured.map((measure, i) => ({
      name:
        measures.length === 1
          ? prefix
          : `${prefix}_${measures[i].alias?.name ?? columnName(measures[i].expression, scope)}`,
      bound: hasGaps ? apply('when', [isMet, only(measure, condition)], at) : only(measure, condition),
    }));
  });
  const aggregates = distinctAggregates(cells.map(({ bound }) => bound));
  const schema = [...keys, ...aggregates].map(({ type }) => ({ name: '', type }));
  const grouped: Plan = { kind: 'aggregate', input: source.plan, keys, aggregates, schema };
  const restate = over([...keys, ...aggregates], 'is outside the aggregates of PIVOT. Put it inside one');
  const plan = project(
    grouped,
    [...keys, ...cells.map(({ bound }) => bound)].map(restate),
    [...kept, ...cells].map(({ name }) => name),
  );
  return {
    plan,
    origins: plan.schema.map((_, i) => ({ table: alias?.name ?? (kept[i] && source.origins[kept[i].index].table) })),
  };
}

function constantsOf(value: Expression, count: number): Constant[] {
  const parts = count > 1 && value.kind === 'call' && value.name === 'struct' ? value.args : [value];
  const bound = parts.map((part) => new Binder(NO_COLUMNS).bind(part));
  if (bound.length === count && bound.every((each) => each.kind === 'constant')) return bound;
  const wanted = count > 1 ? `${count} constants in parentheses` : 'a constant';
  throw new HeadraceError('INVALID_ARGUMENT', `PIVOT needs ${wanted} as each value.`, value.at);
}

function labelOf(values: readonly Constant[]): string {
  const texts = values.map(({ type, value }) => (value === null ? 'null' : valueToText(type, value, sessionZone())));
  return texts.length > 1 ? `{${texts.join(', ')}}` : texts[0];
}

/** With its aggregates over just the rows where `condition` holds. */
function only(measure: Bound, condition: Bound): Bound {
  return rewrite(measure, (part) => {
    if (part.kind !== 'aggregate') return undefined;
    if (!part.filtered) return { ...part, id: `${part.id} filtered`, args: [...part.args, condition], filtered: true };
    return { ...part, args: [...part.args.slice(0, -1), connect('and', [...part.args.slice(-1), condition])] };
  });
}
