/** UPDATE, DELETE and TRUNCATE TABLE. Each is worked out again if another writer commits first, so it is serialisable. */

import { getTable } from '../catalog/tables.ts';
import type { RowFilter } from '../columns/batch.ts';
import { BIGINT } from '../columns/types.ts';
import { Binder, refuseAggregates } from '../engine/analyzer/binder.ts';
import { Scope } from '../engine/analyzer/scope.ts';
import { compile, evaluateAll } from '../engine/compile.ts';
import { rowFilter } from '../engine/execute.ts';
import { positionIn } from '../engine/insert.ts';
import { assigned } from '../engine/merge.ts';
import { columnsIn } from '../engine/plan.ts';
import { inZone } from '../engine/session-zone.ts';
import type { Expression, StatementOf, Update } from '../sql/ast.ts';
import type { DeltaTable } from '../table/delta-table.ts';
import { removeReplaced } from '../table/overwrite.ts';
import { editRows, type RowEdit } from '../table/row-edits.ts';
import { filesAt } from '../table/snapshot.ts';
import { storeOptions } from '../table/table-options.ts';
import { changeRows, keyIsFixed } from './change-rows.ts';
import { NO_ROWS, type Result, resultOf, type Session, schemaOf } from './session.ts';
import { storageOf } from './storage.ts';

export async function updateOrDelete(session: Session, statement: StatementOf<'update' | 'delete'>): Promise<Result> {
  const { platform, warn } = session;
  const now = platform.clock.now();
  const operation = statement.kind.toUpperCase();
  const [{ where }, { zone }] = [statement, session.settings];
  let affected = 0;
  await changeRows(session, statement.table, { operation }, async (table, { keepAlive: tick }) => {
    const scope = new Scope(table.schema, (statement.alias ?? statement.table).name);
    const filter = where && inZone(zone, () => filterOf(where, scope, now));
    const update = statement.kind === 'update' ? inZone(zone, () => updateOf(statement, table, scope, now)) : undefined;
    const label = () => `write-${table.head.version}-${platform.uuid()}`;
    const files = await filesAt(platform.objects, table.location, table.head.version);
    const edited = await editRows({ platform, label, warn, tick }, table, files, { filter, update });
    affected = edited?.rows ?? 0;
    const operationMetrics = { [update ? 'numUpdatedRows' : 'numDeletedRows']: String(affected) };
    return edited && { info: { ...edited.info, operationMetrics }, actions: edited.actions };
  });
  return resultOf(schemaOf({ num_affected_rows: BIGINT }), [[BigInt(affected)]]);
}

/** No file is read: readers of changes take the deleted rows from the removed files. */
export async function truncate(session: Session, statement: StatementOf<'truncate'>): Promise<Result> {
  const { table } = await getTable(session.platform, statement.table);
  if (table.kind === 'external') {
    await storageOf(session.platform, table, 'change').truncate();
    return NO_ROWS;
  }
  await changeRows(session, statement.table, { operation: 'TRUNCATE' }, async ({ location, head }) => {
    const actions = await removeReplaced(session.platform, location, head);
    return actions.length > 0 ? { info: {}, actions } : undefined;
  });
  return NO_ROWS;
}

function filterOf(where: Expression, scope: Scope, now: number): RowFilter {
  return rowFilter(refuseAggregates(new Binder(scope).bindCondition(where, 'WHERE'), 'WHERE'), now);
}

function updateOf({ assignments }: Update, table: DeltaTable, scope: Scope, now: number): RowEdit['update'] {
  const { schema } = table;
  const values = assigned(assignments, columnsIn(schema), scope, scope);
  const names = assignments.map(({ target }) => scope.unqualified(target)[0]);
  const columns = names.map((name) => positionIn(schema, name));
  const key = names.find((_, i) => storeOptions(table).primaryKey.includes(columns[i]));
  if (key) throw keyIsFixed(key);
  const evaluators = values.map((value) => compile(value, now));
  return { columns, apply: (rows) => ({ length: rows.length, columns: evaluateAll(evaluators, rows) }) };
}
