/** Stands in for AWS: S3, DynamoDB and SQS on one loopback port, behind one credential that lasts for one start. */
import { randomBytes, randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Place } from '../src/catalog/places.ts';
import { messageOf } from '../src/errors.ts';
import { DynamoStore } from '../src/platform/aws/dynamo-store.ts';
import { localConnection } from '../src/platform/aws/variables.ts';
import { systemClock } from '../src/platform/clock.ts';
import type { KeyValueStore } from '../src/platform/key-value-store.ts';
import { parseMessage } from '../src/platform/messages.ts';
import type { Message } from '../src/platform/platform.ts';
import { openDatabase, TABLE } from './database.ts';
import type { Layout } from './layout.ts';
import { trace } from './log.ts';
import { bodyOf, close, listen } from './loopback.ts';
import { LocalQueue } from './queue.ts';
import { Access } from './s3/access.ts';
import { S3Endpoint } from './s3/endpoint.ts';
import { S3Error, sendError } from './s3/replies.ts';
import { Watcher } from './s3/watcher.ts';
import { claimedService, isSigned, sha256, UNSIGNED_PAYLOAD } from './signature.ts';

/** DynamoDB's own limit. Uploads are not held in memory and have none. */
const LARGEST_BODY = 16 << 20;
const REFRESH_MS = 5000;

// The SDK is bundled, so its notice about the Node versions of its later releases is of no use to the user.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

/** `deliver` gets the queue's messages and the watcher's, and throws to get one again. */
export async function startServices(
  layout: Layout,
  root: string,
  deliver: (message: Message) => Promise<void>,
  places: (items: KeyValueStore) => Promise<readonly Place[]>,
) {
  const secret = randomBytes(24).toString('hex');
  const database = openDatabase(layout.database);
  const url = await listen(database.server, 0);
  const connection = localConnection(url, secret);
  const items = new DynamoStore(systemClock, connection, TABLE);
  const queue = new LocalQueue(deliver);
  const access = new Access(layout, root, () => places(items));
  const watcher = new Watcher(access, (objects) => queue.send({ kind: 'objects', objects }));
  const s3 = new S3Endpoint(access, watcher);

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const service = claimedService(request);
    const streamed = request.method === 'PUT' && request.headers['x-amz-content-sha256'] === UNSIGNED_PAYLOAD;
    const body = streamed || !service ? undefined : await bodyOf(request, LARGEST_BODY);
    if (service && !streamed && !body)
      throw new S3Error(400, 'EntityTooLarge', 'A signed body may have at most 16 MiB');
    if (!isSigned(request, body ? sha256(body) : UNSIGNED_PAYLOAD, secret)) {
      throw new S3Error(403, 'SignatureDoesNotMatch', "The request is not signed with this system's credential");
    }
    if (service === 's3') return s3.serve(request, body, response);
    if (service === 'dynamodb' && body) return database.serve(request, body, response);
    if (!body || request.headers['x-amz-target'] !== 'AmazonSQS.SendMessage') {
      throw new S3Error(501, 'NotImplemented', 'A local system does not have this operation');
    }
    const { MessageBody, DelaySeconds = 0 } = JSON.parse(body.toString());
    const message = parseMessage(JSON.parse(MessageBody));
    response.setHeader('content-type', 'application/x-amz-json-1.0').end(JSON.stringify({ MessageId: randomUUID() }));
    queue.send(message, DelaySeconds * 1000);
  }
  database.server.on('request', (request, response) => {
    serve(request, response).catch((error) => sendError(request, response, error));
  });

  const refreshes = setInterval(() => {
    access.refresh().then(
      () => watcher.review(),
      (error) => trace(`Reading the catalog failed: ${messageOf(error)}`),
    );
  }, REFRESH_MS);
  const stop = () => {
    clearInterval(refreshes);
    queue.close();
    watcher.close();
    return close(database.server);
  };
  await database.ensureTable(connection).catch(async (error) => {
    await stop();
    throw error;
  });
  return { url, secret, table: TABLE, queueUrl: `${url}/queue`, close: stop };
}
