/** INSERT OVERWRITE: one commit removes the old files and adds the new. */
import { sameName } from '../columns/types.ts';
import { partitionValues } from '../engine/insert.ts';
import { inZone } from '../engine/session-zone.ts';
import type { Insert } from '../sql/ast.ts';
import type { DeltaTable } from '../table/delta-table.ts';
import { type Replaced, removeReplaced } from '../table/overwrite.ts';
import { partitionText } from '../table/partition-values.ts';
import { commitStaged } from '../table/table-writer.ts';
import { applyChanges, changeRows, refuseIfAppendOnly } from './change-rows.ts';
import { openInsert, openTarget, stageRows } from './insert.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';

const OPERATION = 'INSERT OVERWRITE';

export async function overwrite(session: Session, statement: Insert): Promise<Result> {
  const { platform } = session;
  if (statement.query.tables.some(({ table }) => sameName(table.name, statement.table.name)))
    return rewrite(session, statement);
  const { delta } = await openTarget(session, statement.table);
  refuseIfAppendOnly(delta, statement.table, OPERATION);
  const { batches } = await openInsert(session, statement, delta);
  const [id, replaces] = [platform.uuid(), replacedBy(session, statement, delta)];
  const { staged } = await stageRows(session, delta, id, batches, { overwrite: true });
  if (staged)
    await commitStaged(
      platform,
      delta.location,
      { ...staged, replaces },
      { kind: 'write', id, readVersion: staged.readVersion },
    );
  return NO_ROWS;
}

/** The query reads the table itself. Without the lock, rows that a stream adds meanwhile would be removed unread. */
async function rewrite(session: Session, statement: Insert): Promise<Result> {
  await changeRows(session, statement.table, { operation: OPERATION }, async (table, { keepAlive }) => {
    const { batches } = await openInsert(session, statement, table, keepAlive);
    const { actions } = await applyChanges(session, table, batches, keepAlive, { overwrites: true });
    const removes = await removeReplaced(
      session.platform,
      table.location,
      table.head,
      actions,
      replacedBy(session, statement, table),
    );
    return {
      info: { operation: 'WRITE', operationParameters: { mode: 'Overwrite' } },
      actions: [...removes, ...actions],
    };
  });
  return NO_ROWS;
}

function replacedBy({ settings }: Session, { partition = [] }: Insert, table: DeltaTable): Replaced | undefined {
  const { schema, partitionColumns } = table;
  const given = inZone(settings.zone, () => partitionValues(schema, partitionColumns, partition));
  const isDynamic = settings.get('spark.sql.sources.partitionOverwriteMode')?.toLowerCase() === 'dynamic';
  if (isDynamic && given.size < partitionColumns.length) return 'written';
  if (given.size === 0) return undefined;
  return [...given].map(([column, { type, value }]) => ({
    level: partitionColumns.indexOf(column),
    text: partitionText(type, value),
  }));
}
