/** The streams and relays that read a table. A commit wakes them, and upkeep keeps the versions that they have yet to read. */
import type { Platform } from '../platform/platform.ts';
import { allValues, deleteItem, itemPages, readItem, type Stored, updateItem } from '../platform/stored.ts';
import { boundsAt, CommitLock, storedBounds } from './commit-lock.ts';
import type { DeltaTable } from './delta-table.ts';
import { loadHead } from './snapshot.ts';

export interface Reader extends Stored {
  /** For the relay of a Kafka log, this is the table's name in the catalog, and `relayOf` is its id there. */
  readonly stream: string;
  readonly relayOf?: string;
  /** It needs this version and all later ones. */
  readonly version: number;
}

const partitionOf = (location: string) => `readers#${location}`;

export function readersOf(platform: Platform, location: string): Promise<Reader[]> {
  return allValues<Reader>(platform, partitionOf(location));
}

export async function wakeStreams({ queue }: Platform, readers: readonly Reader[]): Promise<void> {
  for (const { stream, relayOf } of readers) if (!relayOf) await queue.send({ kind: 'run', stream });
}

export async function findReader(platform: Platform, location: string, scope: string): Promise<Reader | undefined> {
  return (await readItem<Reader>(platform, { partition: partitionOf(location), sort: scope }))?.value;
}

/**
 * Of two STARTs that register one source, either may be the one that takes effect, so the earlier version stays. Upkeep
 * reads the readers and raises the floor under the commit lock. So once this returns, either it will see the reader, or
 * `floorOf` shows that the reader came too late.
 */
export async function addReader(platform: Platform, location: string, scope: string, reader: Omit<Reader, 'format'>) {
  const key = { partition: partitionOf(location), sort: scope };
  await updateItem<Reader>(platform, key, (known) =>
    known && known.version <= reader.version ? undefined : { format: 1, ...reader },
  );
  await (await CommitLock.take(platform, location)).release();
}

/** Versions before this one have expired. Ask after reading a commit: one below it may be a stalled writer's stray. */
export async function floorOf(platform: Platform, { location, head }: Pick<DeltaTable, 'location' | 'head'>) {
  const bounds = await storedBounds(platform, location);
  if (bounds?.tableId !== head.metadata.id) return 0;
  if (bounds.floor <= head.version) return bounds.floor;
  // Either the head is stale, or the log was put back from a copy.
  return boundsAt((await loadHead(platform.objects, location)) ?? head, bounds).floor;
}

/** The version only rises, and a reader that was removed stays so, whatever a stalled function says. */
export async function advanceReader(
  platform: Platform,
  location: string,
  scope: string,
  version: number,
  relayOf?: string,
) {
  const key = { partition: partitionOf(location), sort: scope };
  await updateItem<Reader>(platform, key, (known) =>
    known && known.relayOf === relayOf && known.version < version ? { ...known, version } : undefined,
  );
}

export function removeReader(platform: Platform, location: string, scope: string): Promise<void> {
  return deleteItem(platform, { partition: partitionOf(location), sort: scope });
}

export async function removeReadersIn(platform: Platform, location: string, scopePrefix: string): Promise<void> {
  for await (const page of itemPages<Reader>(platform, partitionOf(location))) {
    for (const { sort } of page) if (sort.startsWith(scopePrefix)) await removeReader(platform, location, sort);
  }
}
