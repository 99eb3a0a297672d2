/** Reads what one commit changed, as rows with their kinds. */
import { type Batch, type ScanRequest, takeRows } from '../columns/batch.ts';
import { DELETE, INSERT, isRetraction } from '../columns/row-kinds.ts';
import { rowRange } from '../columns/take.ts';
import { isValid } from '../columns/validity.ts';
import { utf8 } from '../columns/values.ts';
import type { Vector } from '../columns/vector.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { type AddFile, type ChangeFile, damagedLog, type RemoveFile } from './actions.ts';
import { allOfKind, CHANGE_TYPES, changelogOf, changelogTable, feedTable } from './change-files.ts';
import { readDeletedRows } from './deletion-vector.ts';
import type { DeltaTable } from './delta-table.ts';
import { dataFileUrl } from './file-paths.ts';
import { type DataFile, type ReadOptions, readDataFile } from './file-reader.ts';
import { unreadableFile } from './gone-files.ts';
import type { Commit } from './log.ts';
import { infoOf } from './log.ts';
import { difference } from './positions.ts';
import { loadSnapshot } from './snapshot.ts';

type Side = 'retractions' | 'additions';

/** One pass over one file. `size` is the file's, in bytes. */
export type ChangePart = { readonly version: number; readonly size: number } & (
  | { readonly kind: 'changelog'; readonly path: string }
  | { readonly kind: 'feed'; readonly file: ChangeFile; readonly only?: Side }
  /** The rows of `file`, less those that are live in `other`: the same file with another deletion vector. */
  | { readonly kind: 'removed' | 'added'; readonly file: FileAction; readonly other?: FileAction }
);

type FileAction = AddFile | RemoveFile;

const CHANGE_TYPE_BYTES = CHANGE_TYPES.map(utf8);

/** Always the same parts in the same order, and each gives the same rows in the same order. */
export function changePartsOf(commit: Commit): ChangePart[] {
  const { version, actions } = commit;
  const changelog = changelogOf(commit);
  if (changelog.length > 0) return changelog.map(({ path, size }) => ({ kind: 'changelog', version, size, path }));

  const feed = actions.flatMap(({ cdc }) => cdc ?? []);
  const feedParts = (only?: Side) =>
    feed.map((file): ChangePart => ({ kind: 'feed', version, size: file.size, file, only }));
  if (feed.length > 0) {
    // Other writers keep no order, and a key's new row must not be followed by the retraction of its old one.
    const isOrdered = infoOf(commit).engineInfo === 'Headrace';
    return isOrdered ? feedParts() : [...feedParts('retractions'), ...feedParts('additions')];
  }

  const removed = actions.flatMap(({ remove }) => (remove?.dataChange ? [remove] : []));
  const added = actions.flatMap(({ add }) => (add?.dataChange ? [add] : []));
  const fileParts = (kind: 'removed' | 'added', files: readonly FileAction[], others: readonly FileAction[]) => {
    const byPath = new Map(others.map((other) => [other.path, other]));
    return files.flatMap((file): ChangePart[] => {
      const other = byPath.get(file.path);
      return other && !other.deletionVector ? [] : [{ kind, version, size: file.size ?? 0, file, other }];
    });
  };
  return [...fileParts('removed', removed, added), ...fileParts('added', added, removed)];
}

/** The rows have the columns of `table`, which may be of a later version than the part. `skip` rows are passed over. */
export async function* readChangePart(
  objects: ObjectStore,
  table: DeltaTable,
  part: ChangePart,
  request: ScanRequest,
  skip = 0,
): AsyncGenerator<Batch> {
  const { location } = table;
  const { version } = part;
  if (part.kind === 'changelog') {
    yield* readWithKinds(objects, changelogTable(table), { path: part.path, partitionValues: {} }, request, {
      version,
      skip,
    });
  } else if (part.kind === 'feed') {
    // Where a row of one side lies in the file, only reading can tell.
    let left = part.only ? skip : 0;
    for await (const batch of readWithKinds(objects, feedTable(table), part.file, request, {
      version,
      skip: skip - left,
    })) {
      const kept = part.only ? oneSide(batch, part.only) : batch;
      if (kept.length > left) yield left > 0 ? takeRows(kept, rowRange(left, kept.length)) : kept;
      left = Math.max(0, left - kept.length);
    }
  } else {
    const file = { ...part.file, partitionValues: await partitionValuesOf(objects, table, part.file, version) };
    const deletedIn = (action: FileAction) => readDeletedRows(objects, location, action, version);
    const rows = part.other && difference(await deletedIn(part.other), await deletedIn(file));
    const source = rows ? { ...file, deletionVector: null } : file;
    for await (const batch of readDataFile(objects, table, source, request, { rows, version, skip })) {
      yield allOfKind(batch, part.kind === 'added' ? INSERT : DELETE);
    }
  }
}

/** The last column of `files` tells each row's kind. */
async function* readWithKinds(
  objects: ObjectStore,
  files: DeltaTable,
  file: DataFile,
  request: ScanRequest,
  options: ReadOptions,
): AsyncGenerator<Batch & { readonly kinds: Uint8Array }> {
  const withKind = { ...request, columns: [...request.columns, files.schema.length - 1] };
  for await (const batch of readDataFile(objects, files, file, withKind, options)) {
    const { length, columns } = batch;
    const kinds = new Uint8Array(length);
    for (let row = 0; row < length; row++) {
      const kind = kindAt(columns[columns.length - 1], row);
      if (!CHANGE_TYPES[kind])
        throw unreadableFile(dataFileUrl(files.location, file.path), 'a row has no known change type');
      kinds[row] = kind;
    }
    yield { ...batch, columns: columns.slice(0, -1), kinds };
  }
}

/** Compares bytes, to make no string for each row. */
function kindAt(column: Vector, row: number): number {
  if (!isValid(column.validity, row)) return -1;
  if (column.layout !== 'bytes') return column.layout === 'int32' ? column.values[row] : -1;
  const { data, offsets } = column;
  const start = offsets[row];
  return CHANGE_TYPE_BYTES.findIndex((name) => {
    if (name.length !== offsets[row + 1] - start) return false;
    for (let i = 0; i < name.length; i++) if (name[i] !== data[start + i]) return false;
    return true;
  });
}

function oneSide(batch: Batch & { readonly kinds: Uint8Array }, side: Side): Batch {
  const rows = rowRange(0, batch.length).filter((row) => isRetraction(batch.kinds[row]) === (side === 'retractions'));
  return rows.length === batch.length ? batch : takeRows(batch, rows);
}

/** A `remove` need not repeat them. They are then in the version before. */
async function partitionValuesOf(objects: ObjectStore, table: DeltaTable, file: FileAction, version: number) {
  const { location, partitionColumns } = table;
  if (partitionColumns.length === 0) return {};
  if (file.partitionValues && Object.keys(file.partitionValues).length > 0) return file.partitionValues;
  const url = dataFileUrl(location, file.path);
  const before = await loadSnapshot(objects, location, version - 1);
  const add = before?.files.find(({ path }) => dataFileUrl(location, path) === url);
  if (!add) throw damagedLog(location, `version ${version} gives no partition for "${file.path}"`);
  return add.partitionValues;
}
