/** The local S3, DynamoDB and SQS in a temporary folder, with the places and the messages in the test's hands. */
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { layoutOf } from '../../local/layout.ts';
import { startServices } from '../../local/services.ts';
import { DynamoStore } from '../../src/platform/aws/dynamo-store.ts';
import { S3Store } from '../../src/platform/aws/s3-store.ts';
import { SqsQueue } from '../../src/platform/aws/sqs-queue.ts';
import { localConnection } from '../../src/platform/aws/variables.ts';
import { systemClock } from '../../src/platform/clock.ts';

export function temporaryFolder() {
  return realpathSync(mkdtempSync(join(tmpdir(), 'headrace-test-')));
}

export async function localServices(home = temporaryFolder()) {
  const layout = layoutOf(join(home, 'state'));
  mkdirSync(layout.database, { recursive: true });
  const places = [];
  const messages = [];
  const root = `file://${layout.dir}/`;
  const deliver = async (message) => void messages.push(message);
  const services = await startServices(layout, root, deliver, async () => [...places]);
  const connection = localConnection(services.url, services.secret);
  return {
    ...services,
    home,
    layout,
    root,
    places,
    messages,
    objects: new S3Store(systemClock, connection, connection),
    items: new DynamoStore(systemClock, connection, services.table),
    queue: new SqsQueue(connection, services.queueUrl),
    /** Names a path under `home` as a table would, and returns its URL. */
    name(path, access = 'read') {
      places.push({ url: `file://${home}/${path}`, access });
      return `file://${home}/${path}`;
    },
    async remove() {
      await services.close();
      rmSync(home, { recursive: true, force: true });
    },
  };
}
