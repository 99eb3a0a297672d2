/** Reads the rows of a table's latest version. */
import { pMapIterable } from 'p-map';
import type { Batch, ScanRequest } from '../columns/batch.ts';
import { parseValue } from '../columns/text/parse.ts';
import { typeName } from '../columns/types.ts';
import type { Value } from '../columns/values.ts';
import { HeadraceError } from '../errors.ts';
import { type Constants, withConstants } from '../formats/constant-columns.ts';
import { wholeFile } from '../formats/format.ts';
import { parquetFormat } from '../formats/parquet/format.ts';
import { Options } from '../options.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { openObject } from '../platform/open-object.ts';
import { displayUrl } from '../platform/urls.ts';
import { type AddFile, damagedLog } from './actions.ts';
import { type DeltaTable, noTable, tableAt } from './delta-table.ts';
import { dataFileUrl, loadSnapshot } from './snapshot.ts';

const FILES_OPENED_AHEAD = 4;

export interface TableScan extends DeltaTable {
  scan(request: ScanRequest): AsyncIterable<Batch>;
}

/** Every scan of the result reads the same version. */
export async function openScan(objects: ObjectStore, location: string): Promise<TableScan> {
  const snapshot = await loadSnapshot(objects, location);
  if (!snapshot) throw noTable(location);
  const table = tableAt(location, snapshot);
  return { ...table, scan: (request) => scanFiles(objects, table, snapshot.files, request) };
}

async function* scanFiles(objects: ObjectStore, table: DeltaTable, files: readonly AddFile[], request: ScanRequest) {
  const stored = table.schema.filter((_, column) => !table.partitionColumns.includes(column));
  const reader = parquetFormat(stored, new Options({}, 'a table'));
  const open = async (add: AddFile) => {
    const url = dataFileUrl(table.location, add.path);
    const file = await openObject(objects, url);
    if (!file) throw unreadable(url, 'it is missing');
    return { add, file };
  };
  for await (const { add, file } of pMapIterable(files, open, { concurrency: FILES_OPENED_AHEAD })) {
    const whole = wholeFile(request, ({ cause }) => {
      throw unreadable(file.url, cause);
    });
    yield* withConstants(reader, table.schema, partitionOf(table, add))(file, whole);
  }
}

function partitionOf({ location, schema, partitionColumns }: DeltaTable, add: AddFile): Constants {
  const texts = new Map(Object.entries(add.partitionValues));
  const valueIn = (column: number): Value => {
    const { name, type } = schema[column];
    const text = texts.get(name);
    const value = text ? parseValue(type, text) : null;
    if (value === undefined) throw damagedLog(location, `the partition value "${text}" is not a ${typeName(type)}`);
    return value;
  };
  return new Map(partitionColumns.map((column) => [column, valueIn(column)]));
}

function unreadable(url: string, cause: string): HeadraceError {
  const message = `The table's data file ${displayUrl(url)} cannot be read: ${cause}. Restore it from a copy.`;
  return new HeadraceError('BAD_DATA', message);
}
