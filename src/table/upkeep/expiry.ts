/**
 * Expires old versions: a log checkpoint at the new floor, receipts, the floor itself, and only then the deletions.
 * A function that dies among those leaves orphans, and log files that the next one finds below the floor.
 */
import { HeadraceError } from '../../errors.ts';
import type { Bounds } from '../commit-lock.ts';
import type { DeltaTable } from '../delta-table.ts';
import { commitUrl, infoOf, logCheckpointUrl } from '../log.ts';
import { rememberedFiles } from '../merge/delete-memory.ts';
import { readersOf } from '../readers.ts';
import { loadHead } from '../snapshot.ts';
import { type Job, moveBounds, snapshotAt, steadily } from './bounds.ts';
import { writeCheckpoint } from './checkpoints.ts';
import { findHorizon, type Horizon } from './horizon.ts';
import { oldReceipts, writeReceipt } from './receipts.ts';
import { neededByCommits, neededBySnapshot, urlsOf } from './references.ts';

/** Their `txnId`s must fit one item. */
const VERSIONS_PER_STEP = 1000;

export interface Expired {
  readonly versions: number;
  /** How many were deleted, log files aside. */
  readonly files: number;
  readonly oldest: number;
  readonly limit: Horizon['limit'];
}

/** One step. With the limit `step` there is more to do. */
export async function expire(job: Job, milliseconds: number): Promise<Expired> {
  const { platform, location } = job;
  const { objects } = platform;
  const { head, bounds, horizon, loss } = await steadily(job, (table, current) =>
    planExpiry(job, table, current, milliseconds, VERSIONS_PER_STEP),
  );
  const { oldest, version: floor, limit } = horizon;
  if (!loss) {
    const isLeftOver = floor === bounds.floor && horizon.files.length > 0;
    if (isLeftOver && (await objects.head(logCheckpointUrl(location, floor))))
      await objects.deleteUnchanged(horizon.files);
    return { versions: 0, files: 0, oldest, limit };
  }

  const overtaken: Expired = { versions: 0, files: 0, oldest, limit: { kind: 'step' } };
  if (!(await writeCheckpoint(job, loss.snapshot, bounds))) return overtaken;
  await writeReceipt(platform, location, floor, loss.ids);
  const old = await oldReceipts(platform, location);
  const raised = await moveBounds(job, head, async (current) => {
    if (current.stamp !== bounds.stamp) return undefined;
    if ((await readersOf(platform, location)).some(({ version }) => version < floor)) return undefined;
    // Someone else may have cleaned the log, and left no receipts.
    const receiptsFrom = Math.max(current.receiptsFrom, old.end, loss.first > current.floor ? loss.first : 0);
    return { floor, floorTime: horizon.time, receiptsFrom: Math.min(receiptsFrom, floor) };
  });
  if (!raised) return overtaken;
  await objects.delete(loss.garbage);
  // A table made again in this folder has log files of the same names.
  await objects.deleteUnchanged(horizon.files);
  await old.remove();
  return { versions: floor - oldest, files: loss.garbage.length, oldest: floor, limit };
}

/** Reads only. Call it `steadily`. */
export async function planExpiry(job: Job, table: DeltaTable, bounds: Bounds, milliseconds: number, step: number) {
  const { location } = job;
  const { head } = table;
  const horizon = await findHorizon(job, table, bounds.floor, milliseconds, step);
  if (horizon.version === horizon.oldest) return { head, bounds, horizon };

  // A log checkpoint can outlive its own commit.
  const hasCommit = horizon.files.some(({ url }) => url === commitUrl(location, horizon.oldest));
  const first = horizon.oldest + (hasCommit ? 0 : 1);
  const garbage = new Set(await rememberedAt(job, horizon.oldest));
  const ids: string[] = [];
  for await (const { commit, urls } of neededByCommits(job, head, first, horizon.version + 1)) {
    const stays = commit.version === horizon.version;
    // What a compaction removed was last needed by the version before it.
    const removes = commit.version > horizon.oldest ? commit.actions.flatMap(({ remove }) => remove ?? []) : [];
    for (const url of removes.flatMap((remove) => urlsOf(location, remove))) garbage.add(url);
    for (const url of urls) stays ? garbage.delete(url) : garbage.add(url);
    const { txnId, engineInfo } = infoOf(commit);
    if (!stays && engineInfo === 'Headrace' && typeof txnId === 'string') ids.push(txnId);
  }
  // Another engine's RESTORE adds a removed file again.
  for (const url of await neededBySnapshot(job, await snapshotAt(job, head))) garbage.delete(url);
  const snapshot = await snapshotAt(job, head, horizon.version);
  for (const url of await neededBySnapshot(job, snapshot)) garbage.delete(url);
  const inside = [...garbage].filter((url) => isOurs(location, url));
  return { head, bounds, horizon, loss: { first, snapshot, ids, garbage: inside } };
}

async function rememberedAt({ platform: { objects }, location }: Job, version: number): Promise<string[]> {
  const head = await loadHead(objects, location, version);
  if (!head) throw new HeadraceError('NOT_FOUND', `Version ${version} went while it was being expired. Try again.`);
  return rememberedFiles(objects, location, head);
}

/** A log may name a file anywhere, such as one of the table that it was cloned from. */
function isOurs(location: string, url: string): boolean {
  return url.startsWith(location) && !url.slice(location.length).includes('_delta_log/');
}
