/**
 * Deletes or archives files whose rows are all in the sink, and makes the record of files seen forget them. A file's
 * entry is marked before it goes, so whatever is found under that name afterwards is known to be another file.
 */
import pMap from 'p-map';
import { messageOf } from '../../errors.ts';
import type { Item } from '../../platform/key-value-store.ts';
import type { ObjectInfo } from '../../platform/object-store.ts';
import { openObject } from '../../platform/open-object.ts';
import type { Platform } from '../../platform/platform.ts';
import { REQUESTS_AT_ONCE } from '../../platform/platform.ts';
import {
  deleteItem,
  deletePartition,
  newItem,
  readItem,
  type Stored,
  sortable,
  updateItem,
} from '../../platform/stored.ts';
import { displayUrl } from '../../platform/urls.ts';
import type { FileSelection } from '../definition.ts';
import { Backlog } from './backlog.ts';
import { archivedUrl } from './clean-options.ts';
import { mayGrow, quietAfter } from './discovery.ts';
import { fingerprintOf, type SeenFile, SeenFiles, type SeenItem } from './seen.ts';
import { urlOf } from './selection.ts';

const CHORES_PER_PAGE = 60;
const FIRST_RETRY = 60_000;
const LAST_RETRY = 86_400_000;

/** A file to look at. It is only a hint: the record of files seen decides. */
interface Chore extends Stored {
  readonly path: string;
  readonly batch: number;
  readonly readAt: number;
  readonly dueAt: number;
  readonly failures: number;
}

interface CleaningState extends Stored {
  /** The record of files seen has taken in this batch and all before it, and may have forgotten some of their files. */
  readonly recorded: number;
  readonly warning?: string;
}

export class Cleaner {
  private readonly seen: SeenFiles;
  private readonly partition: string;
  private readonly stateKey;

  constructor(
    private readonly platform: Platform,
    private readonly scope: string,
    private readonly selection: FileSelection,
  ) {
    this.seen = new SeenFiles(platform, scope);
    this.partition = `cleaning#${scope}`;
    this.stateKey = { partition: 'cleaners', sort: scope };
  }

  /** Records the files of a published batch, and notes those that were read to their end. */
  async record(files: readonly SeenFile[], batch: number): Promise<void> {
    await this.seen.recordUnless(files, batch, async () => ((await this.state())?.recorded ?? 0) >= batch);
    await this.updateState((state) => (state.recorded < batch ? { recorded: batch } : undefined));
    const now = this.platform.clock.now();
    await this.add(
      files.filter(isReadInFull).map(({ path }) => ({ path, batch, readAt: now, dueAt: now, failures: 0 })),
    );
  }

  /** Works for about that long at most, and returns when there is more to do. */
  async clean(milliseconds: number): Promise<number> {
    const { clock, items } = this.platform;
    const until = clock.now() + milliseconds;
    for (;;) {
      const page = await items.query<Chore>(this.partition, { limit: CHORES_PER_PAGE });
      const due = page.items.filter(({ value }) => value.dueAt <= clock.now());
      if (due.length === 0 || clock.now() > until) return page.items[0]?.value.dueAt ?? Number.POSITIVE_INFINITY;
      const later = await pMap(due, ({ value }) => this.attempt(value), { concurrency: REQUESTS_AT_ONCE });
      await this.add(later.filter((chore) => chore !== undefined));
      await items.deleteAll(due.map(({ partition, sort }) => ({ partition, sort })));
    }
  }

  /** For a reader that has opened another version of the file than `seen`: whether it has to plan again. */
  async hasLetGo(seen: SeenFile): Promise<boolean> {
    const entry = await this.seen.entry(seen.path);
    if (!entry?.value.leaving) return entry?.value.etag !== seen.etag;
    await this.settle(entry, await this.platform.objects.head(urlOf(this.selection, seen.path)));
    return true;
  }

  async warnings(): Promise<string[]> {
    const warning = (await this.state())?.warning;
    return warning === undefined ? [] : [warning];
  }

  async forget(): Promise<void> {
    await deletePartition(this.platform, this.partition);
    await deleteItem(this.platform, this.stateKey);
  }

