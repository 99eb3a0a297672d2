/** Writes log checkpoints, less what would make them and the head of the log grow for ever. */
import { type Bounds, CommitLock, rememberedHead } from '../commit-lock.ts';
import { tableAt } from '../delta-table.ts';
import { commitUrl, hintedCheckpoint } from '../log.ts';
import { logCheckpointActions, writeLogCheckpoint } from '../log-checkpoint.ts';
import type { LogHead, Snapshot } from '../snapshot.ts';
import { storeOptions } from '../table-options.ts';
import { type Job, snapshotAt, steadily } from './bounds.ts';
import { retiredAmong } from './receipts.ts';
import { passesInterval } from './schedule.ts';

/** Every merge loads them. Our own expiry reads the commits, so in our tables they only inform another engine's VACUUM. */
const MOST_TOMBSTONES = 2000;

export async function checkpointIfDue(job: Job): Promise<void> {
  const due = await steadily(job, async ({ head }, bounds) => {
    const last = (await hintedCheckpoint(job.platform.objects, job.location)) ?? 0;
    return passesInterval(last, head) ? { snapshot: await snapshotAt(job, head), bounds } : undefined;
  });
  if (due) await writeCheckpoint(job, due.snapshot, due.bounds);
}

/** Returns false if its version is gone. */
export async function writeCheckpoint(job: Job, snapshot: Snapshot, { floorTime }: Bounds): Promise<boolean> {
  const { platform, location } = job;
  const { objects } = platform;
  const { version } = snapshot;
  const { foreign, retention } = storeOptions(tableAt(location, snapshot));
  const tombstones = foreign ? snapshot.tombstones : snapshot.tombstones.slice(-MOST_TOMBSTONES);
  const cutoff = foreign ? platform.clock.now() - retention.fileMilliseconds : floorTime;
  const transactions = await lastingTransactions(job, snapshot);
  const actions = logCheckpointActions({ ...snapshot, transactions, tombstones }, cutoff);
  const isStillTheLog = async () => ((await objects.head(commitUrl(location, version)))?.etag ?? '') === snapshot.etag;
  return writeLogCheckpoint(objects, location, version, actions, isStillTheLog);
}

/** The head in the table's item is never loaded afresh, so it has to be told. */
export async function forgetDroppedStreams(job: Job): Promise<void> {
  const { platform, location } = job;
  const known = await rememberedHead(platform, location);
  if (!known || (await lastingTransactions(job, known)).length === known.transactions.length) return;
  const lock = await CommitLock.take(platform, location);
  const { head } = lock;
  await lock.release({ head: head && { ...head, transactions: await lastingTransactions(job, head) } });
}

async function lastingTransactions({ platform, location }: Job, { transactions }: LogHead) {
  const ids = transactions.map(({ appId }) => appId);
  const retired = await retiredAmong(platform, location, ids);
  return transactions.filter(({ appId }) => !retired.has(appId));
}
