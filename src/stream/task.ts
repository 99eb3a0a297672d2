/** A task is what one function does of a batch: decode, run the query, and stage the output. None of it is visible yet. */
import { applyAction } from '../connectors/bad-records.ts';
import type { ReadObserver, SinkWriter, SourceBatch } from '../connectors/connector.ts';
import { type ExecutionContext, execute } from '../engine/execute.ts';
import type { StateEntries, StreamContext } from '../engine/streaming/context.ts';
import type { BadRecord } from '../formats/format.ts';
import type { Platform } from '../platform/platform.ts';
import { spillTo } from '../platform/result-pages.ts';
import type { KeepAlive } from '../platform/tasks.ts';
import { BadRecordWriter } from './bad-records.ts';
import { type Checkpoint, type Counts, homeFolder } from './checkpoint.ts';
import { InputReader } from './input-reader.ts';
import { scanJoined } from './joined-tables.ts';
import { outputWriter } from './output.ts';
import type { Pipeline } from './pipeline.ts';
import { BUCKETS, type Buckets, hashRangeOf, readShuffle, type ShuffleFile, writeShuffle } from './state/shuffle.ts';
import { type StateChange, StateStore, stateFolder } from './state/store.ts';
import { NO_TIME } from './watermark.ts';

const RECENT_WARNINGS = 10;

/** What the tasks of one batch share. `batch` is the last one committed, and `startedAt` is this one's start. */
export type BatchContext = Pick<
  Checkpoint,
  'id' | 'folder' | 'name' | 'definition' | 'batch' | 'startedAt' | 'state' | 'eventTime'
>;

/** An aggregation is shared in two rounds: tasks that each read some input, and then tasks that each own some keys. */
export type Stage =
  | { readonly kind: 'whole' | 'map' }
  | { readonly kind: 'reduce'; readonly buckets: Buckets; readonly files: readonly ShuffleFile[] };

/** Ends the query of a task whose part ends at the exchange. */
class Exchanged extends Error {}

export interface TaskResult {
  /** By source. `null` where it held nothing new. */
  readonly offsets: readonly unknown[];
  readonly output?: unknown;
  readonly badRecordFiles: readonly string[];
  readonly state?: StateChange;
  readonly shuffled?: readonly ShuffleFile[];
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
  private readonly attempt: string;
  private readonly label: string;
  private readonly kept: BadRecordWriter;
  private readonly state: StateStore;
  private readonly reached = new Map<number, number>();
  private warnings: readonly string[] = [];
  private badRecords = 0;
  private lateRows = 0;
  private shuffled?: ShuffleFile[];

  /** `keepAlive` is awaited between chunks, and throws when the function has to give up. */
  constructor(
    private readonly platform: Platform,
    private readonly context: BatchContext,
    private readonly pipeline: Pipeline,
    private readonly keepAlive: KeepAlive,
    private readonly stage: Stage = { kind: 'whole' },
  ) {
    this.attempt = `${context.batch + 1}-${platform.uuid()}`;
    this.label = `${context.id}-${this.attempt}`;
    this.kept = new BadRecordWriter(platform, context.id, this.label);
    const range =
      stage.kind === 'reduce' && stage.buckets.end - stage.buckets.start < BUCKETS
        ? hashRangeOf(stage.buckets)
        : undefined;
    this.state = new StateStore(platform, homeFolder(platform, context), this.attempt, context.state, keepAlive, range);
  }

  /** `undefined` if there were inputs, and they held nothing new. `mostFiles` is this task's share of `parallelism`. */
  async run(
    inputs: readonly (SourceBatch<unknown> | undefined)[],
    mostFiles = this.context.definition.settings.parallelism,
  ): Promise<TaskResult | undefined> {
    const { sink, shared } = this.pipeline;
    const { outputMode, rebalance } = this.context.definition.settings;
    const files = {
      overwrite: outputMode === 'complete' && this.stage.kind !== 'map',
      parallelism: mostFiles,
      rebalance,
    };
    const writer = outputWriter(sink, this.label, (message) => this.warn(message), files);
    const readers = inputs.map((input, source) => new InputReader(input, this, shared[source]));
    // If this fails too, the files are orphans, which harm nothing.
    const abort = () => Promise.allSettled([writer.abort(), this.kept.abort(), this.state.abort()]);
    try {
      // Tasks that own keys are joined state by state, so each must give them all.
      if (this.stage.kind === 'reduce') for (const { name } of this.pipeline.states) this.state.open(name);
      const outputRows = await this.runQuery(readers, writer);
      const read = [];
      for (const reader of readers) read.push(await reader.finish());
      if (inputs.some(Boolean) && !read.some(Boolean)) return void (await abort());
      const keepsState = this.stage.kind !== 'map';
      const uploads = [writer.finish(), this.kept.finish(), keepsState ? this.state.finish() : undefined] as const;
      // None may still be writing when a failure of another has their files removed.
      await Promise.allSettled(uploads);
      const [output, badRecordFiles, state] = await Promise.all(uploads);
      const inputRows = read.reduce((sum, each) => sum + (each?.records ?? 0), 0);
      const inputBytes = read.reduce((sum, each) => sum + (each?.bytes ?? 0), 0);
      const { badRecords, lateRows, warnings, shuffled } = this;
      return {
        offsets: read.map((each) => each?.offset ?? null),
        reached: [...this.reached].map(([input, time]) => [input, time === NO_TIME ? null : time]),
        counts: { inputRows, inputBytes, outputRows, badRecords, ...(lateRows > 0 && { lateRows }) },
        ...{ output, badRecordFiles, state, shuffled, warnings },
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

  /** Returns the number of rows. */
  private async runQuery(readers: readonly InputReader[], writer: SinkWriter): Promise<number> {
    let rows = 0;
    try {
      for await (const batch of execute(this.pipeline.plan, this.executionContext(readers))) {
        rows += batch.length;
        await writer.write(batch);
        await this.tick();
      }
    } catch (error) {
      if (!(error instanceof Exchanged)) throw error;
    }
    return rows;
  }

  private async *exchange(partials: AsyncIterable<StateEntries>): AsyncGenerator<StateEntries> {
    const { platform, stage } = this;
    if (stage.kind === 'reduce') return yield* readShuffle(platform.objects, stage.files, stage.buckets);
    const prefix = stateFolder(homeFolder(platform, this.context)) + this.attempt;
    this.shuffled = await writeShuffle(platform.objects, prefix, partials);
    throw new Exchanged();
  }

  private executionContext(readers: readonly InputReader[]): ExecutionContext {
    const { joined, streamed } = this.pipeline;
    const scan: ExecutionContext['scan'] = (_, request, name) => {
      const table = joined.get(name);
      return table ? scanJoined(this.platform, table, request, this) : readers[streamed.get(name) ?? 0].scan(request);
    };
    return {
      scan,
      tick: () => this.tick(),
      now: this.context.startedAt,
      stream: this.streamContext(),
      spill: spillTo(this.platform),
    };
  }

  private streamContext(): StreamContext {
    const { watermark = NO_TIME, applied: previousWatermark = NO_TIME } = this.context.eventTime ?? {};
    return {
      state: (name) => this.state.open(name),
      watermark,
      previousWatermark,
      advance: (input, time) => this.reached.set(input, Math.max(this.reached.get(input) ?? NO_TIME, time)),
      ...(this.stage.kind !== 'whole' && { exchange: (partials) => this.exchange(partials) }),
      countLate: (rows) => {
        this.lateRows += rows;
      },
    };
  }
}
