/** Reads the API's replies. Values stay JSON text, since JSON.parse would round a BIGINT and reorder a map's keys. */
import { findNodeAtLocation, parseTree } from 'jsonc-parser';
import * as z from 'zod/mini';
import type { ErrorCode } from '../errors.ts';
import { ApiError } from './failures.ts';
import type { Page, Settings } from './types.ts';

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
    // Any string passes, as a later server may have more codes.
    code: z.custom<ErrorCode>((code) => typeof code === 'string'),
    message: z.string(),
    line: z.optional(z.number()),
    column: z.optional(z.number()),
  }),
});

export interface SqlReply {
  /** Of the last statement. */
  readonly page: Page;
  /** Of every statement. */
  readonly warnings: readonly string[];
  readonly settings: Settings;
}

/** Undefined if `body` is no reply to statements or a cursor. */
export function readSqlReply(body: string): SqlReply | undefined {
  const reply = SQL_REPLY.safeParse(parseJson(body)).data;
  if (!reply) return undefined;
  const { results, settings = {} } = reply;
  const { columns = [], next, streaming = false } = results.at(-1) ?? {};
  const tree = parseTree(body);
  const nodes = (tree && findNodeAtLocation(tree, ['results', results.length - 1, 'rows'])?.children) ?? [];
  const rows = nodes.map(({ children = [] }) =>
    children.map(({ offset, length }) => body.slice(offset, offset + length)),
  );
  const warnings = results.flatMap((result) => result.warnings ?? []);
  return { page: { columns, rows, next: next ?? undefined, streaming }, warnings, settings };
}

/** An object is known for ours by having the member `mark`, and its other members are then trusted. */
export function readObject<T>(body: string, mark: keyof T): T | undefined {
  const reply = parseJson(body);
  return typeof reply === 'object' && reply !== null && mark in reply ? (reply as T) : undefined;
}

export function readFailure(body: string, status: number): ApiError | undefined {
  const failure = FAILURE.safeParse(parseJson(body)).data?.error;
  return failure && new ApiError(failure.code, failure.message, status, failure.line, failure.column);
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
