/** `POST /v1/sql`. */

import { z } from '@hono/zod-openapi';
import { HeadraceError, type Position } from '../errors.ts';
import { parseStatement } from '../sql/parse.ts';
import { splitStatements } from '../sql/split.ts';
import { runStatement } from '../statements/run.ts';
import type { Session } from '../statements/session.ts';
import { openSession } from '../statements/session.ts';
import { Settings } from '../statements/settings.ts';
import { isStreamingCursor } from '../statements/streaming-cursor.ts';
import { continueStreamingQuery } from '../statements/streaming-query.ts';
import { firstPage, pageAt, streamingPage } from './result-json.ts';
import { type Environment, FAILURES, invalidRequest, json, router, SECURITY } from './routing.ts';

const MOST_STATEMENTS = 10_000;

const SettingValues = z.record(z.string(), z.string());

const SqlRequest = z
  .strictObject({
    sql: z.string().optional().describe('Statements, separated by ";". The first one that fails ends the request.'),
    cursor: z.string().optional().describe('In place of "sql": the "next" of a result.'),
    settings: SettingValues.optional().describe('The "settings" of the last reply.'),
    origin: z
      .object({ line: z.int().min(1), column: z.int().min(1) })
      .optional()
      .describe('Where "sql" starts in its file, for the positions of errors.'),
  })
  .openapi('SqlRequest');

const Page = z.object({
  columns: z.array(z.object({ name: z.string(), type: z.string() })),
  rows: z.array(z.array(z.unknown())),
  next: z.string().optional(),
  streaming: z.literal(true).optional().describe('A streaming query: only LIMIT ends its pages.'),
  warnings: z.array(z.string()).optional(),
});

const SqlReply = z.object({ results: z.array(Page), settings: SettingValues }).openapi('SqlReply');

export const sqlRoutes = router();

// Described and handled apart, because the body is JSON whatever Content-Type says, and the reply is ready-made text.
sqlRoutes.openAPIRegistry.registerPath({
  method: 'post',
  path: '/sql',
  summary: 'Run statements, or fetch the next page of a result',
  security: SECURITY,
  request: { body: json('Either "sql" or "cursor".', SqlRequest) },
  responses: { 200: json('One result per statement.', SqlReply), ...FAILURES },
});

sqlRoutes.post('/sql', async ({ req, env, get, body }) => {
  const { sql, cursor, origin, ...request } = parseRequest(await req.text());
  const settings = new Settings(request.settings);
  let results: string[];
  const caller = { ...env, settings, readOnly: get('readOnly') };
  if (sql !== undefined && cursor === undefined) results = await runScript(caller, sql, origin);
  else if (cursor !== undefined && sql === undefined) results = [await nextPage(env, cursor)];
  else throw new HeadraceError('INVALID_ARGUMENT', 'The request must have either "sql" or "cursor".');
  const reply = `{"results":[${results.join(',')}],"settings":${JSON.stringify(settings)}}`;
  return body(reply, 200, { 'content-type': 'application/json' });
});

function parseRequest(text: string): z.infer<typeof SqlRequest> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new HeadraceError('INVALID_ARGUMENT', 'The body is not JSON. Send {"sql": "..."}.');
  }
  const parsed = SqlRequest.safeParse(value);
  if (!parsed.success) throw invalidRequest(parsed.error);
  return parsed.data;
}

async function runScript(caller: Omit<Session, 'warn'>, script: string, start?: Position) {
  const results: string[] = [];
  const statements = splitStatements(script);
  if (statements.length > MOST_STATEMENTS) {
    const message = `The request has ${statements.length} statements, and the limit is ${MOST_STATEMENTS}.`;
    throw new HeadraceError('LIMIT_EXCEEDED', `${message} Send them in parts.`);
  }
  let spent = 0;
  for (const { sql, origin } of statements) {
    const warnings = new Set<string>();
    const session = openSession(caller, warnings);
    const result = await runStatement(session, parseStatement(sql, start ? shifted(origin, start) : origin));
    const { platform, settings } = caller;
    const page = await ('page' in result
      ? streamingPage(result, spent)
      : firstPage(platform, result, settings.zone, warnings, spent));
    results.push(page);
    spent += page.length;
  }
  return results;
}

async function nextPage(env: Environment['Bindings'], cursor: string): Promise<string> {
  if (!isStreamingCursor(cursor)) return pageAt(env.platform, cursor);
  return streamingPage(await continueStreamingQuery(env, cursor));
}

function shifted({ line, column }: Position, start: Position): Position {
  return { line: line + start.line - 1, column: line === 1 ? column + start.column - 1 : column };
}
