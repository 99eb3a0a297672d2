/** CREATE TABLE. */

import { type TableEntry, tableKey } from '../catalog/tables.ts';
import { findView } from '../catalog/views.ts';
import { type Schema, sameSchema, typeName } from '../columns/types.ts';
import { type ExternalTable, locationOf, type ManagedTable } from '../connectors/definition.ts';
import { hasLog } from '../connectors/table/log/options.ts';
import { alignLog, prepareTopic } from '../connectors/table/log/setup.ts';
import { HeadraceError } from '../errors.ts';
import { Options, type Properties } from '../options.ts';
import { listPages } from '../platform/object-store.ts';
import { deleteItem, updateItem } from '../platform/stored.ts';
import { displayUrl } from '../platform/urls.ts';
import type { CreateTable } from '../sql/ast.ts';
import { rememberFirstHead } from '../table/commit-lock.ts';
import { createTable as createDeltaTable, type DeltaTable, type TableDesign, tableAt } from '../table/delta-table.ts';
import { loadHead } from '../table/snapshot.ts';
import { OUR_FORMAT, PRIMARY_KEY, propertiesOf, readStoreOptions, storeOptions } from '../table/table-options.ts';
import { designOutline, inferTable, needsInference } from './infer-table.ts';
import { checkName } from './names.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';
import { designTable } from './table-design.ts';

/** The options that `StoreOptions` does not reflect. */
const UNREAD_DEFAULTS: Readonly<Record<string, string | undefined>> = {
  'delta.checkpointInterval': undefined,
  'delta.columnMapping.mode': 'none',
};

export async function createTable(
  session: Session,
  statement: CreateTable,
  given?: ReturnType<typeof designTable>,
): Promise<Result> {
  const { platform } = session;
  checkName('table', statement.table);
  if (await findView(platform, statement.table.name)) {
    if (statement.ifNotExists) return NO_ROWS;
    throw new HeadraceError(
      'ALREADY_EXISTS',
      `"${statement.table.name}" is a view. Give the table another name.`,
      statement.table.at,
    );
  }
  const infers = !given && needsInference(statement);
  const design = given ?? (infers ? designOutline : designTable)(session, statement);
  const { table } = design;
  const key = tableKey(table.name);
  const isOurs = (entry?: TableEntry): entry is TableEntry => entry?.table.id === table.id;

  // The entry comes first, since locally a folder is within reach only once a table names it.
  const claimed = await updateItem<TableEntry>(platform, key, (entry) => {
    if (entry && (entry.state !== 'creating' || isOurs(entry))) return undefined;
    return { format: 1, table, state: 'creating', createdAt: platform.clock.now(), ownsFiles: false };
  });
  if (!isOurs(claimed?.value)) return nameTaken(statement, claimed?.value);

  let ownsFiles = false;
  let made = { table, shown: NO_ROWS };
  try {
    if (design.kind === 'managed') ownsFiles = await createOrAdopt(session, design.table, design.delta);
    else if (infers) made = await inferTable(session, statement, design.table);
    else await checkFiles(session, design.table);
  } catch (error) {
    await deleteItem<TableEntry>(platform, key, isOurs);
    throw error;
  }
  const ready = await updateItem<TableEntry>(platform, key, (entry) =>
    isOurs(entry) && entry.state === 'creating'
      ? { ...entry, table: made.table, state: 'ready', ownsFiles }
      : undefined,
  );
  return isOurs(ready?.value) ? made.shown : nameTaken(statement, ready?.value);
}

function nameTaken({ table, ifNotExists }: CreateTable, entry?: TableEntry): Result {
  if (entry?.state === 'dropping') {
    const message = `Table "${table.name}" is being dropped. If that was interrupted, run DROP TABLE ${table.name} again.`;
    throw new HeadraceError('CONFLICT', message, table.at);
  }
  if (ifNotExists) return NO_ROWS;
  const message = `Table "${table.name}" already exists. DROP it first, or write CREATE TABLE IF NOT EXISTS.`;
  throw new HeadraceError('ALREADY_EXISTS', message, table.at);
}

/** A place that cannot be read fails now. An empty one may only be early, or may be a misspelt path. */
async function checkFiles({ platform, warn }: Session, { name, files }: ExternalTable): Promise<void> {
  if (!files) return;
  for await (const page of listPages(platform.objects, `${files.base}/`)) if (page.length > 0) return;
  if (!(await platform.objects.head(files.base)))
    warn(`Table "${name}" has no files yet in ${displayUrl(files.base)}.`);
}

