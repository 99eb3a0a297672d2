/** Options that belong to a table whatever its connector. */
import { UTC, type Zone } from '../columns/text/zone.ts';
import { Options, shownValue } from '../options.ts';
import type { ExternalTable, TableDefinition } from './definition.ts';

export function optionsOf(table: Pick<TableDefinition, 'name' | 'properties'>): Options {
  return new Options(table.properties, `table "${table.name}"`);
}

/** The `streaming` property. `true` means `sink`. */
export function streamingRole(options: Options): 'source' | 'sink' | undefined {
  const value = options.choice('streaming', ['true', 'false', 'source', 'sink']);
  return value === 'true' ? 'sink' : value === 'false' ? undefined : value;
}

/** Of change events: that a `before` has all its row's columns, which an event itself cannot show. */
export function hasWholeBefore(options: Options): boolean {
  return options.flag('wholeBefore') ?? false;
}

/** The properties as they may be shown. */
export function shownProperties({ properties }: Pick<TableDefinition, 'properties'>): [string, string][] {
  return Object.entries(properties).map(([key, value]) => [key, shownValue(key, value)]);
}

/** The table as a session reads and writes it: with the session's zone, unless it has a `timeZone` of its own. */
export function withZone(zone: Zone, table: ExternalTable): ExternalTable {
  return zone === UTC ? table : { ...table, properties: { timezone: zone.id, ...table.properties } };
}
