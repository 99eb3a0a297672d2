/** The data files of one try at a merge: the rows that it adds, and the files that lose rows to it. */

import { type Batch, takeRows } from '../../columns/batch.ts';
import { INT } from '../../columns/types.ts';
import { rowsByKey } from '../../engine/kernels/rows-by-key.ts';
import { type Action, type AddFile, removeOf } from '../actions.ts';
import { DataWriter } from '../data-writer.ts';
import { withDeletedRows } from '../deletion-vector.ts';
import { dataFileUrl, deletionVectorUrl } from '../file-paths.ts';
import { filesAt } from '../snapshot.ts';
import type { MergeContext } from './context.ts';
import { BUCKET_TAG, bucketsOf, bucketTag } from './key-hash.ts';
import type { WorkingFile } from './old-rows.ts';
import { rewriteFiles, rowsLeft } from './rewrite-tasks.ts';
import { RowSet } from './row-set.ts';

/** Smaller files that are rewritten go into one with the new rows, so that a merge leaves no trail of them. */
const SMALL_FILE_BYTES = 1 << 20;
const ROWS_PER_VECTOR_FILE = 1 << 20;

const working = (add: AddFile): WorkingFile => ({ add, gone: new RowSet() });
const isTouched = ({ gone }: WorkingFile) => gone.size > 0;

export class MergeFiles {
  /** Rows that were written again only because they shared a file with a changed one. */
  copiedRows = 0;
  /** Written by this merge. A later slice may change their rows in turn. */
  readonly added: WorkingFile[] = [];
  private snapshot?: readonly WorkingFile[];
  private readonly writers: DataWriter[] = [];
  /** The URLs of what was written by none of those. */
  private readonly otherFiles: string[] = [];

  constructor(private readonly context: MergeContext) {
    this.snapshot = context.overwrites ? [] : context.share?.map(working);
  }

  /** The snapshot's files that have lost rows. */
  get touched(): readonly WorkingFile[] {
    return this.snapshot?.filter(isTouched) ?? [];
  }

  async all(): Promise<WorkingFile[]> {
    const { platform, table } = this.context;
    this.snapshot ??= (await filesAt(platform.objects, table.location, table.head.version)).map(working);
    return [...this.snapshot, ...this.added];
  }

  async add(rows: Batch): Promise<void> {
    for (const [tag, part] of this.byBucket(rows)) this.added.push(...(await this.write(tag, [], part)).map(working));
  }

  async *rowsLeftIn({ add, gone }: WorkingFile): AsyncGenerator<Batch> {
    const { platform, table, keepAlive } = this.context;
    for await (const batch of rowsLeft(platform, table, add, gone.toArray())) {
      yield batch;
      await keepAlive();
    }
  }

  /** Adds the last `rows`, and takes what is gone out of the files. */
  async finish(rows?: Batch): Promise<Action[]> {
    const { platform, table, options } = this.context;
    const actions = options.deletionVectors ? await this.markDeleted() : [];
    const removed = options.deletionVectors ? [] : this.touched;
    const superseded = this.added.filter(isTouched);
    const kept = this.added.filter((file) => !isTouched(file)).map(({ add }) => add);
    const written = await this.rewrite([...removed, ...superseded], rows);
    if (superseded.length > 0) {
      await platform.objects.delete(superseded.map(({ add }) => dataFileUrl(table.location, add.path)));
    }
    const now = platform.clock.now();
    const removes = removed.map(({ add }) => ({ remove: removeOf(add, now, true) }));
    return [...actions, ...removes, ...kept.concat(written).map((add) => ({ add }))];
  }

  async abort(): Promise<void> {
    for (const writer of this.writers) await writer.abort();
    if (this.otherFiles.length > 0) await this.context.platform.objects.delete(this.otherFiles);
  }

  private async rewrite(files: readonly WorkingFile[], rows?: Batch): Promise<AddFile[]> {
    const tagOf = ({ add }: WorkingFile) => add.tags?.[BUCKET_TAG] ?? undefined;
    const large = files.filter(({ add }) => add.size >= SMALL_FILE_BYTES);
    const rewritten = await rewriteFiles(this.context, large);
    for (const [i, { files: written, rows: count }] of rewritten.entries()) {
      if (!this.added.includes(large[i])) this.copiedRows += count;
      this.otherFiles.push(...written.map(({ path }) => dataFileUrl(this.context.table.location, path)));
    }
    const adds = rewritten.map((each) => each.files);
    const small = new Map<string | undefined, WorkingFile[]>();
    for (const file of files.filter(({ add }) => add.size < SMALL_FILE_BYTES)) {
      small.set(tagOf(file), [...(small.get(tagOf(file)) ?? []), file]);
    }
    for (const [tag, part] of rows ? this.byBucket(rows) : []) {
      adds.push(await this.write(tag, small.get(tag) ?? [], part));
      small.delete(tag);
    }
    for (const [tag, group] of small) adds.push(await this.write(tag, group));
    return adds.flat();
  }

  /** One bucket after another, so that the buffers of only one writer are held. */
  private *byBucket(rows: Batch): Generator<[string, Batch]> {
    const { buckets, bucketKey } = this.context.options;
    const { length, columns } = rows;
    if (length === 0) return;
    if (buckets === 1) return yield [bucketTag(0, 1), rows];
    const keys = bucketKey.map((column) => columns[column]);
    const values = bucketsOf(keys, length, buckets);
    for (const part of rowsByKey([{ layout: 'int32', type: INT, length, validity: null, values }], length)) {
      yield [bucketTag(values[part[0]], buckets), takeRows(rows, part)];
    }
  }

  /** Writes what is left of `files`, and then `rows`. */
  private async write(
    tag: string | undefined,
    files: readonly WorkingFile[],
    rows?: Batch,
  ): Promise<readonly AddFile[]> {
    const { platform, table, label, keepAlive } = this.context;
    const tags = tag === undefined ? undefined : { [BUCKET_TAG]: tag };
    // Whatever deserves a warning had it when the rows were staged.
    const writer = new DataWriter(platform, table, label(), () => {}, { tags });
    this.writers.push(writer);
    for (const file of files) {
      for await (const batch of this.rowsLeftIn(file)) {
        if (!this.added.includes(file)) this.copiedRows += batch.length;
        await writer.write(batch);
      }
    }
    if (rows) await writer.write(rows);
    const written = await writer.finish();
    await keepAlive();
    return written?.files ?? [];
  }

  private async markDeleted(): Promise<Action[]> {
    const { platform, table, label, keepAlive } = this.context;
    const groups: WorkingFile[][] = [];
    let room = 0;
    for (const file of this.touched) {
      if (room <= 0) {
        groups.push([]);
        room = ROWS_PER_VECTOR_FILE;
      }
      groups[groups.length - 1].push(file);
      room -= file.gone.size;
    }
    const actions: Action[] = [];
    for (const group of groups) {
      const changes = group.map(({ add, gone }) => ({ add, rows: gone.toArray() }));
      const marked = await withDeletedRows(platform, table, label(), changes);
      const vector = marked.find(({ add }) => add)?.add?.deletionVector;
      const url = deletionVectorUrl(table.location, vector);
      if (url) this.otherFiles.push(url);
      actions.push(...marked);
      await keepAlive();
    }
    return actions;
  }
}
