/** Finds the files that have rows passing a filter. It reads only the filter's columns, and keeps only counts. */

import { pMapIterable } from 'p-map';
import type { RowFilter } from '../columns/batch.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { FILES_OPENED_AHEAD } from '../platform/open-object.ts';
import type { AddFile } from './actions.ts';
import type { DeltaTable } from './delta-table.ts';
import { filesFor } from './file-bounds.ts';
import { openDataFile, readOpenFile } from './file-reader.ts';

export interface Match {
  readonly add: AddFile;
  readonly rows: number;
  /** Every live row of the file passes. */
  readonly whole: boolean;
}

export async function findMatches(
  objects: ObjectStore,
  table: DeltaTable,
  files: readonly AddFile[],
  filter: RowFilter | undefined,
  tick: () => Promise<void>,
): Promise<Match[]> {
  const matches: Match[] = [];
  const open = async (add: AddFile) => ({ add, file: await openDataFile(objects, table, add) });
  for await (const { add, file } of pMapIterable(filesFor(table, files, filter), open, {
    concurrency: FILES_OPENED_AHEAD,
  })) {
    let [live, rows] = [0, 0];
    for await (const batch of readOpenFile(table, file, { columns: filter?.columns ?? [] })) {
      await tick();
      live += batch.length;
      rows += (filter?.select(batch) ?? batch).length;
    }
    if (rows > 0) matches.push({ add, rows, whole: rows === live });
  }
  return matches;
}
