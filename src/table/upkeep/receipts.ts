/** What a writer that comes back late needs to know, once the log no longer says it. */

import { DAY } from '../../platform/clock.ts';
import type { Platform } from '../../platform/platform.ts';
import { deletePartition, itemPages, newItem, readItems, type Stored } from '../../platform/stored.ts';

const RECEIPT_MILLISECONDS = 7 * DAY;

/** The `txnId`s of a run of expired commits. */
interface Receipt extends Stored {
  /** The version after the run. */
  readonly end: number;
  readonly ids: readonly string[];
  readonly at: number;
}

const receiptsOf = (location: string) => `receipts#${location}`;
const retiredOf = (location: string) => `retired#${location}`;
const padded = (version: number) => String(version).padStart(16, '0');

export async function writeReceipt(platform: Platform, location: string, end: number, ids: readonly string[]) {
  if (ids.length === 0) return;
  const key = { partition: receiptsOf(location), sort: `${padded(end)} ${platform.uuid()}` };
  await platform.items.putAll([newItem<Receipt>(platform, key, { format: 1, end, ids, at: platform.clock.now() })]);
}

export async function hasReceipt(platform: Platform, location: string, id: string, readVersion: number) {
  for await (const page of itemPages<Receipt>(platform, receiptsOf(location), { after: padded(readVersion) })) {
    if (page.some(({ value }) => value.ids.includes(id))) return true;
  }
  return false;
}

/** Some that have had their time. Call `remove` once the table's bounds say that receipts begin at `end`. */
export async function oldReceipts(platform: Platform, location: string) {
  const { items } = await platform.items.query<Receipt>(receiptsOf(location), { limit: 25 });
  const old = items.filter(({ value }) => value.at < platform.clock.now() - RECEIPT_MILLISECONDS);
  const keys = old.map(({ partition, sort }) => ({ partition, sort }));
  return { end: old.at(-1)?.value.end ?? 0, remove: () => platform.items.deleteAll(keys) };
}

/** The stream was dropped. From now on the log may forget its `txn`, and its unpublished files may go. */
export function retireStream(platform: Platform, location: string, streamId: string): Promise<void> {
  const key = { partition: retiredOf(location), sort: streamId };
  return platform.items.putAll([newItem<Stored>(platform, key, { format: 1 })]);
}

export async function retiredAmong(platform: Platform, location: string, ids: readonly string[]) {
  // Another program's `appId` may be any text, and need not fit a key.
  const keys = [...new Set(ids)]
    .filter((id) => /^[\w-]{1,64}$/.test(id))
    .map((sort) => ({ partition: retiredOf(location), sort }));
  return new Set(keys.length === 0 ? [] : (await readItems(platform, keys)).map(({ sort }) => sort));
}

export async function forgetReceipts(platform: Platform, location: string): Promise<void> {
  await deletePartition(platform, receiptsOf(location));
  await deletePartition(platform, retiredOf(location));
}
