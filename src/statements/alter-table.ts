/** ALTER TABLE. An external table is all in the catalog, and a managed one mostly in its log. */

import { getTable, noSuchTable, type TableEntry, tableKey } from '../catalog/tables.ts';
import { fieldIndex } from '../columns/types.ts';
import { type ExternalTable, locationOf, type ManagedTable, type TableDefinition } from '../connectors/definition.ts';
import { checkLogOptions, hasLog, isLogKey, logProperties } from '../connectors/table/log/options.ts';
import { alignLog, prepareTopic } from '../connectors/table/log/setup.ts';
import { optionsOfLog } from '../connectors/table/log/state.ts';
import { optionsOf, streamingRole } from '../connectors/table-options.ts';
import { didYouMean, HeadraceError } from '../errors.ts';
import { Options, type Properties } from '../options.ts';
import { updateItem } from '../platform/stored.ts';
import type { PropertyChange, StatementOf } from '../sql/ast.ts';
import { allStreams } from '../stream/lookup.ts';
import { refuseIfRead } from '../stream/table-readers.ts';
import { openTable } from '../table/delta-table.ts';
import { storeOptions } from '../table/table-options.ts';
import { alterColumns } from './alter-table-columns.ts';
import { alterLog, busyWith, isOfProperties, touches } from './alter-table-log.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';
import { CONFIGURATION_KEYS, configurationOf } from './table-configuration.ts';
import { CATALOG_KEYS, catalogProperties, checkExternal, checkSize, readCatalogOptions } from './table-design.ts';

type Alter = StatementOf<'alterTable'>;

export async function alterTable(session: Session, statement: Alter): Promise<Result> {
  const { table } = await getTable(session.platform, statement.table);
  const running = (await allStreams(session.platform))
    .map(({ checkpoint }) => checkpoint)
    .filter(({ status }) => status === 'Started');
  const writers = running.filter(({ definition }) => definition.sink.id === table.id).map(({ name }) => name);
  if (table.kind === 'managed') {
    await alterManaged(session, statement, table, writers);
    return NO_ROWS;
  }
  // A running stream has its own copy of the definition, and would not see the change.
  if (writers.length > 0) throw busyWith(writers[0], table.name, 'it cannot change');
  await refuseIfRead(session.platform, table);
  await redefine(session, statement, table, (current) => alteredExternal(session, current, statement));
  return NO_ROWS;
}

async function alterManaged(session: Session, statement: Alter, table: ManagedTable, writers: readonly string[]) {
  const { change } = statement;
  // A reader does not see a new column, or a comment.
  if (change.kind === 'dropColumns' || (change.kind === 'alterColumn' && (change.to || change.type))) {
    await refuseIfRead(session.platform, table);
  }
  if (!isOfProperties(change)) return alterLog(session, statement.table, change, writers);
  if (change.kind === 'unsetProperties') {
    checkKnown(change, [...CONFIGURATION_KEYS, ...CATALOG_KEYS, ...Object.keys(table.properties)]);
  }
  const alter = (current: ManagedTable) => alteredManaged(session, current, change);
  // Whatever the catalog would refuse is refused before the log changes.
  const streams = (each: ManagedTable) => streamingRole(optionsOf(each)) === 'sink';
  if (!streams(alter(table)) && writers.length > 0) throw busyWith(writers[0], table.name, "'streaming' must stay on");
  const altered = alter(table);
  const concernsLog =
    [table, altered].some(hasLog) && keysOf(change).some((key) => isLogKey(key) || key === 'log.consistency');
  if (concernsLog) await prepareLog(session, change, table, altered);
  await alterLog(session, statement.table, change, writers);
  if (concernsLog) await alignLog(session.platform, altered);
  await redefine(session, statement, table, alter);
}

function keysOf(change: PropertyChange): string[] {
  return change.kind === 'setProperties' ? Object.keys(change.properties.values) : change.keys.map(({ name }) => name);
}

