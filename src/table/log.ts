/** The files of `_delta_log`. A table's `location` is its folder's URL, with a trailing slash. */
import { fromUtf8, utf8 } from '../columns/values.ts';
import { HeadraceError } from '../errors.ts';
import { listPages, type ObjectStore } from '../platform/object-store.ts';
import { displayUrl } from '../platform/urls.ts';
import { type Action, damagedLog, parseJson, toAction } from './actions.ts';

export interface Commit {
  readonly version: number;
  readonly etag: string;
  readonly actions: readonly Action[];
  /** Of its file, when it was read from one. */
  readonly modified?: number;
}

/** What has to be read for a version: a log checkpoint, if there is one, and the commits after it. */
export interface LogSegment {
  readonly checkpointParts: readonly string[];
  readonly commits: readonly number[];
  readonly version: number;
  /** Of that version's commit. */
  readonly etag: string;
}

const LOG_FILE = /^(\d{20})\.(?:(json)|checkpoint(?:\.\d{10}\.(\d{10})\.parquet|\.parquet|\.[^.]+\.(?:json|parquet)))$/;
/** How far before an old version its log checkpoint is first looked for. One page of a listing covers that. */
const FIRST_LOOK_BACK = 256;

export const logFolder = (location: string) => `${location}_delta_log/`;
const versionPrefix = (location: string, version: number) => logFolder(location) + String(version).padStart(20, '0');

export const commitUrl = (location: string, version: number) => `${versionPrefix(location, version)}.json`;
export const lastCheckpointUrl = (location: string) => `${logFolder(location)}_last_checkpoint`;
export const logCheckpointUrl = (location: string, version: number) =>
  `${versionPrefix(location, version)}.checkpoint.parquet`;

export function infoOf({ actions }: Pick<Commit, 'actions'>): Readonly<Record<string, unknown>> {
  return actions.find(({ commitInfo }) => commitInfo)?.commitInfo ?? {};
}

export function commitBytes(actions: readonly Action[]): Uint8Array {
  return utf8(actions.map((action) => `${JSON.stringify(action)}\n`).join(''));
}

export function parseActions(bytes: Uint8Array, url: string): Action[] {
  return fromUtf8(bytes)
    .split('\n')
    .flatMap((line, i) => (line.trim() === '' ? [] : [toAction(parseJson(line), url, `line ${i + 1}`)]));
}

export async function readCommit(objects: ObjectStore, location: string, version: number): Promise<Commit | undefined> {
  const file = await objects.get(commitUrl(location, version));
  return file && { version, etag: file.etag, actions: parseActions(file.bytes, file.url), modified: file.modified };
}

/** Of the latest version, or of `version`. `undefined` where there is no table, or the log cannot give that version. */
export async function findLogSegment(
  objects: ObjectStore,
  location: string,
  version?: number,
): Promise<LogSegment | undefined> {
  if (version !== undefined) return findOldSegment(objects, location, version);
  const hinted = await hintedCheckpoint(objects, location);
  if (hinted !== undefined) {
    const listed = await listLog(objects, location, hinted);
    if (listed.checkpoint) return segmentOf(location, listed);
  }
  const listed = await listLog(objects, location, 0);
  return listed.etags.size > 0 || listed.checkpoint ? segmentOf(location, listed) : undefined;
}

/** The version that `_last_checkpoint` names. */
export async function hintedCheckpoint(objects: ObjectStore, location: string): Promise<number | undefined> {
  const pointer = await objects.get(lastCheckpointUrl(location));
  const hinted = pointer && (parseJson(fromUtf8(pointer.bytes)) as { version?: unknown } | undefined)?.version;
  return typeof hinted === 'number' ? hinted : undefined;
}

/** The first version that the log can still give: 0, or that of a log checkpoint which the commits go on from. */
export async function findEarliestVersion(objects: ObjectStore, location: string): Promise<number | undefined> {
  let checkpoint: number | undefined;
  for await (const { version, parts } of logEntries(objects, location, 0)) {
    if (parts) checkpoint = version;
    else if (version === 0) return 0;
    else if (checkpoint !== undefined && version <= checkpoint + 1) return checkpoint;
  }
  return checkpoint;
}

export function noTable(location: string): HeadraceError {
  const message = `The Delta log at ${displayUrl(location)} is gone. Restore its files, or DROP the table.`;
  return new HeadraceError('NOT_FOUND', message);
}

/** A store lists only forward, so this starts ever further back. */
async function findOldSegment(objects: ObjectStore, location: string, version: number) {
  if (!Number.isSafeInteger(version) || version < 0) return undefined;
  for (let distance = FIRST_LOOK_BACK; ; distance *= 8) {
    const from = Math.max(0, version - distance);
    const listed = await listLog(objects, location, from, version);
    if (!listed.etags.has(version) && listed.checkpoint?.version !== version) return undefined;
    if (listed.checkpoint ? isContinued(listed, listed.checkpoint.version, version) : listed.etags.has(0)) {
      return segmentOf(location, listed);
    }
    if (listed.checkpoint || !listed.etags.has(from)) return undefined;
  }
}

function isContinued({ etags }: LogListing, checkpoint: number, version: number): boolean {
  return checkpoint === version || etags.has(checkpoint + 1);
}

/** A commit, or with `parts` a log checkpoint that has them all. */
interface LogEntry {
  readonly version: number;
  readonly etag: string;
  readonly parts?: readonly string[];
}

interface LogListing {
  /** Of each commit, by its version. */
  readonly etags: ReadonlyMap<number, string>;
  /** The latest. */
  readonly checkpoint?: LogEntry;
}

async function* logEntries(objects: ObjectStore, location: string, from: number): AsyncGenerator<LogEntry> {
  const folder = logFolder(location);
  const partsSeen = new Map<string, string[]>();
  for await (const page of listPages(objects, folder, versionPrefix(location, from))) {
    for (const { url, etag, size } of page) {
      // Sidecars, of which there may be many, come after every version.
      if (url[folder.length] > '9') return;
      const [, digits, json, partCount] = LOG_FILE.exec(url.slice(folder.length)) ?? [];
      if (json) yield { version: Number(digits), etag };
      if (json || !digits || size === 0) continue;
      const key = partCount ? `${digits}.${partCount}` : url;
      const parts = [...(partsSeen.get(key) ?? []), url];
      partsSeen.set(key, parts);
      if (parts.length === Number(partCount ?? 1)) yield { version: Number(digits), etag, parts };
    }
  }
}

async function listLog(objects: ObjectStore, location: string, from: number, to = Infinity): Promise<LogListing> {
  const etags = new Map<number, string>();
  let checkpoint: LogEntry | undefined;
  for await (const entry of logEntries(objects, location, from)) {
    if (entry.version > to) break;
    if (entry.parts) checkpoint = entry;
    else etags.set(entry.version, entry.etag);
  }
  return { etags, checkpoint };
}

function segmentOf(location: string, { etags, checkpoint }: LogListing): LogSegment {
  const first = checkpoint ? checkpoint.version + 1 : 0;
  const version = Math.max([...etags.keys()].at(-1) ?? 0, first - 1);
  // A listing made while commits land may skip one, so whether each exists is settled by reading it.
  const commits = Array.from({ length: Math.min(version - first + 1, etags.size + 1000) }, (_, i) => first + i);
  if (first + commits.length <= version)
    throw damagedLog(logFolder(location), `versions before ${version} are missing`);
  return { checkpointParts: checkpoint?.parts ?? [], commits, version, etag: etags.get(version) ?? '' };
}
