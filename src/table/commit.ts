/** Adds data files to a table, once, whoever else writes and however often it is tried. */
import pMap from 'p-map';
import { HeadraceError } from '../errors.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import type { Platform } from '../platform/platform.ts';
import { displayUrl } from '../platform/urls.ts';
import type { Action, AddFile } from './actions.ts';
import { CommitLock } from './commit-lock.ts';
import { commitsAfter, verifiedHead } from './delta-table.ts';
import { checkWritable } from './features.ts';
import { type Commit, commitBytes, commitUrl } from './log.ts';
import { advance, dataFileUrl, type LogHead, readCommits } from './snapshot.ts';
import { isUpkeepDue } from './upkeep.ts';

/** Data files that are written but not yet in the log. Stored, inside a checkpoint. */
export interface StagedFiles {
  /** The table that they were written for: its id, and its columns then. */
  readonly tableId: string;
  readonly layout: string;
  /** The table's version before they were written. */
  readonly readVersion: number;
  readonly files: readonly AddFile[];
}

/** How a commit that has already landed is recognised. */
export type CommitIdentity =
  /** By the log's `txn` for the stream. */
  | { readonly kind: 'batch'; readonly streamId: string; readonly batch: number }
  /** By its `commitInfo.txnId`, in the versions after `readVersion`. */
  | { readonly kind: 'write'; readonly id: string };

/** What data files depend on: they fit every version of a table that has the same layout. */
export function layoutOf({ metadata }: LogHead): string {
  const withoutComments = (key: string, value: unknown) => (key === 'metadata' ? undefined : value);
  return JSON.stringify([JSON.parse(metadata.schemaString), metadata.partitionColumns], withoutComments);
}

export async function commitFiles(platform: Platform, location: string, staged: StagedFiles, identity: CommitIdentity) {
  const { objects } = platform;
  const actions = actionsFor(staged, identity, platform.clock.now());
  const lock = await CommitLock.take(platform, location);
  let head = lock.head;
  let parent: LogHead | undefined;
  try {
    head = await verifiedHead(objects, location, head);
    let landed = await hasLanded(objects, location, head, staged, identity);
    if (!landed) await checkPresent(objects, location, staged);
    while (!landed) {
      checkFits(location, head, staged);
      const version = head.version + 1;
      const etag = await objects.put(commitUrl(location, version), commitBytes(actions), { ifAbsent: true });
      if (etag) parent = head;
      // The slot's winner may be our own first try, or another function that is publishing the same batch.
      const commits = etag ? [{ version, etag, actions }] : commitsAfter(objects, location, head.version);
      for await (const commit of commits) {
        head = advance(head, commit);
        landed ||= isCommitOf(identity, commit);
      }
    }
  } finally {
    const stillHeld = await lock.release(head);
    if (parent && !stillHeld) await withdrawIfStray(objects, location, parent);
  }
  if (isUpkeepDue(head)) await requestUpkeep(platform, location);
}

function actionsFor({ files }: StagedFiles, identity: CommitIdentity, timestamp: number): Action[] {
  const info = { timestamp, isBlindAppend: true, engineInfo: 'Headrace' };
  const adds = files.map((add) => ({ add }));
  if (identity.kind === 'write') {
    const commitInfo = { ...info, operation: 'WRITE', operationParameters: { mode: 'Append' }, txnId: identity.id };
    return [{ commitInfo }, ...adds];
  }
  const operationParameters = { outputMode: 'Append', queryId: identity.streamId, epochId: String(identity.batch) };
  return [
    { commitInfo: { ...info, operation: 'STREAMING UPDATE', operationParameters } },
    { txn: { appId: identity.streamId, version: identity.batch, lastUpdated: timestamp } },
    ...adds,
  ];
}

function isCommitOf(identity: CommitIdentity, { actions }: Pick<Commit, 'actions'>): boolean {
  if (identity.kind === 'write') return actions.some(({ commitInfo }) => commitInfo?.txnId === identity.id);
  return actions.some(({ txn }) => txn?.appId === identity.streamId && txn.version >= identity.batch);
}

async function hasLanded(
  objects: ObjectStore,
  location: string,
  head: LogHead,
  { readVersion }: StagedFiles,
  identity: CommitIdentity,
): Promise<boolean> {
  if (identity.kind === 'batch') return isCommitOf(identity, { actions: head.transactions.map((txn) => ({ txn })) });
  const since = Array.from({ length: head.version - readVersion }, (_, i) => readVersion + 1 + i);
  for await (const commit of readCommits(objects, location, since)) {
    if (isCommitOf(identity, commit)) return true;
  }
  return false;
}

function checkFits(location: string, head: LogHead, staged: StagedFiles): void {
  checkWritable(location, head);
  if (head.metadata.id === staged.tableId && layoutOf(head) === staged.layout) return;
  const change = head.metadata.id === staged.tableId ? 'had its columns changed' : 'was replaced by another';
  const message = `The table at ${displayUrl(location)} ${change} while rows were being written, so they were not added.`;
  throw new HeadraceError('CONFLICT', `${message} Write them again; for a stream, DROP it and START it.`);
}

async function checkPresent(objects: ObjectStore, location: string, { files }: StagedFiles): Promise<void> {
  const check = async ({ path }: AddFile) => {
    const url = dataFileUrl(location, path);
    if (await objects.head(url)) return;
    const message = `The data file ${displayUrl(url)} was deleted before it was committed. Restore it to go on.`;
    throw new HeadraceError('NOT_FOUND', message);
  };
  await pMap(files, check, { concurrency: 6 });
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

/** The commit stands whatever becomes of this, and the next request makes up for a lost one. */
async function requestUpkeep(platform: Platform, table: string): Promise<void> {
  await platform.queue.send({ kind: 'upkeep', table }).catch((error) => {
    platform.log('upkeep not requested', { table, error: String(error) });
  });
}
