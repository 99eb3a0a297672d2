/** SELECT in streaming mode. Each page is a short run of the query over the changes at its cursor. */

import { findTable, getTable } from '../catalog/tables.ts';
import type { Batch, ScanRequest } from '../columns/batch.ts';
import { requireZone, type Zone } from '../columns/text/zone.ts';
import type { Schema } from '../columns/types.ts';
import { locationOf, type StreamedTable } from '../connectors/definition.ts';
import { type Changes, replaced } from '../connectors/table/change-reader.ts';
import { checkRetained, discoveryInterval } from '../connectors/table/change-start.ts';
import { streamedTable } from '../connectors/table/streamed-table.ts';
import { openChanges, startChanges } from '../connectors/table/table-changes.ts';
import { analyze } from '../engine/analyze.ts';
import { execute } from '../engine/execute.ts';
import { inputsOf, type Plan, statefulOperator } from '../engine/plan.ts';
import { inZone } from '../engine/session-zone.ts';
import { planStreaming } from '../engine/streaming/planner.ts';
import { HeadraceError, type Position } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { Query, StatementOf } from '../sql/ast.ts';
import { parseQuery } from '../sql/parse.ts';
import { openTable } from '../table/delta-table.ts';
import { scanOptions } from '../table/table-options.ts';
import { OP, withOp } from './query-changelog.ts';
import { lastMoment, type Session, type StreamingResult } from './session.ts';
import { type StreamingCursor, signCursor, verifyCursor } from './streaming-cursor.ts';

const WAIT_MILLISECONDS = 1000;
const POLL_MILLISECONDS = 100;
/** What a page may read, however few rows pass the filter. */
const MOST_INPUT_BYTES = 32 << 20;
const MOST_OPENED = 100;
const SLICES = { sliceRows: 1000, sliceBytes: 128 << 10 };

const TO_BATCH_MODE = "SET 'execution.runtime-mode' = 'batch'.";

type Invocation = Pick<Session, 'platform' | 'deadline'>;

/** The table that the query follows. Outside streaming mode, without a table or with AS OF, it is a batch query. */
function followedBy({ settings }: Session, query: Pick<Query, 'tables'>) {
  if (settings.get('execution.runtime-mode')?.toLowerCase() !== 'streaming') return undefined;
  return query.tables.find(({ asOf }) => asOf === undefined);
}

/** A statement has to end, and a query that follows a table does not. */
export function refuseEndlessInsert(session: Session, query: Pick<Query, 'tables'>): void {
  const relation = followedBy(session, query);
  if (!relation) return;
  const remedy = "Use START STREAM, or SET 'execution.runtime-mode' = 'batch' to copy the rows that are there now.";
  const message = `INSERT from a table is not supported in streaming mode. ${remedy}`;
  throw new HeadraceError('UNSUPPORTED', message, relation.table.at);
}

/** The first page, or `undefined` if this is a batch query. */
export async function startStreamingQuery(session: Session, { query, sql, at }: StatementOf<'query'>) {
  const { platform } = session;
  const relation = followedBy(session, query);
  if (!relation) return undefined;
  if (query.tables.length > 1) {
    const what = 'A JOIN, set operation or subquery that reads a second table';
    const message = `${what} is not supported in a streaming query. Use START STREAM, or ${TO_BATCH_MODE}`;
    throw new HeadraceError('UNSUPPORTED', message, query.tables[1].table.at);
  }
  const { table: definition } = await getTable(platform, relation.table);
  if (definition.kind === 'external') {
    const remedy = `START STREAM from it into a managed table and query that, or ${TO_BATCH_MODE}`;
    const message = `Table "${definition.name}" is external, and a streaming query reads only a managed table. ${remedy}`;
    throw new HeadraceError('UNSUPPORTED', message, relation.table.at);
  }
  const delta = await openTable(platform, locationOf(definition, platform.config));
  const table = streamedTable(definition, delta, relation.options?.values ?? {});
  const { zone } = session.settings;
  const { plan, limit } = inZone(zone, () => planOf(query, table, at));
  const position = await startChanges(platform, table, delta, scanOptions(delta, relation.options));
  const cursor: StreamingCursor = { format: 1, sql, table, position, seen: delta.head.version, limit, zone: zone.id };
  return new Page(platform, cursor, plan, await openChanges(platform, table, position, delta));
}

