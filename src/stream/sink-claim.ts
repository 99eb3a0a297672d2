/**
 * One stream writes to a table at a time, unless the table is shared or external. START claims the table's entry
 * between reading its own checkpoint and writing it as Started. A rival first rewrites each claimant's checkpoint and
 * then the entry, so of two that race, one conditional write fails and is thought over again.
 */
import { type TableEntry, tableKey } from '../catalog/tables.ts';
import { locationOf } from '../connectors/definition.ts';
import { sinkFor } from '../connectors/registry.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { updateItem } from '../platform/stored.ts';
import { openTable } from '../table/delta-table.ts';
import { storeOptions } from '../table/table-options.ts';
import { type Checkpoint, type DefinedStream, updateCheckpoint } from './checkpoint.ts';

const ONE_AT_A_TIME = "A table takes one stream at a time, unless it has 'streaming.shared'='true'";

export async function claimSink(platform: Platform, { id, folder, name, definition }: DefinedStream) {
  const { sink } = definition;
  const isShared = async () =>
    sink.kind === 'external' || storeOptions(await openTable(platform, locationOf(sink, platform.config))).sharedSink;
  await updateItem<TableEntry>(platform, tableKey(sink.name), async (entry) => {
    if (entry?.state !== 'ready' || entry.table.id !== sink.id) {
      throw new HeadraceError('NOT_FOUND', `Table "${sink.name}" was dropped while the stream was being started.`);
    }
    const others = (entry.writers ?? []).filter((writer) => writer.id !== id);
    if (others.length > 0 && (await isShared())) return { ...entry, writers: [...others, { name, id, folder }] };
    await voidClaim(platform, { ...entry, writers: others }, ONE_AT_A_TIME);
    return { ...entry, writers: [{ name, id, folder }] };
  });
}

/** Throws if any of the table's claimants is running. Otherwise none can start on its claim. */
export async function voidClaim(platform: Platform, { table, writers = [] }: TableEntry, rule: string): Promise<void> {
  for (const writer of writers) {
    const { name } = writer;
    await updateCheckpoint(platform, writer, ({ status }) => {
      if (status !== 'Started') return {};
      const message = `Stream "${name}" is writing to table "${table.name}". ${rule}: STOP STREAM ${name} first.`;
      throw new HeadraceError('CONFLICT', message);
    });
  }
}

/** For a stream that is dropped, and has published all that it ever will. */
export async function releaseSink(platform: Platform, { id, starts, definition: { sink } }: Checkpoint): Promise<void> {
  if (starts > 0) await sinkFor(platform, sink).forget?.(id);
  await updateItem<TableEntry>(platform, tableKey(sink.name), (entry) => {
    const writers = entry?.writers?.filter((writer) => writer.id !== id);
    return entry && writers?.length !== entry.writers?.length ? { ...entry, writers } : undefined;
  });
}
