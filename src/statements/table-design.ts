/** Checks a CREATE TABLE statement, and works out what table it asks for. */

import { checkPlaces } from '../catalog/places.ts';
import { type Field, fieldIndex, isNested, type Schema, typeName } from '../columns/types.ts';
import { hasInterval, hasVoid } from '../columns/vector.ts';
import { badRecordsAction } from '../connectors/bad-records.ts';
import type { ExternalTable, ManagedTable, TableDefinition } from '../connectors/definition.ts';
import { findConnector, isChangelog } from '../connectors/registry.ts';
import { checkLogOptions, isLogKey } from '../connectors/table/log/options.ts';
import { hasWholeBefore, streamingRole } from '../connectors/table-options.ts';
import { didYouMean, HeadraceError, type Position } from '../errors.ts';
import { Options, type Properties } from '../options.ts';
import { checkGranted } from '../platform/grants.ts';
import { fitsItem, LARGEST_ITEM_BYTES } from '../platform/stored.ts';
import { resolvePath } from '../platform/urls.ts';
import type { CreateTable } from '../sql/ast.ts';
import type { TableDesign } from '../table/delta-table.ts';
import { checkWidth } from '../table/schema.ts';
import { OUR_FORMAT, PRIMARY_KEY, propertiesOf } from '../table/table-options.ts';
import { type Session, workingDirectoryOf } from './session.ts';
import { checkConfiguration, configurationOf } from './table-configuration.ts';

/** What STORED BY, STORED AS and USING may say for a managed table. Anything else names a format. */
const MANAGED_PROVIDERS = ['carbondata', 'carbon', 'org.apache.carbondata.format', 'delta'];
/** A managed table's properties that the catalog keeps, with those of a Kafka log. Its Delta log keeps the others. */
export const CATALOG_KEYS = ['streaming', 'comment', 'bad_record_path'];

export type Design =
  | { readonly kind: 'external'; readonly table: ExternalTable }
  /** `delta.schema` is empty when the statement has no column list. */
  | { readonly kind: 'managed'; readonly table: ManagedTable; readonly delta: TableDesign };

export function designTable(session: Session, statement: CreateTable): Design {
  const name = statement.table.name.toLowerCase();
  const format = formatOf(statement);
  const design =
    format === undefined ? designManaged(session, statement, name) : designExternal(session, statement, name, format);
  checkSize(design.table, statement.table.at);
  return design;
}

export function checkSize(table: TableDefinition, at: Position): void {
  if (fitsItem(table)) return;
  const message = `The definition of table "${table.name}" is over ${LARGEST_ITEM_BYTES / 1000} KB. Use fewer columns.`;
  throw new HeadraceError('LIMIT_EXCEEDED', message, at);
}

export function formatOf({ storedAs, using, properties }: CreateTable): string | undefined {
  const property = properties.values.format?.trim().toLowerCase();
  const providers = [storedAs, using].flatMap((provider) => provider ?? []);
  const named = providers.filter(({ name }) => !MANAGED_PROVIDERS.includes(name.toLowerCase()));
  const format = property ?? named[0]?.name.toLowerCase();
  const other = named.find(({ name }) => name.toLowerCase() !== format);
  if (other) throw invalid(`The table has two formats, '${format}' and '${other.name}'. Keep one.`, other.at);
  return format;
}

