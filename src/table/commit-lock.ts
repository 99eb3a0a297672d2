/**
 * A table's item: the commit lock, the head of the log as the last holder left it, and the bounds that upkeep has set.
 * With that head a commit costs the same few requests on a cold function, however long the log is. Lock and head only
 * save work: the log's conditional PUT decides every race, and a stale head is caught up. Only the lock's holder writes
 * the item, so one whose release succeeds knows that the bounds stood still meanwhile.
 */
import type { Item } from '../platform/key-value-store.ts';
import { isHeld, type Lease, newLease } from '../platform/lease.ts';
import type { Platform } from '../platform/platform.ts';
import { deleteItem, itemPages, newItem, readItem, type Stored, updateItem } from '../platform/stored.ts';
import type { LogHead } from './snapshot.ts';

const LOGS = 'logs';
const LOCK_MILLISECONDS = 5000;
const LONGEST_PAUSE = 250;
/** An item holds 400 KB. A head that might not fit is read from the log each time. */
const LARGEST_HEAD = 100_000;

/** What upkeep says before it deletes. */
export interface Bounds {
  /** A table made again in the same folder starts afresh. */
  readonly tableId: string;
  /** New with each change. */
  readonly stamp: string;
  /** The oldest retained version. A log file below it is gone, about to go, or a stray. */
  readonly floor: number;
  /** When that version was committed. */
  readonly floorTime: number;
  /** Receipts cover the versions from this one up to the floor. */
  readonly receiptsFrom: number;
  /** A write that read a version `below` this one may have lost its files, and cannot commit. */
  readonly fence?: { readonly below: number; readonly except: readonly number[] };
}

export interface LastCommit {
  readonly version: number;
  readonly at: number;
}

interface LogItem extends Stored {
  readonly lock?: Lease;
  readonly head?: LogHead;
  readonly last?: LastCommit;
  readonly bounds?: Bounds;
}

const keyOf = (location: string) => ({ partition: LOGS, sort: location });
const ifItFits = (head?: LogHead) => (head && JSON.stringify(head).length <= LARGEST_HEAD ? head : undefined);

export async function rememberedHead(platform: Platform, location: string): Promise<LogHead | undefined> {
  return (await readItem<LogItem>(platform, keyOf(location)))?.value.head;
}

/** For a table that was just created. With no item there is no holder, and an item that is there stays as it is. */
export async function rememberFirstHead(platform: Platform, location: string, head: LogHead): Promise<void> {
  await platform.items.put(newItem<LogItem>(platform, keyOf(location), { format: 1, head: ifItFits(head) }), undefined);
}

export async function storedBounds(platform: Platform, location: string): Promise<Bounds | undefined> {
  return (await readItem<LogItem>(platform, keyOf(location)))?.value.bounds;
}

/** `head` must be newer than `stored`. A log that ends below the floor was put back from a copy. */
export function boundsAt(head: LogHead, stored: Bounds | undefined): Bounds {
  if (stored?.tableId === head.metadata.id && stored.floor <= head.version) return stored;
  return { tableId: head.metadata.id, stamp: '', floor: 0, floorTime: 0, receiptsFrom: 0 };
}

/** By location. */
export async function lastCommits(platform: Platform): Promise<Map<string, LastCommit | undefined>> {
  const found = new Map<string, LastCommit | undefined>();
  for await (const page of itemPages<LogItem>(platform, LOGS)) {
    for (const { sort, value } of page) found.set(sort, value.last);
  }
  return found;
}

export function forgetLog(platform: Platform, location: string): Promise<void> {
  return deleteItem(platform, keyOf(location));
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

  get bounds(): Bounds | undefined {
    return this.item.value.bounds;
  }

  get hasLapsed(): boolean {
    return !isHeld(this.platform, this.item.value.lock);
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
  release(changes: Pick<LogItem, 'head' | 'last' | 'bounds'> = {}): Promise<boolean> {
    const { platform, item } = this;
    const value = { ...item.value, ...changes, lock: undefined };
    const head = ifItFits(value.head);
    return platform.items.put(newItem<LogItem>(platform, item, { ...value, head }), item.revision).catch((error) => {
      platform.log('commit lock not released', { table: item.sort, error: String(error) });
      return false;
    });
  }
}
