/** A stream's checkpoint: one object, replaced with If-Match. Writing it is the commit point of a batch. */

import { type CheckpointLocation, checkpointLocationKey } from '../catalog/places.ts';
import type { StreamHome } from '../catalog/streams.ts';
import type { SourceTable, TableDefinition } from '../connectors/definition.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { jsonBytes, laterFormat, type Stored, updateItem } from '../platform/stored.ts';
import { displayUrl } from '../platform/urls.ts';
import type { StreamSettings } from './settings.ts';
import type { StateManifest } from './state/store.ts';
import type { EventTime } from './watermark.ts';

export type Status = 'Started' | 'Stopped' | 'Finished' | 'Failed';

/** A table that the query reads as it stands, with the columns that START saw. */
export type JoinedTable = SourceTable & {
  /** Its position among the query's tables. */
  readonly place: number;
  /** It is read AS OF `version`. */
  readonly pinned: boolean;
};

/** All that a function needs to run the stream, so that a batch reads no catalog. */
export interface StreamDefinition {
  readonly sql: string;
  readonly sources: readonly SourceTable[];
  /** The places of the sources that give updates and deletes. */
  readonly retracting?: readonly number[];
  readonly joined?: readonly JoinedTable[];
  /** The time zone of the session that started it. Without it, UTC. */
  readonly zone?: string;
  readonly sink: TableDefinition;
  readonly settings: StreamSettings;
}

export interface Counts {
  readonly inputRows: number;
  readonly inputBytes: number;
  readonly outputRows: number;
  readonly badRecords: number;
  readonly lateRows?: number;
}

interface BatchSummary extends Counts {
  readonly batch: number;
  readonly startedAt: number;
  readonly milliseconds: number;
  /** It left input that its trigger would have covered, so the next batch follows at once. */
  readonly overBudget: boolean;
}

export interface Checkpoint extends Stored, StreamHome {
  readonly name: string;
  /** Raised by every write, so that no ETag comes twice. */
  readonly revision: number;
  /** Unique to the write, so that a writer whose reply was lost can tell that it won. */
  readonly writer: string;

  /** `Dropped` lasts only while DROP removes the rest. */
  readonly status: Status | 'Dropped';
  readonly definition: StreamDefinition;
  /** How many times it has been started, and when that last was. */
  readonly starts: number;
  readonly startedAt: number;
  readonly endedAt?: number;
  readonly error?: string;
  /** With `Once` and `AvailableNow`: where each source ends. */
  readonly goals?: readonly unknown[];

  /** The last committed batch, counted from 1, with each source's offset after it and what it left to publish. */
  readonly batch: number;
  readonly offsets: readonly unknown[];
  readonly staged?: {
    readonly output?: unknown;
    readonly badRecordFiles: readonly string[];
    /** The sources that it took nothing from. */
    readonly idle?: readonly number[];
    /** The state files that it replaced. */
    readonly obsoleteState?: readonly string[];
  };
  readonly state?: StateManifest;
  readonly eventTime?: EventTime;

  readonly totals: Counts;
  /** The latest of each, oldest first. */
  readonly recent: readonly BatchSummary[];
  readonly warnings: readonly string[];
}

export interface StoredCheckpoint extends Checkpoint {
  readonly etag: string;
}

/** What is known of a stream before it has made any progress. */
export type DefinedStream = Pick<Checkpoint, 'id' | 'folder' | 'name' | 'definition'>;

export type CheckpointChange = Partial<Omit<Checkpoint, 'format' | 'id' | 'folder' | 'name' | 'revision' | 'writer'>>;

const NO_COUNTS: Counts = { inputRows: 0, inputBytes: 0, outputRows: 0, badRecords: 0 };

export function addCounts(a: Counts, b: Counts): Counts {
  return {
    inputRows: a.inputRows + b.inputRows,
    inputBytes: a.inputBytes + b.inputBytes,
    outputRows: a.outputRows + b.outputRows,
    badRecords: a.badRecords + b.badRecords,
    lateRows: (a.lateRows ?? 0) + (b.lateRows ?? 0) || undefined,
  };
}

export const streamFolder = ({ config }: Platform, id: string) => `${config.root}streams/${id}/`;
/** Of its checkpoint and its state. */
export const homeFolder = (platform: Platform, { id, folder }: StreamHome) => folder ?? streamFolder(platform, id);
const checkpointUrl = (platform: Platform, home: StreamHome) => `${homeFolder(platform, home)}checkpoint.json`;

