/** SHOW STREAMS, DESCRIBE STREAM and SHOW BAD RECORDS, and the same facts for the HTTP routes. */

import { listStreams, type StreamEntry } from '../catalog/streams.ts';
import { getTable, type Reference } from '../catalog/tables.ts';
import { type Batch, batchOf } from '../columns/batch.ts';
import { formatTimestamp } from '../columns/render.ts';
import { BIGINT, BINARY, type DataType, DOUBLE, STRING } from '../columns/types.ts';
import type { Value } from '../columns/values.ts';
import { describeFault, findLog } from '../connectors/table/log/state.ts';
import { MINUTE } from '../platform/clock.ts';
import type { Platform } from '../platform/platform.ts';
import type { StatementOf } from '../sql/ast.ts';
import { bytesOf, keptRecords, textOf } from '../stream/bad-records.ts';
import { dollarsPerMonth, newAccount } from '../stream/cost.ts';
import { sourcesOf } from '../stream/ends.ts';
import { faultOf } from '../stream/inputs.ts';
import { getStream, readStreams, type Stream } from '../stream/lookup.ts';
import { lagSeconds } from '../stream/schedule.ts';
import type { Trigger } from '../stream/settings.ts';
import { type Result, resultOf, type Session, schemaOf } from './session.ts';

/** In UTC, to the second. */
export function timeText(milliseconds: number): string {
  return formatTimestamp(BigInt(Math.floor(milliseconds / 1000)) * 1_000_000n);
}

function summaryOf({ clock }: Platform, { checkpoint }: Stream) {
  const { name, status, definition, startedAt, endedAt = clock.now() } = checkpoint;
  const minutes = Math.max(0, Math.floor((endedAt - startedAt) / MINUTE));
  return {
    name,
    status,
    source: definition.sources.map((table) => table.name).join(', '),
    sink: definition.sink.name,
    start_time: timeText(startedAt),
    time_elapsed: `${Math.floor(minutes / 1440)}d${Math.floor(minutes / 60) % 24}h${minutes % 60}m`,
  };
}

/** Of a stream whose checkpoint cannot be read. */
const UNKNOWN = { status: 'Failed', source: '', sink: '', start_time: '', time_elapsed: '' } as const;

/** `table` matches the sink. */
export async function streamSummaries(platform: Platform, table?: Reference) {
  const sink = table && (await getTable(platform, table));
  const streams = await readStreams(platform, await listStreams(platform));
  return streams.flatMap((stream): (ReturnType<typeof summaryOf> & { error?: string })[] => {
    if ('checkpoint' in stream) {
      return !sink || stream.checkpoint.definition.sink.id === sink.table.id ? [summaryOf(platform, stream)] : [];
    }
    const { entry, error } = stream;
    return !sink || sink.writers?.some(({ id }) => id === entry.id) ? [{ name: entry.name, ...UNKNOWN, error }] : [];
  });
}

export async function streamDetails(platform: Platform, stream: Stream) {
  const { id, batch, totals, recent, warnings, error, definition, eventTime } = stream.checkpoint;
  const sources = sourcesOf(platform, stream.checkpoint);
  const lasting = await Promise.all(sources.map((source) => source.warnings?.() ?? []));
  const backlogs = await Promise.all(sources.map((source) => source.backlog()));
  const isStarted = stream.checkpoint.status === 'Started';
  const unreachable = isStarted ? await faultOf(sources) : undefined;
  const logFault =
    definition.sink.kind === 'managed' ? describeFault(await findLog(platform, definition.sink)) : undefined;
  const last = recent.at(-1);
  return {
    ...summaryOf(platform, stream),
    batches: batch,
    input_rows: totals.inputRows,
    output_rows: totals.outputRows,
    bad_records: totals.badRecords,
    late_rows: totals.lateRows ?? 0,
    backlog: backlogs.reduce((sum, count) => sum + count, 0),
    watermark:
      eventTime?.watermark === undefined ? null : formatTimestamp(BigInt(Math.floor(eventTime.watermark)) * 1000n),
    last_error: error ?? stream.entry.fault?.message ?? unreachable ?? null,
    warnings: warnings.concat(stream.entry.advice ?? [], logFault ?? [], ...lasting).join('\n') || null,
    input_bytes: totals.inputBytes,
    last_batch_time: last ? timeText(last.startedAt) : null,
    trigger: triggerText(definition.settings.trigger),
    id,
    query: definition.sql,
    ...operationOf(stream.entry, platform.clock.now()),
  };
}

