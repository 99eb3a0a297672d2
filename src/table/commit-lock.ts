/**
 * A table's item: the commit lock, and the head of the log as the last holder left it. With that head a commit costs
 * the same few requests on a cold function, however long the log is. Both only save work: the log's conditional PUT
 * decides every race, and a stale head is caught up.
 */
import type { Item } from '../platform/key-value-store.ts';
import { isHeld, type Lease, newLease } from '../platform/lease.ts';
import type { Platform } from '../platform/platform.ts';
import { deleteItem, newItem, readItem, type Stored, updateItem } from '../platform/stored.ts';
import type { LogHead } from './snapshot.ts';

const LOCK_MILLISECONDS = 5000;
const LONGEST_PAUSE = 250;
/** An item holds 400 KB. A head that might not fit is read from the log each time. */
const LARGEST_HEAD = 100_000;

interface LogItem extends Stored {
  readonly lock?: Lease;
  readonly head?: LogHead;
}

const keyOf = (location: string) => ({ partition: 'logs', sort: location });

export async function rememberedHead(platform: Platform, location: string): Promise<LogHead | undefined> {
  return (await readItem<LogItem>(platform, keyOf(location)))?.value.head;
}

export function forgetLog(platform: Platform, location: string): Promise<void> {
  return deleteItem(platform, keyOf(location), () => true);
}

export class CommitLock {
  private constructor(
    private readonly platform: Platform,
    private item: Item<LogItem>,
  ) {}

  /** Waits until the lock is free or has lapsed. */
  static async take(platform: Platform, location: string): Promise<CommitLock> {
    const holder = platform.uuid();
    for (let pause = 5; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      const item = await updateItem<LogItem>(platform, keyOf(location), (current) => {
        if (isHeld(platform, current?.lock)) return undefined;
        return { ...current, format: 1, lock: newLease(platform, holder, LOCK_MILLISECONDS) };
      });
      if (item?.value.lock?.holder === holder) return new CommitLock(platform, item);
      await platform.clock.sleep(pause);
    }
  }

  get head(): LogHead | undefined {
    return this.item.value.head;
  }

  /** Extends the lock when half its time is gone. Losing it is no error: the log decides. */
  async keepAlive(): Promise<void> {
    const { platform, item } = this;
    const { lock } = item.value;
    if (!lock || platform.clock.now() < lock.until - LOCK_MILLISECONDS / 2) return;
    const renewed = newItem(platform, item, {
      ...item.value,
      lock: newLease(platform, lock.holder, LOCK_MILLISECONDS),
    });
    this.item = (await platform.items.put(renewed, item.revision)) ? renewed : { ...renewed, revision: item.revision };
  }

  /** True if the lock was surely still ours. A failure must not hide whether the commit landed: the lock lapses. */
  release(head: LogHead | undefined): Promise<boolean> {
    const { platform, item } = this;
    const kept = head && JSON.stringify(head).length <= LARGEST_HEAD ? head : undefined;
    return platform.items
      .put(newItem<LogItem>(platform, item, { format: 1, head: kept }), item.revision)
      .catch((error) => {
        platform.log('commit lock not released', { table: item.sort, error: String(error) });
        return false;
      });
  }
}
