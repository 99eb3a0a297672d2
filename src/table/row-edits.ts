/** Updates or deletes the rows that pass a filter, a file at a time, and records which they were. */
import { allColumns, type Batch, concatBatches, type RowFilter, takeRows } from '../columns/batch.ts';
import { concat } from '../columns/concat.ts';
import { DELETE, UPDATE_AFTER, UPDATE_BEFORE } from '../columns/row-kinds.ts';
import { rowRange } from '../columns/take.ts';
import { INT } from '../columns/types.ts';
import type { Int32Vector, Vector } from '../columns/vector.ts';
import type { Platform } from '../platform/platform.ts';
import { type Action, type AddFile, removeOf } from './actions.ts';
import { allOfKind } from './change-files.ts';
import { ChangeWriter } from './change-writer.ts';
import type { Change } from './commit.ts';
import { DataWriter } from './data-writer.ts';
import { type RowDeletion, withDeletedRows } from './deletion-vector.ts';
import type { DeltaTable } from './delta-table.ts';
import { readDataFile } from './file-reader.ts';
import { ChangeChecks } from './merge/change-checks.ts';
import { DeleteMemory } from './merge/delete-memory.ts';
import { BUCKET_TAG } from './merge/key-hash.ts';
import { bytesOf } from './merge/slices.ts';
import { difference } from './positions.ts';
import { findMatches, type Match } from './row-edits-search.ts';
import { type StoreOptions, storeOptions } from './table-options.ts';

/** How many positions wait for their deletion vectors at most, beyond one file's. */
const POSITIONS_HELD = 1 << 20;
const UNREMEMBERED_BYTES = 8 << 20;

export interface RowEdit {
  /** Absent for every row. */
  readonly filter?: RowFilter;
  /** Absent for a delete. */
  readonly update?: {
    readonly columns: readonly number[];
    /** Whole rows in, and whole rows out. */
    apply(rows: Batch): Batch;
  };
}

export interface EditContext {
  readonly platform: Platform;
  /** Another each time, for the names of files. */
  label(): string;
  warn(message: string): void;
  /** Awaited for each batch. It may throw to end the work. */
  tick(): Promise<void>;
}

/** `files` are those of `table`. `undefined` if no row passes. */
export async function editRows(
  context: EditContext,
  table: DeltaTable,
  files: readonly AddFile[],
  edit: RowEdit,
): Promise<(Change & { readonly rows: number }) | undefined> {
  const matches = await findMatches(context.platform.objects, table, files, edit.filter, context.tick);
  if (matches.length === 0) return undefined;
  const editor = new RowEditor(context, table, edit, matches);
  try {
    return { ...(await editor.run()), rows: matches.reduce((sum, { rows }) => sum + rows, 0) };
  } catch (error) {
    await editor.abort();
    throw error;
  }
}

class RowEditor {
  private readonly options: StoreOptions;
  private readonly checks: ChangeChecks;
  /** Absent when the removed files themselves say what changed. */
  private readonly changes?: ChangeWriter;
  private readonly memory?: DeleteMemory;
  private readonly writers: DataWriter[] = [];
  private readonly actions: (readonly Action[])[] = [];
  private readonly deletions: RowDeletion[] = [];
  private readonly unremembered: Batch[] = [];

  constructor(
    private readonly context: EditContext,
    private readonly table: DeltaTable,
    private readonly edit: RowEdit,
    private readonly matches: readonly Match[],
  ) {
    const { platform, label, warn } = context;
    this.options = storeOptions(table);
    this.checks = new ChangeChecks(table, this.options, warn);
    const { changeFeed, changelogFile, primaryKey, sequenceField } = this.options;
    // A feed is partitioned, so it cannot keep the two rows of a move in order.
    const moves = edit.update?.columns.some((column) => table.partitionColumns.includes(column)) ?? false;
    if (edit.update || !matches.every(({ whole }) => whole)) {
      const kept = { feed: changeFeed, changelog: changelogFile || !changeFeed || moves };
      this.changes = new ChangeWriter(platform, table, label(), kept);
    }
    if (!edit.update && sequenceField !== undefined) {
      this.memory = new DeleteMemory(platform, table, label(), primaryKey, sequenceField);
    }
  }

  async run(): Promise<Change> {
    const { platform, label, warn } = this.context;
    for (const group of alikeFiles(this.matches)) {
      const writer = new DataWriter(platform, this.table, label(), warn, { tags: this.tagsAfter(group[0].add) });
      this.writers.push(writer);
      for (const match of group) await this.editFile(match, writer);
      this.actions.push((await writer.finish())?.files.map((add) => ({ add })) ?? []);
    }
    await this.writeDeletions();
    await this.remember();
    const changes = await this.changes?.finish();
    const actions = [...this.actions, changes?.actions ?? [], (await this.memory?.finish()) ?? []].flat();
    return { info: changes?.info ?? {}, actions };
  }

