/**
 * The record of files seen: an item per file, so a batch reads and writes only those of its own files. A batch's
 * entries commit in its checkpoint, and are copied here when it is published, before the next one is planned.
 */
import pMap from 'p-map';
import { concatBytes } from '../../columns/concat.ts';
import type { ByteSource, FilePosition, ReadResult } from '../../formats/format.ts';
import { digest } from '../../platform/digest.ts';
import type { Item } from '../../platform/key-value-store.ts';
import { type Platform, SMALL_REQUESTS_AT_ONCE } from '../../platform/platform.ts';
import {
  deletePartition,
  itemPages,
  newItem,
  readItem,
  readItems,
  type Stored,
  updateItem,
} from '../../platform/stored.ts';

const FINGERPRINT_WINDOW = 64 * 1024;

/** A fingerprint of no more than this many bytes covers them all. */
export const FULLY_FINGERPRINTED = 2 * FINGERPRINT_WINDOW;

export interface SeenFile {
  readonly path: string;
  readonly etag: string;
  readonly position: FilePosition;
  readonly bytesConsumed: number;
  /** Of the bytes consumed. It tells a file that grew from one that was replaced. */
  readonly fingerprint: string;
  /** `abandoned`: replaced, or removed while partly read. That was reported, and no more of it is read. */
  readonly end: ReadResult['end'] | 'abandoned';
  /** It was rewritten, and may differ from what was read where the fingerprint does not look. */
  readonly unverified?: true;
}

export interface SeenItem extends Stored, SeenFile {
  readonly batch: number;
  /** `cleanSource` may have removed the file, which had this date. `to` is its place in the archive. */
  readonly leaving?: { readonly modified: number; readonly to?: string };
}

/** An item of this batch only holds a place, and counts as none. */
const NO_BATCH = 0;
const counts = ({ value }: Item<SeenItem>) => value.batch !== NO_BATCH;

/** Nothing is left to read in this version of the file. */
export function isFinished(seen: SeenFile | undefined, etag: string): boolean {
  return seen?.etag === etag && seen.end !== 'budget' && seen.end !== 'waiting';
}

export async function fingerprintOf(file: ByteSource, length: number): Promise<string> {
  const head = Math.min(length, FINGERPRINT_WINDOW);
  const windows = [await file.read(0, head), await file.read(Math.max(head, length - FINGERPRINT_WINDOW), length)];
  return (await digest(concatBytes(windows))).slice(0, 32);
}

export class SeenFiles {
  private readonly partition: string;

  constructor(
    private readonly platform: Platform,
    scope: string,
  ) {
    this.partition = `seen#${scope}`;
  }

  async lookUp(paths: readonly string[]): Promise<Map<string, SeenFile>> {
    const keys = [...new Set(paths)].map((sort) => ({ partition: this.partition, sort }));
    const items = await readItems<SeenItem>(this.platform, keys);
    return new Map(items.filter(counts).map(({ value }) => [value.path, value]));
  }

  async entry(path: string): Promise<Item<SeenItem> | undefined> {
    const item = await readItem<SeenItem>(this.platform, { partition: this.partition, sort: path });
    return item && counts(item) ? item : undefined;
  }

  /** `undefined` if the entry has changed meanwhile. */
  async replace(entry: Item<SeenItem>, value: SeenItem): Promise<Item<SeenItem> | undefined> {
    const next = newItem(this.platform, entry, value);
    return (await this.platform.items.put(next, entry.revision)) ? next : undefined;
  }

  /** The batch number only rises, so a stalled function cannot put back an older position. */
  async record(files: readonly SeenFile[], batch: number): Promise<void> {
    const record = (file: SeenFile) => {
      const newer = (stored?: SeenItem): SeenItem | undefined =>
        stored && stored.batch >= batch ? undefined : { ...file, format: 1, batch };
      return updateItem(this.platform, { partition: this.partition, sort: file.path }, newer, 'absent');
    };
    await pMap(files, record, { concurrency: SMALL_REQUESTS_AT_ONCE });
  }

  /**
   * For a record that forgets. A missing entry may be one that came and went, which a stalled function must not bring
   * back. So it first holds the place, then asks whether the batch `isRecorded`, and fills that very item only if not.
   */
  async recordUnless(files: readonly SeenFile[], batch: number, isRecorded: () => Promise<boolean>): Promise<void> {
    const { platform, partition } = this;
    const record = async (file: SeenFile) => {
      const key = { partition, sort: file.path };
      const place: SeenItem = { ...file, format: 1, batch: NO_BATCH };
      for (;;) {
        const item = await updateItem<SeenItem>(platform, key, (stored) => (stored ? undefined : place), 'absent');
        if (!item || item.value.batch >= batch) return;
        if (!counts(item) && (await isRecorded())) return void (await platform.items.delete(key, item.revision));
        if (await this.replace(item, { ...place, batch, leaving: undefined })) return;
      }
    };
    await pMap(files, record, { concurrency: SMALL_REQUESTS_AT_ONCE });
  }

  /** Looks up paths that come in ascending order, as a listing's do, reading the record once and a page at a time. */
  inOrder(): (path: string) => Promise<SeenFile | undefined> {
    const pages = itemPages<SeenItem>(this.platform, this.partition);
    let page: SeenFile[] | undefined = [];
    let at = 0;
    return async (path) => {
      while (page) {
        while (at < page.length && precedes(page[at].path, path)) at++;
        if (at < page.length) return page[at].path === path ? page[at] : undefined;
        const next = await pages.next();
        page = next.done ? undefined : next.value.filter(counts).map(({ value }) => value);
        at = 0;
      }
      return undefined;
    };
  }

  forget(): Promise<void> {
    return deletePartition(this.platform, this.partition);
  }
}

/** In the order of UTF-8 bytes, which is that of code points and not of JavaScript's `<`. */
export function precedes(a: string, b: string): boolean {
  let i = 0;
  while (i < a.length && a[i] === b[i]) i++;
  return (a.codePointAt(i) ?? -1) < (b.codePointAt(i) ?? -1);
}