function designExternal(session: Session, statement: CreateTable, name: string, format: string): Design {
  const { location, table: named } = statement;
  const { schema: columns, partitionBy } = columnsOf(statement);
  // A Kafka table has Spark's columns unless it lists its own.
  if (columns.length === 0 && format !== 'kafka') throw invalid(`Table "${name}" needs a list of columns.`, named.at);
  if (statement.primaryKey) {
    throw invalid('A PRIMARY KEY cannot be enforced on an external table. Remove it.', statement.primaryKey[0].at);
  }
  const notNull = columns.find((column) => column.notNull);
  if (notNull) throw invalid(`NOT NULL on column "${notNull.name}" cannot be enforced on an external table.`, named.at);
  if (location && 'path' in statement.properties.values)
    throw invalid("Give LOCATION or 'path', not both.", location.at);

  const properties = { ...statement.properties.values, ...(location && { path: location.text }) };
  const options = new Options(properties, `table "${name}"`, statement.properties.positions);
  const comment = commentOf(statement, options);
  const id = session.platform.uuid();
  const declared: ExternalTable = { kind: 'external', name, id, properties, comment, format, columns, partitionBy };
  const connector = findConnector(declared);
  if (connector instanceof HeadraceError) {
    // StreamSQL checks a source's format at START. A misspelt STORED BY has no such excuse.
    if (!('format' in statement.properties.values)) throw unknownProvider(statement, connector);
    session.warn(connector.message);
    return { kind: 'external', table: declared };
  }
  return { kind: 'external', table: checkExternal(session, declared, options) };
}

/** Reads all of an external table's options, refusing any that nothing asks for. */
export function checkExternal(session: Session, declared: ExternalTable, options: Options): ExternalTable {
  const connector = findConnector(declared);
  if (connector instanceof HeadraceError) throw connector;
  for (const name of ['format', 'comment']) options.text(name);
  streamingRole(options);
  badRecordsAction(options);
  if (isChangelog(declared)) hasWholeBefore(options);
  const table = connector.define(declared, options, workingDirectoryOf(session));
  options.refuseUnknown();
  checkPlaces(session.platform.config, table);
  return table;
}

function unknownProvider({ storedAs, using }: CreateTable, cause: HeadraceError): HeadraceError {
  return new HeadraceError(
    cause.code,
    `${cause.message} For a managed table, write USING delta.`,
    (using ?? storedAs)?.at,
  );
}

function designManaged(session: Session, statement: CreateTable, name: string): Design {
  const { values: properties, positions } = statement.properties;
  const options = new Options(properties, `table "${name}"`, positions);
  if ('path' in properties) {
    throw options.invalid('path', "needs a 'format' beside it, such as 'csv'. For a Delta table, write LOCATION");
  }
  if (statement.external && !statement.location) {
    throw invalid("An EXTERNAL table needs a LOCATION, or a 'format' and a 'path'.", statement.table.at);
  }
  const comment = commentOf(statement, options);
  const given = configurationOf(options);
  checkLogOptions(options, { name, properties });
  const { badRecordPath } = readCatalogOptions(session, options);
  options.refuseUnknown();
  if (statement.location?.text.trim() === '') throw invalid('LOCATION is empty. Name a folder.', statement.location.at);

  const { schema: declared, partitionBy } = columnsOf(statement);
  checkWidth(declared, statement.table.at);
  const key = keyOf(statement, declared, partitionBy);
  const schema = declared.map((field) => (key.includes(field.name) ? { ...field, notNull: true } : field));
  if (schema.length === 0 && !statement.location)
    throw invalid(`Table "${name}" needs a list of columns.`, statement.table.at);
  const keyed = key.length > 0 && { [PRIMARY_KEY]: JSON.stringify(key), 'delta.enableChangeDataFeed': 'true' };
  const configuration = { [OUR_FORMAT]: '1', ...keyed, ...given };
  if (schema.length > 0) {
    const partitionColumns = partitionBy.map((column) => fieldIndex(schema, column));
    const whole = new Options(propertiesOf(configuration), `table "${name}"`, positions);
    checkConfiguration(whole, { schema, partitionColumns });
  }
  const location = statement.location && resolvePath(statement.location.text, workingDirectoryOf(session));
  const table: ManagedTable = {
    kind: 'managed',
    name,
    id: session.platform.uuid(),
    properties: catalogProperties(properties),
    comment,
    location,
    badRecordPath,
  };
  checkPlaces(session.platform.config, table);
  return { kind: 'managed', table, delta: { schema, partitionBy, configuration, description: comment } };
}

