/**
 * Objects by URL: `s3://bucket/key`, or locally `file:///absolute/path`. Nothing in such a URL is percent-encoded:
 * what follows the bucket is the key, letter for letter.
 *
 * A refusal that waiting cannot cure (no such bucket, access denied, a key that cannot be stored) is a `HeadraceError`.
 * Any other error leaves open whether a write took effect.
 */

export interface ObjectInfo {
  readonly url: string;
  /** Of the whole object, whatever range was read. */
  readonly size: number;
  /** Without quotes, and the same in reads, listings and events. */
  readonly etag: string;
  /** Milliseconds since 1970. Reads may round it down to the second. */
  readonly modified: number;
}

export type ObjectVersion = Pick<ObjectInfo, 'url' | 'etag'>;

export interface StoredObject extends ObjectInfo {
  readonly bytes: Uint8Array;
}

interface ObjectStream extends ObjectInfo {
  /** Chunks of about a megabyte, each the caller's to keep. Throws if the body is cut off; leaving early cancels it. */
  readonly chunks: AsyncIterable<Uint8Array>;
}

/** `end` is exclusive, and a range is clipped to the object, to nothing if need be. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export type PutCondition = { readonly ifAbsent: true } | { readonly ifMatch: string };

export interface ObjectPage {
  /** In the order of their keys' UTF-8 bytes. A page may be short or empty and still have a `next`. */
  readonly objects: readonly ObjectInfo[];
  readonly next?: string;
}

export interface ObjectStore {
  head(url: string): Promise<ObjectInfo | undefined>;
  get(url: string, range?: ByteRange): Promise<StoredObject | undefined>;
  stream(url: string, range: ByteRange): Promise<ObjectStream | undefined>;
  /**
   * Returns the new ETag, or `undefined` if the condition failed. A retried request can fail against its own first try,
   * so read the object back before deciding who won.
   */
  put(url: string, bytes: Uint8Array, condition?: PutCondition): Promise<string | undefined>;
  /** Within one store, and up to 5 GB. False if the object is gone, or its ETag is another by now. */
  copy(from: ObjectVersion, to: string): Promise<boolean>;
  /** One page of everything whose URL starts with `prefix`. `startAfter` is a URL; `page` is an earlier `next`. */
  list(prefix: string, from?: { readonly startAfter?: string; readonly page?: string }): Promise<ObjectPage>;
  /** Any number of objects; missing ones are fine. */
  delete(urls: readonly string[]): Promise<void>;
  /** Likewise, but an object whose ETag is another by now stays. For names that may be used again. */
  deleteUnchanged(objects: readonly ObjectVersion[]): Promise<void>;
}

export async function* listPages(
  objects: ObjectStore,
  prefix: string,
  startAfter?: string,
): AsyncGenerator<readonly ObjectInfo[]> {
  let page: string | undefined;
  do {
    const listed = await objects.list(prefix, { startAfter, page });
    yield listed.objects;
    page = listed.next;
  } while (page !== undefined);
}

export async function deleteFolder(objects: ObjectStore, folder: string): Promise<void> {
  for await (const page of listPages(objects, folder)) await objects.delete(page.map(({ url }) => url));
}
