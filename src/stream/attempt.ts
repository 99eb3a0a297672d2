/** Step 4. One try at a batch: as one task, or as several side by side when it is large. Either way it commits once. */
import { type Division, PlanAgain } from '../connectors/connector.ts';
import type { Platform } from '../platform/platform.ts';
import { sideBySide } from '../platform/tasks.ts';
import type { BatchPlan } from './batch-planner.ts';
import { BATCH_WORK, type BatchPart } from './batch-work.ts';
import { addCounts, type Checkpoint, type CheckpointChange, homeFolder } from './checkpoint.ts';
import { BUCKETS, type ShuffleFile } from './state/shuffle.ts';
import { type StateChange, StateStore } from './state/store.ts';
import { type BatchContext, recentWarnings, Task, type TaskResult } from './task.ts';
import { eventTimeAfter } from './watermark.ts';

const RECENT_BATCHES = 20;
/** A task that owns keys is worth starting for this many bytes of partial results. */
const SMALLEST_REDUCED_BYTES = 2 << 20;

export class Attempt {
  private readonly context: BatchContext;

  constructor(
    private readonly platform: Platform,
    private readonly checkpoint: Checkpoint,
    private readonly plan: BatchPlan,
  ) {
    const { id, folder, name, definition, batch, state, eventTime } = checkpoint;
    this.context = { id, folder, name, definition, batch, state, eventTime, startedAt: platform.clock.now() };
  }

  /** The change to the checkpoint that commits the batch. `undefined` if its input held nothing new, or moved. */
  async run(): Promise<CheckpointChange | undefined> {
    try {
      const result = await this.runAloneOrShared();
      return result && this.changeFor(result);
    } catch (error) {
      if (error instanceof PlanAgain) return undefined;
      throw error;
    }
  }

  private async runAloneOrShared(): Promise<TaskResult | undefined> {
    const { pipeline, batches, division, keepAlive } = this.plan;
    const parts = pipeline.tasks > 1 ? ((await batches[0]?.split?.(pipeline.tasks)) ?? []) : [];
    if (division && parts.length > 1) return this.runShared(division, parts);
    return new Task(this.platform, this.context, pipeline, keepAlive).run(batches);
  }

  private async runShared(division: Division, inputs: readonly unknown[]): Promise<TaskResult | undefined> {
    const kind = this.plan.pipeline.states.length > 0 ? 'map' : 'whole';
    const read = await this.runTasks(inputs.map((input) => ({ kind, input })));
    if (read.length === 0) return undefined;
    const shuffled = read.flatMap((result) => result.shuffled ?? []);
    const reduced = kind === 'map' ? await this.runTasks(this.bucketParts(shuffled), shuffled) : [];
    const results = [...read, ...reduced];
    const outputs = results.flatMap(({ output }) => output ?? []);
    return {
      offsets: [division.join(read.map(({ offsets }) => offsets[0]))],
      output: outputs.length > 0 ? this.plan.pipeline.sink.join?.(outputs) : undefined,
      state: await this.joinState(
        reduced.flatMap(({ state }) => state ?? []),
        shuffled,
      ),
      badRecordFiles: results.flatMap(({ badRecordFiles }) => badRecordFiles),
      reached: results.flatMap(({ reached }) => reached),
      counts: results.map(({ counts }) => counts).reduce(addCounts),
      warnings: results.flatMap(({ warnings }) => warnings),
    };
  }

  private async runTasks(parts: readonly BatchPart[], shuffled?: readonly ShuffleFile[]): Promise<TaskResult[]> {
    const { platform, context, plan } = this;
    const { parallelism } = context.definition.settings;
    const shared = { context, mostFiles: parallelism && Math.floor(parallelism / parts.length), shuffled };
    return (await sideBySide(platform, BATCH_WORK, shared, parts, plan.keepAlive)).filter((result) => result !== null);
  }

  private bucketParts(shuffled: readonly ShuffleFile[]): BatchPart[] {
    const bytes = shuffled.reduce((sum, { starts }) => sum + starts[BUCKETS], 0);
    const count = Math.max(1, Math.min(this.plan.pipeline.tasks, BUCKETS, Math.floor(bytes / SMALLEST_REDUCED_BYTES)));
    const startOf = (task: number) => Math.round((task * BUCKETS) / count);
    return Array.from({ length: count }, (_, i) => ({
      kind: 'reduce',
      buckets: { start: startOf(i), end: startOf(i + 1) },
    }));
  }

  private async joinState(changes: readonly StateChange[], shuffled: readonly ShuffleFile[]) {
    if (changes.length === 0) return undefined;
    const { platform, context, plan } = this;
    const attempt = `${context.batch + 1}-${platform.uuid()}`;
    const store = new StateStore(platform, homeFolder(platform, context), attempt, context.state, plan.keepAlive);
    const { manifest, obsolete } = changes.length > 1 ? await store.join(changes) : changes[0];
    return { manifest, obsolete: [...obsolete, ...shuffled.map(({ url }) => url.slice(url.lastIndexOf('/') + 1))] };
  }

  private changeFor(result: TaskResult): CheckpointChange {
    const { offsets, output, badRecordFiles, state, reached, counts, warnings } = result;
    const { checkpoint } = this;
    const { startedAt } = this.context;
    const { pipeline, batches } = this.plan;
    const overBudget = batches.some((batch) => batch?.overBudget);
    const batch = checkpoint.batch + 1;
    const summary = { batch, startedAt, milliseconds: this.platform.clock.now() - startedAt, overBudget, ...counts };
    const idle = offsets.flatMap((offset, source) => (offset === null ? [source] : []));
    return {
      batch,
      offsets: offsets.map((offset, source) => offset ?? checkpoint.offsets[source] ?? null),
      state: state?.manifest,
      eventTime: pipeline.usesWatermark
        ? { ...eventTimeAfter(checkpoint.eventTime, reached), waits: !pipeline.closes }
        : undefined,
      staged: { output, badRecordFiles, ...(idle.length > 0 && { idle }), obsoleteState: state?.obsolete },
      totals: addCounts(checkpoint.totals, counts),
      recent: [...checkpoint.recent, summary].slice(-RECENT_BATCHES),
      warnings: recentWarnings([...checkpoint.warnings, ...warnings]),
    };
  }
}
