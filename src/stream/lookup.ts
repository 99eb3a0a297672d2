/** Finds streams, each with its entry and its checkpoint. */
import pMap from 'p-map';
import { findStream, listStreams, noSuchStream, type StreamEntry } from '../catalog/streams.ts';
import type { Reference } from '../catalog/tables.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { SMALL_REQUESTS_AT_ONCE } from '../platform/platform.ts';
import { readCheckpoint, type Status, type StoredCheckpoint, UnreadableCheckpoint } from './checkpoint.ts';

export interface Stream {
  readonly entry: StreamEntry;
  readonly checkpoint: StoredCheckpoint & { readonly status: Status };
}

async function withCheckpoint(platform: Platform, entry: StreamEntry): Promise<Stream | 'dropped' | 'missing'> {
  const checkpoint = await readCheckpoint(platform, entry);
  if (!checkpoint) return 'missing';
  return checkpoint.status === 'Dropped'
    ? 'dropped'
    : { entry, checkpoint: { ...checkpoint, status: checkpoint.status } };
}

export interface UnreadableStream {
  readonly entry: StreamEntry;
  readonly error: string;
}

/** Leaves out those that are being dropped, or have lost their checkpoint. */
export async function readStreams(platform: Platform, entries: readonly StreamEntry[]) {
  const read = (entry: StreamEntry) =>
    withCheckpoint(platform, entry).catch((error): UnreadableStream => {
      if (error instanceof UnreadableCheckpoint) return { entry, error: error.message };
      throw error;
    });
  const found = await pMap(entries, read, { concurrency: SMALL_REQUESTS_AT_ONCE });
  return found.filter((stream) => typeof stream !== 'string');
}

/** Also leaves out those whose checkpoint cannot be read, which cannot run. */
export async function withCheckpoints(platform: Platform, entries: readonly StreamEntry[]): Promise<Stream[]> {
  return (await readStreams(platform, entries)).filter((stream) => 'checkpoint' in stream);
}

/** In the order of their names. */
export async function allStreams(platform: Platform): Promise<Stream[]> {
  return withCheckpoints(platform, await listStreams(platform));
}

export async function getStream(platform: Platform, reference: Reference): Promise<Stream> {
  const entry = await findStream(platform, reference.name);
  const stream = entry && (await withCheckpoint(platform, entry));
  if (stream === 'missing') throw checkpointGone(reference.name);
  if (!stream || stream === 'dropped') throw await noSuchStream(platform, reference);
  return stream;
}

export function checkpointGone(name: string): HeadraceError {
  const remedy = `Restore it, or DROP STREAM ${name}: a new stream reads its source from the start.`;
  return new HeadraceError('NOT_FOUND', `The checkpoint of stream "${name}" has been deleted. ${remedy}`);
}