export function operationOf(entry: StreamEntry, now: number) {
  const account = entry.account ?? newAccount(now);
  const { objectWrites, objectReads, itemWrites, itemReads, queueRequests, invocations, gbSeconds } = account.usage;
  return {
    lag_seconds: lagSeconds(entry, now),
    failures: entry.failures ?? 0,
    invocations,
    gb_seconds: gbSeconds,
    s3_requests: objectWrites + objectReads,
    dynamodb_units: itemWrites + itemReads,
    queue_requests: queueRequests,
    dollars_per_month: Number(dollarsPerMonth(account, now).toFixed(2)),
  };
}

export function triggerText(trigger: Trigger): string {
  return trigger.kind === 'ProcessingTime' ? `ProcessingTime ${trigger.milliseconds / 1000} seconds` : trigger.kind;
}

/** StreamSQL fixes these six names. */
const SHOW_COLUMNS = ['Job name', 'status', 'Source', 'Sink', 'start time', 'time elapsed'];

export async function showStreams({ platform, warn }: Session, statement: StatementOf<'showStreams'>): Promise<Result> {
  const summaries = await streamSummaries(platform, statement.table);
  for (const { error } of summaries) if (error) warn(error);
  const rows = summaries.map(({ error: _, ...summary }) => Object.values(summary));
  return resultOf(
    SHOW_COLUMNS.map((name) => ({ name, type: STRING })),
    rows,
  );
}

const FRACTIONAL = ['gb_seconds', 'dollars_per_month'];

export async function describeStream({ platform }: Session, statement: StatementOf<'describeStream'>): Promise<Result> {
  const details = Object.entries(await streamDetails(platform, await getStream(platform, statement.stream)));
  const cells = details.map(([name, value]): { name: string; type: DataType; value: Value } => {
    if (typeof value !== 'number') return { name, type: STRING, value };
    return FRACTIONAL.includes(name) ? { name, type: DOUBLE, value } : { name, type: BIGINT, value: BigInt(value) };
  });
  const schema = cells.map(({ name, type }) => ({ name, type }));
  return resultOf(schema, [cells.map(({ value }) => value)]);
}

const BAD_RECORD_COLUMNS = schemaOf({
  batch: BIGINT,
  source: STRING,
  line: BIGINT,
  column: STRING,
  cause: STRING,
  record: STRING,
  bytes: BINARY,
});

export async function showBadRecords(session: Session, statement: StatementOf<'showBadRecords'>): Promise<Result> {
  const { id, totals, definition } = (await getStream(session.platform, statement.stream)).checkpoint;
  if (totals.badRecords > 0 && !definition.settings.keepsBadRecords) {
    session.warn(
      "This stream counts bad records without keeping them. To keep them, set 'bad_records_action'='REDIRECT'.",
    );
  }
  async function* batches(): AsyncGenerator<Batch> {
    let left = statement.limit ?? Number.POSITIVE_INFINITY;
    for await (const { batch, records } of keptRecords(session.platform, id)) {
      const rows = records.slice(0, left).map((record): Value[] => {
        const { origin, line, column = null, cause } = record;
        return [
          BigInt(batch),
          origin,
          line === undefined ? null : BigInt(line),
          column,
          cause,
          textOf(record),
          bytesOf(record),
        ];
      });
      yield batchOf(BAD_RECORD_COLUMNS, rows);
      left -= rows.length;
      if (left === 0) return;
    }
  }
  return { schema: BAD_RECORD_COLUMNS, batches: batches() };
}
