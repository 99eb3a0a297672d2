/** `/v1/streams`. */
import { createRoute, z } from '@hono/zod-openapi';
import type { Stream } from '../client/index.ts';
import type { Platform } from '../platform/platform.ts';
import { resumeStream } from '../statements/control-stream.ts';
import { streamDetails, streamSummaries, timeText } from '../statements/show-streams.ts';
import { stopStream } from '../stream/lifecycle.ts';
import { getStream } from '../stream/lookup.ts';
import { FAILURES, json, NamedInPath, router, SECURITY } from './routing.ts';

const Summary = z.object({
  name: z.string(),
  status: z.enum(['Started', 'Stopped', 'Finished', 'Failed']),
  source: z.string(),
  sink: z.string(),
  start_time: z.string(),
  time_elapsed: z.string(),
});

const Listed = Summary.extend({ error: z.string().optional() });

const counts = { input_rows: z.int(), input_bytes: z.int(), output_rows: z.int(), bad_records: z.int() };

const Details = Summary.extend({
  ...counts,
  batches: z.int(),
  late_rows: z.int(),
  backlog: z.int(),
  watermark: z.string().nullable(),
  last_error: z.string().nullable(),
  warnings: z.string().nullable(),
  last_batch_time: z.string().nullable(),
  trigger: z.string(),
  id: z.string(),
  query: z.string(),
  lag_seconds: z.int(),
  failures: z.int(),
  invocations: z.int(),
  gb_seconds: z.number(),
  s3_requests: z.int(),
  dynamodb_units: z.int(),
  queue_requests: z.int(),
  dollars_per_month: z.number(),
  recent_batches: z.array(z.object({ batch: z.int(), start_time: z.string(), milliseconds: z.number(), ...counts })),
}).openapi('Stream') satisfies z.ZodType<Stream>;

async function detailsOf(platform: Platform, name: string): Promise<z.infer<typeof Details>> {
  const stream = await getStream(platform, { name });
  const recent_batches = stream.checkpoint.recent.map((batch) => ({
    batch: batch.batch,
    start_time: timeText(batch.startedAt),
    milliseconds: batch.milliseconds,
    input_rows: batch.inputRows,
    input_bytes: batch.inputBytes,
    output_rows: batch.outputRows,
    bad_records: batch.badRecords,
  }));
  return { ...(await streamDetails(platform, stream)), recent_batches };
}

const ofOneStream = {
  security: SECURITY,
  request: { params: NamedInPath },
  responses: { 200: json('The stream, with its recent batches.', Details), ...FAILURES },
};

export const streamRoutes = router();

streamRoutes.openapi(
  createRoute({
    method: 'get',
    path: '/streams',
    summary: 'List the streams, or those into one table',
    security: SECURITY,
    request: { query: z.strictObject({ table: z.string().min(1).optional() }) },
    responses: { 200: json('The streams, by name.', z.object({ streams: z.array(Listed) })), ...FAILURES },
  }),
  async ({ req, env, json }) => {
    const { table } = req.valid('query');
    return json(
      { streams: await streamSummaries(env.platform, table === undefined ? undefined : { name: table }) },
      200,
    );
  },
);

streamRoutes.openapi(
  createRoute({ method: 'get', path: '/streams/{name}', summary: 'Describe a stream', ...ofOneStream }),
  async ({ req, env, json }) => json(await detailsOf(env.platform, req.valid('param').name), 200),
);

streamRoutes.openapi(
  createRoute({ method: 'post', path: '/streams/{name}/start', summary: 'Resume a stream', ...ofOneStream }),
  async ({ req, env, json }) => {
    const { name } = req.valid('param');
    await resumeStream(env.platform, name);
    return json(await detailsOf(env.platform, name), 200);
  },
);

streamRoutes.openapi(
  createRoute({ method: 'post', path: '/streams/{name}/stop', summary: 'Stop a stream', ...ofOneStream }),
  async ({ req, env, json }) => {
    const { name } = req.valid('param');
    await stopStream(env.platform, (await getStream(env.platform, { name })).entry);
    return json(await detailsOf(env.platform, name), 200);
  },
);
