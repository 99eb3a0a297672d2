/** Finds new files: by events as they come, and by an occasional listing for what events missed. */
import type { ObjectInfo } from '../../platform/object-store.ts';
import type { ObjectEvent, Platform } from '../../platform/platform.ts';
import { deleteItem, newItem, readItem, type Stored } from '../../platform/stored.ts';
import type { FileSelection } from '../definition.ts';
import { Backlog } from './backlog.ts';
import { isFinished, precedes, SeenFiles } from './seen.ts';
import { listFiles, pathOf, selector } from './selection.ts';

/**
 * The shortest and longest pause between listings, which grows while they find nothing. It is for each request that a
 * listing takes: a big folder is listed less often.
 */
const PAUSES_WITH_EVENTS = [60_000, 300_000];
const PAUSES_WITHOUT = [1000, 30_000];

/** A local file that has not changed for this long counts as finished. */
const QUIET_MILLISECONDS = 10_000;
/** A read gives a file's date in whole seconds. */
const DATE_ROUNDING = 1000;

interface ListingItem extends Stored {
  /** The run of the stream, and of the system, that it was made in. Events from before those are lost. */
  readonly run: string;
  readonly nextAt: number;
  readonly lastFoundAt: number;
}

function hasEvents({ config }: Platform, { base }: FileSelection): boolean {
  return config.notifying.some((prefix) => `${base}/`.startsWith(prefix));
}

/** Only a local file is visible while it is written; S3 shows whole objects. */
export function mayGrow(platform: Platform, selection: FileSelection): boolean {
  return platform.config.workingDirectory !== undefined && hasEvents(platform, selection);
}

/** When a local file counts as finished. Its date may lie ahead, so the times when it was `noticed` count too. */
export function quietAfter(file: ObjectInfo, noticed: readonly number[]): number {
  return Math.min(file.modified + DATE_ROUNDING, ...noticed) + QUIET_MILLISECONDS;
}

/** Returns whether any of the events concerns this source. */
export async function noteEvents(
  platform: Platform,
  scope: string,
  selection: FileSelection,
  events: readonly ObjectEvent[],
): Promise<boolean> {
  const selects = selector(selection);
  const files = events.filter(({ url, size }) => size > 0 && selects(url));
  if (files.length > 0) await new Backlog(platform, scope).add(selection, files, false);
  return files.length > 0;
}

export class Listing {
  private readonly key;

  constructor(
    private readonly platform: Platform,
    private readonly scope: string,
    private readonly selection: FileSelection,
  ) {
    this.key = { partition: 'listings', sort: scope };
  }

  /** Adds every file with something left to read to the backlog. `last` is the greatest key among them. */
  async list(awaited: boolean): Promise<{ readonly last?: string; readonly requests: number }> {
    const { platform, scope, selection } = this;
    const seenAt = new SeenFiles(platform, scope).inOrder();
    let last: string | undefined;
    let requests = 0;
    for await (const page of listFiles(platform.objects, selection)) {
      requests++;
      const unread: ObjectInfo[] = [];
      for (const file of page) {
        if (!isFinished(await seenAt(pathOf(selection, file.url)), file.etag)) unread.push(file);
      }
      for (const { key } of await new Backlog(platform, scope).add(selection, unread, awaited)) {
        if (last === undefined || precedes(last, key)) last = key;
      }
    }
    return { last, requests };
  }

  /** When the next listing is due: 0 if this run of the stream has had none. */
  async schedule(start: number): Promise<{ readonly dueAt: number; listNow(): Promise<number> }> {
    const run = `${start} ${this.platform.config.epoch}`;
    const stored = (await readItem<ListingItem>(this.platform, this.key))?.value;
    const previous = stored?.run === run ? stored : undefined;
    return { dueAt: previous?.nextAt ?? 0, listNow: () => this.listAndReschedule(run, previous) };
  }

  forget(): Promise<void> {
    return deleteItem(this.platform, this.key);
  }

  private async listAndReschedule(run: string, previous?: ListingItem): Promise<number> {
    const { platform } = this;
    const { last, requests } = await this.list(false);
    const now = platform.clock.now();
    const lastFoundAt = last === undefined && previous ? previous.lastFoundAt : now;
    const [shortest, longest] = hasEvents(platform, this.selection) ? PAUSES_WITH_EVENTS : PAUSES_WITHOUT;
    const nextAt = now + requests * Math.min(Math.max((now - lastFoundAt) / 4, shortest), longest);
    await platform.items.putAll([newItem<ListingItem>(platform, this.key, { format: 1, run, nextAt, lastFoundAt })]);
    return nextAt;
  }
}
