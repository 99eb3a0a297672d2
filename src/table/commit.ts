/** Makes one change to a table, once, whoever else writes and however often it is tried. */
import { HeadraceError } from '../errors.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import type { Platform } from '../platform/platform.ts';
import { displayUrl } from '../platform/urls.ts';
import type { Action } from './actions.ts';
import { CommitLock } from './commit-lock.ts';
import { commitsAfter, verifiedHead } from './delta-table.ts';
import { checkWritable } from './features.ts';
import { type Commit, commitBytes, commitUrl } from './log.ts';
import { readersOf } from './readers.ts';
import { advance, type LogHead, readCommits } from './snapshot.ts';
import { isUpkeepDue } from './upkeep.ts';

/** How a commit that has already landed is recognised. */
export type CommitIdentity =
  /** By the log's `txn` for the stream. */
  | { readonly kind: 'batch'; readonly streamId: string; readonly batch: number }
  /** By its `commitInfo.txnId`, in the versions after `readVersion`. */
  | { readonly kind: 'write'; readonly id: string; readonly readVersion: number };

export interface Try {
  readonly head: LogHead;
  /** What others committed since the last try: nothing on the first. */
  readonly conflicts: readonly Commit[];
  /** Await it now and then during long work, to keep the lock. */
  keepAlive(): Promise<void>;
}

export interface Change {
  /** Members of `commitInfo`: `operation`, `operationParameters`, and any of ours. */
  readonly info: Readonly<Record<string, unknown>>;
  readonly actions: readonly Action[];
}

/**
 * Works out the change for the table at `head`, again after each conflict. `undefined` commits nothing, and so leaves
 * no mark: whatever may be tried again later must commit, even with no action, or a late try could apply it after all.
 */
export type Prepare = (attempt: Try) => Promise<Change | undefined>;

/** Returns the head that it ended at. */
export async function commit(platform: Platform, location: string, identity: CommitIdentity, prepare: Prepare) {
  const { objects } = platform;
  const lock = await CommitLock.take(platform, location);
  let head = lock.head;
  let parent: LogHead | undefined;
  try {
    head = await verifiedHead(objects, location, head);
    let landed = await hasLanded(objects, location, head, identity);
    for (let conflicts: Commit[] = []; !landed; ) {
      checkWritable(location, head);
      const attempt = { head, conflicts, keepAlive: () => lock.keepAlive() };
      const outcome = await tryCommit(platform, location, identity, prepare, attempt);
      if (outcome.length === 0) break;
      if (outcome[0].ours) parent = head;
      conflicts = outcome;
      head = outcome.reduce(advance, head);
      landed = outcome.some((each) => isCommitOf(identity, each));
    }
  } finally {
    const stillHeld = await lock.release(head);
    if (parent && !stillHeld) await withdrawIfStray(objects, location, parent);
  }
  await announce(platform, location, head);
  return head;
}

/** The commits that follow the head: ours, or those that came first. None if there was nothing to commit. */
async function tryCommit(
  platform: Platform,
  location: string,
  identity: CommitIdentity,
  prepare: Prepare,
  attempt: Try,
): Promise<(Commit & { readonly ours?: true })[]> {
  const version = attempt.head.version + 1;
  const winners = async () => {
    const commits: Commit[] = [];
    for await (const each of commitsAfter(platform.objects, location, version - 1)) commits.push(each);
    return commits;
  };
  let change: Change | undefined;
  try {
    change = await prepare(attempt);
  } catch (error) {
    // What it stumbled on, such as a file that is gone, may follow from a commit that it has not seen.
    const commits = error instanceof HeadraceError ? await winners() : [];
    if (commits.length === 0) throw error;
    return commits;
  }
  if (!change) return [];
  const actions = actionsOf(change, identity, platform.clock.now());
  const etag = await platform.objects.put(commitUrl(location, version), commitBytes(actions), { ifAbsent: true });
  if (etag) return [{ version, etag, actions, ours: true }];
  // The slot's winner may be our own first try, or another function that is publishing the same batch.
  const commits = await winners();
  if (commits.length === 0) throw new Error(`Version ${version} of ${displayUrl(location)} is taken but not readable.`);
  return commits;
}

function actionsOf({ info, actions }: Change, identity: CommitIdentity, timestamp: number): Action[] {
  const commitInfo = { timestamp, operationParameters: {}, ...info, engineInfo: 'Headrace' };
  if (identity.kind === 'write') return [{ commitInfo: { ...commitInfo, txnId: identity.id } }, ...actions];
  return [
    { commitInfo },
    { txn: { appId: identity.streamId, version: identity.batch, lastUpdated: timestamp } },
    ...actions,
  ];
}

function isCommitOf(identity: CommitIdentity, { actions }: Pick<Commit, 'actions'>): boolean {
  if (identity.kind === 'write') return actions.some(({ commitInfo }) => commitInfo?.txnId === identity.id);
  return actions.some(({ txn }) => txn?.appId === identity.streamId && txn.version >= identity.batch);
}

async function hasLanded(objects: ObjectStore, location: string, head: LogHead, identity: CommitIdentity) {
  if (identity.kind === 'batch') return isCommitOf(identity, { actions: head.transactions.map((txn) => ({ txn })) });
  const since = Array.from({ length: head.version - identity.readVersion }, (_, i) => identity.readVersion + 1 + i);
  for await (const each of readCommits(objects, location, since)) {
    if (isCommitOf(identity, each)) return true;
  }
  return false;
}

/** A writer that stalled while its table was dropped finds a free slot, in no log or in another table's. */
async function withdrawIfStray(objects: ObjectStore, location: string, parent: LogHead): Promise<void> {
  if ((await objects.head(commitUrl(location, parent.version)))?.etag === parent.etag) return;
  await objects.delete([commitUrl(location, parent.version + 1)]);
  throw new HeadraceError(
    'CONFLICT',
    `The table at ${displayUrl(location)} was dropped while rows were being written.`,
  );
}

/** The commit stands whatever becomes of this: readers also poll, and the next request makes up for lost upkeep. */
async function announce(platform: Platform, table: string, head: LogHead): Promise<void> {
  try {
    for (const { stream } of await readersOf(platform, table)) await platform.queue.send({ kind: 'run', stream });
    if (isUpkeepDue(head)) await platform.queue.send({ kind: 'upkeep', table });
  } catch (error) {
    platform.log('commit not announced', { table, error: String(error) });
  }
}
