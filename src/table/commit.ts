/** Makes one change to a table, once, whoever else writes and however often it is tried. */
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { displayUrl } from '../platform/urls.ts';
import type { Action } from './actions.ts';
import { boundsAt, CommitLock, storedBounds } from './commit-lock.ts';
import { commitsAfter, verifiedHead } from './delta-table.ts';
import { checkWritable } from './features.ts';
import { commitTimes } from './history.ts';
import { type Commit, commitBytes, commitUrl } from './log.ts';
import { readersOf, wakeStreams } from './readers.ts';
import { advance, type LogHead } from './snapshot.ts';
import {
  type CommitIdentity,
  checkNotFenced,
  droppedMeanwhile,
  hasLanded,
  isCommitOf,
  withdrawIfStray,
} from './upkeep/late-writers.ts';
import { passesInterval } from './upkeep/schedule.ts';

export type { CommitIdentity };

export interface Try {
  readonly head: LogHead;
  /** What others committed since the last try. Empty on the first, and after a stall so long that it has expired. */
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

/** One holding of the lock, and how far it got. */
interface Round {
  readonly lock: CommitLock;
  /** The head that it began with, and the one that it has come to. */
  first?: LogHead;
  head?: LogHead;
  /** The commit that makes our change, and the head before it. */
  ours?: { readonly parent: LogHead; readonly commit: Commit };
}

/** Returns the head that it ended at. */
export async function commit(
  platform: Platform,
  location: string,
  identity: CommitIdentity,
  prepare: Prepare,
): Promise<LogHead> {
  for (let first: LogHead | undefined; ; ) {
    const round: Round = { lock: await CommitLock.take(platform, location), first };
    const [outcome] = await Promise.allSettled([commitHolding(platform, location, identity, prepare, round)]);
    first = round.first;
    if (!(await release(platform, location, round))) continue;
    if (outcome.status === 'rejected') throw outcome.reason;
    if (!outcome.value) continue;
    await announce(platform, location, first ?? outcome.value, outcome.value);
    return outcome.value;
  }
}

/** `undefined` if upkeep has moved the bounds since the lock was taken. */
async function commitHolding(
  platform: Platform,
  location: string,
  identity: CommitIdentity,
  prepare: Prepare,
  round: Round,
): Promise<LogHead | undefined> {
  const { lock } = round;
  let head = await verifiedHead(platform.objects, location, lock.head);
  round.first ??= head;
  if (round.first.metadata.id !== head.metadata.id) throw droppedMeanwhile(location);
  round.head = head;
  const bounds = boundsAt(head, lock.bounds);
  if (await hasLanded(platform, location, head, bounds, identity)) return head;
  checkNotFenced(location, bounds, identity);
  for (let conflicts: Commit[] = []; ; ) {
    // The item's own head is as old as its bounds. What was read from the log since may lie past a fence, or be a stray.
    const readLog = head !== lock.head || (identity.kind === 'write' && identity.readVersion < head.version);
    if (readLog && (await storedBounds(platform, location))?.stamp !== lock.bounds?.stamp) return undefined;
    checkWritable(location, head);
    const attempt = { head, conflicts, keepAlive: () => lock.keepAlive() };
    conflicts = await tryCommit(platform, location, identity, prepare, attempt);
    for (const each of conflicts) {
      if (isCommitOf(identity, each)) round.ours ??= { parent: head, commit: each };
      head = advance(head, each);
    }
    round.head = head;
    if (round.ours || conflicts.length === 0) return head;
  }
}

/** Returns whether the round's outcome stands. That of one which stalled may rest on a log that has since changed. */
async function release(platform: Platform, location: string, { lock, head, ours }: Round): Promise<boolean> {
  const stalled = lock.hasLapsed;
  const applies = !head || boundsAt(head, lock.bounds) === lock.bounds;
  const held = await lock.release({
    head: stalled ? undefined : head,
    ...(head && { last: { version: head.version, at: platform.clock.now() } }),
    ...(!applies && { bounds: undefined }),
  });
  if (held && !stalled) return true;
  const bounds = await storedBounds(platform, location);
  if (ours && (await withdrawIfStray(platform, location, bounds, ours.parent, ours.commit))) return false;
  return bounds?.stamp === lock.bounds?.stamp;
}

/** The commits that follow the head: ours, or those that came first. None if there was nothing to commit. */
async function tryCommit(
  platform: Platform,
  location: string,
  identity: CommitIdentity,
  prepare: Prepare,
  attempt: Try,
): Promise<Commit[]> {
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
  const times = await commitTimes(platform.objects, location, attempt.head, platform.clock.now());
  const actions = actionsOf({ ...change, info: { ...change.info, ...times } }, identity, times.timestamp);
  const etag = await platform.objects.put(commitUrl(location, version), commitBytes(actions), { ifAbsent: true });
  if (etag) return [{ version, etag, actions }];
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

/** The commit stands whatever becomes of this: readers also poll, and the sweep makes up for a lost relay or upkeep. */
async function announce(platform: Platform, table: string, before: LogHead, head: LogHead): Promise<void> {
  try {
    const readers = await readersOf(platform, table);
    for (const { stream: name } of readers.filter(({ relayOf }) => relayOf)) {
      await (platform.relay?.(name) ?? platform.queue.send({ kind: 'relay', table: name }));
    }
    await wakeStreams(platform, readers);
    if (passesInterval(before.version, head)) await platform.queue.send({ kind: 'upkeep', table });
  } catch (error) {
    platform.log('commit not announced', { table, error: String(error) });
  }
}
