/**
 * The catalog's streams. An entry gives a name its id, routes events and schedules work. What the stream is, and how
 * far it has come, is in its checkpoint.
 */
import type { FileSelection } from '../connectors/definition.ts';
import { didYouMean, HeadraceError } from '../errors.ts';
import type { ItemKey } from '../platform/key-value-store.ts';
import type { Lease } from '../platform/lease.ts';
import type { Usage } from '../platform/meter.ts';
import type { Platform } from '../platform/platform.ts';
import { allValues, readItem, type Stored, updateItem } from '../platform/stored.ts';
import { LONGEST_KEY, type Reference } from './tables.ts';

export const STREAMS = 'streams';

/** What leads to a stream's checkpoint. */
export interface StreamHome {
  readonly id: string;
  /** A folder of its own below `checkpointLocation`, if it has that. */
  readonly folder?: string;
}

export interface StreamEntry extends Stored, StreamHome {
  readonly name: string;
  /** The files whose events concern it, with the scope of the source that reads them. */
  readonly watches: readonly { readonly scope: string; readonly files: FileSelection }[];
  /** `bad_record_path`, as a URL. */
  readonly badRecordPath?: string;
  /** The last batch known to be in the sink. It only rises, and outlasts the sink's own memory. */
  readonly published: number;

  /** It was last seen not running, so its events are not recorded. */
  readonly parked: boolean;
  readonly lease?: Lease;
  /** The epoch that it last ran in. Triggers and events of an earlier one are lost. */
  readonly epoch?: string;
  /** A trigger came while the lease was held, so the holder has to look again. */
  readonly woken?: boolean;
  /** When it should next run. The sweep steps in if that passes. */
  readonly dueAt: number;
  /** Its trigger allows no batch before then, so new input need not wake it sooner. */
  readonly restsUntil?: number;
  /** Names the one queued trigger that counts, so that duplicates cannot multiply. */
  readonly chain?: string;
  /** How many functions have died or run out of time since it last caught up. Each makes batches smaller. */
  readonly strikes: number;
  /** The passing fault that is being retried. */
  readonly fault?: { readonly message: string; readonly tries: number };
  /** What the sink had to say of the last batch. */
  readonly advice?: string;

  /** It was last seen Failed. */
  readonly failed?: boolean;
  /** How often it has met a fault, lost a function or failed. */
  readonly failures?: number;
  /** Since when its batches have left input over, or met faults. */
  readonly behindSince?: number;
  /** How many turns in a row have done nothing but ask for another. */
  readonly spins?: number;
  readonly account?: Account;
}

export interface Account {
  /** Of all its turns. */
  readonly usage: Usage;
  /** Earlier times, oldest first, each with what had been spent by then. */
  readonly marks: readonly (readonly [at: number, dollars: number])[];
}

/** Stream names keep their case. */
export function streamKey(name: string): ItemKey {
  return { partition: STREAMS, sort: name.slice(0, LONGEST_KEY) };
}

export function listStreams(platform: Platform): Promise<StreamEntry[]> {
  return allValues<StreamEntry>(platform, STREAMS);
}

export async function findStream(platform: Platform, name: string): Promise<StreamEntry | undefined> {
  return (await readItem<StreamEntry>(platform, streamKey(name)))?.value;
}

/** Does nothing once the name belongs to another stream, or to none. */
export async function updateStream(
  platform: Platform,
  { name, id }: Pick<StreamEntry, 'name' | 'id'>,
  change: (entry: StreamEntry) => Partial<StreamEntry> | undefined,
): Promise<void> {
  await updateItem<StreamEntry>(platform, streamKey(name), (entry) => {
    const changes = entry?.id === id ? change(entry) : undefined;
    return entry && changes && { ...entry, ...changes };
  });
}

export async function noSuchStream(platform: Platform, { name, at }: Reference): Promise<HeadraceError> {
  const names = (await listStreams(platform)).map((entry) => entry.name);
  const advice = didYouMean(name, names) || ' Make it with START STREAM.';
  return new HeadraceError('NOT_FOUND', `Stream "${name}" does not exist.${advice}`, at);
}
