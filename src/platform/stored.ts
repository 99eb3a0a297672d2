/** Our own stored JSON, in objects and in items. Each value carries the version of its format. */
import { HeadraceError } from '../errors.ts';
import type { Item, ItemKey } from './key-value-store.ts';
import type { Platform } from './platform.ts';

export interface Stored {
  readonly format: 1;
}

/** A later release may have stored what this one would misread. */
export function checkFormat<T extends Stored>(value: T, what: string): T {
  if (value.format === 1) return value;
  throw new HeadraceError('UNSUPPORTED', laterFormat(value.format, what));
}

export function laterFormat(format: number, what: string): string {
  return `${what} is stored in format ${format}, which this release cannot read. Upgrade Headrace.`;
}

export function jsonBytes(value: Stored): Uint8Array {
  return new TextEncoder().encode(JSON.stringify(value));
}

export function parseStored<T extends Stored>(bytes: Uint8Array, what: string): T {
  return checkFormat(JSON.parse(new TextDecoder().decode(bytes)) as T, what);
}

/** DynamoDB takes 400 KB, of which some is left for what an item gains later. */
export const LARGEST_ITEM_BYTES = 300_000;

export function fitsItem(value: object): boolean {
  return new TextEncoder().encode(JSON.stringify(value)).length <= LARGEST_ITEM_BYTES;
}

/** A time or a batch's number, as text that sorts as it does. */
export function sortable(whole: number): string {
  return String(whole).padStart(15, '0');
}

function checked<T extends Stored>(item: Item<T>): Item<T> {
  checkFormat(item.value, `Item "${item.sort}" of ${item.partition}`);
  return item;
}

export async function readItem<T extends Stored>({ items }: Pick<Platform, 'items'>, key: ItemKey) {
  const item = await items.get<T>(key);
  return item && checked(item);
}

export async function readItems<T extends Stored>({ items }: Pick<Platform, 'items'>, keys: readonly ItemKey[]) {
  return (await items.getAll<T>(keys)).map(checked);
}

export async function* itemPages<T extends Stored>(
  { items }: Pick<Platform, 'items'>,
  partition: string,
  from: { readonly after?: string; readonly limit?: number } = {},
): AsyncGenerator<Item<T>[]> {
  let { after } = from;
  do {
    const page = await items.query<T>(partition, { after, limit: from.limit });
    if (page.items.length > 0) yield page.items.map(checked);
    after = page.next;
  } while (after !== undefined);
}

export async function allValues<T extends Stored>(platform: Pick<Platform, 'items'>, partition: string): Promise<T[]> {
  const values: T[] = [];
  for await (const page of itemPages<T>(platform, partition)) values.push(...page.map(({ value }) => value));
  return values;
}

export function newItem<T extends Stored>(platform: Platform, { partition, sort }: ItemKey, value: T): Item<T> {
  return { partition, sort, revision: platform.uuid(), value };
}

/**
 * Reads, changes and writes an item until the write wins, and returns the item as it then stands. `change` returns
 * `undefined` to leave it alone. It may run several times, also on a value that already shows its effect.
 *
 * `known` saves the first read. It may be stale, unless `change` would leave it alone.
 */
export async function updateItem<T extends Stored>(
  platform: Platform,
  key: ItemKey,
  change: (value: T | undefined) => T | undefined | Promise<T | undefined>,
  known?: Item<T> | 'absent',
): Promise<Item<T> | undefined> {
  let item = known === 'absent' ? undefined : (known ?? (await readItem<T>(platform, key)));
  for (;;) {
    const value = await change(item?.value);
    if (value === undefined) return item;
    const written = newItem(platform, key, value);
    if (await platform.items.put(written, item?.revision)) return written;
    item = await readItem<T>(platform, key);
    if (item?.revision === written.revision) return item;
  }
}

/** Deletes the item if, and for as long as, `applies` says that it is the one meant. By default any is. */
export async function deleteItem<T extends Stored>(
  platform: Platform,
  key: ItemKey,
  applies: (value: T) => boolean = () => true,
) {
  for (;;) {
    const item = await readItem<T>(platform, key);
    if (!item || !applies(item.value) || (await platform.items.delete(key, item.revision))) return;
  }
}

export async function deletePartition(platform: Platform, partition: string): Promise<void> {
  for await (const page of itemPages(platform, partition)) {
    await platform.items.deleteAll(page.map(({ sort }) => ({ partition, sort })));
  }
}
