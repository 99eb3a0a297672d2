/** Runs a table's upkeep, and tells it what only the catalog knows. */
import { namedPlaces } from '../catalog/places.ts';
import { listTables } from '../catalog/tables.ts';
import { locationOf, type ManagedTable } from '../connectors/definition.ts';
import type { Platform } from '../platform/platform.ts';
import { OWN_FOLDERS } from '../platform/platform.ts';
import { itemPages, type Stored } from '../platform/stored.ts';
import type { Staged } from '../table/table-writer.ts';
import type { Job } from '../table/upkeep/bounds.ts';
import type { Claims } from '../table/upkeep/orphans.ts';
import { dueAmong } from '../table/upkeep/schedule.ts';
import { keepUp } from '../table/upkeep.ts';
import { HAND_OVER_MILLISECONDS } from './schedule.ts';

/** Well within the lease on a table's upkeep. */
const LONGEST_RUN = 240_000;

/** The partition of a table's Idempotency-Keys. */
export const requestsOf = (table: ManagedTable) => `requests#${table.id}`;

/** The second half of the time is for finishing what has been started. */
export function jobFor(platform: Platform, location: string, deadline: number): Job {
  return { platform, location, until: (platform.clock.now() + deadline) / 2, deadline };
}

/** A folder that no table names any more is left alone. */
export async function runUpkeep(platform: Platform, location: string, deadline: number): Promise<void> {
  if ((await tablesAt(platform, location)).length === 0) return;
  const job = jobFor(
    platform,
    location,
    Math.min(deadline - HAND_OVER_MILLISECONDS, platform.clock.now() + LONGEST_RUN),
  );
  await keepUp(job, claimsOn(platform, location));
}

export async function triggerUpkeep(platform: Platform): Promise<void> {
  const locations = (await managedTables(platform)).map((table) => locationOf(table, platform.config));
  for (const table of await dueAmong(platform, locations)) await platform.queue.send({ kind: 'upkeep', table });
}

export function claimsOn(platform: Platform, location: string): Claims {
  return {
    async heldVersions() {
      const versions = new Set<number>();
      for (const table of await tablesAt(platform, location)) {
        for await (const page of itemPages<Stored & { staged?: Staged }>(platform, requestsOf(table))) {
          for (const { value } of page) if (value.staged) versions.add(value.staged.readVersion);
        }
      }
      return [...versions];
    },
    async otherPlaces() {
      const own = OWN_FOLDERS.map((name) => platform.config.root + name);
      return [...own, ...(await namedPlaces(platform.items)).map(({ url }) => url)];
    },
  };
}

async function managedTables(platform: Platform): Promise<ManagedTable[]> {
  return (await listTables(platform)).flatMap(({ table }) => (table.kind === 'managed' ? [table] : []));
}

async function tablesAt(platform: Platform, location: string): Promise<ManagedTable[]> {
  return (await managedTables(platform)).filter((table) => locationOf(table, platform.config) === location);
}
