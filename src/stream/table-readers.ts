/** The streams that have a table as their source or join it, as the statements that change the table see them. */
import { listTables } from '../catalog/tables.ts';
import { locationOf, type TableDefinition } from '../connectors/definition.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { removeReadersIn } from '../table/readers.ts';
import { sourcesOf } from './ends.ts';
import { allStreams } from './lookup.ts';

export async function refuseIfRead(platform: Platform, table: TableDefinition): Promise<void> {
  for (const { checkpoint } of await allStreams(platform)) {
    const { sources, joined = [] } = checkpoint.definition;
    if (checkpoint.status !== 'Started' || ![...sources, ...joined].some(({ id }) => id === table.id)) continue;
    const message = `Stream "${checkpoint.name}" is reading table "${table.name}". STOP STREAM ${checkpoint.name} first.`;
    throw new HeadraceError('CONFLICT', message);
  }
}

/** A stream cannot resume on a managed table that was dropped, so it must not keep versions in that folder. */
export async function releaseTable(platform: Platform, table: TableDefinition): Promise<void> {
  for (const { checkpoint } of await allStreams(platform)) {
    const index = checkpoint.definition.sources.findIndex(({ id }) => id === table.id);
    if (index >= 0) await sourcesOf(platform, checkpoint)[index].forget();
  }
}

/** For a stream that is dropped without a checkpoint to name its sources. They would keep its versions for ever. */
export async function releaseAllTables(platform: Platform, streamId: string): Promise<void> {
  for (const { table } of await listTables(platform)) {
    if (table.kind === 'managed') await removeReadersIn(platform, locationOf(table, platform.config), streamId);
  }
}
