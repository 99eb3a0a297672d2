/** Calls the HTTP API. It never retries, as a statement may have run, and follows no redirect with the token. */
import { ConnectionError } from './failures.ts';
import { jsonOf } from './literals.ts';
import { readFailure, readObject, readSqlReply } from './reply.ts';
import type {
  CallOptions,
  Change,
  ClientOptions,
  Fetch,
  Inserted,
  InsertOptions,
  LoadOptions,
  Page,
  PageRequest,
  Result,
  Row,
  Settings,
  Stream,
  StreamSummary,
  Table,
  TableColumn,
  TableSummary,
} from './types.ts';
import { rowReader } from './values.ts';

interface Call extends CallOptions {
  /** Makes it a POST. */
  readonly body?: string;
  readonly headers?: Readonly<Record<string, string>>;
}

const MEDIA_TYPES = { csv: 'text/csv', json: 'application/json', ndjson: 'application/x-ndjson' };
const MODE = 'execution.runtime-mode';

const streamPath = (name: string) => `/v1/streams/${encodeURIComponent(name)}`;
const tablePath = (name: string) => `/v1/tables/${encodeURIComponent(name)}`;

export class Client {
  readonly url: string;
  /** Private at run time too, so that logging a client does not show it. */
  readonly #token: string;
  readonly #fetch: Fetch;
  readonly #warn: (message: string) => void;
  #settings: Settings;

