/** What a file named streaming-cases*.ts exports by default: a list of these. */

/** A number in a TIMESTAMP column is seconds after 2024-01-01 00:00:00. */
export type Row = unknown[];

export interface CaseTable {
  /** Each column's type, by its name. */
  columns: Record<string, string>;
  /** The event time, and its delay in seconds. */
  watermark?: [string, number];
  /** With these it is a table that stands still, and not a stream. */
  rows?: Row[];
}

export interface StreamingCase {
  name: string;
  tables: Record<string, CaseTable>;
  query: string;
  /** Python for the same DataFrame, where Spark's SQL cannot say it. It has `sql(text)` and each table by its name. */
  spark?: string;
  /** `append` by default. `batch` is no stream: it runs the query once, over all the rows. */
  mode?: 'append' | 'update' | 'complete' | 'batch';
  /** The sink's primary key, in `update` mode. */
  key?: string[];
  /** The new rows of each table. */
  batches: Record<string, Row[]>[];
  /**
   * The batches are all there from the start, so no empty batch comes between two of them, and lateness is judged by an
   * older watermark than eviction. Only the final output is compared.
   */
  backlog?: boolean;
  /** Both must refuse it, and Headrace with these words. */
  refused?: RegExp;
}

const EPOCH = Date.UTC(2024, 0, 1);

export const columnList = ({ columns }: CaseTable) =>
  Object.entries(columns)
    .map((column) => column.join(' '))
    .join(', ');

export function jsonLines({ columns }: CaseTable, rows: Row[] = []): string[] {
  const cell = (type, value) =>
    type === 'TIMESTAMP' && typeof value === 'number' ? new Date(EPOCH + Math.round(value * 1000)) : value;
  const entries = (row) => Object.entries(columns).map(([name, type], i) => [name, cell(type, row[i])]);
  return rows.map((row) => JSON.stringify(Object.fromEntries(entries(row))));
}
