/** The batch loop. The numbers are the steps of the protocol in docs/architecture.md. */
import { PlanAgain, type Source } from '../connectors/connector.ts';
import { HeadraceError, messageOf } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { Attempt } from './attempt.ts';
import { type Checkpoint, readCheckpoint, replaceCheckpoint, type StoredCheckpoint } from './checkpoint.ts';
import { sourcesOf } from './ends.ts';
import { handOver, haveReached, type Inputs, leavesInput, planInputs } from './inputs.ts';
import { budgetFor, openPipeline, type Pipeline, suits } from './pipeline.ts';
import { publishOutput, publishPending } from './publish.ts';
import type { Outcome } from './schedule.ts';
import type { Turn } from './turn.ts';
import { isBehind } from './watermark.ts';

/** A queue cannot delay by less than a second, so a shorter wait is slept. */
const LONGEST_SLEEP = 1000;

/** The turn holds the lease, which is step 1. */
export async function runTurn(platform: Platform, turn: Turn): Promise<void> {
  const outcome = await runBatches(platform, turn).catch((error): Outcome => {
    platform.log('stream will retry', { stream: turn.entry.name, error: messageOf(error) });
    return { kind: 'fault', error };
  });
  await turn.end(outcome); // 7 go on
}

async function runBatches(platform: Platform, turn: Turn): Promise<Outcome> {
  const { clock } = platform;
  let checkpoint = await readCheckpoint(platform, turn.entry);
  if (!checkpoint || checkpoint.status === 'Dropped') return { kind: 'parked' };
  let sources: Source[] = [];
  try {
    await publishPending(platform, checkpoint, turn.entry.published, () => turn.keepLease()); // 2 recover
    if (checkpoint.status !== 'Started') return parked(checkpoint);
    sources = sourcesOf(platform, checkpoint);
    // Input that only this function holds would be lost with a batch that gave up for lack of time.
    const keepAlive = sources.some((source) => source.handOver) ? () => turn.keepLease() : () => turn.keepAlive();
    let pipeline: Pipeline | undefined;
    for (;;) {
      const last = !turn.hasTime();
      if (last && !(await handOver(sources))) break;
      const budget = budgetFor(pipeline, turn.maxBytes);
      const inputs = await planInputs(sources, checkpoint, budget); // 3 plan
      const isIdle = inputs.idle.length === sources.length && !isBehind(checkpoint.eventTime);
      if (isIdle && checkpoint.goals && (await haveReached(sources, checkpoint.goals))) {
        return await end(platform, checkpoint, 'Finished');
      }
      const at = isIdle ? Math.min(...inputs.idle.map(({ pollAt }) => pollAt)) : nextTrigger(checkpoint);
      if (isIdle || (at > clock.now() && !last)) {
        if (!last && (await waitHere(platform, turn, checkpoint, sources, inputs, isIdle, at))) continue;
        return { kind: isIdle ? 'idle' : 'later', at };
      }

      pipeline ??= await openPipeline(platform, checkpoint);
      if (!suits(pipeline, budget, inputs)) continue;
      const attempt = new Attempt(platform, checkpoint, pipeline, keepAlive);
      const change = await attempt.run(sources, inputs).catch(nothingIfInputMoved); // 4 run
      if (!change) continue;

      const committed = await replaceCheckpoint(platform, checkpoint, change); // 5 commit
      if (!committed) break;
      checkpoint = committed;
      const advice = await publishOutput(platform, checkpoint, () => turn.keepLease()); // 6 publish
      await turn.published(checkpoint, leavesInput(inputs), advice);
    }
    return { kind: 'later', at: clock.now() };
  } catch (error) {
    if (!(error instanceof HeadraceError) || !checkpoint) throw error;
    return checkpoint.status === 'Started' ? end(platform, checkpoint, 'Failed', error.message) : parked(checkpoint);
  } finally {
    await Promise.allSettled(sources.map((source) => source.close?.()));
  }
}

/**
 * Waits some of the time until `at`, or returns false if the function should exit instead. It stays for a source that
 * holds a connection, as long as the checkpoint has not been written by another.
 */
async function waitHere(
  platform: Platform,
  turn: Turn,
  checkpoint: StoredCheckpoint,
  sources: readonly Source[],
  { idle }: Inputs,
  isIdle: boolean,
  at: number,
): Promise<boolean> {
  const { clock } = platform;
  const waits = idle.flatMap((plan) => (plan.wait ? [plan] : []));
  const stays = waits.length > 0 || (!isIdle && sources.some((source) => source.handOver));
  if (!stays && (isIdle || at - clock.now() > LONGEST_SLEEP)) return false;
  const until = Math.min(at, clock.now() + LONGEST_SLEEP);
  if (isIdle) await Promise.race(waits.map((plan) => plan.wait?.(until)));
  else await clock.sleep(until - clock.now());
  if (!stays) return true;
  await turn.keepLease();
  return (await readCheckpoint(platform, checkpoint))?.etag === checkpoint.etag;
}

/** The earliest start of the next batch. A start has its first batch at once. */
function nextTrigger({ definition, recent, startedAt }: Checkpoint): number {
  const { trigger } = definition.settings;
  const last = recent.at(-1);
  if (trigger.kind !== 'ProcessingTime' || !last || last.startedAt < startedAt || last.overBudget) return 0;
  return last.startedAt + trigger.milliseconds;
}

function parked({ status }: Checkpoint): Outcome {
  return { kind: 'parked', failed: status === 'Failed' };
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
  return ended ? parked(ended) : { kind: 'later', at: endedAt };
}