/** A checkpoint is there, and is damaged or of a later release. Only its own stream suffers from that. */
export class UnreadableCheckpoint extends HeadraceError {}

export async function readCheckpoint(
  platform: Platform,
  home: StreamHome & { readonly name?: string },
): Promise<StoredCheckpoint | undefined> {
  const stored = await platform.objects.get(checkpointUrl(platform, home));
  return stored && { ...parseCheckpoint(stored.bytes, stored.url, home.name), etag: stored.etag };
}

function parseCheckpoint(bytes: Uint8Array, url: string, name: string | undefined): Checkpoint {
  const what = `The checkpoint ${displayUrl(url)}${name === undefined ? '' : ` of stream "${name}"`}`;
  const parsed = jsonIn(bytes);
  if (typeof parsed?.format === 'number' && parsed.format > 1) {
    throw new UnreadableCheckpoint('UNSUPPORTED', laterFormat(parsed.format, what));
  }
  const lists = [parsed?.definition?.sources, parsed?.offsets, parsed?.recent, parsed?.warnings];
  if (parsed?.format === 1 && parsed.definition?.sink && parsed.totals && lists.every(Array.isArray)) {
    return parsed as Checkpoint;
  }
  const problem = `${what} is damaged: it is ${parsed === undefined ? 'not valid JSON' : 'not what a stream stores'}.`;
  const remedy = `Restore it, or DROP STREAM${name === undefined ? '' : ` ${name}`}: a new stream reads its source from the start.`;
  throw new UnreadableCheckpoint('BAD_DATA', `${problem} ${remedy}`);
}

function jsonIn(bytes: Uint8Array): Partial<Checkpoint> | null | undefined {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return undefined;
  }
}

/** The checkpoint of a new stream, with a new id. It is Stopped, and no name leads to it yet. */
export async function createCheckpoint(
  platform: Platform,
  name: string,
  definition: StreamDefinition,
): Promise<StreamHome> {
  const id = platform.uuid();
  const { checkpointLocation } = definition.settings;
  const home = { id, ...(checkpointLocation !== undefined && { folder: `${checkpointLocation}/${id}/` }) };
  if (checkpointLocation !== undefined) {
    await updateItem<CheckpointLocation>(platform, checkpointLocationKey(id), () => ({
      format: 1,
      url: checkpointLocation,
    }));
  }
  const now = platform.clock.now();
  const identity = { format: 1, ...home, name, revision: 0, writer: id } as const;
  const progress = { batch: 0, offsets: [], totals: NO_COUNTS, recent: [], warnings: [] };
  const life = { status: 'Stopped', definition, starts: 0, startedAt: now, endedAt: now } as const;
  const checkpoint: Checkpoint = { ...identity, ...life, ...progress };
  await platform.objects.put(checkpointUrl(platform, home), jsonBytes(checkpoint), { ifAbsent: true });
  return home;
}

/**
 * Replaces `current`, or returns `undefined` if it is no longer current. Even then the write may have landed, and been
 * built on before we could read it back, so the caller must not clean up what it refers to.
 */
export async function replaceCheckpoint(
  platform: Platform,
  { etag: ifMatch, ...current }: StoredCheckpoint,
  change: CheckpointChange,
): Promise<StoredCheckpoint | undefined> {
  const next: Checkpoint = { ...current, ...change, revision: current.revision + 1, writer: platform.uuid() };
  const etag = await platform.objects.put(checkpointUrl(platform, next), jsonBytes(next), { ifMatch });
  if (etag !== undefined) return { ...next, etag };
  const stored = await readCheckpoint(platform, next);
  return stored?.writer === next.writer ? stored : undefined;
}

/** Tries until it wins, and returns the checkpoint as it then stands. `change` returns `undefined` to leave it. */
export async function updateCheckpoint(
  platform: Platform,
  home: StreamHome,
  change: (current: Checkpoint) => CheckpointChange | undefined | Promise<CheckpointChange | undefined>,
): Promise<StoredCheckpoint | undefined> {
  for (;;) {
    const current = await readCheckpoint(platform, home);
    const changes = current && (await change(current));
    if (!current || !changes) return current;
    const written = await replaceCheckpoint(platform, current, changes);
    if (written) return written;
  }
}
