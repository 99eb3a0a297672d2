/** The connector for each value of `format`. */
import { didYouMean, HeadraceError } from '../errors.ts';
import { FORMATS } from '../formats/registry.ts';
import type { Connector } from './connector.ts';
import type { ExternalTable } from './definition.ts';
import { filesConnector } from './files/connector.ts';

const CONNECTORS: ReadonlyMap<string, Connector> = new Map([...FORMATS.keys()].map((name) => [name, filesConnector]));

/** Formats that StreamSQL names for a source. */
const STREAMSQL_FORMATS = ['csv', 'json', 'text', 'parquet', 'kafka', 'socket'];

export const FORMAT_RULE = `The format of a stream's source must be one of: ${STREAMSQL_FORMATS.join(', ')}.`;

/** A table may be declared with any format. It is refused, by this error, when it is read. */
export function findConnector({ name, format }: ExternalTable): Connector | HeadraceError {
  const connector = CONNECTORS.get(format);
  if (connector) return connector;
  const reason = STREAMSQL_FORMATS.includes(format)
    ? `which is not supported yet. Use one of: ${[...CONNECTORS.keys()].join(', ')}.`
    : `which cannot be read. ${FORMAT_RULE}${didYouMean(format, STREAMSQL_FORMATS)}`;
  return new HeadraceError('UNSUPPORTED', `Table "${name}" has the format '${format}', ${reason}`);
}

/** Whether its batches have `kinds`, with updates and deletes among them. */
export function isChangelog({ format }: ExternalTable): boolean {
  return format === 'debezium-json';
}

export function connectorFor(table: ExternalTable): Connector {
  const found = findConnector(table);
  if (found instanceof HeadraceError) throw found;
  return found;
}
