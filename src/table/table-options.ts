/** A table's key and options. They are kept in the Delta metadata's `configuration`, so they travel with the table. */
import { fieldIndex, type Schema } from '../columns/types.ts';
import { didYouMean, HeadraceError, type Position } from '../errors.ts';
import { Options, type Properties } from '../options.ts';
import { DAY, HOUR } from '../platform/clock.ts';
import { displayUrl } from '../platform/urls.ts';
import { parseDuration } from '../sql/duration.ts';
import type { DeltaTable } from './delta-table.ts';

/** Its value is a JSON array of column names. */
export const PRIMARY_KEY = 'headrace.primaryKey';
/** Marks a table that Headrace created. */
export const OUR_FORMAT = 'headrace.format';

/** How a streaming query reads. The table gives the defaults, and a hint overrides them. */
export interface ScanOptions {
  readonly scan: 'full' | 'latest' | 'from-timestamp';
  /** Epoch milliseconds. Present exactly with `from-timestamp`. */
  readonly timestamp?: number;
  /** `auto` is resolved: `upsert` with a key, `all` without. */
  readonly changelogMode: 'upsert' | 'all';
  readonly discoveryMilliseconds: number;
  /** `log.consistency`: whether a Kafka log shows a stream's changes before their commit. */
  readonly eventual: boolean;
}

interface Retention {
  /** How long a version stays. It may be infinite. */
  readonly milliseconds: number;
  /** How long a data file stays after a commit removed it. Only Delta's own properties set it apart. */
  readonly fileMilliseconds: number;
  readonly minVersions: number;
  readonly maxVersions: number;
}

/** Columns are positions in the table's schema. */
export interface StoreOptions extends ScanOptions {
  /** Empty without a key. */
  readonly primaryKey: readonly number[];
  readonly buckets: number;
  readonly bucketKey: readonly number[];
  readonly appendOnly: boolean;
  readonly mergeEngine: 'deduplicate' | 'partial-update';
  readonly sequenceField?: number;
  /** Whether the table has `log.system`. The catalog has the log's other options. */
  readonly logSystem: boolean;
  readonly changelogFile: boolean;
  readonly changeFeed: boolean;
  readonly deletionVectors: boolean;
  readonly sharedSink: boolean;
  readonly retention: Retention;
  /** Another program created the table. */
  readonly foreign: boolean;
}

export function storeOptions(table: DeltaTable): StoreOptions {
  return readStoreOptions(new Options(propertiesOf(table.head.metadata.configuration), ownerOf(table)), table);
}

/** A Delta configuration as `Options` reads it. */
export function propertiesOf(configuration?: Readonly<Record<string, string | null>> | null): Properties {
  const entries = Object.entries(configuration ?? {});
  return Object.fromEntries(entries.flatMap(([key, value]) => (value === null ? [] : [[key.toLowerCase(), value]])));
}

export function readStoreOptions(
  options: Options,
  { schema, partitionColumns }: Pick<DeltaTable, 'schema' | 'partitionColumns'>,
): StoreOptions {
  const columns = (option: string, names: readonly string[]) =>
    names.map((name) => columnOf(options, option, schema, name));
  const primaryKey = columns(PRIMARY_KEY, keyNames(options));
  const bucketNames = options.text('bucket-key')?.split(',');
  const sequenceName = options.text('sequence.field');
  const foreign = options.text(OUR_FORMAT) === undefined;
  const keyed = primaryKey.length > 0;
  const usualBucketKey = keyed ? primaryKey.filter((i) => !partitionColumns.includes(i)) : schema.map((_, i) => i);
  const writeMode = options.choice('write-mode', ['change-log', 'append-only']);
  const logSystem = options.choice('log.system', ['kafka']) !== undefined;
  return {
    primaryKey,
    buckets: options.positiveInteger('bucket') ?? 1,
    bucketKey: bucketNames ? columns('bucket-key', bucketNames) : usualBucketKey,
    appendOnly: options.flag('delta.appendOnly') || writeMode === 'append-only',
    mergeEngine: options.choice('merge-engine', ['deduplicate', 'partial-update']) ?? 'deduplicate',
    sequenceField: sequenceName === undefined ? undefined : columnOf(options, 'sequence.field', schema, sequenceName),
    logSystem,
    // The relay reads the files, and a log has every change.
    changelogFile: options.flag('changelog-file') ?? (logSystem && keyed),
    changeFeed: options.flag('delta.enableChangeDataFeed') ?? false,
    deletionVectors: options.flag('delta.enableDeletionVectors') ?? false,
    sharedSink: options.flag('streaming.shared') ?? false,
    retention: retentionOf(options, foreign),
    foreign,
    ...readScanOptions(options, keyed, {
      scan: 'full',
      changelogMode: keyed ? 'upsert' : 'all',
      discoveryMilliseconds: 1000,
      eventual: false,
    }),
  };
}

