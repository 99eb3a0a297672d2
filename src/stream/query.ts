/** Plans a stream's query from its definition, which is all that a function has. */

import { requireZone, UTC } from '../columns/text/zone.ts';
import { hasWholeBefore, optionsOf } from '../connectors/table-options.ts';
import { analyze } from '../engine/analyze.ts';
import { inZone } from '../engine/session-zone.ts';
import { planStreaming, type StreamedInput, type StreamingPlan } from '../engine/streaming/planner.ts';
import type { Position } from '../errors.ts';
import type { Name, Query, TableRelation } from '../sql/ast.ts';
import type { JoinedTable, StreamDefinition } from './checkpoint.ts';

export interface StreamQuery extends StreamingPlan {
  /** By the name in the query. Every other name is in `streamed`. */
  readonly joined: ReadonlyMap<Name, JoinedTable>;
  /** Each streamed table's place among the definition's sources. */
  readonly streamed: ReadonlyMap<Name, number>;
}

/** Each relation's source, numbered in the order met. Those that name one table, with the same hint, share one. */
export function sourceNumbers(relations: readonly TableRelation[]): number[] {
  const keys = relations.map(({ table, options }) => JSON.stringify([table.name.toLowerCase(), options?.values]));
  const distinct = [...new Set(keys)];
  return keys.map((key) => distinct.indexOf(key));
}

/** The query as if its inputs stood still. */
export function analyzeStream(query: Query, definition: Pick<StreamDefinition, 'sources' | 'joined' | 'zone'>) {
  const joined = new Map(definition.joined?.map((table) => [query.tables[table.place].table, table]));
  const relations = query.tables.filter(({ table }) => !joined.has(table));
  const streamed = new Map(sourceNumbers(relations).map((source, i) => [relations[i].table, source]));
  const columnsOf = (name: Name) => (joined.get(name) ?? definition.sources[streamed.get(name) ?? 0]).columns;
  const whole = inZone(requireZone(definition.zone ?? UTC.id), () => analyze(query, columnsOf));
  return { whole, joined, streamed };
}

export function planStream(
  query: Query,
  definition: StreamDefinition,
  at?: Position,
  sinkKey?: readonly number[],
): StreamQuery {
  const { retracting = [], settings } = definition;
  const { whole, joined, streamed } = analyzeStream(query, definition);
  const inputOf = (source: number): StreamedInput => {
    if (!retracting.includes(source)) return {};
    const table = definition.sources[source];
    const columns = table.columns.map(({ type }, index) => ({ kind: 'column', type, index }) as const);
    if (table.kind === 'managed') return { retracts: true, identity: table.key?.map((i) => columns[i]) ?? columns };
    return { retracts: true, identity: columns, oldRows: hasWholeBefore(optionsOf(table)) ? 'whole' : 'unknown' };
  };
  const inputs = new Map([...streamed].map(([name, source]) => [name, inputOf(source)]));
  return { ...planStreaming(whole, inputs, settings.outputMode ?? 'append', at, sinkKey), joined, streamed };
}
