/** The key-value store on one DynamoDB table. */
import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  type CreateTableCommandInput,
  DeleteItemCommand,
  DynamoDBClient,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb';
import pMap from 'p-map';
import { HeadraceError } from '../../errors.ts';
import type { Item, ItemKey, ItemPage, KeyValueStore } from '../key-value-store.ts';
import type { Clock } from '../platform.ts';
import { REQUESTS_AT_ONCE } from '../platform.ts';
import { answered, type Connection, clientSettings, slices, untilDone } from './requests.ts';

type Attributes = Record<string, AttributeValue>;

const KEYS_PER_READ = 100;
const ITEMS_PER_WRITE = 25;
const PARALLEL = { concurrency: REQUESTS_AT_ONCE };
/** DynamoDB has no empty key, so the empty sort key is stored as the least string that it does have. */
const EMPTY_SORT = '\0';

export function tableDefinition(name: string): CreateTableCommandInput {
  return {
    TableName: name,
    BillingMode: 'PAY_PER_REQUEST',
    AttributeDefinitions: [
      { AttributeName: 'pk', AttributeType: 'S' },
      { AttributeName: 'sk', AttributeType: 'S' },
    ],
    KeySchema: [
      { AttributeName: 'pk', KeyType: 'HASH' },
      { AttributeName: 'sk', KeyType: 'RANGE' },
    ],
  };
}

export class DynamoStore implements KeyValueStore {
  private readonly client: DynamoDBClient;

  constructor(
    private readonly clock: Clock,
    connection: Connection,
    private readonly table: string,
  ) {
    this.client = new DynamoDBClient({ ...clientSettings(connection), endpointDiscoveryEnabled: false });
  }

  async get<T>(key: ItemKey): Promise<Item<T> | undefined> {
    const command = new GetItemCommand({ TableName: this.table, Key: keyOf(key), ConsistentRead: true });
    const reply = await sized(this.client.send(command));
    return reply.Item && itemOf(reply.Item);
  }

  async getAll<T>(keys: readonly ItemKey[]): Promise<Item<T>[]> {
    const items: Item<T>[] = [];
    const read = async (Keys: Attributes[]) => {
      const command = new BatchGetItemCommand({ RequestItems: { [this.table]: { Keys, ConsistentRead: true } } });
      const reply = await sized(this.client.send(command));
      for (const attributes of reply.Responses?.[this.table] ?? []) items.push(itemOf(attributes));
      return reply.UnprocessedKeys?.[this.table]?.Keys ?? [];
    };
    await this.inBatches(keys.map(keyOf), KEYS_PER_READ, read);
    return items;
  }

  async query<T>(partition: string, from: { after?: string; limit?: number } = {}): Promise<ItemPage<T>> {
    const command = new QueryCommand({
      TableName: this.table,
      KeyConditionExpression: 'pk = :pk',
      ExpressionAttributeValues: { ':pk': { S: partition } },
      ExclusiveStartKey: from.after === undefined ? undefined : keyOf({ partition, sort: from.after }),
      Limit: from.limit,
      ConsistentRead: true,
    });
    const reply = await sized(this.client.send(command));
    const items = (reply.Items ?? []).map((attributes) => itemOf<T>(attributes));
    return reply.LastEvaluatedKey ? { items, next: sortOf(reply.LastEvaluatedKey) } : { items };
  }

  put(item: Item, expected: string | undefined): Promise<boolean> {
    const command = new PutItemCommand({ TableName: this.table, Item: attributesOf(item), ...condition(expected) });
    return held(this.client.send(command));
  }

  delete(key: ItemKey, expected: string): Promise<boolean> {
    const command = new DeleteItemCommand({ TableName: this.table, Key: keyOf(key), ...condition(expected) });
    return held(this.client.send(command));
  }

  putAll(items: readonly Item[]): Promise<void> {
    return this.write(items.map((item) => ({ PutRequest: { Item: attributesOf(item) } })));
  }

  deleteAll(keys: readonly ItemKey[]): Promise<void> {
    return this.write(keys.map((key) => ({ DeleteRequest: { Key: keyOf(key) } })));
  }

  private write(requests: WriteRequest[]): Promise<void> {
    return this.inBatches(requests, ITEMS_PER_WRITE, async (batch) => {
      const reply = await sized(this.client.send(new BatchWriteItemCommand({ RequestItems: { [this.table]: batch } })));
      return reply.UnprocessedItems?.[this.table] ?? [];
    });
  }

  private async inBatches<T>(entries: T[], size: number, attempt: (batch: T[]) => Promise<T[]>): Promise<void> {
    await pMap(slices(entries, size), (batch) => untilDone(this.clock, 'A DynamoDB batch', batch, attempt), PARALLEL);
  }
}

function keyOf({ partition, sort }: ItemKey): Attributes {
  return { pk: { S: partition }, sk: { S: sort === '' || sort.startsWith(EMPTY_SORT) ? EMPTY_SORT + sort : sort } };
}

function sortOf({ sk }: Attributes): string {
  const stored = sk.S ?? '';
  return stored.startsWith(EMPTY_SORT) ? stored.slice(1) : stored;
}

function attributesOf(item: Item): Attributes {
  return { ...keyOf(item), rev: { S: item.revision }, val: { S: JSON.stringify(item.value ?? null) } };
}

function itemOf<T>(attributes: Attributes): Item<T> {
  const { pk, rev, val } = attributes;
  return { partition: pk.S ?? '', sort: sortOf(attributes), revision: rev.S ?? '', value: JSON.parse(val.S ?? 'null') };
}

function condition(expected: string | undefined) {
  if (expected === undefined) return { ConditionExpression: 'attribute_not_exists(pk)' };
  return { ConditionExpression: 'rev = :rev', ExpressionAttributeValues: { ':rev': { S: expected } } };
}

/** Whether the condition of a write held. */
async function held(write: Promise<unknown>): Promise<boolean> {
  try {
    await sized(write);
    return true;
  } catch (error) {
    if (error instanceof Error && error.name === 'ConditionalCheckFailedException') return false;
    throw error;
  }
}

/** An item or key that is too large stays so, however often it is tried. */
async function sized<T>(call: Promise<T>): Promise<T> {
  try {
    return await answered(call);
  } catch (error) {
    if (!(error instanceof Error && error.name === 'ValidationException' && /size/i.test(error.message))) throw error;
    throw new HeadraceError(
      'LIMIT_EXCEEDED',
      'A catalog entry is too large: DynamoDB holds 400 KB under a name of 1 KB. Shorten the definition or the name.',
    );
  }
}
