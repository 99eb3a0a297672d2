/** The contracts of the two stores on moto, which shows that they describe AWS and not just our local stand-ins. */
import { CreateTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, describe } from 'vitest';
import { DynamoStore, tableDefinition } from '../../src/platform/aws/dynamo-store.ts';
import { S3Store } from '../../src/platform/aws/s3-store.ts';
import { systemClock } from '../../src/platform/clock.ts';
import { keyValueStoreContract } from '../platform/key-value-store-contract.ts';
import { AWKWARD_NAMES, objectStoreContract } from '../platform/object-store-contract.ts';
import { startMoto } from './peers/moto.ts';

let moto;
let objects;
let items;
beforeAll(async () => {
  moto = await startMoto();
  await new S3Client({ ...moto.clientConfig, forcePathStyle: true }).send(new CreateBucketCommand({ Bucket: 'lake' }));
  await new DynamoDBClient(moto.clientConfig).send(new CreateTableCommand(tableDefinition('headrace')));
  objects = new S3Store(systemClock, moto.clientConfig);
  items = new DynamoStore(systemClock, moto.clientConfig, 'headrace');
});
afterAll(() => moto?.stop());

// moto's web framework routes no path that has a line feed.
const routable = AWKWARD_NAMES.filter((name) => !name.includes('\n'));

describe("moto's S3", () => objectStoreContract(() => ({ store: objects, folder: 's3://lake/' }), routable));
describe("moto's DynamoDB", () => keyValueStoreContract(() => items));
