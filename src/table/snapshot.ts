/** Replays a Delta log: into its head, which is all that an append needs, or into a snapshot with the files too. */
import { pMapIterable } from 'p-map';
import type { ObjectStore } from '../platform/object-store.ts';
import {
  type Action,
  type AddFile,
  damagedLog,
  type Metadata,
  type Protocol,
  type RemoveFile,
  type Transaction,
} from './actions.ts';
import { checkReadable } from './features.ts';
import { type Commit, commitUrl, findLogSegment, readCommit } from './log.ts';
import { readLogCheckpoint } from './log-checkpoint.ts';

/** A Worker may hold six connections. */
const PARALLEL_READS = 6;

/** A version of a table, less its files. Its size does not grow with the number of commits. */
export interface LogHead {
  readonly version: number;
  /** Of that version's commit: it tells whether the log is still the one that this head came from. */
  readonly etag: string;
  readonly protocol: Protocol;
  readonly metadata: Metadata;
  /** The latest of each application. */
  readonly transactions: readonly Transaction[];
}

export interface Snapshot extends LogHead {
  readonly files: readonly AddFile[];
  readonly tombstones: readonly RemoveFile[];
}

class HeadReplay {
  protocol?: Protocol;
  metadata?: Metadata;
  readonly transactions = new Map<string, Transaction>();

  apply({ protocol, metaData, txn }: Action): void {
    if (protocol) this.protocol = protocol;
    if (metaData) this.metadata = metaData;
    if (txn) this.transactions.set(txn.appId, txn);
  }
}

export function advance(head: LogHead, { version, etag, actions }: Commit): LogHead {
  const replay = new HeadReplay();
  for (const txn of head.transactions) replay.apply({ txn });
  for (const action of actions) replay.apply(action);
  const { protocol = head.protocol, metadata = head.metadata, transactions } = replay;
  return { version, etag, protocol, metadata, transactions: [...transactions.values()] };
}

/** `undefined` where there is no table. */
export function loadHead(objects: ObjectStore, location: string): Promise<LogHead | undefined> {
  return replayLog(objects, location);
}

export async function loadSnapshot(objects: ObjectStore, location: string): Promise<Snapshot | undefined> {
  const files = new Map<string, AddFile>();
  const tombstones = new Map<string, RemoveFile>();
  const head = await replayLog(objects, location, ({ add, remove }) => {
    if (remove) {
      files.delete(dataFileUrl(location, remove.path));
      tombstones.set(dataFileUrl(location, remove.path), remove);
    }
    if (add) {
      files.set(dataFileUrl(location, add.path), add);
      tombstones.delete(dataFileUrl(location, add.path));
    }
  });
  return head && { ...head, files: [...files.values()], tombstones: [...tombstones.values()] };
}

/** An action's `path` is a URI, relative to the table or absolute, and is decoded exactly once. */
export function dataFileUrl(location: string, path: string): string {
  let decoded: string;
  try {
    decoded = decodeURIComponent(path);
  } catch {
    throw damagedLog(location, `the path "${path}" is not a URI`);
  }
  if (!/^[a-z][a-z\d]*:\//i.test(path)) return location + decoded;
  return decoded.replace(/^s3a:/, 's3:').replace(/^file:\/+/, 'file:///');
}

async function replayLog(
  objects: ObjectStore,
  location: string,
  onFileAction?: (action: Action) => void,
): Promise<LogHead | undefined> {
  const segment = await findLogSegment(objects, location);
  if (!segment) return undefined;
  const replay = new HeadReplay();
  const apply = (action: Action) => {
    replay.apply(action);
    onFileAction?.(action);
  };
  for (const part of segment.checkpointParts) {
    for await (const actions of readLogCheckpoint(objects, part, onFileAction !== undefined)) actions.forEach(apply);
  }
  for await (const commit of readCommits(objects, location, segment.commits)) commit.actions.forEach(apply);

  const { protocol, metadata, transactions } = replay;
  if (!protocol || !metadata) throw damagedLog(location, 'it has no protocol or no metaData');
  checkReadable(location, { protocol, metadata });
  const { version, etag } = segment;
  return { version, etag, protocol, metadata, transactions: [...transactions.values()] };
}

/** In the order given. Each must exist. */
export function readCommits(
  objects: ObjectStore,
  location: string,
  versions: readonly number[],
): AsyncIterable<Commit> {
  const read = async (version: number) => {
    const commit = await readCommit(objects, location, version);
    if (!commit) throw damagedLog(commitUrl(location, version), 'that version is missing');
    return commit;
  };
  return pMapIterable(versions, read, { concurrency: PARALLEL_READS });
}
