/**
 * Works out the commit that applies changes to a table, in bounded memory. The changes are taken a slice at a time, in
 * order. Each slice finds its old rows among the snapshot's files and those of earlier slices, and notes them as gone.
 * Only at the end is any file rewritten or given a deletion vector, so that this happens once.
 */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { isRetraction } from '../../columns/row-kinds.ts';
import { rowRange } from '../../columns/take.ts';
import type { Action } from '../actions.ts';
import { ChangeWriter } from '../change-writer.ts';
import type { MergeContext } from './context.ts';
import { DeleteMemory } from './delete-memory.ts';
import type { Effects } from './effects.ts';
import { columnsOf, KeyIndex } from './key-index.ts';
import { applyKeyed } from './keyed-changes.ts';
import { applyKeyless } from './keyless-changes.ts';
import { MergeFiles } from './merge-files.ts';
import { netChanges } from './net-changes.ts';
import { placesOf, type Search, withOldRows } from './old-rows.ts';
import { slicesOf } from './slices.ts';

export interface Merged {
  readonly actions: readonly Action[];
  /** Members of `commitInfo`. */
  readonly info: Readonly<Record<string, unknown>>;
  readonly inputRows: number;
  /** Unchanged rows that were written again. */
  readonly copiedRows: number;
}

/** One try. */
export class Merge {
  private readonly files: MergeFiles;
  private readonly changes: ChangeWriter;
  private readonly memory?: DeleteMemory;
  private readonly keyed: boolean;
  private readonly keepsChangelog: boolean;

  /** `retracts` tells whether any of the changes may be a retraction. */
  constructor(
    private readonly context: MergeContext,
    retracts: boolean,
  ) {
    const { platform, table, options, label } = context;
    const { primaryKey, sequenceField, changeFeed: feed } = options;
    this.keyed = primaryKey.length > 0;
    // With neither a feed nor a changelog, a reader would take all the rows of a rewritten file for changes.
    this.keepsChangelog = !context.overwrites && (options.changelogFile || (!feed && (this.keyed || retracts)));
    this.files = new MergeFiles(context);
    this.changes = new ChangeWriter(platform, table, label(), { feed, changelog: this.keepsChangelog });
    if (this.keyed && sequenceField !== undefined && !context.overwrites) {
      this.memory = new DeleteMemory(platform, table, label(), primaryKey, sequenceField);
    }
  }

  /** The changes have passed `ChangeChecks`. A retraction removes its key whatever follows it. */
  async run(changes: AsyncIterable<Batch> | Iterable<Batch>): Promise<Merged> {
    const { context, files } = this;
    let inputRows = 0;
    let onlyRows: Batch | undefined;
    for await (const { slice, last } of slicesOf(changes, context.sliceBytes)) {
      onlyRows = await this.apply(slice, last && inputRows === 0);
      inputRows += slice.length;
    }
    if (!onlyRows) await this.writeFeed(netChanges(context, files));
    const { actions, info } = await this.changes.finish();
    const remembered = (await this.memory?.finish()) ?? [];
    const written = await files.finish(onlyRows);
    return { actions: [...remembered, ...written, ...actions], info, inputRows, copiedRows: files.copiedRows };
  }

  /** Removes what was written, for a try that surely did not land. What stays is an orphan, which harms nothing. */
  async abort(): Promise<void> {
    await Promise.allSettled([this.files.abort(), this.changes.abort(), this.memory?.abort()]);
  }

  /** If it takes all the changes in one go, it writes their feed, and returns the rows to add instead of writing them. */
  private async apply(slice: Batch, isAll: boolean): Promise<Batch | undefined> {
    for await (const { part, index, old } of withOldRows(this.context, slice, (rows) => this.searchFor(rows))) {
      const effects = await this.effectsOf(index, old.rows, part);
      for (const { file, positions } of placesOf(old, effects.removed)) file.gone.add(positions);
      await this.memory?.remember(takeRows(effects.rows, effects.remembered.rows()));
      for (const batch of this.keepsChangelog ? effects.changelog.changesFrom(effects.rows) : []) {
        await this.changes.writeChangelog(batch);
      }
      await this.context.keepAlive();
      if (isAll && part === slice) {
        await this.writeFeed(effects.feed.changesFrom(effects.rows));
        return addedRows(effects);
      }
      await this.files.add(addedRows(effects));
    }
    return undefined;
  }

  private async searchFor(slice: Batch): Promise<Search> {
    if (this.keyed) {
      const index = new KeyIndex(columnsOf(slice, this.context.options.primaryKey));
      return { index, files: await this.files.all(), wants: ({ gone }, position) => !gone.has(position) };
    }
    const retracted = rowRange(0, slice.length).filter((row) => isRetraction(slice.kinds?.[row] ?? 0));
    const index = new KeyIndex(takeRows(slice, retracted));
    const wanted = new Int32Array(index.size);
    for (const id of index.ids) wanted[id]++;
    const files = index.size > 0 ? await this.files.all() : [];
    return { index, files, wants: ({ gone }, position, id) => !gone.has(position) && wanted[id]-- > 0 };
  }

  private async effectsOf(index: KeyIndex, old: Batch, changes: Batch): Promise<Effects> {
    if (!this.keyed) return applyKeyless(index, old, changes);
    const deletes: Batch[] = [];
    for await (const batch of this.memory?.recall(index) ?? []) deletes.push(batch);
    return applyKeyed(this.context.options, index, old, changes, deletes);
  }

  /** A commit that only adds files needs no change files: readers take the files' rows for inserts. */
  private async writeFeed(changes: AsyncIterable<Batch> | Iterable<Batch>): Promise<void> {
    // Another task of the same commit may change rows.
    if (!this.context.options.changeFeed || (this.files.touched.length === 0 && !this.context.share)) return;
    for await (const batch of changes) await this.changes.writeFeed(batch);
  }
}

function addedRows({ rows: { length, columns }, added }: Effects): Batch {
  return added.length === length ? { length, columns } : takeRows({ length, columns }, added.rows());
}
