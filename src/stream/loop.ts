/** The batch loop. The numbers are the steps of the protocol in docs/architecture.md. */
import { PlanAgain } from '../connectors/connector.ts';
import { HeadraceError, messageOf } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { Attempt } from './attempt.ts';
import { type Checkpoint, readCheckpoint, replaceCheckpoint, type StoredCheckpoint } from './checkpoint.ts';
import { sourcesOf } from './ends.ts';
import { publishOutput, publishPending } from './publish.ts';
import { openPipeline, type Pipeline } from './task.ts';
import { type Outcome, Turn } from './turn.ts';

/** A queue cannot delay by less than a second, so a shorter wait is slept. */
const LONGEST_SLEEP = 1000;

export async function runStream(platform: Platform, name: string, chain: string | undefined, deadline: number) {
  const turn = await Turn.take(platform, name, chain, deadline); // 1 lease
  if (!turn) return;
  const outcome = await runBatches(platform, turn).catch((error): Outcome => {
    platform.log('stream will retry', { stream: name, error: messageOf(error) });
    return { kind: 'fault', error };
  });
  await turn.end(outcome); // 7 go on
}

async function runBatches(platform: Platform, turn: Turn): Promise<Outcome> {
  const { clock } = platform;
  let checkpoint = await readCheckpoint(platform, turn.entry.id);
  if (!checkpoint || checkpoint.status === 'Dropped') return { kind: 'parked' };
  try {
    await publishPending(platform, checkpoint, turn.entry.published, () => turn.keepLease()); // 2 recover
    if (checkpoint.status !== 'Started') return { kind: 'parked' };
    const [source] = sourcesOf(platform, checkpoint);
    let pipeline: Pipeline | undefined;
    while (turn.hasTime()) {
      const [offset, goal] = [checkpoint.offsets[0] ?? undefined, checkpoint.goals?.[0]];
      const maxBytes = Math.min(turn.maxBytes, pipeline?.sink.maxBytes ?? turn.maxBytes);
      const input = await source.plan({ offset, goal, maxBytes, start: checkpoint.starts }); // 3 plan
      if (input.kind === 'idle') {
        if (goal !== undefined && (await source.hasReached(goal))) return await end(platform, checkpoint, 'Finished');
        return { kind: 'idle', at: input.pollAt };
      }

      const wait = nextTrigger(checkpoint) - clock.now();
      if (wait > LONGEST_SLEEP) return { kind: 'later', at: nextTrigger(checkpoint) };
      if (wait > 0) {
        await clock.sleep(wait);
        continue;
      }

      pipeline ??= await openPipeline(platform, checkpoint);
      if (maxBytes > (pipeline.sink.maxBytes ?? maxBytes)) continue;
      const attempt = new Attempt(platform, checkpoint, pipeline, () => turn.keepAlive());
      const change = await attempt.run(source, input).catch(nothingIfInputMoved); // 4 run
      if (!change) continue;

      const committed = await replaceCheckpoint(platform, checkpoint, change); // 5 commit
      if (!committed) break;
      checkpoint = committed;
      const advice = await publishOutput(platform, checkpoint, () => turn.keepLease()); // 6 publish
      await turn.published(checkpoint.batch, clock.now() - attempt.startedAt, advice);
    }
    return { kind: 'later', at: clock.now() };
  } catch (error) {
    if (!(error instanceof HeadraceError) || !checkpoint) throw error;
    return checkpoint.status === 'Started' ? end(platform, checkpoint, 'Failed', error.message) : { kind: 'parked' };
  }
}

/** The earliest start of the next batch. A start has its first batch at once. */
function nextTrigger({ definition, recent, startedAt }: Checkpoint): number {
  const { trigger } = definition.settings;
  const last = recent.at(-1);
  if (trigger.kind !== 'ProcessingTime' || !last || last.startedAt < startedAt || last.overBudget) return 0;
  return last.startedAt + trigger.milliseconds;
}

function nothingIfInputMoved(error: unknown): undefined {
  if (error instanceof PlanAgain) return undefined;
  throw error;
}

/** If the checkpoint has moved on, what we found may no longer hold, so look again. */
async function end(
  platform: Platform,
  checkpoint: StoredCheckpoint,
  status: 'Finished' | 'Failed',
  error?: string,
): Promise<Outcome> {
  const endedAt = platform.clock.now();
  const ended = await replaceCheckpoint(platform, checkpoint, { status, error, endedAt });
  if (ended && error) platform.log('stream failed', { stream: checkpoint.name, error });
  return ended ? { kind: 'parked' } : { kind: 'later', at: endedAt };
}