export function readCatalogOptions(session: Session, options: Options): Pick<ManagedTable, 'badRecordPath'> {
  streamingRole(options);
  options.text('comment');
  const path = options.text('bad_record_path');
  const badRecordPath = path === undefined ? undefined : resolvePath(path, workingDirectoryOf(session));
  if (badRecordPath) checkGranted(session.platform.config, badRecordPath, 'write');
  return { badRecordPath };
}

export function catalogProperties(properties: Properties): Properties {
  return Object.fromEntries(Object.entries(properties).filter(([key]) => CATALOG_KEYS.includes(key) || isLogKey(key)));
}

/** The key's columns, spelt as the schema spells them. */
function keyOf({ primaryKey }: CreateTable, schema: Schema, partitionBy: readonly string[]): string[] {
  if (!primaryKey) return [];
  const key = primaryKey.map(({ name, at }) => {
    const column: Field | undefined = schema[fieldIndex(schema, name)];
    if (!column) {
      const names = schema.map((field) => field.name);
      const message = `PRIMARY KEY names "${name}", which is not a column.${didYouMean(name, names)}`;
      throw new HeadraceError('UNKNOWN_NAME', message, at);
    }
    if (isNested(column.type)) throw invalid(`A key cannot hold "${name}", of type ${typeName(column.type)}.`, at);
    return column.name;
  });
  const [{ at }] = primaryKey;
  const lacking = partitionBy.find((name) => !key.includes(name));
  if (lacking) throw invalid(`The PRIMARY KEY lacks the partition column "${lacking}". Add it to the key.`, at);
  if (key.length === partitionBy.length) {
    throw invalid('The PRIMARY KEY has only partition columns, so a partition could hold one row. Add a column.', at);
  }
  return key;
}

function commentOf(statement: CreateTable, options: Options): string | undefined {
  const property = options.text('comment');
  if (property !== undefined && statement.comment !== undefined) throw options.invalid('comment', 'repeats COMMENT');
  return statement.comment ?? property;
}

function columnsOf({ columns = [], partitionedBy, table }: CreateTable): { schema: Schema; partitionBy: string[] } {
  const schema: Field[] = columns.map(({ at: _, ...field }) => field);
  const partitionBy: string[] = [];
  for (const { name, type, notNull, comment, at } of partitionedBy) {
    if (type && fieldIndex(schema, name) >= 0)
      throw invalid(`Column "${name}" is declared twice. Drop its type here.`, at);
    if (type) schema.push({ name, type, notNull, comment });
    const column: Field | undefined = schema[fieldIndex(schema, name)];
    if (!column) {
      const advice = didYouMean(
        name,
        columns.map((each) => each.name),
      );
      throw new HeadraceError('UNKNOWN_NAME', `PARTITIONED BY names "${name}", which is not a column.${advice}`, at);
    }
    if (partitionBy.includes(column.name)) throw invalid(`PARTITIONED BY names "${name}" twice.`, at);
    if (isNested(column.type) || column.type.kind === 'binary') {
      throw invalid(`A table cannot be partitioned by "${name}", of type ${typeName(column.type)}.`, at);
    }
    partitionBy.push(column.name);
  }
  if (schema.length > 0 && partitionBy.length === schema.length) {
    throw invalid('A table needs a column that it is not partitioned by.', table.at);
  }
  const untyped = columns.find(({ type }) => hasVoid(type));
  if (untyped) throw invalid(`Column "${untyped.name}" cannot be stored as VOID. Give it a type.`, untyped.at);
  const timed = columns.find(({ type }) => hasInterval(type));
  if (timed) throw invalid(`Column "${timed.name}" cannot be stored as an INTERVAL. Cast it to a number.`, timed.at);
  return { schema, partitionBy };
}

function invalid(message: string, at: Position): HeadraceError {
  return new HeadraceError('INVALID_ARGUMENT', message, at);
}