/** Waits a little if there is nothing to read yet. */
export async function continueStreamingQuery(session: Invocation, text: string): Promise<StreamingResult> {
  const { platform } = session;
  const cursor = await verifyCursor(platform, text);
  let reader = await readerAt(platform, cursor);
  if ((await reader.isIdle()) && (await waitForNews(session, cursor.table, reader))) {
    reader = await readerAt(platform, cursor);
  }
  const { plan } = inZone(requireZone(cursor.zone ?? 'UTC'), () => planOf(parseQuery(cursor.sql), cursor.table));
  return new Page(platform, cursor, plan, reader);
}

/** LIMIT is kept apart, since it counts across pages. */
function planOf(query: Query, table: StreamedTable, at?: Position): { plan: Plan; limit?: number } {
  const whole = analyze(query, () => table.columns);
  const isLimited = whole.kind === 'limit' && whole.offset === 0 && Number.isFinite(whole.count);
  const body = isLimited ? whole.input : whole;
  const stateful = body.kind === 'limit' && body.offset > 0 ? 'OFFSET' : statefulOver(body);
  if (stateful === undefined) {
    const { plan } = planStreaming(body, new Map([[query.tables[0].table, {}]]), 'append', at);
    return { plan, limit: isLimited ? whole.count : undefined };
  }
  const what = stateful === 'LIMIT' ? 'LIMIT in a subquery' : stateful;
  const remedy = `START STREAM can keep that. To query the table as it stands, ${TO_BATCH_MODE}`;
  throw new HeadraceError(
    'UNSUPPORTED',
    `${what} is not supported in a streaming query, which has no state. ${remedy}`,
    at,
  );
}

/** The lowest operator above the table that needs more than one page of it. */
function statefulOver(plan: Plan): string | undefined {
  const readsTable = (part: Plan): boolean => part.kind === 'scan' || inputsOf(part).some(readsTable);
  const input = inputsOf(plan).find(readsTable);
  return input && (statefulOver(input) ?? statefulOperator(plan));
}

async function readerAt(platform: Platform, { table, position }: StreamingCursor): Promise<Changes> {
  const entry = await findTable(platform, table.name);
  if (!entry) throw new HeadraceError('NOT_FOUND', `Table "${table.name}" was dropped while it was being read.`);
  if (entry.table.id !== table.id) throw replaced(table.name);
  return openChanges(platform, table, position);
}

async function waitForNews(session: Invocation, table: StreamedTable, reader: Changes): Promise<boolean> {
  const { clock } = session.platform;
  const until = Math.min(clock.now() + WAIT_MILLISECONDS, lastMoment(session));
  const pause = discoveryInterval(table, reader.delta) ?? POLL_MILLISECONDS;
  while (clock.now() < until) {
    await clock.sleep(Math.min(pause, until - clock.now()));
    if (await reader.hasNews()) return true;
  }
  return false;
}

class Page implements StreamingResult {
  readonly schema: Schema;
  readonly zone: Zone;
  private rows = 0;

  constructor(
    private readonly platform: Platform,
    private readonly cursor: StreamingCursor,
    private readonly plan: Plan,
    private readonly reader: Changes,
  ) {
    this.schema = [OP, ...plan.schema];
    this.zone = requireZone(cursor.zone ?? 'UTC');
  }

  async *page(isPageFull: () => boolean): AsyncGenerator<Batch> {
    const { cursor, plan, reader } = this;
    // Past what its cursor had seen, a page ends with the first version that gives rows. So later commits cannot make
    // it differ when it is fetched again.
    let last = cursor.seen;
    const isFull = () =>
      isPageFull() ||
      reader.bytes >= MOST_INPUT_BYTES ||
      reader.opened >= MOST_OPENED ||
      (this.rows > 0 && reader.position.version > last);
    const scan = (_: string, request: ScanRequest) =>
      reader.read(request, { through: Number.POSITIVE_INFINITY, ...SLICES, isFull });
    const count = cursor.limit ?? Number.POSITIVE_INFINITY;
    const limited: Plan = { kind: 'limit', input: plan, offset: 0, count, schema: plan.schema };
    for await (const batch of execute(limited, { scan, now: this.platform.clock.now() })) {
      this.rows += batch.length;
      last = Math.max(last, reader.position.version);
      yield withOp(batch);
    }
    // A query pins nothing, so only afterwards can it know that what it read had not expired.
    if (reader.position !== cursor.position) await checkRetained(this.platform, reader.delta, cursor.position);
  }

  async next(): Promise<string | undefined> {
    const { cursor, reader } = this;
    const limit = cursor.limit === undefined ? undefined : cursor.limit - this.rows;
    if (limit === 0) return undefined;
    return signCursor(this.platform, { ...cursor, position: reader.position, seen: reader.delta.head.version, limit });
  }
}
