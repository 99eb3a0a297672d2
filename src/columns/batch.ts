/** A batch is some rows as one vector per column. Its schema travels beside it, in the plan. */
import { concat, concatBytes } from './concat.ts';
import { take } from './take.ts';
import type { Schema } from './types.ts';
import { type Value, valueAt, vectorOf } from './values.ts';
import { byteSize, type Vector } from './vector.ts';

export interface Batch {
  /** Stated apart from the columns, since `COUNT(*)` reads none. */
  readonly length: number;
  readonly columns: readonly Vector[];
  /** Each row's `RowKind`, when the batch is a changelog. Without it every row is an insert. */
  readonly kinds?: Uint8Array;
  /** The URL of the file that all the rows came from. Only a scan's own batches are sure to have it. */
  readonly file?: string;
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
  /** A filter that counts rows may let a reader pass over the first ones unread. True: it has counted these `rows`. */
  skips?(rows: number): boolean;
  /** False if no row within these bounds passes, one for each of `columns`. Such rows need not be read. */
  mayPass?(bounds: readonly (ColumnBounds | undefined)[]): boolean;
  /** A reader that leaves rows out for `mayPass` says so in their turn, for a filter that counts rows. */
  leftOut?(rows: number): void;
}

/** What is known of a column in some rows, without reading them. */
export interface ColumnBounds {
  /** Every row has this. */
  readonly value?: Value;
  /** No value lies beyond these, though none need reach them. */
  readonly min?: Value;
  readonly max?: Value;
  readonly noNulls?: boolean;
  readonly onlyNulls?: boolean;
}

export function allColumns(schema: Schema): ScanRequest {
  return { columns: schema.map((_, column) => column) };
}

export function takeRows(batch: Batch, rows: Int32Array): Batch {
  const columns = batch.columns.map((column) => take(column, rows));
  if (!batch.kinds) return { ...batch, length: rows.length, columns };
  const kinds = new Uint8Array(rows.length);
  for (let i = 0; i < rows.length; i++) kinds[i] = batch.kinds[rows[i]];
  return { ...batch, length: rows.length, columns, kinds };
}

/** There must be at least one batch. */
export function concatBatches(batches: readonly Batch[]): Batch {
  const partsOf = (column: number) => batches.map((batch) => batch.columns[column]);
  const kindsOf = ({ kinds, length }: Batch) => kinds?.subarray(0, length) ?? new Uint8Array(length);
  return {
    ...(batches.some(({ kinds }) => kinds) && { kinds: concatBytes(batches.map(kindsOf)) }),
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

export function batchBytes(batch: Batch): number {
  return batch.columns.reduce((sum, column) => sum + byteSize(column), 0);
}