  /** Returns the chore again if it has to wait. */
  private async attempt(chore: Chore): Promise<Chore | undefined> {
    try {
      const dueAt = await this.cleanFile(chore);
      if (dueAt !== undefined) return { ...chore, dueAt };
      if (chore.failures > 0) await this.updateState(({ warning }) => (warning ? { warning: undefined } : undefined));
      return undefined;
    } catch (error) {
      const name = displayUrl(urlOf(this.selection, chore.path));
      const verb = this.selection.clean?.archive ? 'archived' : 'deleted';
      const warning = `${name} was read but could not be ${verb}, which is tried again later. ${messageOf(error)}`;
      await this.updateState(() => ({ warning }));
      const dueAt = this.platform.clock.now() + Math.min(FIRST_RETRY * 2 ** chore.failures, LAST_RETRY);
      return { ...chore, dueAt, failures: chore.failures + 1 };
    }
  }

  private async cleanFile({ path, batch, readAt }: Chore): Promise<number | undefined> {
    const { platform, selection } = this;
    const { objects, clock } = platform;
    const url = urlOf(selection, path);
    let entry = await this.seen.entry(path);
    if (entry?.value.batch !== batch) return undefined;
    const file = await objects.head(url);
    if (!file || !isSame(entry.value, file)) return this.settle(entry, file).then(() => undefined);

    const quietAt = mayGrow(platform, selection) ? quietAfter(file, [readAt]) : 0;
    if (quietAt > clock.now()) return quietAt;
    if (!entry.value.leaving) {
      const leaving = { modified: file.modified, to: await this.placeInArchive(file) };
      entry = await this.seen.replace(entry, { ...entry.value, leaving });
      if (!entry) return clock.now() + FIRST_RETRY;
    }
    const to = entry.value.leaving?.to;
    if (to === undefined || (await objects.copy(file, to))) await objects.deleteUnchanged([file]);
    const after = await objects.head(url);
    if (after && isSame(entry.value, after)) throw new Error('It is still there.');
    await this.settle(entry, after);
    return undefined;
  }

  /** An earlier file of the same name stays in the archive too. */
  private async placeInArchive({ url }: ObjectInfo): Promise<string | undefined> {
    const archive = this.selection.clean?.archive;
    if (archive === undefined) return undefined;
    const to = archivedUrl(archive, url);
    if (!(await this.platform.objects.head(to))) return to;
    return to.replace(/(\.[^/]*)?$/, (extension) => `-${this.platform.uuid()}${extension}`);
  }

  /** Brings an entry into line with what is under its name now. A file that changed before the mark is the reader's. */
  private async settle(entry: Item<SeenItem>, file: ObjectInfo | undefined): Promise<void> {
    if (file && (!entry.value.leaving || isSame(entry.value, file))) return;
    if (file && (await this.hasGrown(entry.value, file))) {
      await this.seen.replace(entry, { ...entry.value, leaving: undefined });
    } else {
      await this.platform.items.delete(entry, entry.revision);
    }
    if (file && file.size > 0) await new Backlog(this.platform, this.scope).add(this.selection, [file], false);
  }

  /** It was appended to at the last moment, and so was not deleted. */
  private async hasGrown({ bytesConsumed, fingerprint }: SeenFile, { url, size }: ObjectInfo): Promise<boolean> {
    if (size <= bytesConsumed || !mayGrow(this.platform, this.selection)) return false;
    const file = await openObject(this.platform.objects, url);
    return file !== undefined && (await fingerprintOf(file, bytesConsumed)) === fingerprint;
  }

  private add(chores: readonly Omit<Chore, 'format'>[]): Promise<void> {
    const { platform, partition } = this;
    const keyOf = (dueAt: number) => ({
      partition,
      sort: `${sortable(Math.ceil(dueAt))} ${platform.uuid()}`,
    });
    return platform.items.putAll(
      chores.map((each) => newItem<Chore>(platform, keyOf(each.dueAt), { ...each, format: 1 })),
    );
  }

  private async state(): Promise<CleaningState | undefined> {
    return (await readItem<CleaningState>(this.platform, this.stateKey))?.value;
  }

  private async updateState(change: (state: CleaningState) => Partial<CleaningState> | undefined): Promise<void> {
    await updateItem<CleaningState>(this.platform, this.stateKey, (state = { format: 1, recorded: 0 }) => {
      const changes = change(state);
      return changes && { ...state, ...changes };
    });
  }
}

function isReadInFull({ end, unverified }: SeenFile): boolean {
  return (end === 'complete' || end === 'sealed') && !unverified;
}

/** On S3 the same bytes bring the same ETag, so only the date tells a second upload from the first. */
function isSame({ etag, leaving }: SeenItem, file: ObjectInfo): boolean {
  return etag === file.etag && (leaving?.modified ?? file.modified) === file.modified;
}
