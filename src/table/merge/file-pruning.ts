/** Which files can hold some keys, by what the log says of them: partition, bucket and statistics. */

import { rowRange } from '../../columns/take.ts';
import type { Schema } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { type Value, vectorOf } from '../../columns/values.ts';
import type { Vector } from '../../columns/vector.ts';
import { KeyTable } from '../../engine/kernels/key-table.ts';
import { comparator } from '../../engine/kernels/order.ts';
import { rowsByKey } from '../../engine/kernels/rows-by-key.ts';
import type { AddFile } from '../actions.ts';
import { physicalSchema } from '../column-mapping.ts';
import type { DeltaTable } from '../delta-table.ts';
import { boundOf, type Side, statisticsOf } from '../file-bounds.ts';
import { partitionOf } from '../file-reader.ts';
import type { StoreOptions } from '../table-options.ts';
import { BUCKET_TAG, bucketOfTag, bucketsOf } from './key-hash.ts';
import type { KeyIndex } from './key-index.ts';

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
