/** One try at a batch: as one task, or as several side by side when it is large. Either way it commits once. */
import type { Division, Source } from '../connectors/connector.ts';
import { isChangelog } from '../connectors/registry.ts';
import type { Platform } from '../platform/platform.ts';
import { addCounts, type Checkpoint, type CheckpointChange } from './checkpoint.ts';
import type { Inputs } from './inputs.ts';
import type { Pipeline } from './pipeline.ts';
import { SharedTask, withdrawTasks } from './shared-task.ts';
import { type BatchContext, recentWarnings, Task, type TaskResult } from './task.ts';
import { eventTimeAfter } from './watermark.ts';

const RECENT_BATCHES = 20;
/** A task of another function straggles once it has taken this many times as long as ours, and a cold start more. */
const STRAGGLER_FACTOR = 3;
const COLD_START_MILLISECONDS = 2000;

export class Attempt {
  readonly startedAt: number;
  private readonly context: BatchContext;

  /** `keepAlive` is awaited between chunks, and throws when the function has to give up. */
  constructor(
    private readonly platform: Platform,
    private readonly checkpoint: Checkpoint,
    private readonly pipeline: Pipeline,
    private readonly keepAlive: () => Promise<void>,
  ) {
    const { id, folder, name, definition, batch, state, eventTime } = checkpoint;
    this.startedAt = platform.clock.now();
    this.context = { id, folder, name, definition, batch, state, eventTime, startedAt: this.startedAt };
  }

  /** The change to the checkpoint that commits the batch, or `undefined` if its input held nothing new. */
  async run([{ division }]: readonly Source[], { batches }: Inputs): Promise<CheckpointChange | undefined> {
    const { join } = this.pipeline.sink;
    const overBudget = batches.some((batch) => batch?.overBudget);
    const parts = batches[0]?.split?.(this.mostTasks()) ?? [];
    if (!division || !join || parts.length < 2) {
      const result = await this.task().run(batches);
      return result && this.changeFor(result, overBudget);
    }
    const results = await this.runSideBySide(division, parts);
    if (results.length === 0) return undefined;
    const outputs = results.flatMap(({ output }) => output ?? []);
    const joined: TaskResult = {
      offsets: [division.join(results.map(({ offsets }) => offsets[0]))],
      output: outputs.length > 0 ? join(outputs) : undefined,
      badRecordFiles: results.flatMap(({ badRecordFiles }) => badRecordFiles),
      reached: results.flatMap(({ reached }) => reached),
      counts: results.map(({ counts }) => counts).reduce(addCounts),
      warnings: results.flatMap(({ warnings }) => warnings),
    };
    return this.changeFor(joined, overBudget);
  }

  private mostTasks(): number {
    const { sources, settings } = this.context.definition;
    // A retraction may be of a row that another task holds.
    const retracts = sources.some((table) => table.kind === 'external' && isChangelog(table));
    if (retracts || sources.length > 1 || settings.rebalance || this.pipeline.states.length > 0) return 1;
    return Math.min(this.platform.config.parallelism, settings.parallelism ?? Number.POSITIVE_INFINITY);
  }

  private task(): Task {
    return new Task(this.platform, this.context, this.pipeline, this.keepAlive);
  }

  private async runSideBySide(division: Division, [first, ...others]: readonly unknown[]): Promise<TaskResult[]> {
    const { platform, context, startedAt } = this;
    const { parallelism } = context.definition.settings;
    const mostFiles = parallelism && Math.floor(parallelism / (others.length + 1));
    const runHere = (part: unknown) => this.task().run([division.open(part)], mostFiles);
    const shared = others.map((part) => ({ part, task: new SharedTask(platform, context.id) }));
    try {
      await Promise.all(shared.map(({ part, task }) => task.offer(context, part, mostFiles)));
      const results = [await runHere(first)];
      const until = startedAt + STRAGGLER_FACTOR * (platform.clock.now() - startedAt) + COLD_START_MILLISECONDS;
      for (const { part, task } of shared) {
        const report = await task.collect(until, this.keepAlive);
        results.push(report ? report.result : await runHere(part));
      }
      return results.filter((result) => result !== undefined);
    } finally {
      await withdrawTasks(platform, context.id);
    }
  }

  private changeFor(result: TaskResult, overBudget: boolean): CheckpointChange {
    const { offsets, output, badRecordFiles, state, reached, counts, warnings } = result;
    const { checkpoint, startedAt } = this;
    const batch = checkpoint.batch + 1;
    const summary = { batch, startedAt, milliseconds: this.platform.clock.now() - startedAt, overBudget, ...counts };
    const idle = offsets.flatMap((offset, source) => (offset === null ? [source] : []));
    return {
      batch,
      offsets: offsets.map((offset, source) => offset ?? checkpoint.offsets[source] ?? null),
      state: state?.manifest,
      eventTime: this.pipeline.usesWatermark ? eventTimeAfter(checkpoint.eventTime, reached) : undefined,
      staged: { output, badRecordFiles, ...(idle.length > 0 && { idle }), obsoleteState: state?.obsolete },
      totals: addCounts(checkpoint.totals, counts),
      recent: [...checkpoint.recent, summary].slice(-RECENT_BATCHES),
      warnings: recentWarnings([...checkpoint.warnings, ...warnings]),
    };
  }
}
