/** INSERT OVERWRITE: one commit removes the old files and adds the new. */

import { getTable } from '../catalog/tables.ts';
import { sameName } from '../columns/types.ts';
import type { ExternalTable } from '../connectors/definition.ts';
import { partitionValues } from '../engine/insert.ts';
import { inZone } from '../engine/session-zone.ts';
import { HeadraceError } from '../errors.ts';
import type { Insert } from '../sql/ast.ts';
import type { DeltaTable } from '../table/delta-table.ts';
import { type Replaced, removeReplaced } from '../table/overwrite.ts';
import { partitionText } from '../table/partition-values.ts';
import { applyChanges, changeRows, refuseIfAppendOnly } from './change-rows.ts';
import { filesHinted, openInsert } from './insert.ts';
import { insertExternal } from './insert-external.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';
import { storageOf } from './storage.ts';
import { commitRows, openTarget, stageRows } from './target.ts';

const OPERATION = 'INSERT OVERWRITE';
const OVERWRITE_MODE = 'spark.sql.sources.partitionOverwriteMode';

export async function overwrite(session: Session, statement: Insert): Promise<Result> {
  const { platform } = session;
  const { table: target } = await getTable(platform, statement.table);
  if (target.kind === 'external') return overwriteFiles(session, statement, target);
  if (statement.query.tables.some(({ table }) => sameName(table.name, statement.table.name)))
    return rewrite(session, statement);
  const { delta } = await openTarget(session, statement.table);
  refuseIfAppendOnly(delta, statement.table, OPERATION);
  const { batches } = await openInsert(session, statement, delta);
  const [id, replaces] = [platform.uuid(), replacedBy(session, statement, delta)];
  const { staged } = await stageRows(session, delta, id, batches, { ...filesHinted(statement), overwrite: true });
  await commitRows(session, delta, id, staged && { ...staged, replaces });
  return NO_ROWS;
}

/** Plain files have no commit: the new ones are put in place, and then the old ones go. */
function overwriteFiles(session: Session, statement: Insert, table: ExternalTable): Promise<Result> {
  const refusal = (problem: string) => new HeadraceError('UNSUPPORTED', `${OPERATION} ${problem}`, statement.table.at);
  if (!table.files) throw refusal(`of a ${table.format} table is not supported. TRUNCATE it, and INSERT INTO it.`);
  const partitionsOnly = isDynamic(session) && table.partitionBy.length > 0;
  if (!partitionsOnly && statement.partition?.some(({ value }) => value)) {
    throw refusal(`of a PARTITION of files needs SET ${OVERWRITE_MODE} = dynamic.`);
  }
  storageOf(session.platform, table, 'change').checkRemovable?.();
  const how = { ...filesHinted(statement), overwrite: true, partitionsOnly };
  return insertExternal(session, table, (target) => openInsert(session, statement, target), how);
}

const isDynamic = ({ settings }: Pick<Session, 'settings'>) =>
  settings.get(OVERWRITE_MODE)?.toLowerCase() === 'dynamic';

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
  if (isDynamic({ settings }) && given.size < partitionColumns.length) return 'written';
  if (given.size === 0) return undefined;
  return [...given].map(([column, { type, value }]) => ({
    level: partitionColumns.indexOf(column),
    text: partitionText(type, value),
  }));
}
