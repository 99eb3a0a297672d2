/** The sources and the sink that a stream's definition names, and the rule that its query must fit the sink. */
import { type Schema, sameName, sameType, typeName } from '../columns/types.ts';
import type { Sink, Source } from '../connectors/connector.ts';
import { connectorFor, sinkFor } from '../connectors/registry.ts';
import { TableSource } from '../connectors/table/source.ts';
import { HeadraceError, type Position } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import type { DefinedStream } from './checkpoint.ts';

/** Names what one source of one stream keeps for itself. */
export const sourceScope = (streamId: string, index: number) => `${streamId}#${index}`;

export function sourcesOf(platform: Platform, { id, name, definition }: DefinedStream): Source[] {
  return definition.sources.map((table, index) =>
    table.kind === 'managed'
      ? new TableSource(platform, table, sourceScope(id, index), name)
      : connectorFor(table).source(platform, table, sourceScope(id, index), name),
  );
}

export function sinkOf(platform: Platform, { definition }: DefinedStream): Sink {
  return sinkFor(platform, definition.sink);
}

/** StreamSQL casts nothing on the way into a sink: count, order, names and types must all agree. */
export function checkOutput(output: Schema, sink: Schema, sinkName: string, at?: Position): void {
  const difference = differenceOf(output, sink);
  if (difference === undefined) return;
  const message = `The query's schema differs from that of sink table "${sinkName}": ${difference}.`;
  throw new HeadraceError('TYPE_MISMATCH', message, at);
}

function differenceOf(output: Schema, sink: Schema): string | undefined {
  if (output.length !== sink.length) {
    const names = sink.map(({ name }) => name).join(', ');
    return `the query gives ${output.length} columns and the table has ${sink.length}. Select ${names}`;
  }
  for (const [i, { name, type }] of sink.entries()) {
    if (!sameName(output[i].name, name)) {
      return `column ${i + 1} is "${output[i].name}" in the query and "${name}" in the table. Reorder it, or add AS ${name}`;
    }
    if (!sameType(output[i].type, type)) {
      const types = `${typeName(output[i].type)} in the query and ${typeName(type)} in the table`;
      return `column "${name}" is ${types}. Add CAST(... AS ${typeName(type)})`;
    }
  }
  return undefined;
}
