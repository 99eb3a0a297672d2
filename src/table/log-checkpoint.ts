/** Delta's log checkpoints: a version's actions in one place, so that readers need not replay from the start. */
import { batchOf } from '../columns/batch.ts';
import {
  arrayOf,
  BIGINT,
  BOOLEAN,
  type DataType,
  INT,
  mapOf,
  type Schema,
  STRING,
  structOf,
} from '../columns/types.ts';
import { utf8, type Value, valueAt } from '../columns/values.ts';
import { HeadraceError } from '../errors.ts';
import { type ByteSource, wholeFile } from '../formats/format.ts';
import { parquetFormat, readParquetSchema } from '../formats/parquet/format.ts';
import { ParquetWriter } from '../formats/parquet/writer.ts';
import { Options } from '../options.ts';
import type { ObjectStore, PutCondition } from '../platform/object-store.ts';
import { openObject } from '../platform/open-object.ts';
import { type Action, damagedLog, toAction } from './actions.ts';
import { sidecarUrl } from './file-paths.ts';
import { hintedCheckpoint, lastCheckpointUrl, logCheckpointUrl, parseActions } from './log.ts';
import type { Snapshot } from './snapshot.ts';
import { parsedStatistics } from './statistics.ts';

const fieldsOf = (types: Record<string, DataType>) => Object.entries(types).map(([name, type]) => ({ name, type }));
const struct = (types: Record<string, DataType>) => structOf(fieldsOf(types));
const STRINGS = arrayOf(STRING);
const STRING_MAP = mapOf(STRING, STRING);

const HEAD_COLUMNS = fieldsOf({
  txn: struct({ appId: STRING, version: BIGINT, lastUpdated: BIGINT }),
  protocol: struct({ minReaderVersion: INT, minWriterVersion: INT, readerFeatures: STRINGS, writerFeatures: STRINGS }),
  metaData: struct({
    id: STRING,
    name: STRING,
    description: STRING,
    format: struct({ provider: STRING, options: STRING_MAP }),
    schemaString: STRING,
    partitionColumns: STRINGS,
    configuration: STRING_MAP,
    createdTime: BIGINT,
  }),
});

const DELETION_VECTOR = struct({
  storageType: STRING,
  pathOrInlineDv: STRING,
  offset: INT,
  sizeInBytes: INT,
  cardinality: BIGINT,
});

const ADD = struct({
  path: STRING,
  partitionValues: STRING_MAP,
  size: BIGINT,
  modificationTime: BIGINT,
  dataChange: BOOLEAN,
  stats: STRING,
  tags: STRING_MAP,
  deletionVector: DELETION_VECTOR,
});

const columnsWith = (add: DataType) => [
  ...HEAD_COLUMNS,
  ...fieldsOf({
    add,
    remove: struct({
      path: STRING,
      deletionTimestamp: BIGINT,
      dataChange: BOOLEAN,
      extendedFileMetadata: BOOLEAN,
      partitionValues: STRING_MAP,
      size: BIGINT,
      deletionVector: DELETION_VECTOR,
    }),
    domainMetadata: struct({ domain: STRING, configuration: STRING, removed: BOOLEAN }),
  }),
];

const ALL_COLUMNS = columnsWith(ADD);
const SIDECAR_COLUMN = { name: 'sidecar', type: struct({ path: STRING }) };
const PARSED_STATISTICS = 'stats_parsed';
const ACTIONS_PER_BATCH = 4096;

/** One file of a log checkpoint of any kind, and `withFiles` the sidecars that it names. */
export async function* readLogCheckpoint(objects: ObjectStore, location: string, url: string, withFiles: boolean) {
  const sidecars: string[] = [];
  for await (const actions of readActions(objects, url, withFiles)) {
    for (const { sidecar } of actions) if (sidecar && withFiles) sidecars.push(sidecarUrl(location, sidecar.path));
    yield actions;
  }
  for (const sidecar of sidecars) yield* readActions(objects, sidecar, true);
}

