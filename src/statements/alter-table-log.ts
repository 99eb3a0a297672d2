/** The part of ALTER TABLE that a managed table's log keeps: one commit with new metadata. */
import { HeadraceError } from '../errors.ts';
import { Options } from '../options.ts';
import type { Platform } from '../platform/platform.ts';
import type { ColumnChange, Name, PropertyChange, TableChange } from '../sql/ast.ts';
import type { Action, Metadata } from '../table/actions.ts';
import { MAPPING_MODE, withColumnIds } from '../table/column-ids.ts';
import { mappingModeOf } from '../table/column-mapping.ts';
import { commit } from '../table/commit.ts';
import { type DeltaTable, tableAt } from '../table/delta-table.ts';
import { checkWritable, protocolFor } from '../table/features.ts';
import { forgetDeletes } from '../table/merge/delete-memory.ts';
import { filesAt } from '../table/snapshot.ts';
import { propertiesOf, type StoreOptions, storeOptions } from '../table/table-options.ts';
import { alterColumns, alteredSchemaString } from './alter-table-columns.ts';
import type { Session } from './session.ts';
import { CONFIGURATION_KEYS, checkConfiguration, configurationOf } from './table-configuration.ts';
import { openTarget } from './target.ts';

/** As Spark calls them. */
const OPERATIONS = {
  addColumns: 'ADD COLUMNS',
  alterColumn: 'CHANGE COLUMN',
  dropColumns: 'DROP COLUMNS',
  setProperties: 'SET TBLPROPERTIES',
  unsetProperties: 'UNSET TBLPROPERTIES',
};

/** The options by which the rows in a table were placed and merged. */
const SHAPING = [
  ['bucket', 'buckets'],
  ['bucket-key', 'bucketKey'],
  ['sequence.field', 'sequenceField'],
  ['merge-engine', 'mergeEngine'],
] as const satisfies readonly (readonly [string, keyof StoreOptions])[];

/** Two names for one thing, so a change to either replaces both. */
const APPEND_ONLY = ['write-mode', 'delta.appendOnly'];

interface Target {
  readonly platform: Platform;
  readonly name: string;
  readonly table: DeltaTable;
  /** The running streams that write to it. */
  readonly writers: readonly string[];
}

interface Alteration {
  readonly metadata: Metadata;
  readonly parameters: Readonly<Record<string, string>>;
  readonly actions?: readonly Action[];
}

export async function alterLog(session: Session, name: Name, change: TableChange, writers: readonly string[]) {
  const { platform } = session;
  if (isOfProperties(change) && !['comment', ...CONFIGURATION_KEYS].some((key) => touches(change, key))) return;
  const { location, head: first } = (await openTarget(session, name)).delta;
  const identity = { kind: 'write', id: platform.uuid(), readVersion: first.version } as const;
  await commit(platform, location, identity, async ({ head }) => {
    const target = { platform, name: name.name, table: tableAt(location, head), writers };
    const alteration = isOfProperties(change) ? await withProperties(target, change) : withColumns(target, change);
    const { metadata, parameters, actions = [] } = alteration;
    if (JSON.stringify(metadata) === JSON.stringify(head.metadata)) return undefined;
    const protocol = protocolFor(metadata.schemaString, metadata.configuration, head.protocol);
    checkWritable(location, { protocol, metadata });
    return {
      info: { operation: OPERATIONS[change.kind], operationParameters: parameters, readVersion: head.version },
      actions: [...(protocol === head.protocol ? [] : [{ protocol }]), { metaData: metadata }, ...actions],
    };
  });
}

export function isOfProperties(change: TableChange): change is PropertyChange {
  return change.kind === 'setProperties' || change.kind === 'unsetProperties';
}

export function touches(change: PropertyChange, option: string): boolean {
  const key = option.toLowerCase();
  if (change.kind === 'setProperties') return Object.hasOwn(change.properties.values, key);
  return change.keys.some(({ name }) => name === key);
}

export function busyWith(stream: string, table: string, rule: string): HeadraceError {
  const message = `Stream "${stream}" is writing to table "${table}", so ${rule}. STOP STREAM ${stream} first.`;
  return new HeadraceError('CONFLICT', message);
}