/** Returns whether the folder is ours to delete: it is in the warehouse, and held no one's rows. */
async function createOrAdopt({ platform, warn }: Session, table: ManagedTable, design: TableDesign): Promise<boolean> {
  const { objects } = platform;
  const location = locationOf(table, platform.config);
  const place = displayUrl(location);
  const prepareLog = async (buckets: number) => {
    const warning = await prepareTopic(platform, table, buckets);
    if (warning) warn(warning);
  };
  const visibleFile = async () =>
    (await objects.list(location)).objects.find(({ url }) => !/^[._]/.test(url.slice(location.length)));
  let head = await loadHead(objects, location);
  const isAdopted = head !== undefined;
  if (!head) {
    if (design.schema.length === 0) {
      throw new HeadraceError('NOT_FOUND', `There is no Delta table at ${place}. Check LOCATION, or list the columns.`);
    }
    const stranger = await visibleFile();
    if (stranger) {
      const message = `${place} holds files but no Delta table, such as ${stranger.url.slice(location.length)}.`;
      throw new HeadraceError('CONFLICT', `${message} Use an empty folder, or give a 'format' to read those files.`);
    }
    await prepareLog(Number(design.configuration.bucket ?? 1));
    await createDeltaTable(platform, location, design);
    head = await loadHead(objects, location);
    if (head) await rememberFirstHead(platform, location, head);
  }
  if (!head) throw new HeadraceError('CONFLICT', `The table at ${place} was deleted while it was being created.`);
  const difference = differenceFrom(tableAt(location, head), design);
  if (difference) {
    const remedy = 'Declare it as it is, or use another name or LOCATION.';
    throw new HeadraceError('CONFLICT', `There is a Delta table at ${place} already, ${difference}. ${remedy}`);
  }
  const { buckets, logSystem } = storeOptions(tableAt(location, head));
  if (isAdopted) await prepareLog(buckets);
  if (logSystem && !hasLog(table))
    warn(`The table at ${place} had a Kafka log. Without its options here, no change is sent to it.`);
  await alignLog(platform, table);
  // Another engine's first version may have rows.
  return table.location === undefined && head.version === 0 && !(isAdopted && (await visibleFile()));
}

function differenceFrom(table: DeltaTable, design: TableDesign): string | undefined {
  const { schema, head } = table;
  const { partitionColumns } = head.metadata;
  const columns = (fields: Schema) => fields.map(({ name, type }) => `${name} ${typeName(type)}`).join(', ');
  if (design.schema.length > 0) {
    if (!sameSchema(schema, design.schema)) return `with the columns ${columns(schema)}`;
    const nullable = schema.find(({ notNull }, i) => design.schema[i].notNull && !notNull);
    if (nullable) return `whose column "${nullable.name}" may be NULL`;
    const untimed = schema.find(
      ({ watermarkDelayMs }, i) => (design.schema[i].watermarkDelayMs ?? watermarkDelayMs) !== watermarkDelayMs,
    );
    if (untimed) return `without this WATERMARK on "${untimed.name}", which a query can give with its WATERMARK clause`;
    if (partitionColumns.join().toLowerCase() !== design.partitionBy.join().toLowerCase()) {
      return `partitioned by ${partitionColumns.join(', ') || 'nothing'}`;
    }
  }
  const stored = propertiesOf(head.metadata.configuration);
  const { [OUR_FORMAT]: _, [PRIMARY_KEY]: key, ...given } = design.configuration;
  const storedKey = storeOptions(table).primaryKey.map((column) => schema[column].name);
  if (key !== undefined && key.toLowerCase() !== JSON.stringify(storedKey).toLowerCase()) {
    return storedKey.length > 0 ? `with PRIMARY KEY (${storedKey.join(', ')})` : 'without a PRIMARY KEY';
  }
  const other = Object.keys(given).find((name) => !agrees(table, name, given[name]));
  if (other === undefined) return undefined;
  const value = stored[other.toLowerCase()];
  const has = value === undefined ? `without '${other}'` : `with '${other}'='${value}'`;
  return `${has}, which only ALTER TABLE changes`;
}

/** An option agrees if giving it changes nothing, as when it spells out a default. */
function agrees(table: DeltaTable, name: string, value: string): boolean {
  const stored = propertiesOf(table.head.metadata.configuration);
  const key = name.toLowerCase();
  if (Object.hasOwn(UNREAD_DEFAULTS, name)) return (stored[key] ?? UNREAD_DEFAULTS[name]) === value;
  const read = (properties: Properties) =>
    JSON.stringify(readStoreOptions(new Options(properties, 'the table'), table));
  return read(stored) === read({ ...stored, [key]: value });
}
