/** The AWS stores against a scripted server, for replies that no emulator gives. */
import { createServer } from 'node:http';
import { text as bodyText } from 'node:stream/consumers';
import { afterEach, expect, test, vi } from 'vitest';
import { close, listen } from '../../local/loopback.ts';
import { HeadraceError } from '../../src/errors.ts';
import { DynamoStore } from '../../src/platform/aws/dynamo-store.ts';
import { S3Store } from '../../src/platform/aws/s3-store.ts';
import { SqsQueue } from '../../src/platform/aws/sqs-queue.ts';
import { localConnection } from '../../src/platform/aws/variables.ts';
import { bytes, collect } from './object-store-contract.ts';

const clock = { now: Date.now, sleep: async () => {} };
let server;
afterEach(() => {
  vi.useRealTimers();
  return close(server);
});

/** The last reply repeats. */
async function scripted(...replies) {
  const requests = [];
  server = createServer(async (request, response) => {
    requests.push(await bodyText(request));
    replies[Math.min(requests.length, replies.length) - 1](response);
  });
  const connection = localConnection(await listen(server, 0), 'secret');
  return {
    requests,
    objects: new S3Store(clock, connection),
    items: new DynamoStore(clock, connection, 'T'),
    queue: new SqsQueue(connection, `${connection.endpoint}/1/q`),
  };
}

const reply = (status, body, headers) => (response) => response.writeHead(status, headers).end(body);
const json = (body) => reply(200, JSON.stringify(body));
const failure = (status, code) => reply(status, `<Error><Code>${code}</Code><Message>Because</Message></Error>`);
const undeleted = (code) =>
  reply(200, `<DeleteResult><Error><Key>two</Key><Code>${code}</Code></Error></DeleteResult>`);
const key = (sort) => ({ partition: 'p', sort });
const storedKey = (sort) => ({ pk: { S: 'p' }, sk: { S: sort } });
const stored = (sort) => ({ ...storedKey(sort), rev: { S: 'r' }, val: { S: '1' } });
const item = (sort) => ({ ...key(sort), revision: 'r', value: 1 });

test('a key that a bulk delete failed on is deleted again, alone', async () => {
  const { objects, requests } = await scripted(undeleted('InternalError'), reply(200, '<DeleteResult/>'));
  await objects.delete(['s3://b/one', 's3://b/two']);
  expect(requests.map((xml) => xml.match(/(?<=<Key>)\w+/g))).toEqual([['one', 'two'], ['two']]);
});

test('a key that may not be deleted is a refusal, and one that keeps failing a passing fault', async () => {
  const { objects } = await scripted(undeleted('AccessDenied'), undeleted('InternalError'));
  await expect(objects.delete(['s3://b/two'])).rejects.toMatchObject({ code: 'ACCESS_DENIED' });
  await expect(objects.delete(['s3://b/two'])).rejects.not.toBeInstanceOf(HeadraceError);
});

test('an unprocessed key of a batch read is read again', async () => {
  const { items, requests } = await scripted(
    json({ Responses: { T: [stored('a')] }, UnprocessedKeys: { T: { Keys: [storedKey('b')] } } }),
    json({ Responses: { T: [stored('b')] } }),
  );
  expect(await items.getAll([key('a'), key('b')])).toEqual([item('a'), item('b')]);
  expect(JSON.parse(requests[1]).RequestItems.T).toEqual({ Keys: [storedKey('b')], ConsistentRead: true });
});

test.each([
  ['putAll', { PutRequest: { Item: stored('b') } }],
  ['deleteAll', { DeleteRequest: { Key: storedKey('b') } }],
])('an unprocessed entry of %s is sent again', async (method, left) => {
  const { items, requests } = await scripted(json({ UnprocessedItems: { T: [left] } }), json({}));
  await items[method]([item('a'), item('b')]);
  expect(requests.slice(1).map((body) => JSON.parse(body).RequestItems.T)).toEqual([[left]]);
});

test('a conditional write that meets a 409 is sent again', async () => {
  const { objects, requests } = await scripted(
    failure(409, 'ConditionalRequestConflict'),
    reply(200, '', { etag: '"e"' }),
  );
  expect(await objects.put('s3://b/k', bytes('x'), { ifAbsent: true })).toBe('e');
  expect(requests).toEqual(['x', 'x']);
});

test('a missing bucket is neither a missing key nor a failed condition', async () => {
  const { objects } = await scripted(failure(404, 'NoSuchBucket'));
  await expect(objects.get('s3://b/k')).rejects.toMatchObject({ code: 'NOT_FOUND' });
  await expect(objects.put('s3://b/k', bytes(''), { ifMatch: 'e' })).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

test('a body that is cut off throws', async () => {
  const { objects } = await scripted((response) => {
    response.writeHead(200, { etag: '"e"', 'content-length': 100 }).write('short', () => response.destroy());
  });
  await expect(objects.get('s3://b/k')).rejects.toThrow();
  await expect(
    objects.stream('s3://b/k', { start: 0, end: 100 }).then(({ chunks }) => collect(chunks)),
  ).rejects.toThrow();
});

test('a body that stalls is given up', async () => {
  const { objects } = await scripted((response) => {
    response.writeHead(200, { etag: '"e"', 'content-length': 100 }).write('short');
  });
  const { chunks } = await objects.stream('s3://b/k', { start: 0, end: 100 });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const outcome = expect(collect(chunks)).rejects.toThrow('No answer');
  await vi.advanceTimersByTimeAsync(60_000);
  await outcome;
});

test.each(['file:///etc/x', 'http://b/k', 's3://b', 's3://b/a/../k', 's3://b/\ud800', 's3://headrace-local-files/k'])(
  'a deployed system refuses %j without a request',
  async (url) => {
    const { objects, requests } = await scripted(reply(200, ''));
    await expect(objects.get(url)).rejects.toBeInstanceOf(HeadraceError);
    expect(requests).toEqual([]);
  },
);

test("a queue message is ASCII, and its delay whole seconds within SQS's limit", async () => {
  const { queue, requests } = await scripted(json({}));
  const message = { kind: 'run', stream: '\uFFFF😀' };
  for (const delay of [undefined, 0.2, 5000]) await queue.send(message, delay);
  const sent = requests.map((body) => JSON.parse(body));
  expect(sent.map(({ DelaySeconds }) => DelaySeconds)).toEqual([0, 1, 900]);
  expect(sent[0].MessageBody).toMatch(/^[ -~]+$/);
  expect(JSON.parse(sent[0].MessageBody)).toEqual(message);
});
