/** Makes a committed batch visible. Any number of functions may do so, at once or long after. */
import { updateStream } from '../catalog/streams.ts';
import type { Platform } from '../platform/platform.ts';
import type { KeepAlive } from '../platform/tasks.ts';
import { publishBadRecords } from './bad-records.ts';
import { type Checkpoint, homeFolder } from './checkpoint.ts';
import { sinkOf, sourcesOf } from './ends.ts';
import { removeObsoleteState } from './state/store.ts';

/** The sink comes first: what a source has acknowledged, AWAIT takes to be visible. Returns the sink's advice. */
export async function publishOutput(platform: Platform, checkpoint: Checkpoint, keepAlive?: KeepAlive) {
  const { id, batch, staged, offsets } = checkpoint;
  const output = staged?.output;
  const advice =
    output === undefined ? undefined : await sinkOf(platform, checkpoint).publish(output, id, batch, keepAlive);
  await publishBadRecords(platform, checkpoint);
  for (const [i, source] of sourcesOf(platform, checkpoint).entries()) {
    if (!staged?.idle?.includes(i)) await source.acknowledge(offsets[i], batch);
  }
  const state = checkpoint.state && { manifest: checkpoint.state, obsolete: staged?.obsoleteState ?? [] };
  if (state) await removeObsoleteState(platform, homeFolder(platform, checkpoint), batch, state);
  return advice;
}

/** `published` is the last batch that the stream's entry knew to be published. */
export async function publishPending(
  platform: Platform,
  checkpoint: Checkpoint,
  published: number,
  keepAlive?: KeepAlive,
): Promise<void> {
  if (checkpoint.batch <= published) return;
  await publishOutput(platform, checkpoint, keepAlive);
  await updateStream(platform, checkpoint, (entry) => ({ published: Math.max(entry.published, checkpoint.batch) }));
}
