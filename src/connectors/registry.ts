/** The connector for each value of `format`. */

import { didYouMean, HeadraceError } from '../errors.ts';
import { FORMATS } from '../formats/registry.ts';
import type { Platform } from '../platform/platform.ts';
import type { Connector, Sink } from './connector.ts';
import type { ExternalTable, TableDefinition } from './definition.ts';
import { filesConnector } from './files/connector.ts';
import { kafkaConnector } from './kafka/connector.ts';
import { socketConnector } from './socket/connector.ts';
import { tableSink } from './table/sink.ts';

const CONNECTORS: ReadonlyMap<string, Connector> = new Map([
  ...[...FORMATS.keys()].map((name) => [name, filesConnector] as const),
  ['kafka', kafkaConnector],
  ['socket', socketConnector],
]);

/** Formats that StreamSQL names for a source. */
const STREAMSQL_FORMATS = ['csv', 'json', 'text', 'parquet', 'kafka', 'socket'];

export const FORMAT_RULE = `The format of a stream's source must be one of: ${STREAMSQL_FORMATS.join(', ')}.`;

/** A table may be declared with any format. It is refused, by this error, when it is read. */
export function findConnector({ name, format }: ExternalTable): Connector | HeadraceError {
  const connector = CONNECTORS.get(format);
  if (connector) return connector;
  const reason = `which cannot be read. ${FORMAT_RULE}${didYouMean(format, STREAMSQL_FORMATS)}`;
  return new HeadraceError('UNSUPPORTED', `Table "${name}" has the format '${format}', ${reason}`);
}

/** Whether its batches have `kinds`, with updates and deletes among them. */
export function isChangelog({ format, properties }: ExternalTable): boolean {
  return (properties.record_format?.trim().toLowerCase() ?? format) === 'debezium-json';
}

export function sinkFor(platform: Platform, table: TableDefinition): Sink {
  const sink = table.kind === 'managed' ? tableSink(platform, table) : connectorFor(table).sink?.(platform, table);
  if (sink) return sink;
  const format = table.kind === 'external' && table.format;
  throw new HeadraceError(
    'UNSUPPORTED',
    `Table "${table.name}" is external ('format'='${format}'), and cannot be written.`,
  );
}

export function connectorFor(table: ExternalTable): Connector {
  const found = findConnector(table);
  if (found instanceof HeadraceError) throw found;
  return found;
}
