/** SHOW TABLES, SHOW TBLPROPERTIES and DESCRIBE TABLE, and the same facts for the HTTP routes. */

import { getTable, listTables, type Reference } from '../catalog/tables.ts';
import type { TableSummary } from '../client/types.ts';
import { BOOLEAN, type Schema, STRING, typeName } from '../columns/types.ts';
import { locationOf, type TableDefinition } from '../connectors/definition.ts';
import { describeFault, findLog, optionsOfLog, relayedVersion } from '../connectors/table/log/state.ts';
import { optionsOf, shownProperties, streamingRole } from '../connectors/table-options.ts';
import type { Platform } from '../platform/platform.ts';
import { displayUrl } from '../platform/urls.ts';
import type { StatementOf } from '../sql/ast.ts';
import { openTable } from '../table/delta-table.ts';
import { OUR_FORMAT, PRIMARY_KEY, storeOptions } from '../table/table-options.ts';
import { type Result, resultOf, type Session, schemaOf } from './session.ts';

export interface TableDetails extends TableSummary {
  readonly columns: Schema;
  readonly partitionedBy: readonly string[];
  readonly primaryKey: readonly string[];
  readonly comment: string | null;
  readonly properties: Readonly<Record<string, string>>;
  /** Of a managed table's log. */
  readonly version: number | null;
}

/** The columns of DESCRIBE, as in Spark. */
export const DESCRIPTION = schemaOf({ col_name: STRING, data_type: STRING, comment: STRING });

function summaryOf({ config }: Platform, table: TableDefinition): TableSummary {
  const { name, kind } = table;
  const streaming = streamingRole(optionsOf(table)) === 'sink';
  if (table.kind === 'managed') {
    return { name, kind, format: 'delta', location: displayUrl(locationOf(table, config)).slice(0, -1), streaming };
  }
  const { format, files } = table;
  const location = files ? displayUrl(files.base) + (files.glob ? `/${files.glob}` : '') : null;
  return { name, kind, format, location, streaming };
}

export async function tableSummaries(platform: Platform): Promise<TableSummary[]> {
  return (await listTables(platform)).map(({ table }) => summaryOf(platform, table));
}

export async function tableDetails(platform: Platform, reference: Reference): Promise<TableDetails> {
  const { table } = await getTable(platform, reference);
  const properties = Object.fromEntries(shownProperties(table));
  const known = { ...summaryOf(platform, table), comment: table.comment ?? null, properties };
  if (table.kind === 'external')
    return { ...known, columns: table.columns, partitionedBy: table.partitionBy, primaryKey: [], version: null };
  const delta = await openTable(platform, locationOf(table, platform.config));
  const { schema, head } = delta;
  const configured = Object.entries(head.metadata.configuration ?? {}).flatMap(([key, value]) =>
    value === null || key === PRIMARY_KEY || key === OUR_FORMAT ? [] : [[key, value]],
  );
  return {
    ...known,
    properties: {
      ...Object.fromEntries(shownProperties({ properties: Object.fromEntries(configured) })),
      ...properties,
    },
    columns: schema,
    partitionedBy: head.metadata.partitionColumns,
    primaryKey: storeOptions(delta).primaryKey.map((column) => schema[column].name),
    version: head.version,
  };
}

/** With a key, one row, whose value is NULL if the option is not set. */
export async function showProperties({ platform }: Session, { table, key }: StatementOf<'showProperties'>) {
  const all = Object.entries((await tableDetails(platform, table)).properties).sort(([a], [b]) => (a < b ? -1 : 1));
  const rows = key ? [all.find(([name]) => name.toLowerCase() === key.name) ?? [key.name, null]] : all;
  return resultOf(schemaOf({ key: STRING, value: STRING }), rows);
}

export async function showTables({ platform }: Session): Promise<Result> {
  const schema = schemaOf({ name: STRING, kind: STRING, format: STRING, location: STRING, streaming: BOOLEAN });
  const tables = await tableSummaries(platform);
  const rows = tables.map(({ name, kind, format, location, streaming }) => [name, kind, format, location, streaming]);
  return resultOf(schema, rows);
}

/** A WATERMARK and EXTENDED add rows below the table's columns, as in Spark. */
export async function describeTable({ platform }: Session, statement: StatementOf<'describeTable'>): Promise<Result> {
  const details = await tableDetails(platform, statement.table);
  const rows = details.columns.map(({ name, type, comment }) => [name, typeName(type), comment ?? null]);
  for (const { name, watermarkDelayMs } of details.columns) {
    if (watermarkDelayMs === undefined) continue;
    rows.push(['# Watermark', '', null], [name, `${name} - INTERVAL '${watermarkDelayMs / 1000}' SECOND`, null]);
  }
  if (statement.extended) {
    const facts = {
      Name: details.name,
      Kind: details.kind,
      Format: details.format,
      Location: details.location,
      'Partitioned by': details.partitionedBy.join(', ') || null,
      'Primary key': details.primaryKey.join(', ') || null,
      Version: details.version?.toString() ?? null,
      'Kafka log': await describeLog(platform, statement.table),
      Comment: details.comment,
    };
    const section = (title: string, entries: Readonly<Record<string, string | null>>) => [
      [`# ${title}`, '', null],
      ...Object.entries(entries).flatMap(([key, value]) => (value === null ? [] : [[key, value, null]])),
    ];
    rows.push(...section('Table', facts), ...section('Properties', details.properties));
  }
  return resultOf(DESCRIPTION, rows);
}

async function describeLog(platform: Platform, reference: Reference): Promise<string | null> {
  const { table } = await getTable(platform, reference);
  const log = table.kind === 'managed' ? await findLog(platform, table) : undefined;
  if (!log) return null;
  return (
    describeFault(log) ??
    `Topic "${optionsOfLog(log.table).topic}" has the changes up to version ${relayedVersion(log)}`
  );
}
