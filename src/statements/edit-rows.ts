/** UPDATE, DELETE and TRUNCATE TABLE. Each is worked out again if another writer commits first, so it is serialisable. */

import type { RowFilter } from '../columns/batch.ts';
import { BIGINT } from '../columns/types.ts';
import { Binder, refuseAggregates } from '../engine/analyzer/binder.ts';
import { Scope } from '../engine/analyzer/scope.ts';
import { compile, evaluateAll } from '../engine/compile.ts';
import { rowFilter } from '../engine/execute.ts';
import { positionIn, stored } from '../engine/insert.ts';
import { columnsIn } from '../engine/plan.ts';
import { inZone } from '../engine/session-zone.ts';
import { HeadraceError } from '../errors.ts';
import type { Expression, Name, StatementOf, Update } from '../sql/ast.ts';
import { type AddFile, removeOf } from '../table/actions.ts';
import { type Change, commit, type Try } from '../table/commit.ts';
import { type DeltaTable, tableAt } from '../table/delta-table.ts';
import { noTable } from '../table/log.ts';
import { forgetDeletes } from '../table/merge/delete-memory.ts';
import { editRows, type RowEdit } from '../table/row-edits.ts';
import { loadSnapshot } from '../table/snapshot.ts';
import { storeOptions } from '../table/table-options.ts';
import { openTarget } from './insert.ts';
import { checkTime } from './query.ts';
import { NO_ROWS, type Result, resultOf, type Session, schemaOf } from './session.ts';

export async function updateOrDelete(session: Session, statement: StatementOf<'update' | 'delete'>): Promise<Result> {
  const { platform, warn } = session;
  const now = platform.clock.now();
  const operation = statement.kind.toUpperCase();
  const [{ where }, { zone }] = [statement, session.settings];
  let affected = 0;
  await changeRows(session, statement.table, operation, async (table, files, { keepAlive }) => {
    const scope = new Scope(table.schema, (statement.alias ?? statement.table).name);
    const filter = where && inZone(zone, () => filterOf(where, scope, now));
    const update = statement.kind === 'update' ? inZone(zone, () => updateOf(statement, table, scope, now)) : undefined;
    const label = () => `write-${table.head.version}-${platform.uuid()}`;
    const tick = () => {
      checkTime(session);
      return keepAlive();
    };
    const edited = await editRows({ platform, label, warn, tick }, table, files, { filter, update });
    affected = edited?.rows ?? 0;
    const operationMetrics = { [update ? 'numUpdatedRows' : 'numDeletedRows']: String(affected) };
    return edited && { info: { ...edited.info, operationMetrics }, actions: edited.actions };
  });
  return resultOf(schemaOf({ num_affected_rows: BIGINT }), [[BigInt(affected)]]);
}

/** No file is read: readers of changes take the deleted rows from the removed files. */
export async function truncate(session: Session, statement: StatementOf<'truncate'>): Promise<Result> {
  await changeRows(session, statement.table, 'TRUNCATE', async ({ head }, files) => {
    const now = session.platform.clock.now();
    const actions = [...files.map((add) => ({ remove: removeOf(add, now, true) })), ...forgetDeletes(head)];
    return actions.length > 0 ? { info: {}, actions } : undefined;
  });
  return NO_ROWS;
}

async function changeRows(
  session: Session,
  name: Name,
  operation: string,
  prepare: (table: DeltaTable, files: readonly AddFile[], attempt: Try) => Promise<Change | undefined>,
): Promise<void> {
  const { platform } = session;
  const { location, head } = (await openTarget(session, name)).delta;
  const identity = { kind: 'write', id: platform.uuid(), readVersion: head.version } as const;
  await commit(platform, location, identity, async (attempt) => {
    const table = tableAt(location, attempt.head);
    if (storeOptions(table).appendOnly) {
      const message = `Table "${name.name}" is append-only, so it takes no ${operation}.`;
      throw new HeadraceError('UNSUPPORTED', `${message} ALTER TABLE it to SET ('write-mode'='change-log').`, name.at);
    }
    const readVersion = attempt.head.version;
    const snapshot = await loadSnapshot(platform.objects, location, readVersion);
    if (!snapshot) throw noTable(location);
    const change = await prepare(table, snapshot.files, attempt);
    const info = { operation, readVersion, isolationLevel: 'Serializable', isBlindAppend: false };
    return change && { ...change, info: { ...change.info, ...info } };
  });
}

function filterOf(where: Expression, scope: Scope, now: number): RowFilter {
  return rowFilter(refuseAggregates(new Binder(scope).bindCondition(where, 'WHERE'), 'WHERE'), now);
}

function updateOf({ assignments }: Update, table: DeltaTable, scope: Scope, now: number): RowEdit['update'] {
  const { schema } = table;
  const values = columnsIn(schema);
  const columns: number[] = [];
  for (const { target, value } of assignments) {
    const [name, field] = scope.unqualified(target);
    const column = positionIn(schema, name);
    if (field) {
      const message = `Setting a field inside column "${name.name}" is not supported. Set all of it, with named_struct.`;
      throw new HeadraceError('UNSUPPORTED', message, field.at);
    }
    if (storeOptions(table).primaryKey.includes(column)) {
      const message = `Column "${name.name}" is in the PRIMARY KEY, which UPDATE cannot change.`;
      throw new HeadraceError(
        'UNSUPPORTED',
        `${message} INSERT the row under its new key, and DELETE the old.`,
        name.at,
      );
    }
    if (columns.includes(column)) {
      throw new HeadraceError('INVALID_ARGUMENT', `Column "${name.name}" is set twice. Keep one.`, name.at);
    }
    columns.push(column);
    values[column] = stored(new Binder(scope).bindPerRow(value, 'SET'), schema[column], value.at);
  }
  const evaluators = values.map((value) => compile(value, now));
  return { columns, apply: (rows) => ({ length: rows.length, columns: evaluateAll(evaluators, rows) }) };
}
