/** A merge may open every file of a table, so that it is the number of requests that sets its time. These save some. */
import { bytesSource } from '../../formats/format.ts';
import type { ByteRange, ObjectStore, StoredObject } from '../../platform/object-store.ts';
import type { AddFile } from '../actions.ts';
import { readDeletedRows } from '../deletion-vector.ts';
import type { DeltaTable } from '../delta-table.ts';
import { dataFileUrl } from '../file-paths.ts';
import { type OpenDataFile, openDataFile } from '../file-reader.ts';

/** The Parquet reader would hold as much of a larger file. */
const LARGEST_WHOLE_FILE = 8 << 20;
const VECTOR_FILE_BYTES = 512 << 10;
const MOST_VECTOR_FILES = 8;

/** How many of these files may be worked on at once, so that one is fetched or sent while another is decoded. */
export function filesAtOnce(files: readonly { add: AddFile }[], bytes: number, most: number): number {
  const largest = files.reduce((size, { add }) => Math.max(size, add.size), 1);
  return Math.max(1, Math.min(most, Math.floor(bytes / Math.min(largest, LARGEST_WHOLE_FILE))));
}

/** For a read of all the columns. */
export async function openWhole(objects: ObjectStore, table: DeltaTable, add: AddFile): Promise<OpenDataFile> {
  if (add.size > LARGEST_WHOLE_FILE) return openDataFile(objects, table, add);
  const [stored, deleted] = await Promise.all([
    objects.get(dataFileUrl(table.location, add.path), { start: 0, end: add.size }),
    readDeletedRows(objects, table.location, add, table.head.version),
  ]);
  // The usual way says what is wrong with the file.
  if (!stored?.size || stored.size !== add.size) return openDataFile(objects, table, add);
  return { add, object: { ...stored, ...bytesSource(stored.bytes) }, deleted };
}

/** The same store, for one try. A commit's deletion vectors share a file, which is then fetched once and not for each. */
export function sharingVectorFiles(objects: ObjectStore): ObjectStore {
  const fetched = new Map<string, Promise<StoredObject | undefined>>();
  async function get(url: string, range?: ByteRange): Promise<StoredObject | undefined> {
    if (!url.endsWith('.bin') || !range || range.end > VECTOR_FILE_BYTES) return objects.get(url, range);
    const fetching = fetched.get(url) ?? objects.get(url, { start: 0, end: VECTOR_FILE_BYTES });
    fetched.set(url, fetching);
    if (fetched.size > MOST_VECTOR_FILES) fetched.delete([...fetched.keys()][0]);
    const file = await fetching;
    return file && { ...file, bytes: file.bytes.subarray(range.start, range.end) };
  }
  return Object.create(objects, { get: { value: get } });
}
