/** Counts what one invocation uses, in the units that AWS bills, by watching the requests that it makes anyway. */
import type { Item, ItemKey, KeyValueStore } from './key-value-store.ts';
import type { ObjectStore } from './object-store.ts';
import type { Platform } from './platform.ts';

export const NO_USAGE = {
  invocations: 0,
  gbSeconds: 0,
  /** PUT, COPY and LIST. A DELETE is free. */
  objectWrites: 0,
  objectReads: 0,
  /** In units of 1 KB. */
  itemWrites: 0,
  /** In units of 4 KB. */
  itemReads: 0,
  queueRequests: 0,
};

export type Usage = Readonly<typeof NO_USAGE>;

export const USAGE_KINDS = Object.keys(NO_USAGE) as (keyof Usage)[];

/** Where no function has a size, time is priced as a default deployment's would be. */
export const DEFAULT_MEMORY_MEGABYTES = 1024;
/** The message that caused the invocation was sent, received and deleted. */
const REQUESTS_PER_MESSAGE = 3;
/** The names of an item's attributes, and its revision. */
const ITEM_OVERHEAD = 46;

export function sumOf(a: Usage, b: Partial<Usage>): Usage {
  const sum = { ...a };
  for (const kind of USAGE_KINDS) sum[kind] += b[kind] ?? 0;
  return sum;
}

export class Meter {
  private used: Usage = { ...NO_USAGE, invocations: 1, queueRequests: REQUESTS_PER_MESSAGE };
  private readonly startedAt: number;

  constructor(private readonly platform: Pick<Platform, 'clock' | 'config'>) {
    this.startedAt = platform.clock.now();
  }

  add(usage: Partial<Usage>): void {
    this.used = sumOf(this.used, usage);
  }

  read(): Usage {
    const { clock, config } = this.platform;
    const gigabytes = (config.memoryMegabytes ?? DEFAULT_MEMORY_MEGABYTES) / 1024;
    return sumOf(this.used, { gbSeconds: (gigabytes * (clock.now() - this.startedAt)) / 1000 });
  }
}

export function metered(platform: Platform): Platform & { readonly meter: Meter } {
  const meter = new Meter(platform);
  return {
    ...platform,
    meter,
    objects: countedObjects(platform.objects, meter),
    items: countedItems(platform.items, meter),
  };
}

function countedObjects(objects: ObjectStore, meter: Meter): ObjectStore {
  const one = <T>(kind: keyof Usage, request: T) => {
    meter.add({ [kind]: 1 });
    return request;
  };
  return {
    head: (...args) => one('objectReads', objects.head(...args)),
    get: (...args) => one('objectReads', objects.get(...args)),
    stream: (...args) => one('objectReads', objects.stream(...args)),
    put: (...args) => one('objectWrites', objects.put(...args)),
    copy: (...args) => one('objectWrites', objects.copy(...args)),
    list: (...args) => one('objectWrites', objects.list(...args)),
    delete: (urls) => objects.delete(urls),
    deleteUnchanged: (versions) => objects.deleteUnchanged(versions),
  };
}

/** DynamoDB rounds each item up to whole units, except in a query, whose page is rounded as one. */
function countedItems(items: KeyValueStore, meter: Meter): KeyValueStore {
  const written = <T>(itemWrites: number, request: T) => {
    meter.add({ itemWrites });
    return request;
  };
  const eachOf = (all: readonly Item[], unit: number) => all.reduce((sum, item) => sum + unitsOf([item], unit), 0);
  return {
    async get<T>(key: ItemKey) {
      const item = await items.get<T>(key);
      meter.add({ itemReads: unitsOf(item ? [item] : [], 4096) });
      return item;
    },
    async getAll<T>(keys: readonly ItemKey[]) {
      const found = await items.getAll<T>(keys);
      meter.add({ itemReads: eachOf(found, 4096) + keys.length - found.length });
      return found;
    },
    async query<T>(...args: Parameters<KeyValueStore['query']>) {
      const page = await items.query<T>(...args);
      meter.add({ itemReads: unitsOf(page.items, 4096) });
      return page;
    },
    put: (item, expected) => written(unitsOf([item], 1024), items.put(item, expected)),
    putAll: (all) => written(eachOf(all, 1024), items.putAll(all)),
    delete: (key, expected) => written(1, items.delete(key, expected)),
    deleteAll: (keys) => written(keys.length, items.deleteAll(keys)),
  };
}

function unitsOf(items: readonly Item[], unit: number): number {
  const sizeOf = ({ partition, sort, value }: Item) =>
    ITEM_OVERHEAD + partition.length + sort.length + JSON.stringify(value ?? null).length;
  return Math.max(1, Math.ceil(items.reduce((sum, item) => sum + sizeOf(item), 0) / unit));
}
