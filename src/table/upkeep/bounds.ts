/** Upkeep's side of a table's bounds: reading while they stand still, and moving them. */
import { HeadraceError } from '../../errors.ts';
import type { Platform } from '../../platform/platform.ts';
import { displayUrl } from '../../platform/urls.ts';
import { type Bounds, boundsAt, CommitLock, storedBounds } from '../commit-lock.ts';
import { type DeltaTable, openTable, verifiedHead } from '../delta-table.ts';
import { checkWritable } from '../features.ts';
import { noTable } from '../log.ts';
import { type LogHead, loadSnapshot, type Snapshot } from '../snapshot.ts';

/** One run of upkeep on one table. */
export interface Job {
  readonly platform: Platform;
  readonly location: string;
  /** It starts nothing new after the first, and gives up at the second. */
  readonly until: number;
  readonly deadline: number;
}

export const hasTime = ({ platform, until }: Job) => platform.clock.now() < until;

export function checkTime(job: Job): void {
  if (job.platform.clock.now() < job.deadline) return;
  const message = `Time ran out on the table at ${displayUrl(job.location)}. What was done stays done: run it again.`;
  throw new HeadraceError('TIMEOUT', message);
}

/** Runs `read` again if the bounds moved meanwhile, since it may then have missed a log file or met a stray. */
export async function steadily<T>(job: Job, read: (table: DeltaTable, bounds: Bounds) => Promise<T>): Promise<T> {
  const { platform, location } = job;
  const open = async (stored?: Bounds) => {
    const table = await openTable(platform, location);
    // A table with other features may have files and fields that we know nothing of.
    checkWritable(location, table.head);
    return read(table, boundsAt(table.head, stored));
  };
  for (;;) {
    const stored = await storedBounds(platform, location);
    const [outcome] = await Promise.allSettled([open(stored)]);
    if ((await storedBounds(platform, location))?.stamp !== stored?.stamp) continue;
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }
}

/** Of the table that `head` belongs to, and no later one in its folder. */
export async function snapshotAt(
  { platform, location }: Job,
  head: LogHead,
  version = head.version,
): Promise<Snapshot> {
  const snapshot = await loadSnapshot(platform.objects, location, version);
  if (snapshot?.metadata.id !== head.metadata.id) throw noTable(location);
  return snapshot;
}

/**
 * Works out a change under the commit lock. Returns the new bounds, or `undefined` if they may not have been stored.
 * `seen` is a head that is not below the new floor.
 */
export async function moveBounds(
  { platform, location }: Job,
  seen: LogHead,
  change: (bounds: Bounds) => Promise<Partial<Bounds> | undefined>,
): Promise<Bounds | undefined> {
  const lock = await CommitLock.take(platform, location);
  const work = async () => {
    const known = await verifiedHead(platform.objects, location, lock.head);
    if (known.metadata.id !== seen.metadata.id) return undefined;
    const head = known.version >= seen.version ? known : seen;
    const current = boundsAt(head, lock.bounds);
    const changes = await change(current);
    return changes && { head, bounds: { ...current, ...changes, stamp: platform.uuid() } };
  };
  const next = await work().catch(async (error) => {
    await lock.release();
    throw error;
  });
  return (await lock.release(next)) ? next?.bounds : undefined;
}
