/** A task is what one function does of a batch: decode, run the query, and stage the output. None of it is visible yet. */
import { applyAction } from '../connectors/bad-records.ts';
import type { ReadObserver, SourceBatch } from '../connectors/connector.ts';
import { type ExecutionContext, execute } from '../engine/execute.ts';
import type { StreamContext } from '../engine/streaming/context.ts';
import type { BadRecord } from '../formats/format.ts';
import type { Platform } from '../platform/platform.ts';
import { BadRecordWriter } from './bad-records.ts';
import { type Checkpoint, type Counts, homeFolder } from './checkpoint.ts';
import { InputReader } from './input-reader.ts';
import { scanJoined } from './joined-tables.ts';
import { outputWriter } from './output.ts';
import type { Pipeline } from './pipeline.ts';
import { type StateChange, StateStore } from './state/store.ts';
import { NO_TIME } from './watermark.ts';

const RECENT_WARNINGS = 10;

/** What the tasks of one batch share. `batch` is the last one committed, and `startedAt` is this one's start. */
export type BatchContext = Pick<
  Checkpoint,
  'id' | 'folder' | 'name' | 'definition' | 'batch' | 'startedAt' | 'state' | 'eventTime'
>;

export interface TaskResult {
  /** By source. `null` where it held nothing new. */
  readonly offsets: readonly unknown[];
  readonly output?: unknown;
  readonly badRecordFiles: readonly string[];
  readonly state?: StateChange;
  /** Each input with a WATERMARK, and how far it has got. */
  readonly reached: readonly [number, number | null][];
  readonly counts: Counts;
  readonly warnings: readonly string[];
}

/** The latest few, each once. */
export function recentWarnings(warnings: readonly string[]): string[] {
  return warnings.filter((warning, i) => warnings.lastIndexOf(warning) === i).slice(-RECENT_WARNINGS);
}

export class Task implements ReadObserver {
  private readonly label: string;
  private readonly kept: BadRecordWriter;
  private readonly state: StateStore;
  private readonly reached = new Map<number, number>();
  private warnings: readonly string[] = [];
  private badRecords = 0;
  private lateRows = 0;

  /** `keepAlive` is awaited between chunks, and throws when the function has to give up. */
  constructor(
    private readonly platform: Platform,
    private readonly context: BatchContext,
    private readonly pipeline: Pipeline,
    private readonly keepAlive: () => Promise<void>,
  ) {
    const attempt = `${context.batch + 1}-${platform.uuid()}`;
    this.label = `${context.id}-${attempt}`;
    this.kept = new BadRecordWriter(platform, context.id, this.label);
    this.state = new StateStore(platform, homeFolder(platform, context), attempt, context.state, keepAlive);
  }

  /** `undefined` if there were inputs, and they held nothing new. `mostFiles` is this task's share of `parallelism`. */
  async run(
    inputs: readonly (SourceBatch<unknown> | undefined)[],
    mostFiles = this.context.definition.settings.parallelism,
  ): Promise<TaskResult | undefined> {
    const { plan, sink, shared } = this.pipeline;
    const { outputMode, rebalance } = this.context.definition.settings;
    const files = { overwrite: outputMode === 'complete', parallelism: mostFiles, rebalance };
    const writer = outputWriter(sink, this.label, (message) => this.warn(message), files);
    const readers = inputs.map((input, source) => new InputReader(input, this, shared[source]));
    // If this fails too, the files are orphans, which harm nothing.
    const abort = () => Promise.allSettled([writer.abort(), this.kept.abort(), this.state.abort()]);
    try {
      let outputRows = 0;
      for await (const batch of execute(plan, this.executionContext(readers))) {
        outputRows += batch.length;
        await writer.write(batch);
        await this.tick();
      }
      const read = [];
      for (const reader of readers) read.push(await reader.finish());
      if (inputs.some(Boolean) && !read.some(Boolean)) return void (await abort());
      const [output, badRecordFiles] = [await writer.finish(), await this.kept.finish()];
      const state = await this.state.finish();
      const inputRows = read.reduce((sum, each) => sum + (each?.records ?? 0), 0);
      const inputBytes = read.reduce((sum, each) => sum + (each?.bytes ?? 0), 0);
      const { badRecords, lateRows, warnings } = this;
      return {
        offsets: read.map((each) => each?.offset ?? null),
        reached: [...this.reached].map(([input, time]) => [input, time === NO_TIME ? null : time]),
        counts: { inputRows, inputBytes, outputRows, badRecords, ...(lateRows > 0 && { lateRows }) },
        ...{ output, badRecordFiles, state, warnings },
      };
    } catch (error) {
      await Promise.allSettled([abort(), ...readers.map((reader) => reader.close())]);
      throw error;
    }
  }

  badRecord(origin: string, record: BadRecord): 'null' | 'drop' {
    const { badRecordsAction, keepsBadRecords } = this.context.definition.settings;
    const outcome = applyAction(badRecordsAction, origin, record, "set 'bad_records_action'='REDIRECT'");
    this.badRecords++;
    if (keepsBadRecords) this.kept.add(origin, record);
    return outcome;
  }

  warn(message: string): void {
    this.warnings = recentWarnings([...this.warnings, message]);
  }

  async tick(): Promise<void> {
    await this.keepAlive();
    await this.kept.flushIfFull();
  }

  private executionContext(readers: readonly InputReader[]): ExecutionContext {
    const { joined, streamed } = this.pipeline;
    const scan: ExecutionContext['scan'] = (_, request, name) => {
      const table = joined.get(name);
      return table ? scanJoined(this.platform, table, request) : readers[streamed.get(name) ?? 0].scan(request);
    };
    return { scan, tick: () => this.tick(), now: this.context.startedAt, stream: this.streamContext() };
  }

  private streamContext(): StreamContext {
    const { watermark = NO_TIME, applied: previousWatermark = NO_TIME } = this.context.eventTime ?? {};
    return {
      state: (name) => this.state.open(name),
      watermark,
      previousWatermark,
      advance: (input, time) => this.reached.set(input, Math.max(this.reached.get(input) ?? NO_TIME, time)),
      countLate: (rows) => {
        this.lateRows += rows;
      },
    };
  }
}
