/** DROP TABLE. Without PURGE it deletes only a folder that CREATE TABLE made in the warehouse. */

import { noSuchTable, type TableEntry, tableKey } from '../catalog/tables.ts';
import { findView } from '../catalog/views.ts';
import { locationOf, type TableDefinition } from '../connectors/definition.ts';
import { fileStorage } from '../connectors/files/storage.ts';
import { removeLog } from '../connectors/table/log/setup.ts';
import { deleteFolder } from '../platform/object-store.ts';
import type { Platform } from '../platform/platform.ts';
import { deleteItem, updateItem } from '../platform/stored.ts';
import type { StatementOf } from '../sql/ast.ts';
import { dropStream } from '../stream/lifecycle.ts';
import { allStreams } from '../stream/lookup.ts';
import { voidClaim } from '../stream/sink-claim.ts';
import { refuseIfRead, releaseTable } from '../stream/table-readers.ts';
import { forgetLog } from '../table/commit-lock.ts';
import { forgetReceipts } from '../table/upkeep/receipts.ts';
import { forgetSchedule } from '../table/upkeep/schedule.ts';
import { forgetRequests } from './ingest.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';
import { storageOf } from './storage.ts';

export async function dropTable(session: Session, statement: StatementOf<'dropTable'>): Promise<Result> {
  const { platform } = session;
  const key = tableKey(statement.table.name);
  const marked = await updateItem<TableEntry>(platform, key, async (entry) => {
    if (!entry || entry.state === 'dropping') return undefined;
    if (statement.purge) checkPurgeable(platform, entry.table);
    await refuseIfRead(platform, entry.table);
    await voidClaim(platform, entry, 'It cannot be dropped meanwhile');
    return { ...entry, state: 'dropping' };
  });
  if (!marked) {
    if (statement.ifExists && !(await findView(platform, statement.table.name))) return NO_ROWS;
    throw await noSuchTable(platform, statement.table);
  }

  const { table, ownsFiles } = marked.value;
  if (table.kind === 'managed') {
    // A checkpoint says what its sink holds, so it cannot outlive the sink.
    for (const { entry, checkpoint } of await allStreams(platform)) {
      if (checkpoint.definition.sink.id !== table.id) continue;
      await dropStream(platform, entry);
      session.warn(`Stream "${entry.name}" was dropped with its sink, table "${table.name}".`);
    }
    await releaseTable(platform, table);
    await removeLog(platform, table);
    const location = locationOf(table, platform.config);
    await forgetSchedule(platform, location);
    await forgetRequests(platform, table);
    // While the files stay, so must what keeps a stalled writer from spoiling them.
    if (ownsFiles || statement.purge) {
      await forgetLog(platform, location);
      await (table.location
        ? fileStorage(platform, { base: table.location }).remove()
        : deleteFolder(platform.objects, location));
      await forgetReceipts(platform, location);
    }
  }
  if (table.kind === 'external' && statement.purge) await storageOf(platform, table, 'change').remove();
  await deleteItem<TableEntry>(platform, key, (entry) => entry.table.id === table.id);
  return NO_ROWS;
}

function checkPurgeable(platform: Platform, table: TableDefinition): void {
  if (table.kind === 'external') storageOf(platform, table, 'change').checkRemovable?.();
  else if (table.location) fileStorage(platform, { base: table.location }).checkRemovable();
}
