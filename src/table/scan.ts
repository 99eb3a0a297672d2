/** Reads the rows of one version of a table. */

import { pMapIterable } from 'p-map';
import type { Batch, ScanRequest } from '../columns/batch.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { FILES_OPENED_AHEAD } from '../platform/open-object.ts';
import type { AddFile } from './actions.ts';
import { type DeltaTable, tableAt } from './delta-table.ts';
import { filesFor } from './file-bounds.ts';
import { openDataFile, readOpenFile } from './file-reader.ts';
import { noTable } from './log.ts';
import { loadSnapshot } from './snapshot.ts';

export interface TableScan extends DeltaTable {
  scan(request: ScanRequest): AsyncIterable<Batch>;
}

/** Every scan of the result reads the same version: the one given, or the latest. */
export async function openScan(objects: ObjectStore, location: string, version?: number): Promise<TableScan> {
  const snapshot = await loadSnapshot(objects, location, version);
  if (!snapshot) throw noTable(location);
  const table = tableAt(location, snapshot);
  return { ...table, scan: (request) => scanFiles(objects, table, snapshot.files, request) };
}

export async function* scanFiles(
  objects: ObjectStore,
  table: DeltaTable,
  files: readonly AddFile[],
  request: ScanRequest,
): AsyncGenerator<Batch> {
  const open = (add: AddFile) => openDataFile(objects, table, add);
  for await (const file of pMapIterable(filesFor(table, files, request.filter), open, {
    concurrency: FILES_OPENED_AHEAD,
  })) {
    yield* readOpenFile(table, file, request);
  }
}
