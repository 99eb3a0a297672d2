/** `/v1/tables`. */

import { createRoute, z } from '@hono/zod-openapi';
import type { Table } from '../client/index.ts';
import { type Field, typeName } from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import type { Properties } from '../options.ts';
import { type IngestRequest, ingest } from '../statements/ingest.ts';
import { openSession } from '../statements/session.ts';
import { Settings } from '../statements/settings.ts';
import { tableDetails, tableSummaries } from '../statements/show-tables.ts';
import { fileColumns, storageNamed } from '../statements/storage.ts';
import { FAILURES, json, NamedInPath, router, SECURITY } from './routing.ts';

const Summary = z.object({
  name: z.string(),
  kind: z.enum(['managed', 'external']),
  format: z.string(),
  location: z.string().nullable(),
  streaming: z.boolean(),
});

const Column = z.object({ name: z.string(), type: z.string(), nullable: z.boolean(), comment: z.string().optional() });

const columnJson = ({ name, type, notNull, comment }: Field) => ({
  name,
  type: typeName(type),
  nullable: !notNull,
  comment,
});

const Details = Summary.extend({
  columns: z.array(Column),
  partitioned_by: z.array(z.string()),
  primary_key: z.array(z.string()),
  comment: z.string().nullable(),
  properties: z.record(z.string(), z.string()),
  version: z.int().nullable(),
}).openapi('Table') satisfies z.ZodType<Table>;

const BODY_FORMATS = new Map<string, IngestRequest['format']>([
  ['application/json', 'json'],
  ['application/x-ndjson', 'ndjson'],
  ['application/ndjson', 'ndjson'],
  ['application/jsonl', 'ndjson'],
  ['text/csv', 'csv'],
]);

export const tableRoutes = router();

tableRoutes.openapi(
  createRoute({
    method: 'get',
    path: '/tables',
    summary: 'List the tables',
    security: SECURITY,
    responses: { 200: json('The tables, by name.', z.object({ tables: z.array(Summary) })), ...FAILURES },
  }),
  async ({ env, json }) => json({ tables: await tableSummaries(env.platform) }, 200),
);

tableRoutes.openapi(
  createRoute({
    method: 'get',
    path: '/tables/{name}',
    summary: 'Describe a table',
    security: SECURITY,
    request: { params: NamedInPath },
    responses: { 200: json('The table.', Details), ...FAILURES },
  }),
  async ({ req, env, json }) => {
    const {
      columns: fields,
      partitionedBy,
      primaryKey,
      ...rest
    } = await tableDetails(env.platform, req.valid('param'));
    const columns = fields.map(columnJson);
    return json({ ...rest, columns, partitioned_by: [...partitionedBy], primary_key: [...primaryKey] }, 200);
  },
);

const ofStorage = {
  path: '/tables/{name}/storage',
  security: SECURITY,
  request: { params: NamedInPath },
  responses: {
    200: json('Whether the folder, or every topic, is there.', z.object({ exists: z.boolean() })),
    ...FAILURES,
  },
} as const;

tableRoutes.openapi(
  createRoute({ ...ofStorage, method: 'get', summary: "Look for an external table's folder or topics" }),
  async ({ req, env, json }) =>
    json({ exists: await (await storageNamed(env.platform, req.valid('param'), 'look')).exists() }, 200),
);

tableRoutes.openapi(
  createRoute({ ...ofStorage, method: 'post', summary: "Make an external table's folder or topics" }),
  async ({ req, env, json }) => {
    await (await storageNamed(env.platform, req.valid('param'), 'change')).create();
    return json({ exists: true }, 200);
  },
);

tableRoutes.openapi(
  createRoute({
    method: 'get',
    path: '/tables/{name}/file-columns',
    summary: 'List the columns of the first file of a Parquet table',
    security: SECURITY,
    request: { params: NamedInPath },
    responses: { 200: json('None if it has no file.', z.object({ columns: z.array(Column) })), ...FAILURES },
  }),
  async ({ req, env, json }) =>
    json({ columns: (await fileColumns(env.platform, req.valid('param'))).map(columnJson) }, 200),
);

// Described and handled apart, because the body goes to our own decoders as bytes.
tableRoutes.openAPIRegistry.registerPath({
  method: 'post',
  path: '/tables/{name}/rows',
  summary: 'Commit rows to a managed table',
  description: "Query parameters are the format's reader options, such as `header`, `delimiter` and `dateFormat`.",
  security: SECURITY,
  request: {
    params: NamedInPath,
    headers: z.object({ 'Idempotency-Key': z.string().optional().describe('A repeat with this key adds nothing.') }),
    body: { content: Object.fromEntries([...BODY_FORMATS.keys()].map((type) => [type, { schema: z.unknown() }])) },
  },
  responses: {
    200: json(
      'The rows are in the table.',
      z.object({ rows: z.int(), replayed: z.boolean(), warnings: z.array(z.string()).optional() }),
    ),
    ...FAILURES,
  },
});

tableRoutes.post('/tables/:name/rows', async ({ req, env, json }) => {
  const [mediaType, ...parameters] = (req.header('content-type') ?? '').toLowerCase().split(';');
  const format = BODY_FORMATS.get(mediaType.trim());
  if (!format) {
    throw new HeadraceError('INVALID_ARGUMENT', `Content-Type must be one of ${[...BODY_FORMATS.keys()].join(', ')}.`);
  }
  const idempotencyKey = req.header('idempotency-key');
  if (idempotencyKey === '')
    throw new HeadraceError('INVALID_ARGUMENT', 'Idempotency-Key is empty. Fill it, or omit it.');
  const options = readerOptions(new URL(req.url).searchParams, /charset="?([\w-]+)/.exec(parameters.join())?.[1]);
  const body = new Uint8Array(await req.arrayBuffer());

  const warnings = new Set<string>();
  const session = openSession({ ...env, settings: new Settings() }, warnings);
  const outcome = await ingest(session, { table: req.param('name'), format, options, body, idempotencyKey });
  return json({ ...outcome, ...(warnings.size > 0 && { warnings: [...warnings] }) });
});

/** A parameter `encoding` goes before the `charset` of Content-Type, which many clients add unasked. */
function readerOptions(query: URLSearchParams, charset: string | undefined): Properties {
  const options = new Map<string, string>();
  for (const [name, value] of query) {
    if (options.has(name.toLowerCase())) {
      throw new HeadraceError('INVALID_ARGUMENT', `The parameter "${name}" is given twice. Keep one.`);
    }
    options.set(name.toLowerCase(), value);
  }
  return { ...(charset && { encoding: charset }), ...Object.fromEntries(options) };
}
