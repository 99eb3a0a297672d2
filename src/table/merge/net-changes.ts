/**
 * The change feed of a merge that took several slices. A key may have changed in more than one, so its net change is
 * found afterwards, by pairing the rows that were added with the rows that are gone.
 */
import { allColumns, type Batch, concatBatches } from '../../columns/batch.ts';
import { DELETE, INSERT, UPDATE_AFTER, UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { allOfKind } from '../change-files.ts';
import { readDataFile } from '../file-reader.ts';
import { difference } from '../positions.ts';
import type { MergeContext } from './context.ts';
import { RowList } from './effects.ts';
import { columnsOf, KeyIndex } from './key-index.ts';
import type { MergeFiles } from './merge-files.ts';
import { type Search, withOldRows } from './old-rows.ts';
import { RowSet } from './row-set.ts';
import { slicesOf } from './slices.ts';

export async function* netChanges(context: MergeContext, files: MergeFiles): AsyncGenerator<Batch> {
  const { platform, table } = context;
  const { primaryKey } = context.options;
  const paired = new Map(files.touched.map((file) => [file, new RowSet()]));

  async function* addedRows(): AsyncGenerator<Batch> {
    for (const file of files.added) yield* files.rowsLeftIn(file);
  }

  async function searchFor(slice: Batch): Promise<Search> {
    const index = new KeyIndex(columnsOf(slice, primaryKey));
    const found = new Int32Array(index.size);
    return { index, files: files.touched, wants: ({ gone }, position, id) => gone.has(position) && found[id]++ === 0 };
  }

  if (primaryKey.length === 0) {
    for await (const batch of addedRows()) yield allOfKind(batch, INSERT);
  } else {
    for await (const { slice } of slicesOf(addedRows(), context.sliceBytes)) {
      for await (const { part, index, old } of withOldRows(context, slice, searchFor)) {
        for (const { file, positions } of old.places) paired.get(file)?.add(positions);
        yield* pairs(index, index.idsOf(columnsOf(old.rows, primaryKey))).changesFrom(concatBatches([old.rows, part]));
      }
    }
  }
  for (const [{ add, gone }, updated] of paired) {
    const rows = difference(gone.toArray(), updated.toArray());
    for await (const batch of readDataFile(platform.objects, table, add, allColumns(table.schema), { rows })) {
      yield allOfKind(batch, DELETE);
      await context.keepAlive();
    }
  }
}

/** As positions among the old rows and then the added ones. */
function pairs({ ids, size }: KeyIndex, oldIds: Int32Array): RowList {
  const before = new Int32Array(size).fill(-1);
  for (let row = 0; row < oldIds.length; row++) before[oldIds[row]] = row;
  const changes = new RowList();
  for (let row = 0; row < ids.length; row++) {
    if (before[ids[row]] >= 0) changes.push(before[ids[row]], UPDATE_BEFORE);
    changes.push(oldIds.length + row, before[ids[row]] >= 0 ? UPDATE_AFTER : INSERT);
  }
  return changes;
}
