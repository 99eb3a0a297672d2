/** One try at a batch: decode, run the query, and stage the output. Nothing that it writes is visible yet. */
import { applyAction } from '../connectors/bad-records.ts';
import type { OpenSink, ReadObserver, SourceBatch } from '../connectors/connector.ts';
import { analyze } from '../engine/analyze.ts';
import { execute } from '../engine/execute.ts';
import type { Plan } from '../engine/plan.ts';
import type { BadRecord } from '../formats/format.ts';
import type { Platform } from '../platform/platform.ts';
import { parseQuery } from '../sql/parse.ts';
import { BadRecordWriter } from './bad-records.ts';
import type { Checkpoint, CheckpointChange, Counts } from './checkpoint.ts';
import { checkOutput, sinkOf } from './ends.ts';

const RECENT_BATCHES = 20;
const RECENT_WARNINGS = 10;

/** What the batches of one invocation share. */
export interface Pipeline {
  readonly plan: Plan;
  readonly sink: OpenSink;
}

export async function openPipeline(platform: Platform, checkpoint: Checkpoint): Promise<Pipeline> {
  const { sql, sources, sink: table } = checkpoint.definition;
  const plan = analyze(parseQuery(sql), () => sources[0].columns);
  const sink = await sinkOf(platform, checkpoint).open();
  checkOutput(plan.schema, sink.schema, table.name);
  return { plan, sink };
}

export class Attempt implements ReadObserver {
  readonly startedAt: number;
  private readonly label: string;
  private readonly kept: BadRecordWriter;
  private warnings: readonly string[];
  private badRecords = 0;
  private outputRows = 0;

  /** `keepAlive` is awaited between chunks, and throws when the function has to give up. */
  constructor(
    private readonly platform: Platform,
    private readonly checkpoint: Checkpoint,
    private readonly keepAlive: () => Promise<void>,
  ) {
    this.startedAt = platform.clock.now();
    this.label = `${checkpoint.id}-${checkpoint.batch + 1}-${platform.uuid()}`;
    this.kept = new BadRecordWriter(platform, checkpoint.id, this.label);
    this.warnings = checkpoint.warnings;
  }

  /** The change to the checkpoint that commits the batch, or `undefined` if its input held nothing new. */
  async run({ plan, sink }: Pipeline, input: SourceBatch<unknown>): Promise<CheckpointChange | undefined> {
    const writer = sink.writer(this.label, (message) => this.warn(message));
    try {
      for await (const batch of execute(plan, {
        scan: (_, request) => input.read(request, this),
        now: this.startedAt,
      })) {
        this.outputRows += batch.length;
        await writer.write(batch);
        await this.tick();
      }
      const staged = { output: await writer.finish(), badRecordFiles: await this.kept.finish() };
      const read = input.result();
      return read && { ...this.progress(read.records, read.bytes, input.overBudget), offsets: [read.offset], staged };
    } catch (error) {
      // If this fails too, the files are orphans, which harm nothing.
      await Promise.allSettled([writer.abort(), this.kept.abort()]);
      throw error;
    }
  }

  badRecord(origin: string, record: BadRecord): 'null' | 'drop' {
    const { badRecordsAction, keepsBadRecords } = this.checkpoint.definition.settings;
    const outcome = applyAction(badRecordsAction, origin, record, "set 'bad_records_action'='REDIRECT'");
    this.badRecords++;
    if (keepsBadRecords) this.kept.add(origin, record);
    return outcome;
  }

  warn(message: string): void {
    this.warnings = [...this.warnings.filter((earlier) => earlier !== message), message].slice(-RECENT_WARNINGS);
  }

  async tick(): Promise<void> {
    await this.keepAlive();
    await this.kept.flushIfFull();
  }

  private progress(inputRows: number, inputBytes: number, overBudget: boolean): CheckpointChange {
    const { checkpoint, startedAt, outputRows, badRecords, warnings } = this;
    const batch = checkpoint.batch + 1;
    const counts: Counts = { inputRows, inputBytes, outputRows, badRecords };
    const summary = { batch, startedAt, milliseconds: this.platform.clock.now() - startedAt, overBudget, ...counts };
    const recent = [...checkpoint.recent, summary].slice(-RECENT_BATCHES);
    return { batch, totals: sum(checkpoint.totals, counts), recent, warnings };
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
