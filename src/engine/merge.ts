/** Plans MERGE as a join, which gives for each row the action of its clause, the row as it was, and as it is to be. */
import { BOOLEAN, DOUBLE, INT, type Schema } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import type { Assignment, Merge, MergeClause, Name } from '../sql/ast.ts';
import { Binder, refuseAggregates } from './analyzer/binder.ts';
import { type Origin, Scope, type Source, type Surroundings } from './analyzer/scope.ts';
import { type Bound, constant, type Kernel } from './expression.ts';
import { connect } from './functions/logic.ts';
import { apply } from './functions/registry.ts';
import { positionIn, stored } from './insert.ts';
import { doubles } from './kernels/rows.ts';
import { columnsIn, joined, type Plan, selecting } from './plan.ts';

/** A row's action is its place here, or NULL if no clause takes it. */
export const ACTIONS = ['update', 'delete', 'insert'] as const;

const UNNAMED: Origin = { hidden: true };

/** The result's columns are the action, a number for the target's row, the old values `identifying` it, and all the new. */
export function planMerge(
  merge: Merge,
  target: Source,
  source: Source | undefined,
  identifying: readonly number[],
  surroundings: Surroundings,
): Plan {
  const {
    clauses,
    table: { at },
  } = merge;
  const columns = target.plan.schema;
  const left = withColumn(target.plan, rowCounter(), 'target row');
  const right = source && withColumn(source.plan, constant(BOOLEAN, true), 'source row');
  const schema = [...left.schema, ...(right?.schema ?? [])];
  const all = columnsIn(schema);
  const scopeOf = (when: MergeClause['when']) => {
    const own = when === 'NOT MATCHED' ? [] : target.origins;
    const given = when === 'NOT MATCHED BY SOURCE' ? [] : (source?.origins ?? []);
    return new Scope(
      schema,
      schema.map((_, i) => own[i] ?? given[i - left.schema.length] ?? UNNAMED),
      surroundings,
    );
  };
  const has = (when: MergeClause['when']) => clauses.some((clause) => clause.when === when);
  const [keepsTarget, keepsSource] = [has('NOT MATCHED BY SOURCE'), has('NOT MATCHED')];
  const type = keepsTarget ? (keepsSource ? 'full' : 'left') : keepsSource ? 'right' : 'inner';
  const on =
    merge.source && refuseAggregates(new Binder(scopeOf('MATCHED')).bindCondition(merge.source.on, 'ON'), 'ON');
  const rows = right ? joined(type, left, right, on) : left;

  const [number, marker] = [all[columns.length], right ? all[all.length - 1] : constant(BOOLEAN, null)];
  const kinds = {
    MATCHED: connect('and', [apply('isnotnull', [number], at), apply('isnotnull', [marker], at)]),
    'NOT MATCHED': apply('isnull', [number], at),
    'NOT MATCHED BY SOURCE': apply('isnull', [marker], at),
  };
  const tests = clauses.flatMap(({ when, condition }, i) => {
    const own = condition ? [refuseAggregates(new Binder(scopeOf(when)).bindCondition(condition, 'WHEN'), 'WHEN')] : [];
    return [connect('and', [kinds[when], ...own]), constant(INT, i)];
  });
  const chosen = withColumn(rows, apply('when', tests, at), 'clause');
  const isChosen = clauses.map((_, i) => apply('=', [columnsIn(chosen.schema)[schema.length], constant(INT, i)], at));
  const byClause = (values: readonly Bound[]) =>
    apply(
      'when',
      values.flatMap((value, i) => [isChosen[i], value]),
      at,
    );

  const blank = columns.map((column) => constant(column.type, null));
  const made = clauses.map(({ when, action, at: place }) => {
    if (action.kind === 'delete') return blank;
    const assignments = action.assignments ?? everyColumn(columns, scopeOf('NOT MATCHED'), place);
    const scope = scopeOf(action.assignments ? when : 'NOT MATCHED');
    return assigned(
      assignments,
      action.kind === 'update' ? all.slice(0, columns.length) : blank,
      new Scope(columns, target.origins),
      scope,
    );
  });
  const changesRows = clauses.some(({ action }) => action.kind !== 'insert');
  return selecting(chosen, [
    byClause(clauses.map(({ action }) => constant(INT, ACTIONS.indexOf(action.kind)))),
    number,
    ...blank.map((none, i) => (changesRows && identifying.includes(i) ? all[i] : none)),
    ...columns.map((_, i) => byClause(made.map((values) => values[i]))),
  ]);
}

/** `values` with those that are assigned. `table` has the columns that may be, and `scope` what they may be given. */
export function assigned(
  assignments: readonly Assignment[],
  values: readonly Bound[],
  table: Scope,
  scope: Scope,
): Bound[] {
  const result = [...values];
  const seen = new Set<number>();
  for (const { target, value } of assignments) {
    const [name, field] = table.unqualified(target);
    const column = positionIn(table.schema, name);
    if (field) {
      const message = `Setting a field inside column "${name.name}" is not supported. Set all of it, with named_struct.`;
      throw new HeadraceError('UNSUPPORTED', message, field.at);
    }
    if (seen.has(column))
      throw new HeadraceError('INVALID_ARGUMENT', `Column "${name.name}" is set twice. Keep one.`, name.at);
    seen.add(column);
    result[column] = stored(new Binder(scope).bindPerRow(value, 'SET'), table.schema[column], value.at);
  }
  return result;
}

function everyColumn(columns: Schema, source: Scope, at: Name['at']): Assignment[] {
  return columns.map(({ name }) => {
    if (source.has(name)) return { target: [{ name, at }], value: { kind: 'reference', parts: [{ name, at }], at } };
    throw new HeadraceError(
      'UNKNOWN_NAME',
      `"*" needs column "${name}" in the source. Add it there, or list the columns.`,
      at,
    );
  });
}

function withColumn(input: Plan, added: Bound, name: string): Plan {
  const expressions = [...columnsIn(input.schema), added];
  return { kind: 'project', input, expressions, schema: [...input.schema, { name, type: added.type }] };
}

function rowCounter(): Bound {
  let next = 0;
  const kernel: Kernel = (_, length) => doubles(new Float64Array(length).map(() => next++));
  return { kind: 'call', id: 'row_number', type: DOUBLE, args: [], kernel };
}
