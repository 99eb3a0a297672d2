/** One try at a batch: as one task, or as several side by side when it is large. Either way it commits once. */
import type { Division, Source } from '../connectors/connector.ts';
import type { Platform } from '../platform/platform.ts';
import { sideBySide } from '../platform/tasks.ts';
import { BATCH_WORK, type BatchPart } from './batch-work.ts';
import { addCounts, type Checkpoint, type CheckpointChange, homeFolder } from './checkpoint.ts';
import type { Inputs } from './inputs.ts';
import type { Pipeline } from './pipeline.ts';
import { BUCKETS, type ShuffleFile } from './state/shuffle.ts';
import { type StateChange, StateStore } from './state/store.ts';
import { type BatchContext, recentWarnings, Task, type TaskResult } from './task.ts';
import { eventTimeAfter } from './watermark.ts';

const RECENT_BATCHES = 20;
/** Of partial results, for a task that owns keys. */
const SMALLEST_REDUCED_BYTES = 2 << 20;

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
    const { platform, context, pipeline, keepAlive } = this;
    const parts = pipeline.tasks > 1 ? ((await batches[0]?.split?.(pipeline.tasks)) ?? []) : [];
    const result =
      division && parts.length > 1
        ? await this.runShared(division, parts)
        : await new Task(platform, context, pipeline, keepAlive).run(batches);
    return (
      result &&
      this.changeFor(
        result,
        batches.some((batch) => batch?.overBudget),
      )
    );
  }

  private async runShared(division: Division, inputs: readonly unknown[]): Promise<TaskResult | undefined> {
    const kind = this.pipeline.states.length > 0 ? 'map' : 'whole';
    const read = await this.runTasks(inputs.map((input) => ({ kind, input })));
    if (read.length === 0) return undefined;
    const shuffled = read.flatMap((result) => result.shuffled ?? []);
    const reduced = kind === 'map' ? await this.runTasks(this.bucketParts(shuffled), shuffled) : [];
    const results = [...read, ...reduced];
    const outputs = results.flatMap(({ output }) => output ?? []);
    return {
      offsets: [division.join(read.map(({ offsets }) => offsets[0]))],
      output: outputs.length > 0 ? this.pipeline.sink.join?.(outputs) : undefined,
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
    const { platform, context, keepAlive } = this;
    const { parallelism } = context.definition.settings;
    const shared = { context, mostFiles: parallelism && Math.floor(parallelism / parts.length), shuffled };
    return (await sideBySide(platform, BATCH_WORK, shared, parts, keepAlive)).filter((result) => result !== null);
  }

  private bucketParts(shuffled: readonly ShuffleFile[]): BatchPart[] {
    const bytes = shuffled.reduce((sum, { starts }) => sum + starts[BUCKETS], 0);
    const count = Math.max(1, Math.min(this.pipeline.tasks, BUCKETS, Math.floor(bytes / SMALLEST_REDUCED_BYTES)));
    const startOf = (task: number) => Math.round((task * BUCKETS) / count);
    return Array.from({ length: count }, (_, i) => ({
      kind: 'reduce',
      buckets: { start: startOf(i), end: startOf(i + 1) },
    }));
  }

  private async joinState(changes: readonly StateChange[], shuffled: readonly ShuffleFile[]) {
    if (changes.length === 0) return undefined;
    const { platform, context, keepAlive } = this;
    const attempt = `${context.batch + 1}-${platform.uuid()}`;
    const store = new StateStore(platform, homeFolder(platform, context), attempt, context.state, keepAlive);
    const { manifest, obsolete } = changes.length > 1 ? await store.join(changes) : changes[0];
    return { manifest, obsolete: [...obsolete, ...shuffled.map(({ url }) => url.slice(url.lastIndexOf('/') + 1))] };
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
      eventTime: this.pipeline.usesWatermark
        ? { ...eventTimeAfter(checkpoint.eventTime, reached), waits: !this.pipeline.closes }
        : undefined,
      staged: { output, badRecordFiles, ...(idle.length > 0 && { idle }), obsoleteState: state?.obsolete },
      totals: addCounts(checkpoint.totals, counts),
      recent: [...checkpoint.recent, summary].slice(-RECENT_BATCHES),
      warnings: recentWarnings([...checkpoint.warnings, ...warnings]),
    };
  }
}
