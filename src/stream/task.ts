/** A task is what one function does of a batch: decode, run the query, and stage the output. None of it is visible yet. */
import { applyAction } from '../connectors/bad-records.ts';
import type { OpenSink, ReadObserver, SourceBatch } from '../connectors/connector.ts';
import { type ExecutionContext, execute } from '../engine/execute.ts';
import type { BadRecord } from '../formats/format.ts';
import type { Platform } from '../platform/platform.ts';
import { parseQuery } from '../sql/parse.ts';
import { BadRecordWriter } from './bad-records.ts';
import type { Checkpoint, Counts } from './checkpoint.ts';
import { checkOutput, sinkOf } from './ends.ts';
import { planStream, type StreamQuery, scanJoined } from './joined-tables.ts';

const RECENT_WARNINGS = 10;

/** What the batches of one invocation share. */
export interface Pipeline extends StreamQuery {
  readonly sink: OpenSink;
}

/** What the tasks of one batch share. `batch` is the last one committed, and `startedAt` is this one's start. */
export type BatchContext = Pick<Checkpoint, 'id' | 'name' | 'definition' | 'batch' | 'startedAt'>;

export interface TaskResult {
  readonly offset: unknown;
  readonly output?: unknown;
  readonly badRecordFiles: readonly string[];
  readonly counts: Counts;
  readonly warnings: readonly string[];
}

export async function openPipeline(platform: Platform, stream: BatchContext): Promise<Pipeline> {
  const { sql, sink: table } = stream.definition;
  const { plan, joined } = planStream(parseQuery(sql), stream.definition);
  const sink = await sinkOf(platform, stream).open();
  checkOutput(plan.schema, sink.schema, table.name);
  return { plan, joined, sink };
}

/** The latest few, each once. */
export function recentWarnings(warnings: readonly string[]): string[] {
  return warnings.filter((warning, i) => warnings.lastIndexOf(warning) === i).slice(-RECENT_WARNINGS);
}

export class Task implements ReadObserver {
  private readonly label: string;
  private readonly kept: BadRecordWriter;
  private warnings: readonly string[] = [];
  private badRecords = 0;

  /** `keepAlive` is awaited between chunks, and throws when the function has to give up. */
  constructor(
    private readonly platform: Platform,
    private readonly context: BatchContext,
    private readonly keepAlive: () => Promise<void>,
  ) {
    this.label = `${context.id}-${context.batch + 1}-${platform.uuid()}`;
    this.kept = new BadRecordWriter(platform, context.id, this.label);
  }

  /** `undefined` if the input held nothing new. */
  async run({ plan, joined, sink }: Pipeline, input: SourceBatch<unknown>): Promise<TaskResult | undefined> {
    const writer = sink.writer(this.label, (message) => this.warn(message));
    try {
      let outputRows = 0;
      const now = this.context.startedAt;
      const scan: ExecutionContext['scan'] = (_, request, name) => {
        const table = joined.get(name);
        return table ? scanJoined(this.platform, table, request) : input.read(request, this);
      };
      for await (const batch of execute(plan, { scan, tick: () => this.tick(), now })) {
        outputRows += batch.length;
        await writer.write(batch);
        await this.tick();
      }
      const staged = { output: await writer.finish(), badRecordFiles: await this.kept.finish() };
      const read = input.result();
      if (!read) return undefined;
      const counts = { inputRows: read.records, inputBytes: read.bytes, outputRows, badRecords: this.badRecords };
      return { ...staged, offset: read.offset, counts, warnings: this.warnings };
    } catch (error) {
      // If this fails too, the files are orphans, which harm nothing.
      await Promise.allSettled([writer.abort(), this.kept.abort()]);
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
}
