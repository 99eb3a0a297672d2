/** Stores that live in memory and behave as S3 and DynamoDB do. The contract suites in test/platform hold them to it. */
import { createHash } from 'node:crypto';
import type { Item, ItemKey, KeyValueStore } from '../../src/platform/key-value-store.ts';
import type { ByteRange, ObjectStore, ObjectVersion, PutCondition } from '../../src/platform/object-store.ts';

const PAGE = 1000;
const CHUNK = 1 << 20;

/** A map that also keeps its keys in the order of their UTF-8 bytes, so that a page costs only its own length. */
class SortedMap<T> extends Map<string, T> {
  private readonly order: string[] = [];

  override set(key: string, value: T) {
    if (!this.has(key)) this.order.splice(this.countBefore(key), 0, key);
    return super.set(key, value);
  }

  override delete(key: string) {
    if (this.has(key)) this.order.splice(this.countBefore(key), 1);
    return super.delete(key);
  }

  override clear() {
    this.order.length = 0;
    super.clear();
  }

  /** Up to `count` keys that start with `prefix` and come after `after`. */
  page(prefix: string, after: string | undefined, count: number) {
    const skipped = after === undefined ? 0 : this.countBefore(after) + (this.has(after) ? 1 : 0);
    const keys: string[] = [];
    for (let i = Math.max(skipped, this.countBefore(prefix)); keys.length < count; i++) {
      if (!this.order[i]?.startsWith(prefix)) break;
      keys.push(this.order[i]);
    }
    return keys;
  }

  private countBefore(key: string) {
    const bytes = Buffer.from(key);
    let [low, high] = [0, this.order.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (Buffer.compare(Buffer.from(this.order[middle]), bytes) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

export class MemoryObjectStore implements ObjectStore {
  readonly objects = new SortedMap<{ bytes: Uint8Array; etag: string; modified: number }>();

  constructor(private readonly now = Date.now) {}

  async head(url: string) {
    return this.info(url);
  }

  async get(url: string, range?: ByteRange) {
    const [info, object] = [this.info(url), this.objects.get(url)];
    return info && object && { ...info, bytes: object.bytes.slice(range?.start, range?.end) };
  }

  async stream(url: string, range: ByteRange) {
    const found = await this.get(url, range);
    if (!found) return undefined;
    const { bytes, ...info } = found;
    async function* chunks() {
      for (let at = 0; at < bytes.length; at += CHUNK) yield bytes.slice(at, at + CHUNK);
    }
    return { ...info, chunks: chunks() };
  }

  /** As on S3, the ETag depends on the content alone, so the same bytes bring the same ETag back. */
  async put(url: string, bytes: Uint8Array, condition?: PutCondition) {
    const current = this.objects.get(url)?.etag;
    if (condition && current !== ('ifMatch' in condition ? condition.ifMatch : undefined)) return undefined;
    const etag = createHash('md5').update(bytes).digest('hex');
    this.objects.set(url, { bytes: Uint8Array.from(bytes), etag, modified: this.now() });
    return etag;
  }

  async copy({ url, etag }: ObjectVersion, to: string) {
    const object = this.objects.get(url);
    return object?.etag === etag && (await this.put(to, object.bytes)) !== undefined;
  }

  async list(prefix: string, from: { startAfter?: string; page?: string } = {}) {
    const urls = this.objects.page(prefix, from.page ?? from.startAfter, PAGE + 1);
    return {
      objects: urls.slice(0, PAGE).flatMap((url) => this.info(url) ?? []),
      next: urls.length > PAGE ? urls[PAGE - 1] : undefined,
    };
  }

  async delete(urls: readonly string[]) {
    for (const url of urls) this.objects.delete(url);
  }

  async deleteUnchanged(objects: readonly ObjectVersion[]) {
    for (const { url, etag } of objects) if (this.objects.get(url)?.etag === etag) this.objects.delete(url);
  }

  info(url: string) {
    const object = this.objects.get(url);
    return object && { url, size: object.bytes.length, etag: object.etag, modified: object.modified };
  }
}

export class MemoryKeyValueStore implements KeyValueStore {
  readonly partitions = new Map<string, SortedMap<string>>();

  async get(key: ItemKey) {
    return this.read(key);
  }

  async getAll(keys: readonly ItemKey[]) {
    if (new Set(keys.map((key) => JSON.stringify(key))).size < keys.length) throw new Error('Duplicate keys');
    return keys.flatMap((key) => this.read(key) ?? []);
  }

  async query(partition: string, { after, limit = PAGE }: { after?: string; limit?: number } = {}) {
    const sorts = this.of(partition).page('', after, limit);
    const items = sorts.slice(0, limit).map((sort) => this.read({ partition, sort }));
    return { items, next: items.length === limit ? sorts[limit - 1] : undefined };
  }

  async put(item: Item, expected: string | undefined) {
    if (this.read(item)?.revision !== expected) return false;
    this.write(item);
    return true;
  }

  async delete(key: ItemKey, expected: string) {
    return this.read(key)?.revision === expected && this.of(key.partition).delete(key.sort);
  }

  async putAll(items: readonly Item[]) {
    for (const item of items) this.write(item);
  }

  async deleteAll(keys: readonly ItemKey[]) {
    for (const { partition, sort } of keys) this.of(partition).delete(sort);
  }

  private of(partition: string) {
    const items = this.partitions.get(partition) ?? new SortedMap<string>();
    this.partitions.set(partition, items);
    return items;
  }

  private read({ partition, sort }: ItemKey) {
    const text = this.of(partition).get(sort);
    return text === undefined ? undefined : JSON.parse(text);
  }

  private write({ partition, sort, revision, value }: Item) {
    this.of(partition).set(sort, JSON.stringify({ partition, sort, revision, value }));
  }
}
