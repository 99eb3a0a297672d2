/** What a run asks of the system, all through the HTTP API, so that a deployment serves as well as a local one. */
import * as z from 'zod/mini';
import { parseType } from '../sql/parse.ts';
import { quoted } from '../sql/substitution.ts';
import type { Column } from './definitions/schemas.ts';
import type { Table } from './tables.ts';

/** A POST if there is a body. */
export type Transport = (path: string, body?: string) => Promise<{ readonly status?: number; readonly body: string }>;

/** The server's own account of why it refused a request. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export interface TableFacts {
  readonly kind: string;
  readonly location: string | null;
  readonly streaming: boolean;
  readonly columns: readonly Column[];
  readonly partitions: readonly string[];
  readonly key: readonly string[];
}

const FAILURE = z.object({ error: z.object({ code: z.string(), message: z.string() }) });
const REPLY = z.object({
  results: z.array(z.object({ rows: z.array(z.array(z.unknown())), warnings: z.optional(z.array(z.string())) })),
});
const TABLES = z.object({ tables: z.array(z.object({ name: z.string() })) });
const COLUMNS = z.array(z.object({ name: z.string(), type: z.string(), nullable: z.boolean() }));
const TABLE = z.object({
  kind: z.string(),
  location: z.nullable(z.string()),
  streaming: z.boolean(),
  columns: COLUMNS,
  partitioned_by: z.array(z.string()),
  primary_key: z.array(z.string()),
});
const STREAMS = z.object({ streams: z.array(z.object({ name: z.string(), status: z.string() })) });
const STREAM = z.object({
  status: z.string(),
  output_rows: z.number(),
  bad_records: z.number(),
  last_error: z.nullable(z.string()),
});
const STORAGE = z.object({ exists: z.boolean() });

const columnsFrom = (columns: z.infer<typeof COLUMNS>): Column[] =>
  columns.map(({ name, type, nullable }) => ({ name, type: parseType(type), notNull: !nullable }));

/** For `catch`: a refusal with one of these codes gives `undefined`. */
export const ignoring =
  (...codes: string[]) =>
  (error: unknown): undefined => {
    if (error instanceof Refusal && codes.includes(error.code)) return undefined;
    throw error;
  };

export class Server {
  private readonly declared = new Set<string>();

  constructor(
    private readonly transport: Transport,
    private readonly settings: Readonly<Record<string, string>>,
    private readonly warn: (message: string) => void,
  ) {}

  /** The first page of the last statement's rows. */
  async sql(sql: string, warn = this.warn): Promise<unknown[][]> {
    const { results } = await this.ask(REPLY, '/v1/sql', JSON.stringify({ sql, settings: this.settings }));
    for (const warning of results.flatMap(({ warnings = [] }) => warnings)) warn(warning);
    return results.at(-1)?.rows ?? [];
  }

  /** `quietly` is for a sink, which is expected to have no files yet. */
  async declare({ name, declaration }: Table, { quietly = false, again = false } = {}): Promise<void> {
    if (declaration === undefined || (this.declared.has(name) && !again)) return;
    await this.sql(declaration, quietly ? () => {} : this.warn);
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
      return this.ask(TABLE, `/v1/tables/${encodeURIComponent(table.name)}`);
    };
    const facts = await ask().catch(ignoring('NOT_FOUND'));
    if (!facts) return undefined;
    return { ...facts, columns: columnsFrom(facts.columns), partitions: facts.partitioned_by, key: facts.primary_key };
  }

  /** Those of a Delta table or of Parquet files; `undefined` if there is none yet. */
  async columnsOf(table: Table, kind: 'delta' | 'file'): Promise<readonly Column[] | undefined> {
    if (kind === 'delta') return (await this.describe(table))?.columns;
    await this.declare(table, { quietly: true });
    const { columns } = await this.ask(z.object({ columns: COLUMNS }), `/v1/tables/${table.name}/file-columns`);
    return columns.length > 0 ? columnsFrom(columns) : undefined;
  }

  async tables(): Promise<string[]> {
    return (await this.ask(TABLES, '/v1/tables')).tables.map(({ name }) => name);
  }

  /** Whether an external table's folder or topics exist; with `create`, having made them. */
  async storage(table: Table, create = false): Promise<boolean> {
    await this.declare(table, { quietly: true });
    return (await this.ask(STORAGE, `/v1/tables/${table.name}/storage`, create ? '' : undefined)).exists;
  }

  async streams() {
    return (await this.ask(STREAMS, '/v1/streams')).streams;
  }

  stream(name: string) {
    return this.ask(STREAM, `/v1/streams/${name}`);
  }

  private async ask<T>(shape: z.ZodMiniType<T>, path: string, json?: string): Promise<T> {
    const { status, body } = await this.transport(path, json);
    let reply: unknown;
    try {
      reply = JSON.parse(body);
    } catch {
      // It fits neither shape, and is reported below.
    }
    const answer = status === 200 ? shape.safeParse(reply).data : undefined;
    if (answer !== undefined) return answer;
    const failure = FAILURE.safeParse(reply).data?.error;
    if (failure) throw new Refusal(failure.code, failure.message);
    throw new Refusal('INTERNAL', `The answer is not Headrace's (HTTP ${status}). Check the URL and the server.`);
  }
}
