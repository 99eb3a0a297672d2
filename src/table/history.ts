/** A table's versions: which can still be read, when each was committed, and by what. */
import pMap from 'p-map';
import { HeadraceError } from '../errors.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { REQUESTS_AT_ONCE } from '../platform/platform.ts';
import { displayUrl } from '../platform/urls.ts';
import { isSwitchedOn } from './features.ts';
import { type Commit, findEarliestVersion, findLogSegment, infoOf, noTable, readCommit } from './log.ts';
import type { LogHead } from './snapshot.ts';

const COMMITS_AT_ONCE = 96;

export interface HistoryEntry {
  readonly version: number;
  /** Milliseconds since 1970. */
  readonly timestamp: number;
  readonly operation: string | null;
  readonly parameters: Readonly<Record<string, string>>;
  readonly metrics: Readonly<Record<string, string>>;
}

/** The first version that the log can still give. */
export async function earliestVersion(objects: ObjectStore, location: string): Promise<number> {
  const version = await findEarliestVersion(objects, location);
  if (version === undefined) throw noTable(location);
  return version;
}

async function latestVersion(objects: ObjectStore, location: string): Promise<number> {
  const segment = await findLogSegment(objects, location);
  if (!segment) throw noTable(location);
  return segment.version;
}

/** The time that a commit states, which survives a copy of the table, or else that of its file. */
export function timestampOf(commit: Commit): number {
  const { inCommitTimestamp, timestamp } = infoOf(commit);
  return [inCommitTimestamp, timestamp].find((time) => typeof time === 'number') ?? commit.modified ?? 0;
}

/** The members of `commitInfo` that date the commit after `head`. In-commit timestamps must rise, whatever the clock. */
export async function commitTimes(objects: ObjectStore, location: string, head: LogHead, timestamp: number) {
  if (!isSwitchedOn(head.metadata.configuration, 'delta.enableInCommitTimestamps')) return { timestamp };
  const previous = await readCommit(objects, location, head.version);
  return { timestamp, inCommitTimestamp: Math.max(timestamp, previous ? timestampOf(previous) + 1 : 0) };
}

/** The latest version that was committed at or before the time. */
export async function versionAt(objects: ObjectStore, location: string, milliseconds: number): Promise<number> {
  const { version, isOldest, earliest, latest } = await firstAfter(objects, location, milliseconds);
  if (!isOldest) return version - 1;
  throw await noVersionAt(objects, location, milliseconds, earliest, latest);
}

/** The first version that was committed at or after the time. If there is none yet, the version to come. */
export async function firstVersionFrom(objects: ObjectStore, location: string, milliseconds: number): Promise<number> {
  const { version, isOldest, earliest, latest } = await firstAfter(objects, location, Math.ceil(milliseconds) - 1);
  if (!isOldest || version === 0) return version;
  // The versions that have expired may be from after that time too.
  const oldest = await readCommit(objects, location, version);
  if (oldest && timestampOf(oldest) <= milliseconds) return version;
  throw await noVersionAt(objects, location, milliseconds, earliest, latest);
}

/** The newest first, as far back as the log has commits. */
export async function history(objects: ObjectStore, location: string, limit = Infinity): Promise<HistoryEntry[]> {
  const entries: HistoryEntry[] = [];
  for (let next = await latestVersion(objects, location); next >= 0 && entries.length < limit; ) {
    const length = Math.min(COMMITS_AT_ONCE, next + 1, limit - entries.length);
    const versions = Array.from({ length }, () => next--);
    const read = async (version: number) => {
      const commit = await readCommit(objects, location, version);
      return commit && entryOf(commit);
    };
    for (const entry of await pMap(versions, read, { concurrency: REQUESTS_AT_ONCE })) {
      if (!entry) return entries;
      entries.push(entry);
    }
  }
  return entries;
}

/** The error for a version that has expired or does not exist yet. `goneFile` is the URL of a file that it needs. */
export async function expiredVersion(
  objects: ObjectStore,
  location: string,
  version: number,
  goneFile?: string,
): Promise<HeadraceError> {
  const [earliest, latest] = await rangeOf(objects, location);
  const subject = `Version ${version} of the table at ${displayUrl(location)}`;
  if (version > latest || version < 0) {
    const problem = version < 0 ? 'does not exist' : 'does not exist yet';
    return new HeadraceError('NOT_FOUND', `${subject} ${problem}. ${readable(earliest, latest)}.`);
  }
  const cause = goneFile ? `: its file ${displayUrl(goneFile)} is gone` : '';
  if (version === latest) {
    return new HeadraceError('NOT_FOUND', `${subject} can be read whole, but its changes have expired${cause}.`);
  }
  const first = Math.max(earliest, version + 1);
  const caveat = goneFile && first < latest ? ', as far as their files are kept' : '';
  return new HeadraceError('NOT_FOUND', `${subject} has expired${cause}. ${readable(first, latest)}${caveat}.`);
}

function rangeOf(objects: ObjectStore, location: string): Promise<[number, number]> {
  return Promise.all([earliestVersion(objects, location), latestVersion(objects, location)]);
}

function readable(first: number, last: number): string {
  return first === last ? `Only version ${last} can be read` : `Versions ${first} to ${last} can be read`;
}

/** A binary search. `isOldest` says that no readable commit is known to be from that time or before. */
async function firstAfter(objects: ObjectStore, location: string, milliseconds: number) {
  const [earliest, latest] = await rangeOf(objects, location);
  let [low, high, isOldest] = [earliest, latest + 1, true];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    const commit = await readCommit(objects, location, middle);
    if (commit && timestampOf(commit) > milliseconds) high = middle;
    else [low, isOldest] = [middle + 1, !commit];
  }
  return { version: low, isOldest, earliest, latest };
}

async function noVersionAt(objects: ObjectStore, location: string, time: number, earliest: number, latest: number) {
  const commit = await readCommit(objects, location, earliest);
  const since = commit ? `, from ${timeText(timestampOf(commit))} on` : '';
  const table = `table at ${displayUrl(location)}`;
  const problem =
    earliest === 0
      ? `The ${table} did not exist yet at ${timeText(time)}`
      : `The version that the ${table} had at ${timeText(time)}, if any, has expired`;
  return new HeadraceError('NOT_FOUND', `${problem}. ${readable(earliest, latest)}${since}.`);
}

function timeText(milliseconds: number): string {
  return new Date(milliseconds).toJSON() ?? `${milliseconds} ms`;
}

function entryOf(commit: Commit): HistoryEntry {
  const { operation, operationParameters, operationMetrics } = infoOf(commit);
  return {
    version: commit.version,
    timestamp: timestampOf(commit),
    operation: typeof operation === 'string' ? operation : null,
    parameters: textsOf(operationParameters),
    metrics: textsOf(operationMetrics),
  };
}

/** `commitInfo` may hold any JSON. */
function textsOf(json: unknown): Record<string, string> {
  const members = typeof json === 'object' && json !== null ? Object.entries(json) : [];
  return Object.fromEntries(
    members.map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)]),
  );
}