async function* readActions(objects: ObjectStore, url: string, withFiles: boolean): AsyncGenerator<Action[]> {
  const file = await openObject(objects, url);
  if (!file) throw damagedLog(url, 'the file is missing');
  if (url.endsWith('.json')) return yield parseActions(await file.read(0, file.size), url);
  const schema = withFiles ? await columnsOf(file) : ALL_COLUMNS;
  const wanted = withFiles ? schema : HEAD_COLUMNS;
  const request = wholeFile({ columns: wanted.map((_, column) => column) }, ({ cause }) => {
    throw damagedLog(url, cause);
  });
  for await (const batch of parquetFormat(schema, new Options({}, 'a log checkpoint'))(file, request)) {
    const actions: Action[] = [];
    for (const [column, { name, type }] of wanted.entries()) {
      for (let row = 0; row < batch.length; row++) {
        const value = valueAt(batch.columns[column], row);
        if (value !== null) actions.push(toAction({ [name]: toJson(type, value) }, url, 'a row'));
      }
    }
    yield actions;
  }
}

/** A checkpoint may keep statistics as a struct, whose type follows the table's columns. */
async function columnsOf(file: ByteSource): Promise<Schema> {
  // Reading the actions meets the same fault, and names the file.
  const stored = await readParquetSchema(file).catch((error) => {
    if (error instanceof HeadraceError) return [];
    throw error;
  });
  const add = stored.find(({ name }) => name === 'add')?.type;
  const parsed = add?.kind === 'struct' ? add.fields.filter(({ name }) => name === PARSED_STATISTICS) : [];
  return [...columnsWith(structOf([...ADD.fields, ...parsed])), SIDECAR_COLUMN];
}

/** Files removed before `tombstoneCutoff`, in milliseconds since 1970, are forgotten. */
export function logCheckpointActions(snapshot: Snapshot, tombstoneCutoff = 0): Action[] {
  const tombstones = snapshot.tombstones.filter((remove) => (remove.deletionTimestamp ?? 0) >= tombstoneCutoff);
  return [
    { protocol: snapshot.protocol },
    { metaData: snapshot.metadata },
    ...snapshot.transactions.map((txn) => ({ txn })),
    ...snapshot.domains.map((domainMetadata) => ({ domainMetadata })),
    ...snapshot.files.map((add) => ({ add: { ...add, dataChange: false } })),
    ...tombstones.map((remove) => ({ remove: { ...remove, dataChange: false } })),
  ];
}

/**
 * Two functions may write the same checkpoint: the first one stays. `_last_checkpoint` is only a hint. A function that
 * stalled may be writing into a log that has expired or been replaced: then it withdraws the file, and returns false.
 */
export async function writeLogCheckpoint(
  objects: ObjectStore,
  location: string,
  version: number,
  actions: readonly Action[],
  isStillTheLog = async () => true,
): Promise<boolean> {
  const put = async (url: string, bytes: Uint8Array, condition?: PutCondition) => {
    const etag = await objects.put(url, bytes, condition);
    if (await isStillTheLog()) return true;
    if (etag) await objects.deleteUnchanged([{ url, etag }]);
    return false;
  };
  const writer = new ParquetWriter(ALL_COLUMNS);
  const toRow = (action: Action) => fromJson(structOf(ALL_COLUMNS), action) as Value[];
  for (let first = 0; first < actions.length; first += ACTIONS_PER_BATCH) {
    writer.write(batchOf(ALL_COLUMNS, actions.slice(first, first + ACTIONS_PER_BATCH).map(toRow)));
  }
  if (!(await put(logCheckpointUrl(location, version), writer.finish().bytes, { ifAbsent: true }))) return false;
  if (((await hintedCheckpoint(objects, location)) ?? -1) >= version) return true;
  return put(lastCheckpointUrl(location), utf8(JSON.stringify({ version, size: actions.length })));
}

function toJson(type: DataType, value: Value): unknown {
  if (typeof value === 'bigint') return Number(value);
  if (!Array.isArray(value)) return value;
  if (type.kind === 'map') return Object.fromEntries(value);
  if (type.kind !== 'struct') return value;
  const json: Record<string, unknown> = {};
  for (const [i, field] of type.fields.entries()) {
    if (value[i] === null) continue;
    if (field.name === PARSED_STATISTICS) json.stats ??= parsedStatistics(field.type, value[i]);
    else json[field.name] = toJson(field.type, value[i]);
  }
  return json;
}

function fromJson(type: DataType, json: unknown): Value {
  // Readers take a missing `options` or `configuration` for damage, so an absent map is written as an empty one.
  if (type.kind === 'map') return Object.entries((json ?? {}) as Record<string, Value>);
  if (json === null || json === undefined) return null;
  if (type.kind === 'bigint') return BigInt(json as number);
  if (type.kind !== 'struct') return json as Value;
  return type.fields.map((field) => fromJson(field.type, (json as Record<string, unknown>)[field.name]));
}
