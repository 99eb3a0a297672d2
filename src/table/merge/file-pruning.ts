/** Which files can hold some keys, by what the log says of them: partition, bucket and statistics. */

import { rowRange } from '../../columns/take.ts';
import { parseValue } from '../../columns/text/parse.ts';
import type { DataType, Schema } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { type Value, vectorOf } from '../../columns/values.ts';
import type { Vector } from '../../columns/vector.ts';
import { KeyTable } from '../../engine/kernels/key-table.ts';
import { comparator } from '../../engine/kernels/order.ts';
import { rowsByKey } from '../../engine/kernels/rows-by-key.ts';
import type { AddFile } from '../actions.ts';
import { physicalSchema } from '../column-mapping.ts';
import type { DeltaTable } from '../delta-table.ts';
import { partitionOf } from '../file-reader.ts';
import type { StoreOptions } from '../table-options.ts';
import { BUCKET_TAG, bucketOfTag, bucketsOf } from './key-hash.ts';
import type { KeyIndex } from './key-index.ts';

/** Spark cuts string bounds to this many characters, and not every writer rounds the upper one up. */
const STRING_PREFIX = 32;

type Side = -1 | 1;

/** `key` are the table's columns that `index` holds. They include the partition's and the bucket's. */
export function fileTest(table: DeltaTable, options: StoreOptions, key: readonly number[], index: KeyIndex) {
  const { length, columns } = index.keys;
  const physical = physicalSchema(table, 'read');
  const valuesOf = (column: number) => columns[key.indexOf(column)];
  const partitionKeys = table.partitionColumns.map(valuesOf);
  const partitions = new KeyTable();
  if (partitionKeys.length > 0) partitions.add(partitionKeys, length);
  const groups = partitionKeys.length > 0 ? rowsByKey(partitionKeys, length) : [rowRange(0, length)];
  const buckets = bucketsOf(options.bucketKey.map(valuesOf), length, options.buckets);
  const stored = key.filter((column) => !table.partitionColumns.includes(column));
  const extremes = new Map(stored.map((column) => [column, extremesOf(valuesOf(column))]));

  function rowsInPartitionOf(add: AddFile): Int32Array | undefined {
    if (partitionKeys.length === 0) return groups[0];
    const values = partitionOf(table, physical, add);
    const one = table.partitionColumns.map((column) =>
      vectorOf(table.schema[column].type, [values.get(column) ?? null]),
    );
    return groups[partitions.find(one, 0)];
  }

  return (add: AddFile): boolean => {
    const rows = rowsInPartitionOf(add);
    if (!rows) return false;
    const tests: ((row: number) => boolean)[] = [];
    const bucket = bucketOfTag(add.tags?.[BUCKET_TAG], options.buckets);
    if (bucket !== undefined) tests.push((row) => buckets[row] === bucket);
    for (const [column, side, bound] of boundsOf(physical, stored, add)) {
      const values = valuesOf(column);
      const compare = comparator(values, vectorOf(values.type, [bound]));
      const within = (row: number) => !isValid(values.validity, row) || compare(row, 0) !== side;
      if (!extremes.get(column)?.some(within)) return false;
      tests.push(within);
    }
    return rows.some((row) => {
      for (const passes of tests) if (!passes(row)) return false;
      return true;
    });
  };
}

/** The rows with the least and the greatest value: if a bound shuts out both, it shuts out all. A NULL passes any. */
function extremesOf(values: Vector): number[] {
  const compare = comparator(values, values);
  let [least, greatest] = [0, 0];
  for (let row = 0; row < values.length; row++) {
    if (!isValid(values.validity, row)) return [row];
    if (compare(row, least) < 0) least = row;
    if (compare(row, greatest) > 0) greatest = row;
  }
  return [least, greatest];
}

function* boundsOf(physical: Schema, columns: readonly number[], add: AddFile): Generator<[number, Side, Value]> {
  const { minValues, maxValues } = statisticsOf(add);
  for (const column of columns) {
    const { name, type } = physical[column];
    for (const [side, values] of [[-1, minValues] as const, [1, maxValues] as const]) {
      const bound = boundOf(type, values?.[name], side);
      if (bound !== undefined) yield [column, side, bound];
    }
  }
}

function statisticsOf({ stats }: AddFile): Partial<Record<'minValues' | 'maxValues', Record<string, unknown>>> {
  try {
    return JSON.parse(stats ?? '{}') ?? {};
  } catch {
    return {};
  }
}

/** Moved outward wherever a writer, or JSON's numbers, may have rounded it inward. */
function boundOf(type: DataType, json: unknown, side: Side): Value | undefined {
  switch (type.kind) {
    case 'tinyint':
    case 'smallint':
    case 'int':
      return typeof json === 'number' ? json : undefined;
    case 'bigint': {
      if (typeof json !== 'number' || !Number.isInteger(json)) return undefined;
      const bound = BigInt(json) + (Number.isSafeInteger(json) ? 0n : BigInt(side * 1024));
      return bound === BigInt.asIntN(64, bound) ? bound : undefined;
    }
    case 'string':
      if (typeof json !== 'string') return undefined;
      return side === 1 && json.length >= STRING_PREFIX ? `${json}\u{10FFFF}` : json;
    case 'date':
      return typeof json === 'string' ? parseValue(type, json) : undefined;
    case 'timestamp':
    case 'timestamp_ntz': {
      const micros = typeof json === 'string' ? parseValue(type, json) : undefined;
      return typeof micros === 'bigint' ? micros + BigInt(side * 1000) : undefined;
    }
    default:
      return undefined;
  }
}
