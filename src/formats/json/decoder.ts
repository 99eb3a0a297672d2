/** Decodes JSON records. A record holds any number of objects, side by side or in arrays, and each is a row. */
import type { Schema } from '../../columns/types.ts';
import { type Spellings, shown } from '../records/column-decoders.ts';
import { type ColumnDecoder, type RecordDecoder, type Records, type Rows, setRecord } from '../records/records.ts';
import { MAX_CELLS, MAX_RECORDS } from '../records/workspace.ts';
import { Cells, grown } from './cells.ts';
import { jsonColumn } from './columns.ts';
import { MemberSplitter } from './members.ts';
import { Shape } from './shape.ts';
import { CLOSE_ARRAY, MAX_DEPTH, OPEN_ARRAY, OPEN_OBJECT, skipComma, skipSpace, TOO_DEEP } from './syntax.ts';

/** The most rows times columns that one record may give. */
const MAX_VALUES = 1 << 22;
const TOO_MANY = TOO_DEEP + 1;

export class JsonDecoder implements RecordDecoder {
  readonly columns: readonly ColumnDecoder[];
  readonly capacity: number;
  /** By the list of wanted columns, which a read keeps from step to step. */
  private readonly splitters = new WeakMap<readonly number[], MemberSplitter>();

  /** `cutOffAdvice` is appended to the cause when a record ends too soon. */
  constructor(
    readonly schema: Schema,
    spellings: Spellings,
    private readonly cutOffAdvice: string,
  ) {
    this.columns = schema.map(({ type }) => jsonColumn(type, spellings));
    this.capacity = Math.min(MAX_RECORDS, Math.ceil(MAX_CELLS / 2 / schema.length));
  }

  split(records: Records, wanted: readonly number[]): Rows {
    const { space, count, table } = records;
    const members = this.splitters.get(wanted) ?? new MemberSplitter(wanted.map((column) => this.schema[column].name));
    this.splitters.set(wanted, members);
    const rows = new RowSplitter(members, new Cells(space, wanted.length, space.cells), count);
    const faults = new Map<number, string>();
    const shape = new Shape(records, members);
    for (let record = 0, unlike = 0; record < count; record++) {
      record += rows.splitAlike(shape, table, record);
      if (record === count) break;
      const start = table[3 * record];
      const end = table[3 * record + 1];
      const outcome = rows.split(start, end, table[3 * record + 2]);
      if (outcome < 0) faults.set(rows.cells.rows - 1, this.causeOf(outcome, space.bytes, end));
      // Ever more rarely, so that records with no one shape are not all read twice.
      else if (isPowerOfTwo(++unlike)) shape.learn(start, end);
    }
    const { cells } = rows;
    return {
      space,
      count: cells.rows,
      table: rows.table,
      faults,
      spans: (column) => cells.spans(wanted.indexOf(column)),
    };
  }

  private causeOf(outcome: number, bytes: Uint8Array, end: number): string {
    if (outcome === TOO_DEEP) return `the JSON is nested deeper than the limit of ${MAX_DEPTH}`;
    if (outcome === TOO_MANY) return `the record has more than the limit of ${MAX_VALUES} values${this.cutOffAdvice}`;
    if (~outcome === end) return `the JSON ends too soon${this.cutOffAdvice}`;
    return `the record is not a valid JSON object at ${shown(bytes, ~outcome, end)}`;
  }
}

function isPowerOfTwo(count: number): boolean {
  return (count & (count - 1)) === 0;
}

/** Gathers the rows of one step. */
class RowSplitter {
  table: Int32Array;

  constructor(
    private readonly members: MemberSplitter,
    readonly cells: Cells,
    expected: number,
  ) {
    this.table = new Int32Array(3 * expected);
  }

  /** Takes the records from `first` on that have the shape, and returns how many did. */
  splitAlike(shape: Shape, records: Int32Array, first: number): number {
    const firstRow = this.cells.rows;
    const alike = shape.split(first, this.cells);
    if (alike === 0) return 0;
    this.makeRoom(this.cells.rows);
    this.table.set(records.subarray(3 * first, 3 * (first + alike)), 3 * firstRow);
    return alike;
  }

  /** Returns as `skipValue` does. A malformed record gives one row of NULLs, whatever came before the fault. */
  split(start: number, end: number, line: number): number {
    const { cells } = this;
    const { bytes } = cells.space;
    const firstRow = cells.rows;
    let at = skipSpace(bytes, start, end);
    while (at >= 0 && at < end) {
      if (bytes[at] === OPEN_ARRAY) {
        at = skipSpace(bytes, at + 1, end);
        while (at >= 0 && (at === end || bytes[at] !== CLOSE_ARRAY)) {
          at = this.splitObject(at, end, line, firstRow);
          if (at >= 0) at = skipComma(bytes, at, end, CLOSE_ARRAY);
        }
        if (at >= 0) at++;
      } else {
        at = this.splitObject(at, end, line, firstRow);
      }
      if (at >= 0) at = skipSpace(bytes, at, end);
    }
    if (at < 0) {
      cells.rows = firstRow;
      this.addRow();
    }
    if (cells.rows === firstRow + 1) setRecord(this.table, firstRow, start, end, line);
    return at;
  }

  private splitObject(at: number, end: number, line: number, firstRow: number): number {
    const { cells } = this;
    if (at === end || cells.space.bytes[at] !== OPEN_OBJECT) return ~at;
    if ((cells.rows - firstRow) * cells.stride >= 2 * MAX_VALUES) return TOO_MANY;
    const next = this.members.split(cells, this.addRow(), at, end);
    setRecord(this.table, cells.rows - 1, at, next, line);
    return next;
  }

  private addRow(): number {
    this.makeRoom(this.cells.rows + 1);
    return this.cells.addRow();
  }

  private makeRoom(rows: number): void {
    if (3 * rows > this.table.length) this.table = grown(this.table, 3 * rows);
  }
}
