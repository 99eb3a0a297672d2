/** Fits a query's columns to the table that INSERT writes. */
import { type Field, fieldIndex, type Schema, typeName } from '../columns/types.ts';
import { didYouMean, HeadraceError, type Position } from '../errors.ts';
import type { Name, PartitionValue } from '../sql/ast.ts';
import { Binder } from './analyzer/binder.ts';
import { NO_COLUMNS } from './analyzer/scope.ts';
import { castIfPossible } from './cast/cast.ts';
import { type Bound, type Constant, constant } from './expression.ts';
import { columnsIn, type Plan } from './plan.ts';

/** The result has `target` as its schema. `columns` are those that the query fills, in its order; the rest are `fixed` or NULL. */
export function planInsert(
  plan: Plan,
  target: Schema,
  columns?: readonly Name[],
  fixed: ReadonlyMap<number, Bound> = new Map(),
): Plan {
  const filled =
    columns?.map((column) => positionIn(target, column)) ?? [...target.keys()].filter((index) => !fixed.has(index));
  if (filled.length !== plan.schema.length) {
    const names = filled.map((index) => target[index].name).join(', ');
    const advice = columns ? 'Give one value for each' : 'Give one value for each, or list the columns after the table';
    const message = `INSERT gives ${plan.schema.length} values for ${filled.length} columns (${names}). ${advice}.`;
    throw new HeadraceError('INVALID_ARGUMENT', message, plan.kind === 'values' ? plan.rows[0].at : columns?.[0].at);
  }
  const places = new Map(filled.map((index, place) => [index, place]));
  const sources = target.map((_, index) => places.get(index) ?? -1);
  const assign = (cells: readonly Bound[], at?: Position) =>
    target.map((field, index) =>
      sources[index] < 0 ? (fixed.get(index) ?? constant(field.type, null)) : stored(cells[sources[index]], field, at),
    );
  if (plan.kind !== 'values')
    return { kind: 'project', input: plan, expressions: assign(columnsIn(plan.schema)), schema: target };
  return { kind: 'values', rows: plan.rows.map(({ cells, at }) => ({ cells: assign(cells, at), at })), schema: target };
}

/** The values that PARTITION gives, by their column. */
export function partitionValues(target: Schema, partitionColumns: readonly number[], given: readonly PartitionValue[]) {
  const values = new Map<number, Constant>();
  for (const { value, ...name } of given) {
    const column = positionIn(target, name);
    if (!partitionColumns.includes(column)) {
      throw new HeadraceError(
        'INVALID_ARGUMENT',
        `The table is not partitioned by "${name.name}". Leave it out of PARTITION.`,
        name.at,
      );
    }
    if (!value) continue;
    const bound = stored(new Binder(NO_COLUMNS).bindPerRow(value, 'PARTITION'), target[column], value.at);
    if (bound.kind !== 'constant') {
      const message = `PARTITION needs a constant that is a ${typeName(bound.type)} for "${name.name}".`;
      throw new HeadraceError('INVALID_ARGUMENT', message, value.at);
    }
    values.set(column, bound);
  }
  return values;
}

export function positionIn(target: Schema, { name, at }: Name): number {
  const index = fieldIndex(target, name);
  if (index >= 0) return index;
  const names = target.map((field) => field.name);
  throw new HeadraceError('UNKNOWN_NAME', `The table has no column "${name}".${didYouMean(name, names)}`, at);
}

/** The value as its column takes it. */
export function stored(value: Bound, { name, type }: Field, at?: Position): Bound {
  const result = castIfPossible(value, type, { kind: 'store', column: name, at });
  if (result) return result;
  const message = `Column "${name}" is ${typeName(type)}, and cannot take ${typeName(value.type)}. Add a CAST.`;
  throw new HeadraceError('TYPE_MISMATCH', message, at);
}
