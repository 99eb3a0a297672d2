/** What the entry points make of events and environment variables. */
import { expect, test, vi } from 'vitest';
import { remoteS3Variables } from '../../local/remote-store.ts';
import { platformFrom } from '../../src/platform/aws/environment.ts';
import { serveBatch } from '../../src/platform/aws/lambda-batch.ts';
import { requestOf, resultOf } from '../../src/platform/aws/lambda-http.ts';
import { consume, workerPlatform } from '../../src/platform/cloudflare/worker-events.ts';
import { S3_TEST_EVENT, s3Event, sqsEvent, urlEvent } from './lambda-events.ts';

const platform = { log: () => {} };
const run = (stream) => ({ kind: 'run', stream });
const object = { url: 's3://lake/in/a b+c%é.csv', size: 3, etag: 'e', modified: 1_700_000_000_123 };
const handler = () =>
  vi.fn(async (_platform, message) => {
    if (message.stream === 'bad') throw new Error('passing');
  });

const ENVIRONMENT = {
  HEADRACE_ROOT: 's3://state/',
  HEADRACE_TOKEN: 'a-token-of-enough-length',
  HEADRACE_TABLE: 'headrace',
  HEADRACE_QUEUE_URL: 'http://127.0.0.1:1/queue',
  HEADRACE_S3_ENDPOINT: 'http://127.0.0.1:1',
  HEADRACE_DYNAMODB_ENDPOINT: 'http://127.0.0.1:1',
  AWS_ACCESS_KEY_ID: 'id',
  AWS_SECRET_ACCESS_KEY: 'secret',
};

test('only the failed and the unreadable messages of an SQS batch come back', async () => {
  const event = sqsEvent(run('good'), run('bad'), 'not JSON', { kind: 'other' }, S3_TEST_EVENT);
  const { batchItemFailures } = await serveBatch(platform, event, 0, handler());
  expect(batchItemFailures).toEqual(event.Records.slice(1, 4).map(({ messageId }) => ({ itemIdentifier: messageId })));
});

test.each([
  ['directly', (event) => event],
  ['through SQS', sqsEvent],
])('S3 notifications that come %s give decoded keys, for new objects only', async (_, wrap) => {
  const handle = handler();
  for (const event of [S3_TEST_EVENT, s3Event(object, 'ObjectRemoved:Delete'), s3Event(object)]) {
    expect(await serveBatch(platform, wrap(event), 7, handle)).toEqual({ batchItemFailures: [] });
  }
  expect(handle.mock.calls).toEqual([[platform, { kind: 'objects', objects: [object] }, 7]]);
});

test('a Function URL event carries any bytes in and out', async () => {
  const body = Uint8Array.of(0, 255, 128);
  const request = requestOf(urlEvent('POST', '/v1/a%20b?x=1%262', { authorization: 'Bearer t' }, body));
  expect(request.url).toBe('https://api.lambda-url.invalid/v1/a%20b?x=1%262');
  expect(request.headers.get('authorization')).toBe('Bearer t');
  expect(await resultOf(new Response(await request.arrayBuffer()))).toMatchObject({
    body: 'AP+A',
    isBase64Encoded: true,
  });
  const result = await resultOf(Response.json('é', { status: 404 }));
  expect(result).toMatchObject({ statusCode: 404, body: '"é"', isBase64Encoded: false });
});

test('a Worker sends to its queue binding, and acknowledges or retries each message', async () => {
  const send = vi.fn();
  await workerPlatform({ ...ENVIRONMENT, HEADRACE_QUEUE: { send } }).queue.send(run('s'), 1.5);
  expect(send.mock.calls).toEqual([[run('s'), { delaySeconds: 2 }]]);
  const outcomes = {};
  const messages = ['good', 'bad'].map((id) => ({
    id,
    body: run(id),
    ack: () => Object.assign(outcomes, { [id]: 'ack' }),
    retry: () => Object.assign(outcomes, { [id]: 'retry' }),
  }));
  await consume(platform, { messages }, handler());
  expect(outcomes).toEqual({ good: 'ack', bad: 'retry' });
});

test.each([
  ['HEADRACE_TOKEN', undefined],
  ['HEADRACE_TOKEN', 'hunter2'],
  ['HEADRACE_ROOT', 's3://state/no-slash'],
  ['HEADRACE_ROOT', 'file:///srv/'],
  ['HEADRACE_QUEUE_URL', 'hunter2'],
  ['AWS_SECRET_ACCESS_KEY', ''],
])('%s=%s is refused by name, without its value', (name, value) => {
  const start = () => platformFrom({ ...ENVIRONMENT, [name]: value });
  expect(start).toThrow(name);
  expect(start).not.toThrow('hunter2');
});

test("the local system signs for a real store with that store's own keys, as a deployment does", () => {
  const aws = { AWS_ACCESS_KEY_ID: 'aws-id', AWS_SECRET_ACCESS_KEY: 'aws-secret', AWS_SESSION_TOKEN: 'aws-token' };
  const own = { HEADRACE_S3_ACCESS_KEY_ID: 'own-id', HEADRACE_S3_SECRET_ACCESS_KEY: 'own-secret' };
  const store = { HEADRACE_S3_ENDPOINT: 'http://127.0.0.1:1' };
  expect(remoteS3Variables({ ...aws, ...own, ...store })).toEqual({
    ...store,
    AWS_REGION: 'auto',
    AWS_ACCESS_KEY_ID: 'own-id',
    AWS_SECRET_ACCESS_KEY: 'own-secret',
    AWS_SESSION_TOKEN: '',
  });
  expect(remoteS3Variables({ ...aws, ...store })).toMatchObject(aws);
  expect(remoteS3Variables(aws)).toBeUndefined();
  expect(() => remoteS3Variables(own)).toThrow('HEADRACE_S3_ENDPOINT');
});
