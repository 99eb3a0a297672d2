/** Delta's log checkpoints: a version's actions as one Parquet file, so that readers need not replay from the start. */
import { batchOf } from '../columns/batch.ts';
import { arrayOf, BIGINT, BOOLEAN, type DataType, INT, mapOf, STRING, structOf } from '../columns/types.ts';
import { utf8, type Value, valueAt } from '../columns/values.ts';
import { wholeFile } from '../formats/format.ts';
import { parquetFormat } from '../formats/parquet/format.ts';
import { ParquetWriter } from '../formats/parquet/writer.ts';
import { Options } from '../options.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { openObject } from '../platform/open-object.ts';
import { type Action, damagedLog, toAction } from './actions.ts';
import { lastCheckpointUrl, logCheckpointUrl } from './log.ts';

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

const ALL_COLUMNS = [
  ...HEAD_COLUMNS,
  ...fieldsOf({
    add: struct({
      path: STRING,
      partitionValues: STRING_MAP,
      size: BIGINT,
      modificationTime: BIGINT,
      dataChange: BOOLEAN,
      stats: STRING,
      tags: STRING_MAP,
    }),
    remove: struct({ path: STRING, deletionTimestamp: BIGINT, dataChange: BOOLEAN }),
  }),
];

const ACTIONS_PER_BATCH = 4096;

export async function* readLogCheckpoint(objects: ObjectStore, url: string, withFiles: boolean) {
  const file = await openObject(objects, url);
  if (!file) throw damagedLog(url, 'the file is missing');
  const schema = withFiles ? ALL_COLUMNS : HEAD_COLUMNS;
  const request = wholeFile({ columns: schema.map((_, column) => column) }, ({ cause }) => {
    throw damagedLog(url, cause);
  });
  for await (const batch of parquetFormat(ALL_COLUMNS, new Options({}, 'a log checkpoint'))(file, request)) {
    const actions: Action[] = [];
    for (const [column, { name, type }] of schema.entries()) {
      for (let row = 0; row < batch.length; row++) {
        const value = valueAt(batch.columns[column], row);
        if (value !== null) actions.push(toAction({ [name]: toJson(type, value) }, url, 'a row'));
      }
    }
    yield actions;
  }
}

/** Two functions may write the same checkpoint: the first one stays. `_last_checkpoint` is only a hint. */
export async function writeLogCheckpoint(
  objects: ObjectStore,
  location: string,
  version: number,
  actions: readonly Action[],
): Promise<void> {
  const writer = new ParquetWriter(ALL_COLUMNS);
  const toRow = (action: Action) => fromJson(structOf(ALL_COLUMNS), action) as Value[];
  for (let first = 0; first < actions.length; first += ACTIONS_PER_BATCH) {
    writer.write(batchOf(ALL_COLUMNS, actions.slice(first, first + ACTIONS_PER_BATCH).map(toRow)));
  }
  await objects.put(logCheckpointUrl(location, version), writer.finish().bytes, { ifAbsent: true });
  await objects.put(lastCheckpointUrl(location), utf8(JSON.stringify({ version, size: actions.length })));
}

function toJson(type: DataType, value: Value): unknown {
  if (typeof value === 'bigint') return Number(value);
  if (!Array.isArray(value)) return value;
  if (type.kind === 'map') return Object.fromEntries(value);
  if (type.kind !== 'struct') return value;
  return Object.fromEntries(type.fields.map((field, i) => [field.name, toJson(field.type, value[i])]));
}

function fromJson(type: DataType, json: unknown): Value {
  // Readers take a missing `options` or `configuration` for damage, so an absent map is written as an empty one.
  if (type.kind === 'map') return Object.entries((json ?? {}) as Record<string, Value>);
  if (json === null || json === undefined) return null;
  if (type.kind === 'bigint') return BigInt(json as number);
  if (type.kind !== 'struct') return json as Value;
  return type.fields.map((field) => fromJson(field.type, (json as Record<string, unknown>)[field.name]));
}
