/** A batch is some rows as one vector per column. Its schema travels beside it, in the plan. */
import { concat } from './concat.ts';
import { take } from './take.ts';
import type { Schema } from './types.ts';
import { type Value, valueAt, vectorOf } from './values.ts';
import type { Vector } from './vector.ts';

export interface Batch {
  /** Stated apart from the columns, since `COUNT(*)` reads none. */
  readonly length: number;
  readonly columns: readonly Vector[];
}

/** What a query wants of a table. Columns are positions in the table's schema. */
export interface ScanRequest {
  /** The columns of each batch, in this order, none twice. */
  readonly columns: readonly number[];
  /** The reader must apply it. It decodes the filter's columns first, and the others only for the rows that pass. */
  readonly filter?: RowFilter;
}

export interface RowFilter {
  /** The columns of the batch that `select` is given, in this order, none twice. */
  readonly columns: readonly number[];
  /** The positions of the rows that pass, ascending. */
  select(batch: Batch): Int32Array;
}

export function allColumns(schema: Schema): ScanRequest {
  return { columns: schema.map((_, column) => column) };
}

export function takeRows(batch: Batch, rows: Int32Array): Batch {
  return { length: rows.length, columns: batch.columns.map((column) => take(column, rows)) };
}

/** There must be at least one batch. */
export function concatBatches(batches: readonly Batch[]): Batch {
  const partsOf = (column: number) => batches.map((batch) => batch.columns[column]);
  return {
    length: batches.reduce((sum, batch) => sum + batch.length, 0),
    columns: batches[0].columns.map(({ type }, column) => concat(type, partsOf(column))),
  };
}

export function batchOf(schema: Schema, rows: readonly (readonly Value[])[]): Batch {
  const valuesIn = (column: number) => rows.map((row) => row[column]);
  return { length: rows.length, columns: schema.map(({ type }, column) => vectorOf(type, valuesIn(column))) };
}

export function rowsOf(batch: Batch): Value[][] {
  return Array.from({ length: batch.length }, (_, row) => batch.columns.map((column) => valueAt(column, row)));
}
