import { afterAll, beforeAll, describe } from 'vitest';
import { MemoryKeyValueStore, MemoryObjectStore } from '../simulation/memory-platform.ts';
import { keyValueStoreContract } from './key-value-store-contract.ts';
import { localServices } from './local-services.ts';
import { objectStoreContract } from './object-store-contract.ts';

let local;
beforeAll(async () => {
  local = await localServices();
});
afterAll(() => local.remove());

describe('the local S3 endpoint', () => {
  objectStoreContract(() => ({ store: local.objects, folder: `${local.root}warehouse/` }));
});

describe('dynalite', () => keyValueStoreContract(() => local.items));

describe("the simulation's object store", () => {
  objectStoreContract(() => ({ store: new MemoryObjectStore(), folder: 's3://lake/' }));
});

describe("the simulation's key-value store", () => keyValueStoreContract(() => new MemoryKeyValueStore()));
