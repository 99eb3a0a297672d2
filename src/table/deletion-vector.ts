/** Deletion vectors: the rows of a data file that no longer count, so that deleting them need not rewrite it. */

import pMap from 'p-map';
import { concatBytes } from '../columns/concat.ts';
import { crc32 } from '../crc.ts';
import { HeadraceError } from '../errors.ts';
import { FileFault } from '../formats/parquet/fault.ts';
import { readFooter } from '../formats/parquet/footer.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { openObject } from '../platform/open-object.ts';
import type { Platform } from '../platform/platform.ts';
import { REQUESTS_AT_ONCE } from '../platform/platform.ts';
import { displayUrl } from '../platform/urls.ts';
import { type Action, type AddFile, type DeletionVector, damagedLog, removeOf } from './actions.ts';
import type { DeltaTable } from './delta-table.ts';
import { dataFileUrl, deletionVectorPath, deletionVectorUrl } from './file-paths.ts';
import { goneFile, unreadableFile } from './gone-files.ts';
import { union } from './positions.ts';
import { decodeRows, encodeRows } from './roaring.ts';
import { recordCount, widenedStatistics } from './statistics.ts';
import { fromZ85 } from './z85.ts';

const FILE_FORMAT_VERSION = 1;
/** In a file, each vector has its size before it and its checksum after it. */
const FRAME_BYTES = 8;
/** Of one data file. Each takes four bytes of memory. */
const MOST_DELETED_ROWS = 1 << 24;

export interface RowDeletion {
  readonly add: AddFile;
  /** Physical positions, ascending. */
  readonly rows: Int32Array;
}

/** Physical positions, ascending. `version` is one that has the file, for the error if it has expired. */
export async function readDeletedRows(
  objects: ObjectStore,
  location: string,
  { path, deletionVector: vector }: Pick<AddFile, 'path' | 'deletionVector'>,
  version?: number,
): Promise<Int32Array> {
  if (!vector) return new Int32Array(0);
  const { sizeInBytes, cardinality } = vector;
  const damaged = () => damagedLog(location, `the deletion vector of "${path}" is malformed`);
  if (![sizeInBytes, cardinality, vector.offset ?? 0].every((n) => Number.isSafeInteger(n) && n >= 0)) throw damaged();
  if (cardinality > MOST_DELETED_ROWS) {
    const problem = `${displayUrl(dataFileUrl(location, path))} has more than ${MOST_DELETED_ROWS} deleted rows`;
    throw new HeadraceError('LIMIT_EXCEEDED', `${problem}. Rewrite it with the engine that deleted them.`);
  }
  const url = deletionVectorUrl(location, vector);
  let bytes: Uint8Array | undefined;
  if (url) {
    const start = vector.offset ?? 0;
    // Writers that give no offset still begin the file with its version, where a size would begin with 0.
    const file = await objects.get(url, { start, end: Math.max(start, 1) + sizeInBytes + FRAME_BYTES });
    if (!file) throw await goneFile(objects, location, url, version);
    bytes = unframed(
      url,
      file.bytes.subarray(Number(start === 0 && file.bytes[0] === FILE_FORMAT_VERSION)),
      sizeInBytes,
    );
  } else {
    bytes = fromZ85(vector.pathOrInlineDv)?.subarray(0, sizeInBytes);
  }
  const rows = bytes && decodeRows(bytes, cardinality);
  if (!rows) throw damaged();
  return rows;
}

/** The actions that delete those rows too. All the new vectors go into one file; a file with no row left just goes. */
export async function withDeletedRows(
  platform: Platform,
  table: DeltaTable,
  label: string,
  changes: readonly RowDeletion[],
): Promise<Action[]> {
  const { objects } = platform;
  const encode = async ({ add, rows }: RowDeletion) => {
    const deleted = union(await readDeletedRows(objects, table.location, add, table.head.version), rows);
    const records = recordCount(add.stats) ?? (await countRecords(objects, table, add));
    const bytes = deleted.length < records ? encodeRows(deleted) : undefined;
    return { add, records, cardinality: deleted.length, bytes };
  };
  const changed = changes.filter(({ rows }) => rows.length > 0);
  // The protocol fixes the file's name, so it is the folder that has the label.
  const pathOrInlineDv = deletionVectorPath(`deleted-${label}`, platform.uuid());
  const actions: Action[] = [];
  const parts: Uint8Array[] = [Uint8Array.of(FILE_FORMAT_VERSION)];
  let offset = 1;
  let deletionVector: DeletionVector | undefined;
  for (const { add, records, cardinality, bytes } of await pMap(changed, encode, { concurrency: REQUESTS_AT_ONCE })) {
    actions.push({ remove: removeOf(add, platform.clock.now(), true) });
    if (!bytes) continue;
    deletionVector = { storageType: 'u', pathOrInlineDv, offset, sizeInBytes: bytes.length, cardinality };
    actions.push({ add: { ...add, dataChange: true, stats: widenedStatistics(add.stats, records), deletionVector } });
    parts.push(bigEndian(bytes.length), bytes, bigEndian(crc32(bytes)));
    offset += bytes.length + FRAME_BYTES;
  }
  const url = deletionVectorUrl(table.location, deletionVector);
  if (url) await objects.put(url, concatBytes(parts));
  return actions;
}

function unframed(url: string, frame: Uint8Array, size: number): Uint8Array {
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);
  if (frame.length < size + FRAME_BYTES || view.getUint32(0) !== size) {
    throw unreadableFile(url, 'a deletion vector does not have the size that the log gives');
  }
  const bytes = frame.subarray(4, 4 + size);
  if (view.getInt32(4 + size) !== crc32(bytes)) throw unreadableFile(url, 'a deletion vector fails its checksum');
  return bytes;
}

function bigEndian(word: number): Uint8Array {
  return Uint8Array.of(word >> 24, word >> 16, word >> 8, word);
}

async function countRecords(objects: ObjectStore, { location, head }: DeltaTable, add: AddFile): Promise<number> {
  const url = dataFileUrl(location, add.path);
  const file = await openObject(objects, url);
  if (!file) throw await goneFile(objects, location, url, head.version);
  const { groups } = await readFooter(file).catch((error) => {
    throw error instanceof FileFault ? unreadableFile(url, error.message) : error;
  });
  return groups.reduce((sum, { rows }) => sum + rows, 0);
}
