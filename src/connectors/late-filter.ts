/** For a reader that cannot hand a request's filter on: it reads the filter's columns too, and applies it afterwards. */
import { type Batch, type ScanRequest, takeRows } from '../columns/batch.ts';

export function columnsToRead({ columns, filter }: ScanRequest): number[] {
  return [...new Set([...columns, ...(filter?.columns ?? [])])];
}

/** What the request wants of a batch that has the columns `read`. */
export function selected(batch: Batch, read: readonly number[], { columns, filter }: ScanRequest): Batch {
  const only = (wanted: readonly number[]) => ({
    ...batch,
    columns: wanted.map((column) => batch.columns[read.indexOf(column)]),
  });
  const rows = filter?.select(only(filter.columns));
  return rows && rows.length < batch.length ? takeRows(only(columns), rows) : only(columns);
}