  /** No message repeats the URL or the token, as either may be a misplaced secret. */
  constructor({ url, token, settings = {}, onWarning, fetch: given }: ClientOptions) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.href !== parsed.origin + parsed.pathname) {
      throw new TypeError('The URL must start with http:// or https://, and have no user, query or fragment.');
    }
    if (typeof token !== 'string' || !/^[!-~]+$/.test(token)) {
      throw new TypeError('The token is missing, or has a space. That of `headrace dev` is in its endpoint.json.');
    }
    this.url = parsed.href.replace(/\/$/, '');
    this.#token = token;
    // Browsers and workerd refuse a fetch that is called as another object's method.
    this.#fetch = (url, init) => (given ?? fetch)(url, init);
    this.#warn = onWarning ?? ((message) => console.warn(`Headrace: ${message}`));
    this.#settings = settings;
  }

  /** Those it was made with, and what SET has set since. They go with every statement. */
  get settings(): Settings {
    return this.#settings;
  }

  /** Runs statements separated by `;`, and gives the whole result of the last. `R` is not checked. */
  async query<R = Row>(sql: string, options: CallOptions = {}): Promise<Result<R>> {
    let columns: Result['columns'] = [];
    const pages: R[][] = [];
    for await (const page of this.pages({ sql }, options)) {
      columns = page.columns;
      pages.push(batchRows(page));
    }
    return { columns, rows: pages.flat() as R[] };
  }

  /** As `query`, with one page in memory at a time. */
  async *rows<R = Row>(sql: string, options: CallOptions = {}): AsyncGenerator<R, void> {
    for await (const page of this.pages({ sql }, options)) yield* each(batchRows<R>(page), options);
  }

  /** Runs a SELECT as a streaming query. It ends at its LIMIT, or when the loop is left. */
  async *changes<R = Row>(sql: string, options: CallOptions = {}): AsyncGenerator<Change<R>, void> {
    for await (const page of this.#pages({ sql }, { [MODE]: 'streaming' }, options)) {
      if (!page.streaming) throw new TypeError('That was run, but is no streaming query. Use query() or rows().');
      const read = rowReader(page.columns.slice(1));
      const changes = page.rows.map(([op, ...values]) => ({ op: JSON.parse(op), row: read(values) as R }));
      yield* each(changes, options);
    }
  }

  /** The pages of the last statement's result, as they were sent. There is at least one, and any may be empty. */
  pages(request: PageRequest, options: CallOptions = {}): AsyncGenerator<Page, void> {
    return this.#pages(request, {}, options);
  }

  /** With `table`, only those that write to it. */
  async streams({ table, signal }: CallOptions & { readonly table?: string } = {}): Promise<StreamSummary[]> {
    const path = `/v1/streams${table === undefined ? '' : `?table=${encodeURIComponent(table)}`}`;
    return (await this.#object<{ streams: StreamSummary[] }>(path, 'streams', { signal })).streams;
  }

  stream(name: string, { signal }: CallOptions = {}): Promise<Stream> {
    return this.#object(streamPath(name), 'batches', { signal });
  }

  /** Resumes it as it was last defined. */
  startStream(name: string, { signal }: CallOptions = {}): Promise<Stream> {
    return this.#object(`${streamPath(name)}/start`, 'batches', { signal, body: '' });
  }

  stopStream(name: string, { signal }: CallOptions = {}): Promise<Stream> {
    return this.#object(`${streamPath(name)}/stop`, 'batches', { signal, body: '' });
  }

  async tables({ signal }: CallOptions = {}): Promise<TableSummary[]> {
    return (await this.#object<{ tables: TableSummary[] }>('/v1/tables', 'tables', { signal })).tables;
  }

  table(name: string, { signal }: CallOptions = {}): Promise<Table> {
    return this.#object(tablePath(name), 'columns', { signal });
  }

  /** Whether an external table's folder or topics exist. */
  async hasStorage(table: string, { signal }: CallOptions = {}): Promise<boolean> {
    return (await this.#object<{ exists: boolean }>(`${tablePath(table)}/storage`, 'exists', { signal })).exists;
  }

  /** Makes an external table's folder or topics. */
  async createStorage(table: string, { signal }: CallOptions = {}): Promise<void> {
    await this.#object<{ exists: true }>(`${tablePath(table)}/storage`, 'exists', { signal, body: '' });
  }

  /** The columns of a Parquet table's first file; none if it has no file. */
  async fileColumns(table: string, { signal }: CallOptions = {}): Promise<TableColumn[]> {
    const path = `${tablePath(table)}/file-columns`;
    return (await this.#object<{ columns: TableColumn[] }>(path, 'columns', { signal })).columns;
  }

  /** Commits rows to a managed table: all of them, or none. */
  async insert(table: string, rows: Iterable<object>, options: InsertOptions = {}): Promise<Inserted> {
    return this.load(table, jsonOf([...rows]), { ...options, format: 'json' });
  }

  /** As `insert`, for rows that are text already. */
  async load(table: string, text: string, { format, options, idempotencyKey, signal }: LoadOptions): Promise<Inserted> {
    const query = String(new URLSearchParams(options));
    const headers = {
      'content-type': `${MEDIA_TYPES[format]}; charset=utf-8`,
      ...(idempotencyKey !== undefined && { 'idempotency-key': checkedKey(idempotencyKey) }),
    };
    const path = `${tablePath(table)}/rows${query && `?${query}`}`;
    const call = { body: text, headers, signal };
    const { warnings = [], ...inserted } = await this.#object<Inserted & { warnings?: string[] }>(path, 'rows', call);
    for (const warning of warnings) this.#warn(warning);
    return inserted;
  }

  /** `forced` are settings for these statements alone. */
  async *#pages(first: PageRequest, forced: Settings, { signal }: CallOptions): AsyncGenerator<Page, void> {
    const sent = { ...this.#settings, ...forced };
    for (let request = first; ; ) {
      const body = JSON.stringify('cursor' in request ? request : { ...request, settings: sent });
      const { page, warnings, settings } = await this.#send('/v1/sql', readSqlReply, { body, signal });
      // Only what this request has set is taken, so that a slow reply does not undo a later SET.
      const set = Object.entries(settings).filter(([name, value]) => value !== sent[name]);
      this.#settings = { ...this.#settings, ...Object.fromEntries(set) };
      for (const warning of warnings) this.#warn(warning);
      yield page;
      if (page.next === undefined) return;
      request = { cursor: page.next };
    }
  }

  #object<T>(path: string, mark: keyof T, call: Call): Promise<T> {
    return this.#send(path, (body) => readObject<T>(body, mark), call);
  }

  async #send<T>(path: string, read: (body: string) => T | undefined, call: Call): Promise<T> {
    const { status, text } = await this.#exchange(path, call);
    const reply = status === 200 ? read(text) : undefined;
    if (reply !== undefined) return reply;
    const problem = `${this.url} gave an answer that is not Headrace's (HTTP ${status}).`;
    throw readFailure(text, status) ?? new ConnectionError(`${problem} Check the URL and the server.`);
  }

  async #exchange(path: string, { body, signal, ...call }: Call): Promise<{ status: number; text: string }> {
    signal?.throwIfAborted();
    const headers = { authorization: `Bearer ${this.#token}`, 'content-type': 'application/json', ...call.headers };
    const method = body === undefined ? 'GET' : 'POST';
    try {
      const response = await this.#fetch(this.url + path, { method, headers, body, signal, redirect: 'manual' });
      return { status: response.status, text: await response.text() };
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof ConnectionError) throw error;
      const advice = 'Check that Headrace is running there, and whether the request took effect before repeating it.';
      throw new ConnectionError(`No answer from ${this.url} (${causeOf(error)}). ${advice}`, { cause: error });
    }
  }
}

function batchRows<R>({ columns, rows, streaming }: Page): R[] {
  if (streaming) throw new TypeError('That is a streaming query, which may never end. Use changes().');
  return rows.map(rowReader(columns)) as R[];
}

function* each<T>(items: readonly T[], { signal }: CallOptions): Generator<T> {
  for (const item of items) {
    signal?.throwIfAborted();
    yield item;
  }
}

/** A header would lose a key's outer spaces, and cannot hold most other characters. */
function checkedKey(key: string): string {
  if (/^[!-~]([ -~]*[!-~])?$/.test(key)) return key;
  throw new TypeError('An idempotency key must be printable ASCII, with no space at either end. Encode it first.');
}

/** Node's fetch says only that it failed, and keeps the reason beneath. */
function causeOf(error: unknown): string {
  if (error instanceof AggregateError) return causeOf(error.errors[0]);
  if (!(error instanceof Error)) return String(error);
  return error.cause === undefined ? error.message : causeOf(error.cause);
}
