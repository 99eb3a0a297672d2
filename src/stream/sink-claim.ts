/**
 * One stream writes to a table at a time. START claims the table's entry between reading its own checkpoint and writing
 * it as Started. A rival first rewrites the claimant's checkpoint and then the entry, so of two that race, one
 * conditional write fails and is thought over again.
 */
import { type TableEntry, tableKey } from '../catalog/tables.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { updateItem } from '../platform/stored.ts';
import { type Checkpoint, updateCheckpoint } from './checkpoint.ts';

export async function claimSink(
  platform: Platform,
  { id, name, definition }: Pick<Checkpoint, 'id' | 'name' | 'definition'>,
) {
  const { sink } = definition;
  await updateItem<TableEntry>(platform, tableKey(sink.name), async (entry) => {
    if (entry?.state !== 'ready' || entry.table.id !== sink.id) {
      throw new HeadraceError('NOT_FOUND', `Table "${sink.name}" was dropped while the stream was being started.`);
    }
    if (entry.writer?.id !== id) await voidClaim(platform, entry, 'A table takes one stream at a time');
    return { ...entry, writer: { name, id } };
  });
}

/** Throws if the table's claimant is running. Otherwise it cannot start on that claim. */
export async function voidClaim(platform: Platform, { table, writer }: TableEntry, rule: string): Promise<void> {
  if (!writer) return;
  await updateCheckpoint(platform, writer.id, ({ status }) => {
    if (status !== 'Started') return {};
    const message = `Stream "${writer.name}" is writing to table "${table.name}". ${rule}: STOP STREAM ${writer.name} first.`;
    throw new HeadraceError('CONFLICT', message);
  });
}