  /** Upkeep removes whatever this leaves. */
  async abort(): Promise<void> {
    await Promise.allSettled([...this.writers, this.changes, this.memory].map((each) => each?.abort()));
  }

  /** A file's tags, less its bucket if updated rows may leave that. A file without one may hold any row. */
  private tagsAfter({ tags }: AddFile): Record<string, string> | undefined {
    const { buckets, bucketKey } = this.options;
    const strays = buckets > 1 && this.edit.update?.columns.some((column) => bucketKey.includes(column));
    const kept = Object.entries(tags ?? {}).flatMap(([key, tag]) =>
      tag === null || (strays && key === BUCKET_TAG) ? [] : [[key, tag]],
    );
    return kept.length > 0 ? Object.fromEntries(kept) : undefined;
  }

  private async editFile({ add, whole }: Match, writer: DataWriter): Promise<void> {
    if (this.options.deletionVectors && !whole) return this.mark(add, writer);
    if (this.changes || this.memory) await this.rewrite(add, writer);
    this.actions.push([{ remove: removeOf(add, this.context.platform.clock.now(), true) }]);
  }

  private async rewrite(add: AddFile, writer: DataWriter): Promise<void> {
    const { table, context } = this;
    const { filter } = this.edit;
    for await (const batch of readDataFile(context.platform.objects, table, add, allColumns(table.schema))) {
      await context.tick();
      const { length, columns } = batch;
      const all = rowRange(0, length);
      const matched = filter?.select({ length, columns: filter.columns.map((column) => columns[column]) }) ?? all;
      await writer.write(matched.length === 0 ? batch : takeRows(batch, difference(all, matched)));
      if (matched.length > 0) await this.change(matched.length === length ? batch : takeRows(batch, matched), writer);
    }
  }

  /** Leaves the file as it is, and notes the rows for its deletion vector. */
  private async mark(add: AddFile, writer: DataWriter): Promise<void> {
    const { table, context } = this;
    const request = { ...allColumns(table.schema), filter: this.edit.filter };
    const positions: Vector[] = [];
    for await (const batch of readDataFile(context.platform.objects, table, add, request, { positions: true })) {
      await context.tick();
      positions.push(batch.columns[table.schema.length]);
      await this.change({ length: batch.length, columns: batch.columns.slice(0, -1) }, writer);
    }
    const { values, length } = concat(INT, positions) as Int32Vector;
    this.deletions.push({ add, rows: values.subarray(0, length) });
    if (this.deletions.reduce((sum, { rows }) => sum + rows.length, 0) >= POSITIONS_HELD) await this.writeDeletions();
  }

  private async change(before: Batch, writer: DataWriter): Promise<void> {
    const after = this.edit.update && this.checks.admit(this.edit.update.apply(before));
    if (after) await writer.write(after);
    const changes = after ? pairedUp(before, after) : allOfKind(before, DELETE);
    await this.changes?.writeFeed(changes);
    await this.changes?.writeChangelog(changes);
    if (!this.memory) return;
    this.unremembered.push(before);
    if (this.unremembered.reduce((sum, batch) => sum + bytesOf(batch), 0) >= UNREMEMBERED_BYTES) await this.remember();
  }

  private async writeDeletions(): Promise<void> {
    const { platform, label } = this.context;
    if (this.deletions.length === 0) return;
    this.actions.push(await withDeletedRows(platform, this.table, label(), this.deletions.splice(0)));
  }

  private async remember(): Promise<void> {
    if (this.unremembered.length > 0) await this.memory?.remember(concatBatches(this.unremembered.splice(0)));
  }
}

/** Files of one partition and with the same tags, whose rows may share the new files. */
function alikeFiles(matches: readonly Match[]): Iterable<Match[]> {
  const groups = new Map<string, Match[]>();
  for (const match of matches) {
    const key = JSON.stringify([match.add.partitionValues, match.add.tags]);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push(match);
  }
  return groups.values();
}

/** Each row as it was, and right after it as it is. */
function pairedUp(before: Batch, after: Batch): Batch {
  const order = rowRange(0, 2 * before.length).map((i) => (i >> 1) + (i & 1) * before.length);
  return takeRows(concatBatches([allOfKind(before, UPDATE_BEFORE), allOfKind(after, UPDATE_AFTER)]), order);
}
