/** One try at a batch: as one task, or as several side by side when it is large. Either way it commits once. */
import type { Division, Source, SourceBatch } from '../connectors/connector.ts';
import { isChangelog } from '../connectors/registry.ts';
import type { Platform } from '../platform/platform.ts';
import type { Checkpoint, CheckpointChange, Counts } from './checkpoint.ts';
import { SharedTask, withdrawTasks } from './shared-task.ts';
import { type BatchContext, type Pipeline, recentWarnings, Task, type TaskResult } from './task.ts';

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
    const { id, name, definition, batch } = checkpoint;
    this.startedAt = platform.clock.now();
    this.context = { id, name, definition, batch, startedAt: this.startedAt };
  }

  /** The change to the checkpoint that commits the batch, or `undefined` if its input held nothing new. */
  async run({ division }: Source, input: SourceBatch<unknown>): Promise<CheckpointChange | undefined> {
    const { join } = this.pipeline.sink;
    // A retraction may be of a row that another task holds.
    const retracts = this.context.definition.sources.some((table) => table.kind === 'external' && isChangelog(table));
    const parts = (!retracts && input.split?.(this.platform.config.parallelism)) || [];
    if (!division || !join || parts.length < 2) {
      const result = await this.runHere(input);
      return result && this.changeFor(result, input.overBudget);
    }
    const results = await this.runSideBySide(division, parts);
    if (results.length === 0) return undefined;
    const outputs = results.flatMap(({ output }) => output ?? []);
    const joined: TaskResult = {
      offset: division.join(results.map(({ offset }) => offset)),
      output: outputs.length > 0 ? join(outputs) : undefined,
      badRecordFiles: results.flatMap(({ badRecordFiles }) => badRecordFiles),
      counts: results.map(({ counts }) => counts).reduce(sum),
      warnings: results.flatMap(({ warnings }) => warnings),
    };
    return this.changeFor(joined, input.overBudget);
  }

  private runHere(input: SourceBatch<unknown>): Promise<TaskResult | undefined> {
    return new Task(this.platform, this.context, this.keepAlive).run(this.pipeline, input);
  }

  private async runSideBySide(division: Division, [first, ...others]: readonly unknown[]): Promise<TaskResult[]> {
    const { platform, context, startedAt } = this;
    const shared = others.map((part) => ({ part, task: new SharedTask(platform, context.id) }));
    try {
      await Promise.all(shared.map(({ part, task }) => task.offer(context, part)));
      const results = [await this.runHere(division.open(first))];
      const until = startedAt + STRAGGLER_FACTOR * (platform.clock.now() - startedAt) + COLD_START_MILLISECONDS;
      for (const { part, task } of shared) {
        const report = await task.collect(until, this.keepAlive);
        results.push(report ? report.result : await this.runHere(division.open(part)));
      }
      return results.filter((result) => result !== undefined);
    } finally {
      await withdrawTasks(platform, context.id);
    }
  }

  private changeFor({ offset, counts, warnings, ...staged }: TaskResult, overBudget: boolean): CheckpointChange {
    const { checkpoint, startedAt } = this;
    const batch = checkpoint.batch + 1;
    const summary = { batch, startedAt, milliseconds: this.platform.clock.now() - startedAt, overBudget, ...counts };
    return {
      batch,
      offsets: [offset],
      staged,
      totals: sum(checkpoint.totals, counts),
      recent: [...checkpoint.recent, summary].slice(-RECENT_BATCHES),
      warnings: recentWarnings([...checkpoint.warnings, ...warnings]),
    };
  }
}

function sum(a: Counts, b: Counts): Counts {
  return {
    inputRows: a.inputRows + b.inputRows,
    inputBytes: a.inputBytes + b.inputBytes,
    outputRows: a.outputRows + b.outputRows,
    badRecords: a.badRecords + b.badRecords,
  };
}
