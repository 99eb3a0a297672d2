/**
 * The two halves of a text format. A `RecordFinder` says where the records of a file lie. A `RecordDecoder` turns
 * records into columns, and does not care whether they came from a file or were messages.
 */
import type { Schema } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import type { Workspace } from './workspace.ts';

export interface Records {
  readonly space: Workspace;
  readonly count: number;
  /** Three words a record: its start and end in `space.bytes`, and how many lines of the input come before it. */
  readonly table: Int32Array;
}

export interface Found extends Records {
  /** The bytes and lines of the input that the records, and what was skipped around them, take. */
  readonly consumed: number;
  readonly lines: number;
  /** The last record was ended only by the end of the file. */
  readonly unterminated: boolean;
  /** What is wrong with the way the file ends. */
  readonly damage?: string;
}

/**
 * Finds up to `most` whole records at the start of the input. It keeps no state, so a read can go on wherever it
 * stopped. `atEnd` says that nothing will ever follow the input.
 */
export type RecordFinder = (space: Workspace, most: number, atEnd: boolean) => Found;

/** Where a column's values lie. Row `i` is from `cells[first + i * stride]` to the next word, or NULL if negative. */
export interface Spans {
  readonly space: Workspace;
  readonly cells: Int32Array;
  readonly first: number;
  readonly stride: number;
}

/** Decodes `rows` of a column. A value that cannot be read is NULL, and `fail` is told its position in `rows`. */
export type ColumnDecoder = (spans: Spans, rows: Int32Array, fail: (index: number, cause: string) => void) => Vector;

/** Records split into fields, with one entry in `table` for each row. */
export interface Rows extends Records {
  /** What is wrong with a row as a whole. The fields that it lacks are NULL. */
  readonly faults: ReadonlyMap<number, string>;
  /** Each row's `RowKind`, in a changelog. The two rows of an update come from one record. */
  readonly kinds?: Uint8Array;
  spans(column: number): Spans;
}

export interface RecordDecoder {
  readonly schema: Schema;
  /** One for each column of the schema. */
  readonly columns: readonly ColumnDecoder[];
  /** The most records that `split` takes at once. */
  readonly capacity: number;
  /** Only the `wanted` columns will be asked for. */
  split(records: Records, wanted: readonly number[]): Rows;
}

export function setRecord(table: Int32Array, index: number, start: number, end: number, line: number): void {
  table[3 * index] = start;
  table[3 * index + 1] = end;
  table[3 * index + 2] = line;
}
