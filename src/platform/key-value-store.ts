/**
 * Small JSON items by partition and sort key. Every read is strongly consistent, and the only atomic step is a write of
 * one item on the condition that its revision has not changed.
 */

export interface ItemKey {
  readonly partition: string;
  readonly sort: string;
}

export interface Item<T = unknown> extends ItemKey {
  /** Chosen by the writer and never used twice, so that it can recognise its own write. */
  readonly revision: string;
  readonly value: T;
}

export interface ItemPage<T> {
  /** In the order of their sort keys' UTF-8 bytes. A page may be short or empty and still have a `next`. */
  readonly items: readonly Item<T>[];
  /** The `after` of the next page. */
  readonly next?: string;
}

/** `T` is the caller's word for what it stored. */
export interface KeyValueStore {
  get<T>(key: ItemKey): Promise<Item<T> | undefined>;
  /** Any number of distinct keys. The result has the items that exist, in no order. */
  getAll<T>(keys: readonly ItemKey[]): Promise<Item<T>[]>;
  query<T>(partition: string, from?: { readonly after?: string; readonly limit?: number }): Promise<ItemPage<T>>;
  /**
   * Writes if the stored revision is `expected`, or if there is no item and `expected` is `undefined`. A retried
   * request can return false because of its own first try.
   */
  put(item: Item, expected: string | undefined): Promise<boolean>;
  /** Deletes if the stored revision is `expected`. */
  delete(key: ItemKey, expected: string): Promise<boolean>;
  /** Unconditional and not atomic. Any number of distinct keys. */
  putAll(items: readonly Item[]): Promise<void>;
  deleteAll(keys: readonly ItemKey[]): Promise<void>;
}
