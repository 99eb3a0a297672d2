/** Rows to a batch: decodes the filter's columns, filters, decodes the others for the rows left, and reports faults. */
import { type Batch, type ScanRequest, takeRows } from '../../columns/batch.ts';
import { UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { rowRange, take } from '../../columns/take.ts';
import type { ReadRequest } from '../format.ts';
import type { RecordDecoder, Records, Rows } from './records.ts';

export type DecodeRequest = Pick<ReadRequest, 'columns' | 'filter' | 'onBadRecord'>;

interface Fault {
  /** `WHOLE_ROW`, or the first column that failed. */
  readonly column: number;
  readonly cause: string;
}

const WHOLE_ROW = -1;

export function wantedColumns({ columns, filter }: ScanRequest): number[] {
  return [...new Set([...(filter?.columns ?? []), ...columns])];
}

/** A record that cannot be split at all, as a row of NULLs. */
export function unreadRow({ space, table }: Records, cause: string): Rows {
  const spans = { space, cells: Int32Array.of(-1, -1), first: 0, stride: 2 };
  return { space, table, count: 1, faults: new Map([[0, cause]]), spans: () => spans };
}

function kindsAt(kinds: Uint8Array, rows: Int32Array): Uint8Array {
  return new Uint8Array(rows.map((row) => kinds[row]));
}

export function decodeRows(
  decoder: Pick<RecordDecoder, 'schema' | 'columns'>,
  rows: Rows,
  linesBefore: number,
  request: DecodeRequest,
): Batch {
  const faults = new Map<number, Fault>();
  for (const [row, cause] of rows.faults) faults.set(row, { column: WHOLE_ROW, cause });
  const decode = (column: number, which: Int32Array) =>
    decoder.columns[column](rows.spans(column), which, (index, cause) => {
      const earlier = faults.get(which[index]);
      if (!earlier || column < earlier.column) faults.set(which[index], { column, cause });
    });

  const { filter } = request;
  const all = rowRange(0, rows.count);
  const tested = filter?.columns.map((column) => decode(column, all)) ?? [];
  const passed = filter && rows.count > 0 ? filter.select({ length: rows.count, columns: tested }) : all;
  const columns = request.columns.map((column) => {
    const vector = tested[filter?.columns.indexOf(column) ?? -1];
    return vector ? take(vector, passed) : decode(column, passed);
  });
  const { kinds } = rows;
  const batch = { length: passed.length, columns, ...(kinds && { kinds: kindsAt(kinds, passed) }) };
  if (faults.size === 0) return batch;

  const dropped = new Set<number>();
  for (const [row, { column, cause }] of [...faults].sort(([a], [b]) => a - b)) {
    // An update is one record, which is reported once, and kept or dropped whole.
    const first = kinds?.[row - 1] === UPDATE_BEFORE ? row - 1 : row;
    if (first < row && faults.has(first)) continue;
    const [start, end, line] = rows.table.subarray(3 * row, 3 * row + 3);
    const record = { line: linesBefore + line + 1, cause, bytes: rows.space.bytes.subarray(start, end) };
    const action = request.onBadRecord(
      column === WHOLE_ROW ? record : { ...record, column: decoder.schema[column].name },
    );
    if (action === 'drop') dropped.add(first).add(kinds?.[first] === UPDATE_BEFORE ? first + 1 : first);
  }
  if (dropped.size === 0) return batch;
  const kept = rowRange(0, passed.length).filter((index) => !dropped.has(passed[index]));
  return takeRows(batch, kept);
}
