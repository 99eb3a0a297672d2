/** The tables that a stream's query reads as they stand. */
import type { Batch, ScanRequest } from '../columns/batch.ts';
import { locationOf } from '../connectors/definition.ts';
import { columnsUnder } from '../connectors/table/streamed-table.ts';
import { analyze } from '../engine/analyze.ts';
import type { Plan } from '../engine/plan.ts';
import { streamedPlan } from '../engine/streamed.ts';
import { HeadraceError, type Position } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { Name, Query } from '../sql/ast.ts';
import { openScan } from '../table/scan.ts';
import type { JoinedTable, StreamDefinition } from './checkpoint.ts';

export interface StreamQuery {
  readonly plan: Plan;
  /** By the name in the query. The name that is not here is the streamed table's. */
  readonly joined: ReadonlyMap<Name, JoinedTable>;
  /** Each streamed table's place among the definition's sources. */
  readonly streamed: ReadonlyMap<Name, number>;
  /** The state of each operator that has some. */
  readonly states: readonly { readonly name: string; readonly signature: string }[];
  /** Whether a move of the watermark can change the output or the state. */
  readonly usesWatermark: boolean;
}

export function planStream(
  query: Query,
  inputs: Pick<StreamDefinition, 'sources' | 'joined'>,
  at?: Position,
): StreamQuery {
  const names = query.tables.map(({ table }) => table);
  const joined = new Map(inputs.joined?.map((table) => [names[table.place], table]));
  const [streamed] = names.filter((name) => !joined.has(name));
  const whole = analyze(query, (name) => (joined.get(name) ?? inputs.sources[0]).columns);
  const plan = streamedPlan(whole, streamed);
  if (typeof plan !== 'string') return { plan, joined, streamed: new Map([[streamed, 0]]), states: [], usesWatermark: false };
  const message = `${plan} is not supported in a stream yet. Stream the rows into a table, and query that.`;
  throw new HeadraceError('UNSUPPORTED', message, at);
}

/** The request counts columns as START saw them, and the table may have been altered since. */
export async function* scanJoined(
  platform: Platform,
  table: JoinedTable,
  { columns, filter }: ScanRequest,
): AsyncGenerator<Batch> {
  const location = locationOf(table, platform.config);
  const { head, scan } = await openScan(platform.objects, location, table.pinned ? table.version : undefined);
  const current = (wanted: readonly number[]) => columnsUnder(table, wanted, head.metadata);
  yield* scan({ columns: current(columns), filter: filter && { ...filter, columns: current(filter.columns) } });
}
