/** Replays a Delta log: into its head, which is all that an append needs, or into a snapshot with the files too. */
import { pMapIterable } from 'p-map';
import { HeadraceError } from '../errors.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { REQUESTS_AT_ONCE } from '../platform/platform.ts';
import {
  type Action,
  type AddFile,
  type Domain,
  damagedLog,
  type Metadata,
  type Protocol,
  type RemoveFile,
  type Transaction,
} from './actions.ts';
import { checkReadable } from './features.ts';
import { dataFileUrl } from './file-paths.ts';
import { expiredVersion } from './history.ts';
import { type Commit, commitUrl, findLogSegment, type LogSegment, noTable, readCommit } from './log.ts';
import { readLogCheckpoint } from './log-checkpoint.ts';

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
  /** A file whose deletion vector changed has one, and is still among `files`. */
  readonly tombstones: readonly RemoveFile[];
  readonly domains: readonly Domain[];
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

/** Of the latest version, or of `version`. `undefined` where there is no table. */
export function loadHead(objects: ObjectStore, location: string, version?: number): Promise<LogHead | undefined> {
  return withSegment(objects, location, version, (segment) => replayLog(objects, location, segment));
}

export function loadSnapshot(objects: ObjectStore, location: string, version?: number): Promise<Snapshot | undefined> {
  return withSegment(objects, location, version, async (segment) => {
    const files = new Map<string, AddFile>();
    const tombstones = new Map<string, RemoveFile>();
    const domains = new Map<string, Domain>();
    // What a compaction adds takes the place of what it has just removed, so that a scan keeps the rows' order.
    const places = new Map<AddFile, number>();
    let [count, vacated] = [0, -1];
    const head = await replayLog(objects, location, segment, ({ add, remove, domainMetadata }) => {
      if (!add && !remove) vacated = -1;
      if (remove) {
        const key = fileKey(location, remove);
        const gone = files.get(key);
        vacated = gone && !remove.dataChange ? (places.get(gone) ?? -1) : -1;
        if (gone) places.delete(gone);
        files.delete(key);
        tombstones.set(key, remove);
      }
      if (add) {
        const key = fileKey(location, add);
        files.set(key, add);
        places.set(add, vacated >= 0 && !add.dataChange ? vacated : count++);
        tombstones.delete(key);
      }
      if (domainMetadata) domains.set(domainMetadata.domain, domainMetadata);
    });
    const live = [...domains.values()].filter(({ removed }) => !removed);
    const ordered = [...files.values()].sort((a, b) => (places.get(a) ?? 0) - (places.get(b) ?? 0));
    return { ...head, files: ordered, tombstones: [...tombstones.values()], domains: live };
  });
}

/** The data files of a table that is known to have had this version. */
export async function filesAt(objects: ObjectStore, location: string, version: number): Promise<readonly AddFile[]> {
  const snapshot = await loadSnapshot(objects, location, version);
  if (!snapshot) throw noTable(location);
  return snapshot.files;
}

/** What tells one logical file from another: its path and its deletion vector. */
export function fileKey(location: string, { path, deletionVector }: AddFile | RemoveFile): string {
  const url = dataFileUrl(location, path);
  if (!deletionVector) return url;
  return `${url}\0${deletionVector.storageType}${deletionVector.pathOrInlineDv}@${deletionVector.offset ?? ''}`;
}

/** Upkeep may remove a segment's files while they are read. The log then has a later checkpoint to start from. */
async function withSegment<T>(
  objects: ObjectStore,
  location: string,
  version: number | undefined,
  read: (segment: LogSegment) => Promise<T>,
): Promise<T | undefined> {
  let segment = await findLogSegment(objects, location, version);
  while (segment) {
    try {
      return await read(segment);
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      const [start] = segment.checkpointParts;
      segment = await findLogSegment(objects, location, version);
      if (segment && segment.checkpointParts[0] === start) throw error;
    }
  }
  if (version === undefined || !(await findLogSegment(objects, location))) return undefined;
  throw await expiredVersion(objects, location, version);
}

/** Without `onAction`, a log checkpoint's files are not read. */
async function replayLog(
  objects: ObjectStore,
  location: string,
  segment: LogSegment,
  onAction?: (action: Action) => void,
): Promise<LogHead> {
  const replay = new HeadReplay();
  const apply = (action: Action) => {
    replay.apply(action);
    onAction?.(action);
  };
  for (const part of segment.checkpointParts) {
    for await (const actions of readLogCheckpoint(objects, location, part, !!onAction)) actions.forEach(apply);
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
  return pMapIterable(versions, read, { concurrency: REQUESTS_AT_ONCE });
}
