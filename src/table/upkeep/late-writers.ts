/** What a writer has to ask because it may have stalled for any length of time, with upkeep or DROP going on meanwhile. */
import { HeadraceError } from '../../errors.ts';
import type { Platform } from '../../platform/platform.ts';
import { displayUrl } from '../../platform/urls.ts';
import type { Bounds } from '../commit-lock.ts';
import { type Commit, commitUrl, logCheckpointUrl } from '../log.ts';
import { type LogHead, loadHead, readCommits } from '../snapshot.ts';
import { hasReceipt, retiredAmong } from './receipts.ts';

/** How a commit that has already landed is recognised. */
export type CommitIdentity =
  /** By the log's `txn` for the stream. */
  | { readonly kind: 'batch'; readonly streamId: string; readonly batch: number }
  /** By its `commitInfo.txnId`, in the versions after `readVersion`. No file of it is labelled with an earlier one. */
  | { readonly kind: 'write'; readonly id: string; readonly readVersion: number };

export function isCommitOf(identity: CommitIdentity, { actions }: Pick<Commit, 'actions'>): boolean {
  if (identity.kind === 'write') return actions.some(({ commitInfo }) => commitInfo?.txnId === identity.id);
  return actions.some(({ txn }) => txn?.appId === identity.streamId && txn.version >= identity.batch);
}

export const versionsBetween = (first: number, end: number) => Array.from({ length: end - first }, (_, i) => first + i);

/** Whether nothing is left to commit. The answer holds only if the bounds have not moved by the time it is given. */
export async function hasLanded(
  platform: Platform,
  location: string,
  head: LogHead,
  bounds: Bounds,
  identity: CommitIdentity,
): Promise<boolean> {
  if (identity.kind === 'batch') {
    const txn = head.transactions.find(({ appId }) => appId === identity.streamId);
    if (txn && txn.version >= identity.batch) return true;
    // Only a dropped stream loses its `txn`, and its files go only behind a fence.
    if (txn && !bounds.fence) return false;
    return (await retiredAmong(platform, location, [identity.streamId])).size > 0;
  }
  const { id, readVersion } = identity;
  const expired = readVersion + 1 < bounds.floor;
  if (expired && (await hasReceipt(platform, location, id, readVersion))) return true;
  try {
    const since = versionsBetween(Math.max(readVersion + 1, bounds.floor), head.version + 1);
    for await (const each of readCommits(platform.objects, location, since)) {
      if (isCommitOf(identity, each)) return true;
    }
  } catch (error) {
    // Another program may have cleaned the log.
    const first = commitUrl(location, Math.max(readVersion + 1, bounds.floor));
    throw error instanceof HeadraceError && !(await platform.objects.head(first)) ? unknown(location) : error;
  }
  if (expired && readVersion + 1 < bounds.receiptsFrom) throw unknown(location);
  return false;
}

export function checkNotFenced(location: string, { fence }: Bounds, identity: CommitIdentity): void {
  if (identity.kind === 'batch' || !isFenced(fence, identity.readVersion)) return;
  const message = `The table at ${displayUrl(location)} was vacuumed while rows were being written, so none was changed.`;
  throw new HeadraceError('CONFLICT', `${message} Write them again, with a new Idempotency-Key if they had one.`);
}

export function isFenced(fence: Bounds['fence'], readVersion: number): boolean {
  return fence !== undefined && readVersion < fence.below && !fence.except.includes(readVersion);
}

/**
 * A PUT also succeeds in a slot that expiry or DROP TABLE has emptied, where no reader looks. Such a commit is taken
 * back. Returns whether it was, and the writer has to start again; it may yet find that the commit had counted.
 */
export async function withdrawIfStray(
  { objects }: Platform,
  location: string,
  bounds: Bounds | undefined,
  parent: LogHead,
  { version, etag }: Commit,
): Promise<boolean> {
  const withdraw = () => objects.deleteUnchanged([{ url: commitUrl(location, version), etag }]);
  const tableId = parent.metadata.id;
  if (bounds?.tableId !== tableId || version >= bounds.floor) {
    if ((await objects.head(commitUrl(location, parent.version)))?.etag === parent.etag) return false;
    const head = await loadHead(objects, location).catch((error) => {
      if (error instanceof HeadraceError && error.code === 'BAD_DATA') return undefined;
      throw error;
    });
    if (head?.metadata.id !== tableId) {
      await withdraw();
      throw droppedMeanwhile(location);
    }
    // The oldest retained commit has lost its parent too.
    if (head.version <= version || (await objects.head(logCheckpointUrl(location, version)))) return false;
  }
  await withdraw();
  return true;
}

export function droppedMeanwhile(location: string): HeadraceError {
  const message = `The table at ${displayUrl(location)} was dropped while rows were being written.`;
  return new HeadraceError('CONFLICT', message);
}

function unknown(location: string): HeadraceError {
  const message = `This write began so long ago that the table at ${displayUrl(location)} no longer shows whether it landed.`;
  return new HeadraceError('CONFLICT', `${message} Look for its rows before you write them again.`);
}
