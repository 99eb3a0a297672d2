/** The streams that read a table. A commit wakes them, and upkeep keeps the versions that they have yet to read. */
import type { Platform } from '../platform/platform.ts';
import { allValues, deleteItem, readItem, type Stored, updateItem } from '../platform/stored.ts';

export interface Reader extends Stored {
  readonly stream: string;
  /** It needs this version and all later ones. */
  readonly version: number;
}

const partitionOf = (location: string) => `readers#${location}`;

export function readersOf(platform: Platform, location: string): Promise<Reader[]> {
  return allValues<Reader>(platform, partitionOf(location));
}

export async function findReader(platform: Platform, location: string, scope: string): Promise<Reader | undefined> {
  return (await readItem<Reader>(platform, { partition: partitionOf(location), sort: scope }))?.value;
}

/** Of two STARTs that register one source, either may be the one that takes effect, so the earlier version stays. */
export async function addReader(platform: Platform, location: string, scope: string, reader: Omit<Reader, 'format'>) {
  const key = { partition: partitionOf(location), sort: scope };
  await updateItem<Reader>(platform, key, (known) =>
    known && known.version <= reader.version ? undefined : { format: 1, ...reader },
  );
}

/** The version only rises, and a reader that was removed stays so, whatever a stalled function says. */
export async function advanceReader(platform: Platform, location: string, scope: string, version: number) {
  const key = { partition: partitionOf(location), sort: scope };
  await updateItem<Reader>(platform, key, (known) =>
    known && known.version < version ? { ...known, version } : undefined,
  );
}

export function removeReader(platform: Platform, location: string, scope: string): Promise<void> {
  return deleteItem(platform, { partition: partitionOf(location), sort: scope }, () => true);
}
