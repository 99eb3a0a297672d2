/** What a run asks of the system, all through the HTTP API, so that a deployment serves as well as a local one. */
import {
  ApiError,
  type ApiErrorCode,
  type CallOptions,
  Client,
  type ClientOptions,
  type TableColumn,
} from '../client/index.ts';
import { parseType } from '../sql/parse.ts';
import { quoted } from '../sql/substitution.ts';
import type { Column } from './definitions/schemas.ts';
import type { Table } from './tables.ts';

export interface TableFacts {
  readonly kind: string;
  readonly location: string | null;
  readonly streaming: boolean;
  readonly columns: readonly Column[];
  readonly partitions: readonly string[];
  readonly key: readonly string[];
}

const columnsFrom = (columns: readonly TableColumn[]): Column[] =>
  columns.map(({ name, type, nullable }) => ({ name, type: parseType(type), notNull: !nullable }));

/** For `catch`: a refusal with one of these codes gives `undefined`. */
export const ignoring =
  (...codes: ApiErrorCode[]) =>
  (error: unknown): undefined => {
    if (error instanceof ApiError && codes.includes(error.code)) return undefined;
    throw error;
  };

export class Server {
  private readonly declared = new Set<string>();
  /** The families of streams that this run has dropped and not started again. A listing reads every checkpoint. */
  readonly dropped = new Set<string>();

  private readonly client: Client;
  /** One that passes no warning on. */
  private readonly quiet: Client;
  private readonly call: CallOptions;

  constructor(options: ClientOptions, signal?: AbortSignal, Kind = Client) {
    this.client = new Kind(options);
    this.quiet = new Client({ ...options, onWarning: () => {} });
    this.call = { signal };
  }

  /** The first page of the last statement's rows. */
  async sql(sql: string, client = this.client): Promise<unknown[][]> {
    for await (const { rows } of client.pages({ sql }, this.call)) {
      return rows.map((row) => row.map((json) => JSON.parse(json)));
    }
    return [];
  }

  /** `quietly` is for a sink, which is expected to have no files yet. */
  async declare({ name, declaration }: Table, { quietly = false, again = false } = {}): Promise<void> {
    if (declaration === undefined || (this.declared.has(name) && !again)) return;
    await this.sql(declaration, quietly ? this.quiet : this.client);
    this.declared.add(name);
  }

  /** With `purge`, its files or topics go too. */
  async drop(name: string, purge = false): Promise<void> {
    this.declared.delete(name);
    await this.sql(`DROP TABLE IF EXISTS ${quoted(name)}${purge ? ' PURGE' : ''}`);
  }

  /** Takes out of the catalog what this has declared, other than the tables `kept`. */
  async withdraw(kept: readonly string[]): Promise<void> {
    for (const name of this.declared) if (!kept.includes(name)) await this.drop(name);
  }

  /** `undefined` if there is no such Delta table. */
  async describe(table: Table): Promise<TableFacts | undefined> {
    const ask = async () => {
      await this.declare(table);
      return this.client.table(table.name, this.call);
    };
    const facts = await ask().catch(ignoring('NOT_FOUND'));
    if (!facts) return undefined;
    return { ...facts, columns: columnsFrom(facts.columns), partitions: facts.partitioned_by, key: facts.primary_key };
  }

  /** Those of a Delta table or of Parquet files; `undefined` if there is none yet. */
  async columnsOf(table: Table, kind: 'delta' | 'file'): Promise<readonly Column[] | undefined> {
    if (kind === 'delta') return (await this.describe(table))?.columns;
    await this.declare(table, { quietly: true });
    const columns = await this.client.fileColumns(table.name, this.call);
    return columns.length > 0 ? columnsFrom(columns) : undefined;
  }

  async tables(): Promise<string[]> {
    return (await this.client.tables(this.call)).map(({ name }) => name);
  }

  /** Whether an external table's folder or topics exist; with `create`, having made them. */
  async storage(table: Table, create = false): Promise<boolean> {
    await this.declare(table, { quietly: true });
    if (create) await this.client.createStorage(table.name, this.call);
    return create || this.client.hasStorage(table.name, this.call);
  }

  streams() {
    return this.client.streams(this.call);
  }

  stream(name: string) {
    return this.client.stream(name, this.call);
  }
}
