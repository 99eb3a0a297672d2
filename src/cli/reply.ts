/** Reads the API's replies. Values stay JSON text, since JSON.parse would round a BIGINT and reorder a map's keys. */
import { findNodeAtLocation, parseTree } from 'jsonc-parser';
import * as z from 'zod/mini';

const SQL_REPLY = z.object({
  results: z.array(
    z.object({
      columns: z.array(z.object({ name: z.string(), type: z.string() })),
      rows: z.array(z.array(z.unknown())),
      next: z.nullish(z.string()),
      streaming: z.optional(z.boolean()),
      warnings: z.optional(z.array(z.string())),
    }),
  ),
  settings: z.optional(z.record(z.string(), z.string())),
});

const FAILURE = z.object({
  error: z.object({
    code: z.string(),
    message: z.string(),
    line: z.optional(z.number()),
    column: z.optional(z.number()),
  }),
});

export type Failure = z.infer<typeof FAILURE>['error'];
export type Settings = Readonly<Record<string, string>>;

export interface Column {
  readonly name: string;
  readonly type: string;
}

/** The JSON text of each value, as the server spelt it. */
export type Row = readonly string[];

export interface Page {
  /** None for a statement without rows. */
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
  readonly next?: string;
  /** Of a streaming query, which the user ends. */
  readonly streaming?: boolean;
  readonly warnings: readonly string[];
  readonly settings?: Settings;
}

/** The reply to one statement or cursor; undefined if `body` is no such thing. */
export function readPage(body: string): Page | undefined {
  const reply = SQL_REPLY.safeParse(parseJson(body)).data;
  if (reply?.results.length !== 1) return undefined;
  const [{ columns, next, streaming, warnings = [] }] = reply.results;
  const tree = parseTree(body);
  const nodes = (tree && findNodeAtLocation(tree, ['results', 0, 'rows'])?.children) ?? [];
  const rows = nodes.map(({ children = [] }) =>
    children.map(({ offset, length }) => body.slice(offset, offset + length)),
  );
  return { columns, rows, next: next ?? undefined, streaming, warnings, settings: reply.settings };
}

export function readFailure(body: string): Failure | undefined {
  return FAILURE.safeParse(parseJson(body)).data?.error;
}

/** A string without its quotes, null for NULL, and anything else as it is spelt in JSON. */
export function textOf(json: string): string | null {
  if (json === 'null') return null;
  return json.startsWith('"') ? JSON.parse(json) : json;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
