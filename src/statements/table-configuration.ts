/** The options that a managed table keeps in its Delta log: their stored form, and which of them go together. */
import { isNested, typeName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import type { Options } from '../options.ts';
import { DAY, HOUR, MINUTE } from '../platform/clock.ts';
import type { DeltaTable } from '../table/delta-table.ts';
import { durationOf, readStoreOptions, type StoreOptions } from '../table/table-options.ts';

type Reader = (options: Options, name: string) => string | number | boolean | undefined;
type Shape = Pick<DeltaTable, 'schema' | 'partitionColumns'>;

const text: Reader = (options, name) => options.text(name);
const word: Reader = (options, name) => options.text(name)?.trim().toLowerCase();
const flag: Reader = (options, name) => options.flag(name);
const count: Reader = (options, name) => options.positiveInteger(name);

const INTERVAL_UNITS = Object.entries({ days: DAY, hours: HOUR, minutes: MINUTE, seconds: 1000 });

/** The one spelling that every Delta reader takes. */
const interval: Reader = (options, name) => {
  const length = durationOf(options, name);
  if (length === undefined) return undefined;
  const [unit, size] = INTERVAL_UNITS.find(([, each]) => length % each === 0) ?? ['milliseconds', 1];
  return `interval ${length / size} ${unit}`;
};

const fileFormat: Reader = (options, name) => {
  const format = word(options, name);
  if (format === undefined || format === 'parquet') return format;
  const { message, at } = options.invalid(name, "is not supported: a Delta table's files are 'parquet'");
  throw new HeadraceError('UNSUPPORTED', message, at);
};

const READERS: Readonly<Record<string, Reader>> = {
  bucket: count,
  'bucket-key': text,
  'write-mode': word,
  'merge-engine': word,
  'sequence.field': text,
  'file.format': fileFormat,
  'changelog-file': flag,
  'log.changelog-mode': word,
  'log.consistency': word,
  'log.system': word,
  'log.scan': word,
  'log.scan.timestamp-millis': word,
  'continuous.discovery-interval': word,
  'snapshot.time-retained': word,
  'snapshot.num-retained.min': count,
  'snapshot.num-retained.max': count,
  'streaming.shared': flag,
  'delta.appendOnly': flag,
  'delta.checkpointInterval': count,
  'delta.columnMapping.mode': (options, name) => options.choice(name, ['none', 'name']),
  'delta.deletedFileRetentionDuration': interval,
  'delta.enableChangeDataFeed': flag,
  'delta.enableDeletionVectors': flag,
  'delta.logRetentionDuration': interval,
};

export const CONFIGURATION_KEYS = Object.keys(READERS);

/** Every bucket of every partition has files of its own. */
const MOST_BUCKETS = 1024;
const UNORDERED_KINDS = ['boolean', 'binary'];

/** The configuration that a statement's properties give. */
export function configurationOf(options: Options): Record<string, string> {
  const configuration: Record<string, string> = {};
  for (const [name, read] of Object.entries(READERS)) {
    const value = read(options, name);
    if (value !== undefined) configuration[name] = String(value);
  }
  // Other writers know only Delta's name for it.
  if (configuration['write-mode'] === 'append-only') configuration['delta.appendOnly'] ??= 'true';
  return configuration;
}

/** `options` reads the whole of a table's configuration. */
export function checkConfiguration(options: Options, shape: Shape): StoreOptions {
  const store = readStoreOptions(options, shape);
  const writeMode = options.text('write-mode');
  if (writeMode && (writeMode === 'append-only') !== (options.flag('delta.appendOnly') ?? false)) {
    throw options.invalid('write-mode', "disagrees with 'delta.appendOnly', which means the same. Keep one");
  }
  if (store.primaryKey.length > 0) checkKeyed(options, store, shape);
  else {
    const needy = ['sequence.field', ...(store.mergeEngine === 'partial-update' ? ['merge-engine'] : [])];
    const given = needy.find((name) => options.text(name) !== undefined);
    if (given) throw options.invalid(given, 'needs a PRIMARY KEY, whose rows it merges');
  }
  if (store.eventual) checkEventual(options, store);
  checkBuckets(options, store, shape);
  checkRetention(options, store);
  return store;
}

function checkKeyed(options: Options, store: StoreOptions, { schema }: Shape): void {
  if (store.appendOnly) {
    const name = options.text('write-mode') ? 'write-mode' : 'delta.appendOnly';
    throw options.invalid(name, 'cannot go with a PRIMARY KEY, by which rows are replaced. Remove one of them');
  }
  if (!store.changeFeed) {
    throw options.invalid('delta.enableChangeDataFeed', "must be 'true': a keyed table's readers depend on the feed");
  }
  if (store.sequenceField === undefined) return;
  const { type } = schema[store.sequenceField];
  if (isNested(type) || UNORDERED_KINDS.includes(type.kind)) {
    const kinds = 'a number, a date, a timestamp or a STRING of digits';
    throw options.invalid('sequence.field', `names a column of type ${typeName(type)}. It must be ${kinds}`);
  }
  if (store.primaryKey.includes(store.sequenceField)) {
    throw options.invalid('sequence.field', "names a key column, which cannot order one key's rows. Name another");
  }
}

function checkEventual(options: Options, { logSystem, primaryKey, mergeEngine }: StoreOptions): void {
  const refuse = (problem: string) => options.invalid('log.consistency', problem);
  if (!logSystem) throw refuse("needs 'log.system'='kafka': files show a change only after its commit");
  if (primaryKey.length === 0) throw refuse('needs a PRIMARY KEY, by which readers can tell a repeat');
  if (mergeEngine === 'partial-update') throw refuse("cannot go with 'partial-update', whose rows only a commit fills");
}

function checkBuckets(options: Options, store: StoreOptions, { schema, partitionColumns }: Shape): void {
  if (store.buckets > MOST_BUCKETS) throw options.invalid('bucket', `must be at most ${MOST_BUCKETS}`);
  if (options.text('bucket-key') === undefined) return;
  for (const [i, column] of store.bucketKey.entries()) {
    const refuse = (problem: string) => options.invalid('bucket-key', `names "${schema[column].name}"${problem}`);
    if (store.bucketKey.indexOf(column) < i) throw refuse(' twice');
    if (partitionColumns.includes(column)) throw refuse(', which is a partition column. Leave it out');
    if (store.primaryKey.length > 0 && !store.primaryKey.includes(column)) {
      throw refuse(', which is not in the PRIMARY KEY. Name only key columns');
    }
  }
}

function checkRetention(options: Options, { retention: { minVersions, maxVersions } }: StoreOptions): void {
  if (minVersions > maxVersions) {
    const problem = `is below 'snapshot.num-retained.min', which is ${minVersions}. Raise it, or lower that`;
    throw options.invalid('snapshot.num-retained.max', problem);
  }
  const [ours, deltas] = ['snapshot.time-retained', 'delta.logRetentionDuration'].map((name) =>
    durationOf(options, name),
  );
  if (ours !== undefined && deltas !== undefined && ours !== deltas) {
    const problem = "disagrees with 'delta.logRetentionDuration', which means the same. Keep one";
    throw options.invalid('snapshot.time-retained', problem);
  }
}
