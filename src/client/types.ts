/** What the client takes and gives. The members of streams and tables are spelt as in the HTTP API. */

export type Settings = Readonly<Record<string, string>>;

/** As much of `fetch` as the client uses. */
export type Fetch = (url: string, init: FetchInit) => Promise<{ readonly status: number; text(): Promise<string> }>;

export interface FetchInit {
  method: 'GET' | 'POST';
  headers: Record<string, string>;
  body?: string;
  redirect: 'manual';
  signal?: AbortSignal;
}

export interface ClientOptions {
  readonly url: string;
  readonly token: string;
  /** What SET would set. */
  readonly settings?: Settings;
  /** Hears of what the server warns of. By default it is `console.warn`. */
  readonly onWarning?: (message: string) => void;
  readonly fetch?: Fetch;
}

export interface CallOptions {
  /** Ends the wait with the signal's reason. A write that has been sent may still take effect. */
  readonly signal?: AbortSignal;
}

export interface InsertOptions extends CallOptions {
  /** A repeat with this key adds nothing. */
  readonly idempotencyKey?: string;
}

export interface LoadOptions extends InsertOptions {
  readonly format: 'csv' | 'json' | 'ndjson';
  /** The format's own, such as `delimiter`. */
  readonly options?: Readonly<Record<string, string>>;
}

export interface Inserted {
  readonly rows: number;
  /** The idempotency key had been used, so nothing was added now. */
  readonly replayed: boolean;
}

/** BIGINT is a `bigint` and BINARY a `Uint8Array`. DECIMAL, DATE and TIMESTAMP are strings, which lose nothing. */
export type Value = null | boolean | number | bigint | string | Uint8Array | Value[] | { [key: string]: Value };

export type Row = Record<string, Value>;

export interface Column {
  readonly name: string;
  /** As SQL spells it: `DECIMAL(8,2)`, `ARRAY<STRING>`. */
  readonly type: string;
}

export interface Result<R = Row> {
  readonly columns: readonly Column[];
  readonly rows: R[];
}

export interface Change<R = Row> {
  /** An insert, a row before and after an update, or a delete. */
  readonly op: '+I' | '-U' | '+U' | '-D';
  readonly row: R;
}

/** Statements, with where they start in their file for the positions of errors; or the `next` of a page. */
export type PageRequest =
  | { readonly sql: string; readonly origin?: { readonly line: number; readonly column: number } }
  | { readonly cursor: string };

/** The JSON text of each value, as the server spelt it. */
export type JsonRow = readonly string[];

export interface Page {
  /** None for a statement without rows. */
  readonly columns: readonly Column[];
  readonly rows: readonly JsonRow[];
  readonly next?: string;
  /** Of a streaming query, whose pages end only at its LIMIT. */
  readonly streaming: boolean;
}

export interface StreamSummary {
  readonly name: string;
  readonly status: 'Started' | 'Stopped' | 'Finished' | 'Failed';
  readonly source: string;
  readonly sink: string;
  readonly start_time: string;
  readonly time_elapsed: string;
  /** In a list of streams: why its checkpoint cannot be read. Only its name is then known. */
  readonly error?: string;
}

export interface Counts {
  readonly input_rows: number;
  readonly input_bytes: number;
  readonly output_rows: number;
  readonly bad_records: number;
}

export interface RecentBatch extends Counts {
  readonly batch: number;
  readonly start_time: string;
  readonly milliseconds: number;
}

export interface Stream extends StreamSummary, Counts {
  readonly id: string;
  readonly query: string;
  readonly trigger: string;
  readonly batches: number;
  readonly late_rows: number;
  /** In each source's own unit: files, offsets or versions. */
  readonly backlog: number;
  readonly lag_seconds: number;
  readonly watermark: string | null;
  readonly last_batch_time: string | null;
  readonly last_error: string | null;
  readonly warnings: string | null;
  readonly failures: number;
  readonly invocations: number;
  readonly gb_seconds: number;
  readonly s3_requests: number;
  readonly dynamodb_units: number;
  readonly queue_requests: number;
  readonly dollars_per_month: number;
  readonly recent_batches: readonly RecentBatch[];
}

export interface TableSummary {
  readonly name: string;
  readonly kind: 'managed' | 'external';
  readonly format: string;
  readonly location: string | null;
  /** Whether a stream may write to it. */
  readonly streaming: boolean;
}

export interface TableColumn extends Column {
  readonly nullable: boolean;
  readonly comment?: string;
}

export interface Table extends TableSummary {
  readonly columns: readonly TableColumn[];
  readonly partitioned_by: readonly string[];
  readonly primary_key: readonly string[];
  readonly comment: string | null;
  readonly properties: Readonly<Record<string, string>>;
  readonly version: number | null;
}