async function prepareLog(
  { platform, warn }: Session,
  change: PropertyChange,
  before: ManagedTable,
  after: ManagedTable,
) {
  const topicOf = (table: ManagedTable) => hasLog(table) && optionsOfLog(table).topic;
  if (hasLog(before) && topicOf(before) !== topicOf(after)) await refuseIfRead(platform, before);
  const given = new Options(change.kind === 'setProperties' ? change.properties.values : {}, `table "${after.name}"`);
  const { buckets } = storeOptions(await openTable(platform, locationOf(before, platform.config)));
  const warning = await prepareTopic(
    platform,
    after,
    touches(change, 'bucket') ? (given.positiveInteger('bucket') ?? 1) : buckets,
  );
  if (warning && (touches(change, 'log.retention') || topicOf(before) !== topicOf(after))) warn(warning);
}

function alteredManaged(session: Session, table: ManagedTable, change: PropertyChange): ManagedTable {
  const given = change.kind === 'setProperties' ? change.properties : undefined;
  const properties = catalogProperties(alteredProperties(table.properties, change));
  const options = new Options(
    { ...logProperties(properties), ...given?.values },
    `table "${table.name}"`,
    given?.positions,
  );
  configurationOf(options);
  checkLogOptions(options, { name: table.name, properties });
  const { badRecordPath } = readCatalogOptions(session, options);
  options.refuseUnknown();
  return {
    ...table,
    properties,
    ...(touches(change, 'comment') && { comment: properties.comment }),
    ...(touches(change, 'bad_record_path') && { badRecordPath }),
  };
}

function alteredExternal(session: Session, table: ExternalTable, { change }: Alter): ExternalTable {
  if (!isOfProperties(change)) {
    const partitionColumns = table.partitionBy.map((name) => fieldIndex(table.columns, name));
    const obstacle = () => "an external table's files decide its columns. DROP the table, and CREATE it again";
    const columns = alterColumns(table.columns, change, { primaryKey: [], partitionColumns, obstacle });
    const altered = { ...table, columns: columns.map(({ field }) => field) };
    checkExternal(session, altered, optionsOf(table));
    return altered;
  }
  if (change.kind === 'unsetProperties') checkKnown(change, Object.keys(table.properties));
  const properties = alteredProperties(table.properties, change);
  const positions = change.kind === 'setProperties' ? change.properties.positions : undefined;
  const options = new Options(properties, `table "${table.name}"`, positions);
  const format = touches(change, 'format') ? options.required('format', 'csv').trim().toLowerCase() : table.format;
  const comment = touches(change, 'comment') ? properties.comment : table.comment;
  const altered = checkExternal(session, { ...table, properties, format, comment }, options);
  const [before, after] = [table, altered].map(({ files }) => ({
    path: files?.base,
    sourceArchiveDir: files?.clean?.archive,
  }));
  for (const name of ['path', 'sourceArchiveDir'] as const) {
    if (touches(change, name) || !before[name] || !after[name] || before[name] === after[name]) continue;
    throw options.invalid(name, 'was given in another folder, and would mean another place here. SET it too');
  }
  return altered;
}

async function redefine<T extends TableDefinition>(session: Session, statement: Alter, table: T, alter: (now: T) => T) {
  const { platform } = session;
  const isSame = (other: TableDefinition): other is T => other.id === table.id;
  await updateItem<TableEntry>(platform, tableKey(table.name), async (entry) => {
    if (entry?.state !== 'ready' || !isSame(entry.table)) throw await noSuchTable(platform, statement.table);
    const altered = alter(entry.table);
    checkSize(altered, statement.table.at);
    return { ...entry, table: altered };
  });
}

function alteredProperties(properties: Properties, change: PropertyChange): Properties {
  if (change.kind === 'setProperties') return { ...properties, ...change.properties.values };
  return Object.fromEntries(Object.entries(properties).filter(([key]) => !touches(change, key)));
}

function checkKnown({ keys, ifExists }: Extract<PropertyChange, { kind: 'unsetProperties' }>, known: string[]): void {
  const unknown = keys.find(({ name }) => !known.some((key) => key.toLowerCase() === name));
  if (!unknown || ifExists) return;
  const message = `The table has no option '${unknown.name}' that can be unset.${didYouMean(unknown.name, known)}`;
  throw new HeadraceError('UNKNOWN_NAME', message, unknown.at);
}
