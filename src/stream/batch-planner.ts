/** Step 3: what a turn's next batch reads and when it starts, or why there is to be none. */
import type { Division, Source, SourceBatch, SourceIdle } from '../connectors/connector.ts';
import type { Platform } from '../platform/platform.ts';
import type { KeepAlive } from '../platform/tasks.ts';
import { type Checkpoint, type DefinedStream, readCheckpoint, type StoredCheckpoint } from './checkpoint.ts';
import { sourcesOf } from './ends.ts';
import { handOver, haveReached, type Inputs, planInputs } from './inputs.ts';
import { endStream, type Outcome } from './outcome.ts';
import { budgetFor, openPipeline, type Pipeline, suits } from './pipeline.ts';
import { LONGEST_SLEEP } from './schedule.ts';
import type { Turn } from './turn.ts';
import { isBehind } from './watermark.ts';

export interface BatchPlan {
  readonly kind: 'batch';
  readonly pipeline: Pipeline;
  /** By source. */
  readonly batches: readonly (SourceBatch<unknown> | undefined)[];
  /** Of the first source. A batch of several is never split. */
  readonly division?: Division;
  readonly leavesInput: boolean;
  /** To be awaited between chunks. It throws when the function has to give up. */
  readonly keepAlive: KeepAlive;
}

/** Holds a stream's sources open for one turn. */
export class BatchPlanner {
  private readonly sources: readonly Source[];
  /** A source takes in input that only this function has, as a socket does. */
  private readonly holdsInput: boolean;
  private pipeline?: Pipeline;

  constructor(
    private readonly platform: Platform,
    private readonly turn: Turn,
    stream: DefinedStream,
  ) {
    this.sources = sourcesOf(platform, stream);
    this.holdsInput = this.sources.some((source) => source.handOver);
  }

  async next(checkpoint: StoredCheckpoint): Promise<BatchPlan | Outcome> {
    const { platform, turn, sources } = this;
    for (;;) {
      // When time is up, only input that would otherwise be lost gets a batch, and that at once.
      const isClosing = !turn.hasTime();
      if (isClosing && !(await handOver(sources))) return { kind: 'later', at: platform.clock.now() };
      const budget = budgetFor(this.pipeline, turn.maxBytes);
      const inputs = await planInputs(sources, checkpoint, budget);
      const due = nextTrigger(checkpoint);
      if (inputs.idle.length === sources.length && !isBehind(checkpoint.eventTime)) {
        const { goals } = checkpoint;
        if (goals && (await haveReached(sources, goals))) return endStream(platform, checkpoint, 'Finished');
        const at = Math.min(...inputs.idle.map(({ pollAt }) => pollAt));
        const stays = !isClosing && (await this.waitForInput(checkpoint, inputs.idle, at));
        if (!stays) return { kind: 'idle', at, restsUntil: due };
      } else if (!isClosing && due > platform.clock.now()) {
        const stays = await this.waitForTrigger(checkpoint, inputs.idle, due);
        if (!stays) return { kind: 'later', at: due, restsUntil: due };
      } else {
        this.pipeline ??= await openPipeline(platform, checkpoint);
        if (suits(this.pipeline, budget, inputs)) return this.planOf(this.pipeline, inputs);
      }
    }
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.sources.map((source) => source.close?.()));
  }

  private planOf(pipeline: Pipeline, { batches }: Inputs): BatchPlan {
    const { turn, sources, holdsInput } = this;
    const leavesInput = batches.some((batch) => batch?.overBudget || batch?.capped);
    // Held input would be lost with a batch that gave up for lack of time.
    const keepAlive = () => (holdsInput ? turn.keepLease() : turn.keepAlive());
    return { kind: 'batch', pipeline, batches, division: sources[0].division, leavesInput, keepAlive };
  }

  /** Only a source that holds a connection is waited for. Returns false if the function should exit. */
  private async waitForInput(checkpoint: StoredCheckpoint, idle: readonly SourceIdle[], at: number): Promise<boolean> {
    const connected = idle.filter((source) => source.wait);
    if (connected.length === 0) return false;
    const until = Math.min(at, this.platform.clock.now() + LONGEST_SLEEP);
    await Promise.race(connected.map((source) => source.wait?.(until)));
    return this.mayStay(checkpoint);
  }

  /** Sleeps some of the time until `at`, or returns false if the function should exit. */
  private async waitForTrigger(checkpoint: StoredCheckpoint, idle: readonly SourceIdle[], at: number) {
    const { clock } = this.platform;
    const isConnected = this.holdsInput || idle.some((source) => source.wait);
    const left = at - clock.now();
    if (!isConnected && left > LONGEST_SLEEP) return false;
    await clock.sleep(Math.min(left, LONGEST_SLEEP));
    return !isConnected || this.mayStay(checkpoint);
  }

  /** A function that stays for a connection commits nothing meanwhile, so it has to look for a STOP. */
  private async mayStay(checkpoint: StoredCheckpoint): Promise<boolean> {
    await this.turn.keepLease();
    return (await readCheckpoint(this.platform, checkpoint))?.etag === checkpoint.etag;
  }
}

/** The earliest start of the next batch. A start has its first batch at once. */
function nextTrigger({ definition, recent, startedAt }: Checkpoint): number {
  const { trigger } = definition.settings;
  const last = recent.at(-1);
  if (trigger.kind !== 'ProcessingTime' || !last || last.startedAt < startedAt || last.overBudget) return 0;
  return last.startedAt + trigger.milliseconds;
}
