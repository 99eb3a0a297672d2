/** Finds streams, each with its entry and its checkpoint. */
import pMap from 'p-map';
import { findStream, listStreams, noSuchStream, type StreamEntry } from '../catalog/streams.ts';
import type { Reference } from '../catalog/tables.ts';
import type { Platform } from '../platform/platform.ts';
import { readCheckpoint, type Status, type StoredCheckpoint } from './checkpoint.ts';
import { checkpointGone } from './lifecycle.ts';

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

/** By name. */
export async function allStreams(platform: Platform): Promise<Stream[]> {
  const found = await pMap(await listStreams(platform), (entry) => withCheckpoint(platform, entry), { concurrency: 6 });
  return found.filter((stream) => typeof stream !== 'string');
}

export async function getStream(platform: Platform, reference: Reference): Promise<Stream> {
  const entry = await findStream(platform, reference.name);
  const stream = entry && (await withCheckpoint(platform, entry));
  if (stream === 'missing') throw checkpointGone(reference.name);
  if (!stream || stream === 'dropped') throw await noSuchStream(platform, reference);
  return stream;
}
