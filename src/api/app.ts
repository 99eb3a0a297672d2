/** The control plane. */

import { createRoute, z } from '@hono/zod-openapi';
import { bodyLimit } from 'hono/body-limit';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { version } from '../../package.json';
import { relaying } from '../connectors/table/log/triggers.ts';
import { type ErrorCode, HeadraceError, messageOf } from '../errors.ts';
import { sharingKafka } from '../platform/kafka/invocation.ts';
import { Unreachable } from '../platform/kafka/kafka.ts';
import type { Platform } from '../platform/platform.ts';
import { consoleRoute } from './console-route.ts';
import { metricsRoute } from './metrics-route.ts';
import { json, router } from './routing.ts';
import { sqlRoutes } from './sql-routes.ts';
import { streamRoutes } from './stream-routes.ts';
import { tableRoutes } from './table-routes.ts';
import { authorize } from './tokens.ts';

/** What Lambda accepts. */
const LARGEST_BODY_MB = 6;

const STATUS_OF: Readonly<Record<ErrorCode, ContentfulStatusCode>> = {
  SYNTAX_ERROR: 400,
  UNKNOWN_NAME: 400,
  TYPE_MISMATCH: 400,
  INVALID_ARGUMENT: 400,
  UNSUPPORTED: 400,
  BAD_DATA: 400,
  UNAUTHORIZED: 401,
  ACCESS_DENIED: 403,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  CONFLICT: 409,
  STREAM_FAILED: 409,
  LIMIT_EXCEEDED: 413,
  // Not 408, which browsers and some clients answer by sending the statements again.
  TIMEOUT: 504,
};

export const app = router();

app.use('/v1/*', authorize);

app.use(
  '/v1/*',
  bodyLimit({
    maxSize: LARGEST_BODY_MB << 20,
    onError() {
      throw new HeadraceError('LIMIT_EXCEEDED', `The request's body is over ${LARGEST_BODY_MB} MB. Send it in parts.`);
    },
  }),
);

app.route('/v1', sqlRoutes).route('/v1', streamRoutes).route('/v1', tableRoutes).route('/v1', metricsRoute);
app.route('/v1', consoleRoute);

app.openapi(
  createRoute({
    method: 'get',
    path: '/health',
    summary: 'Check that the API answers',
    responses: { 200: json('It does.', z.object({ status: z.literal('ok') })) },
  }),
  (context) => context.json({ status: 'ok' as const }, 200),
);

app.openAPIRegistry.registerComponent('securitySchemes', 'token', { type: 'http', scheme: 'bearer' });
app.doc31('/openapi.json', { openapi: '3.1.0', info: { title: 'Headrace', version } });

app.notFound(({ req, json }) => {
  const message = `There is no route ${req.method} ${req.path}. See /openapi.json.`;
  return json({ error: { code: 'NOT_FOUND', message } }, 404);
});

app.onError((error, { env, json }) => {
  if (error instanceof HeadraceError) {
    return json({ error: { code: error.code, message: error.message, ...error.at } }, STATUS_OF[error.code]);
  }
  if (error instanceof Unreachable)
    return json({ error: { code: 'TIMEOUT', message: error.message } }, STATUS_OF.TIMEOUT);
  env.platform.log('request failed', { error: error.stack ?? messageOf(error) });
  const message = `The request met a fault: ${messageOf(error)} Check whether it took effect, and try again.`;
  return json({ error: { code: 'INTERNAL', message } }, 500);
});

/** `deadline` is when the function must have returned. */
export async function serveRequest(platform: Platform, request: Request, deadline: number): Promise<Response> {
  return sharingKafka(platform, async (platform) =>
    app.fetch(request, { platform: relaying(platform, deadline), deadline }),
  );
}