function withColumns({ platform, name, table, writers }: Target, change: ColumnChange): Alteration {
  const { head, schema, partitionColumns } = table;
  const { primaryKey, buckets, bucketKey, sequenceField, logSystem } = storeOptions(table);
  const hashed = buckets > 1 || head.metadata.configuration?.['bucket-key'] ? bucketKey : [];
  const obstacle = (column: number) => {
    if (column === sequenceField) return "it is the 'sequence.field'";
    if (hashed.includes(column)) return "it is in the 'bucket-key'";
    if (logSystem)
      return "the messages of its Kafka log know it by name. First UNSET 'log.system' and the log's options";
    if (mappingModeOf(head) !== 'none') return undefined;
    return `the files know it by name. First run ALTER TABLE ${name} SET TBLPROPERTIES ('${MAPPING_MODE}'='name')`;
  };
  const columns = alterColumns(schema, change, { primaryKey, partitionColumns, obstacle });
  const [before, after] = [schema, columns.map(({ field }) => field)].map((fields) =>
    JSON.stringify(fields.map((field) => [field.name, !field.notNull])),
  );
  if (writers.length > 0 && before !== after) throw busyWith(writers[0], name, 'its columns cannot change');
  const schemaString = alteredSchemaString(head.metadata.schemaString, columns);
  const named = change.kind === 'alterColumn' ? [change.column] : change.columns;
  return {
    metadata: withColumnIds({ ...head.metadata, schemaString }, () => platform.uuid()),
    parameters: { columns: JSON.stringify(named.map((column) => column.name)) },
  };
}

async function withProperties(target: Target, change: PropertyChange): Promise<Alteration> {
  const { name, table } = target;
  const { head } = table;
  const { values = {}, positions = undefined } = change.kind === 'setProperties' ? change.properties : {};
  const given = configurationOf(new Options(values, `table "${name}"`, positions));
  const touched = CONFIGURATION_KEYS.filter((key) => touches(change, key));
  const replaced = touched.flatMap((key) => (APPEND_ONLY.includes(key) ? APPEND_ONLY : key));
  const kept = Object.entries(head.metadata.configuration ?? {}).filter(([key]) => !replaced.includes(key));
  const configuration = { ...Object.fromEntries(kept), ...given };

  const options = new Options(propertiesOf(configuration), `table "${name}"`, positions);
  const mapping = mappingModeOf(head);
  if (mapping !== 'none' && options.text(MAPPING_MODE)?.toLowerCase() !== mapping) {
    throw options.invalid(MAPPING_MODE, `must stay '${mapping}': the files know their columns by it`);
  }
  const [before, after] = [storeOptions(table), checkConfiguration(options, table)];
  await checkSafe(target, before, after);
  const description = touches(change, 'comment') ? values.comment : head.metadata.description;
  return {
    metadata: withColumnIds({ ...head.metadata, description, configuration }),
    parameters: { properties: JSON.stringify(change.kind === 'setProperties' ? given : touched) },
    actions: before.sequenceField === after.sequenceField ? [] : forgetDeletes(head),
  };
}

async function checkSafe({ platform, name, table, writers }: Target, before: StoreOptions, after: StoreOptions) {
  const [shaping] = SHAPING.find(([, member]) => String(before[member]) !== String(after[member])) ?? [];
  if (shaping && (await filesAt(platform.objects, table.location, table.head.version)).length > 0) {
    const message = `Option '${shaping}' of table "${name}" cannot change, as the rows it has were written by it.`;
    throw new HeadraceError('UNSUPPORTED', `${message} Create a table with the option you want, and INSERT the rows.`);
  }
  if (shaping?.startsWith('bucket') && before.logSystem && after.logSystem) {
    const message = `Option '${shaping}' of table "${name}" cannot change, as its Kafka log is partitioned by it.`;
    throw new HeadraceError('UNSUPPORTED', `${message} First UNSET 'log.system' and the log's options.`);
  }
  if (writers.length === 0) return;
  if (shaping) throw busyWith(writers[0], name, `'${shaping}' cannot change`);
  if (after.appendOnly && !before.appendOnly) throw busyWith(writers[0], name, 'it cannot become append-only');
  if (writers.length > 1 && !after.sharedSink) throw busyWith(writers[1], name, "'streaming.shared' must stay on");
}