/** `hint` is a relation's `OPTIONS`. One that does not say how to read is refused. */
export function scanOptions(
  table: DeltaTable,
  hint?: { readonly values: Properties; readonly positions?: ReadonlyMap<string, Position> },
): ScanOptions {
  const stored = storeOptions(table);
  const options = new Options(hint?.values ?? {}, 'the OPTIONS hint', hint?.positions);
  const scan = readScanOptions(options, stored.primaryKey.length > 0, stored);
  if (scan.eventual && !stored.eventual) {
    throw options.invalid('log.consistency', 'needs the same on the table, whose writers send changes early');
  }
  options.refuseUnknown();
  return scan;
}

/** Milliseconds. */
export function durationOf(options: Options, name: string): number | undefined {
  const text = options.text(name);
  if (text === undefined) return undefined;
  const milliseconds = parseDuration(text);
  if (milliseconds === undefined) throw options.invalid(name, "must be a length of time, such as '30 s' or '7 days'");
  return milliseconds;
}

function readScanOptions(options: Options, keyed: boolean, defaults: ScanOptions): ScanOptions {
  const scan = options.choice('log.scan', ['full', 'latest', 'from-timestamp']) ?? defaults.scan;
  const millis = options.text('log.scan.timestamp-millis')?.trim();
  if (millis !== undefined && !/^\d{1,15}$/.test(millis)) {
    throw options.invalid('log.scan.timestamp-millis', 'must be a whole number of milliseconds since 1970');
  }
  if (millis !== undefined && scan !== 'from-timestamp') {
    throw options.invalid('log.scan.timestamp-millis', "needs 'log.scan'='from-timestamp' beside it");
  }
  const timestamp = scan !== 'from-timestamp' ? undefined : millis === undefined ? defaults.timestamp : Number(millis);
  if (scan === 'from-timestamp' && timestamp === undefined) {
    throw options.invalid('log.scan', "needs 'log.scan.timestamp-millis' beside it");
  }
  const mode = options.choice('log.changelog-mode', ['auto', 'all', 'upsert']) ?? defaults.changelogMode;
  if (mode === 'upsert' && !keyed) throw options.invalid('log.changelog-mode', "needs a PRIMARY KEY. Use 'all'");
  const discoveryMilliseconds = durationOf(options, 'continuous.discovery-interval') ?? defaults.discoveryMilliseconds;
  if (discoveryMilliseconds === 0) throw options.invalid('continuous.discovery-interval', 'must be above 0');
  const consistency = options.choice('log.consistency', ['transactional', 'eventual']);
  const eventual = consistency === undefined ? defaults.eventual : consistency === 'eventual';
  const changelogMode = mode !== 'auto' ? mode : keyed ? 'upsert' : 'all';
  return { scan, timestamp, changelogMode, discoveryMilliseconds, eventual };
}

/** Another program's table keeps Delta's defaults, so that no one's history expires by surprise. */
function retentionOf(options: Options, foreign: boolean): Retention {
  const given = durationOf(options, 'snapshot.time-retained');
  const log = durationOf(options, 'delta.logRetentionDuration');
  const files = durationOf(options, 'delta.deletedFileRetentionDuration');
  const milliseconds = given ?? log ?? (foreign ? 30 * DAY : HOUR);
  const expires = options.flag('delta.enableExpiredLogCleanup') ?? true;
  return {
    milliseconds: expires ? milliseconds : Number.POSITIVE_INFINITY,
    fileMilliseconds: files ?? given ?? (foreign ? 7 * DAY : milliseconds),
    minVersions: options.positiveInteger('snapshot.num-retained.min') ?? 10,
    maxVersions: options.positiveInteger('snapshot.num-retained.max') ?? 2 ** 31 - 1,
  };
}

function keyNames(options: Options): string[] {
  const text = options.text(PRIMARY_KEY);
  try {
    const names: unknown = JSON.parse(text ?? '[]');
    if (Array.isArray(names)) return names.map(String);
  } catch {
    // Refused below, like any other value that is no array.
  }
  throw options.invalid(PRIMARY_KEY, 'must be a JSON array of column names');
}

function columnOf(options: Options, option: string, schema: Schema, name: string): number {
  const column = Math.max(fieldIndex(schema, name), fieldIndex(schema, name.trim()));
  if (column >= 0) return column;
  const { message, at } = options.invalid(option, `names "${name.trim()}", which is not a column`);
  const names = schema.map((field) => field.name);
  throw new HeadraceError('UNKNOWN_NAME', message + didYouMean(name, names), at);
}

function ownerOf({ location }: DeltaTable): string {
  return `the table at ${displayUrl(location)}`;
}
