/** AWAIT STREAM: waits until the input that is there now is visible in the sink, and the windows that it closed. */
import { findStream } from '../catalog/streams.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { type Checkpoint, readCheckpoint } from './checkpoint.ts';
import { sourcesOf } from './ends.ts';
import { faultOf, haveReached } from './inputs.ts';
import { wake } from './lifecycle.ts';
import { NO_TIME } from './watermark.ts';

const FIRST_PAUSE = 10;
const LONGEST_PAUSE = 250;
/** Each pause is about this share of the wait so far, which is how late AWAIT may return. */
const GROWTH = 0.04;

/** `limit` says, for the error, what set `until`. */
export async function awaitStream(platform: Platform, stream: Checkpoint, until: number, limit: string): Promise<void> {
  const { clock } = platform;
  const { name } = stream;
  if (hasEnded(stream)) return;
  const sources = sourcesOf(platform, stream);
  // A stream that is working through what was there at its START reads nothing newer: wait for it to finish.
  const finishes = stream.goals !== undefined && stream.status === 'Started';
  const goals = finishes ? undefined : await Promise.all(sources.map((source) => source.mark()));
  const hasClosed = windowsClosed(platform, stream);
  const hasCaughtUp = async () => goals !== undefined && (await haveReached(sources, goals)) && (await hasClosed());

  for (let pause = FIRST_PAUSE; !(await hasCaughtUp()); pause = Math.min(pause * (1 + GROWTH), LONGEST_PAUSE)) {
    const current = await reread(platform, stream);
    if (hasEnded(current)) return;
    if (current.status === 'Stopped') {
      throw new HeadraceError('CONFLICT', `Stream "${name}" is Stopped, with input left to read. START it to go on.`);
    }
    if (pause === FIRST_PAUSE) await wake(platform, stream);
    else if (clock.now() >= until) throw await timedOut(platform, stream, limit);
    await clock.sleep(pause);
  }
}

/** Whether the watermark, as it stood when this was first asked, has been applied by a batch that is published. */
function windowsClosed(platform: Platform, stream: Checkpoint): () => Promise<boolean> {
  let watermark: number | undefined;
  let batch: number | undefined;
  return async () => {
    // DROP also empties the backlog, which reading the checkpoint again finds out.
    const { eventTime, ...current } = await reread(platform, stream);
    watermark ??= eventTime?.watermark;
    if (watermark === undefined || eventTime === undefined || eventTime.waits) return true;
    if ((eventTime.applied ?? NO_TIME) < watermark) return false;
    batch ??= current.batch;
    return ((await findStream(platform, stream.name))?.published ?? 0) >= batch;
  };
}

async function reread(platform: Platform, { name, ...home }: Checkpoint): Promise<Checkpoint> {
  const current = await readCheckpoint(platform, home);
  if (!current || current.status === 'Dropped') throw new HeadraceError('NOT_FOUND', `Stream "${name}" was dropped.`);
  return current;
}

/** True when Finished; throws when Failed. */
function hasEnded({ name, status, error }: Checkpoint): boolean {
  if (status === 'Failed') throw new HeadraceError('STREAM_FAILED', `Stream "${name}" failed: ${error}`);
  return status === 'Finished';
}

async function timedOut(platform: Platform, stream: Checkpoint, limit: string): Promise<HeadraceError> {
  const { name } = stream;
  const fault = (await findStream(platform, name))?.fault?.message ?? (await faultOf(sourcesOf(platform, stream)));
  const state = fault ? `It is retrying after a fault: ${fault}` : 'It is still running: AWAIT it again.';
  return new HeadraceError('TIMEOUT', `Stream "${name}" has not caught up within ${limit}. ${state}`);
}
