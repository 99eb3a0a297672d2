/** The files of `_delta_log`. A table's `location` is its folder's URL, with a trailing slash. */
import { fromUtf8, utf8 } from '../columns/values.ts';
import { listPages, type ObjectStore } from '../platform/object-store.ts';
import { type Action, damagedLog, toAction } from './actions.ts';

export interface Commit {
  readonly version: number;
  readonly etag: string;
  readonly actions: readonly Action[];
}

/** What has to be read for the latest version: a log checkpoint, if there is one, and the commits after it. */
export interface LogSegment {
  readonly checkpointParts: readonly string[];
  readonly commits: readonly number[];
  readonly version: number;
  /** Of the latest version's commit. */
  readonly etag: string;
}

const LOG_FILE = /^(\d{20})\.(?:(json)|checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet)$/;

const logFolder = (location: string) => `${location}_delta_log/`;
const versionPrefix = (location: string, version: number) => logFolder(location) + String(version).padStart(20, '0');

export const commitUrl = (location: string, version: number) => `${versionPrefix(location, version)}.json`;
export const lastCheckpointUrl = (location: string) => `${logFolder(location)}_last_checkpoint`;
export const logCheckpointUrl = (location: string, version: number) =>
  `${versionPrefix(location, version)}.checkpoint.parquet`;

export function commitBytes(actions: readonly Action[]): Uint8Array {
  return utf8(actions.map((action) => `${JSON.stringify(action)}\n`).join(''));
}

export async function readCommit(objects: ObjectStore, location: string, version: number): Promise<Commit | undefined> {
  const file = await objects.get(commitUrl(location, version));
  if (!file) return undefined;
  const actions = fromUtf8(file.bytes)
    .split('\n')
    .flatMap((line, i) => (line.trim() === '' ? [] : [toAction(parseJson(line), file.url, `line ${i + 1}`)]));
  return { version, etag: file.etag, actions };
}

/** `undefined` where there is no table. */
export async function findLogSegment(objects: ObjectStore, location: string): Promise<LogSegment | undefined> {
  const pointer = await objects.get(lastCheckpointUrl(location));
  const hinted = pointer && (parseJson(fromUtf8(pointer.bytes)) as { version?: unknown } | undefined)?.version;
  if (typeof hinted === 'number') {
    const listed = await listLog(objects, location, hinted);
    if (listed.checkpoint) return segmentOf(location, listed);
  }
  const listed = await listLog(objects, location, 0);
  return listed.etags.size > 0 || listed.checkpoint ? segmentOf(location, listed) : undefined;
}

interface LogListing {
  /** Of each commit, by its version. */
  readonly etags: ReadonlyMap<number, string>;
  /** The latest that has all its parts. */
  readonly checkpoint?: { readonly version: number; readonly parts: readonly string[] };
}

async function listLog(objects: ObjectStore, location: string, from: number): Promise<LogListing> {
  const folder = logFolder(location);
  const etags = new Map<number, string>();
  const partsSeen = new Map<string, string[]>();
  let checkpoint: LogListing['checkpoint'];
  for await (const page of listPages(objects, folder, versionPrefix(location, from))) {
    for (const { url, etag } of page) {
      const [, digits, json, partCount = '1'] = LOG_FILE.exec(url.slice(folder.length)) ?? [];
      if (json) {
        etags.set(Number(digits), etag);
      } else if (digits) {
        const parts = [...(partsSeen.get(`${digits}.${partCount}`) ?? []), url];
        partsSeen.set(`${digits}.${partCount}`, parts);
        if (parts.length === Number(partCount)) checkpoint = { version: Number(digits), parts };
      }
    }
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

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
