/** The folders and files outside our own that tables and streams name. The local S3 endpoint serves no others. */
import type { TableDefinition } from '../connectors/definition.ts';
import { optionsOf, streamingRole } from '../connectors/table-options.ts';
import { checkGranted } from '../platform/grants.ts';
import type { KeyValueStore } from '../platform/key-value-store.ts';
import type { Config } from '../platform/platform.ts';
import { allValues, type Stored } from '../platform/stored.ts';
import { STREAMS, type StreamEntry } from './streams.ts';
import { TABLES, type TableEntry } from './tables.ts';

export interface Place {
  /** With no trailing slash. It covers that key, and everything below it. */
  readonly url: string;
  /** Each allows those before it. `delete` is for a source with `cleanSource`. */
  readonly access: 'read' | 'delete' | 'write';
}

const CHECKPOINT_LOCATIONS = 'checkpoint-locations';

/** A checkpoint is written before its stream's entry and deleted after it, so its place has an item of its own. */
export interface CheckpointLocation extends Stored {
  readonly url: string;
}

export const checkpointLocationKey = (streamId: string) => ({ partition: CHECKPOINT_LOCATIONS, sort: streamId });

export async function namedPlaces(items: KeyValueStore): Promise<Place[]> {
  const [tables, streams, locations] = await Promise.all([
    allValues<TableEntry>({ items }, TABLES),
    allValues<StreamEntry>({ items }, STREAMS),
    allValues<CheckpointLocation>({ items }, CHECKPOINT_LOCATIONS),
  ]);
  return [
    ...tables.flatMap(({ table }) => placesOf(table)),
    ...streams.flatMap(({ badRecordPath }) => place(badRecordPath, 'write')),
    ...locations.flatMap(({ url }) => place(url, 'write')),
  ];
}

/** A Delta table may lie where it can only be read. Whatever would write it is refused then. */
export function checkPlaces(config: Config, table: TableDefinition): void {
  for (const { url, access } of placesOf(table)) {
    checkGranted(config, url, access === 'read' || table.kind === 'managed' ? 'read' : 'write');
  }
}

function placesOf(table: TableDefinition): Place[] {
  if (table.kind === 'managed') return place(table.location, 'write');
  const { files } = table;
  const written = streamingRole(optionsOf(table)) === 'sink' ? files?.base : undefined;
  return [
    ...place(files?.base, files?.clean ? 'delete' : 'read'),
    ...place(written, 'write'),
    ...place(files?.clean?.archive, 'write'),
  ];
}

function place(url: string | undefined, access: Place['access']): Place[] {
  return url === undefined ? [] : [{ url, access }];
}
