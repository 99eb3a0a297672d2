/** The built Lambda bundles, configured as deployed and fed AWS's events, with the local services in place of AWS. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { bundlePath } from '../../local/bundles.ts';
import { layoutOf } from '../../local/layout.ts';
import { startServices } from '../../local/services.ts';
import { namedPlaces } from '../../src/catalog/places.ts';
import { S3_TEST_EVENT, SCHEDULE_EVENT, s3Event, sqsEvent, urlEvent } from '../platform/lambda-events.ts';
import { bearer } from './client.ts';

const TOKEN = 'the-token-of-this-test';

export async function lambdaRuntime(home) {
  const layout = layoutOf(home);
  for (const folder of [layout.database, `${layout.buckets}/state`, `${layout.buckets}/lake`]) {
    mkdirSync(folder, { recursive: true });
  }
  const running = new Set();
  let losing = false;
  let notifications = 0;

  async function invoke(name, event) {
    const { handler } = await import(bundlePath(`lambda/${name}/index.mjs`));
    const deadline = Date.now() + 120_000;
    const invocation = handler(structuredClone(event), { getRemainingTimeInMillis: () => deadline - Date.now() });
    running.add(invocation);
    return invocation.finally(() => running.delete(invocation));
  }

  /** Notifications come straight from S3 and through SQS in turn. */
  async function deliver(message) {
    if (losing) return;
    const wrap = (event) => (notifications++ % 2 === 0 ? event : sqsEvent(event));
    const events =
      message.kind === 'objects' ? message.objects.map((each) => wrap(s3Event(each))) : [sqsEvent(message)];
    const results = await Promise.all(events.map((event) => invoke('batch', event)));
    if (results.some(({ batchItemFailures }) => batchItemFailures.length > 0)) throw new Error('Deliver it again.');
  }

  const services = await startServices(layout, 's3://state/', deliver, namedPlaces);
  const environment = {
    HEADRACE_ROOT: 's3://state/',
    HEADRACE_TOKEN: TOKEN,
    HEADRACE_TABLE: services.table,
    HEADRACE_QUEUE_URL: services.queueUrl,
    HEADRACE_NOTIFYING: 's3://lake/',
    HEADRACE_S3_ENDPOINT: services.url,
    HEADRACE_DYNAMODB_ENDPOINT: services.url,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: services.secret,
    AWS_SESSION_TOKEN: 'session',
  };
  for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);
  const log = vi.spyOn(console, 'log').mockReturnValue();
  await invoke('batch', sqsEvent(S3_TEST_EVENT));

  return {
    async request(path, { method = 'GET', headers, body } = {}) {
      const result = await invoke('api', urlEvent(method, path, { ...bearer(TOKEN), ...headers }, body));
      const content = Buffer.from(result.body, result.isBase64Encoded ? 'base64' : 'utf8');
      return new Response(content, { status: result.statusCode, headers: result.headers });
    },
    location: (name) => `s3://lake/${name}`,
    folder: (name) => join(layout.buckets, 'lake', name),
    warehouse: join(layout.buckets, 'state/warehouse'),
    async loseTriggersThenSweep(meanwhile) {
      losing = true;
      await Promise.allSettled(running);
      meanwhile();
      await new Promise((resolve) => setTimeout(resolve, 200));
      losing = false;
      // The sweep leaves a stream alone until its trigger is overdue.
      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 30 * 60_000, shouldAdvanceTime: true });
      await invoke('sweep', SCHEDULE_EVENT);
    },
    async stop() {
      losing = true;
      await Promise.allSettled(running);
      await services.close();
      vi.useRealTimers();
      vi.unstubAllEnvs();
      log.mockRestore();
    },
  };
}
