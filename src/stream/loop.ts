/** The batch loop. The numbers are the steps of the protocol in docs/architecture.md. */
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { Attempt } from './attempt.ts';
import { BatchPlanner } from './batch-planner.ts';
import { readCheckpoint, replaceCheckpoint } from './checkpoint.ts';
import { endStream, faulted, type Outcome, parked } from './outcome.ts';
import { publishOutput, publishPending } from './publish.ts';
import type { Turn } from './turn.ts';

/** The turn holds the lease, which is step 1. */
export async function runTurn(platform: Platform, turn: Turn): Promise<void> {
  const outcome = await runBatches(platform, turn).catch((error) => faulted(platform, turn.entry.name, error));
  await turn.end(outcome); // 7 go on
}

async function runBatches(platform: Platform, turn: Turn): Promise<Outcome> {
  const keepLease = () => turn.keepLease();
  let checkpoint = await readCheckpoint(platform, turn.entry);
  if (!checkpoint || checkpoint.status === 'Dropped') return { kind: 'parked' };
  let planner: BatchPlanner | undefined;
  try {
    await publishPending(platform, checkpoint, turn.entry.published, keepLease); // 2 recover
    if (checkpoint.status !== 'Started') return parked(checkpoint);
    planner = new BatchPlanner(platform, turn, checkpoint);
    for (;;) {
      const plan = await planner.next(checkpoint); // 3 plan
      if (plan.kind !== 'batch') return plan;
      const change = await new Attempt(platform, checkpoint, plan).run(); // 4 run
      if (!change) continue;
      const committed = await replaceCheckpoint(platform, checkpoint, change); // 5 commit
      if (!committed) return { kind: 'later', at: platform.clock.now() };
      checkpoint = committed;
      const advice = await publishOutput(platform, checkpoint, keepLease); // 6 publish
      await turn.published(checkpoint, plan.leavesInput, advice);
    }
  } catch (error) {
    // Bad data or a bad definition fails the stream. Any other fault may pass, and is retried.
    if (!(error instanceof HeadraceError)) throw error;
    return endStream(platform, checkpoint, 'Failed', error.message);
  } finally {
    await planner?.close();
  }
}
