/** Finds the rows of a table that have some keys: first where they lie, by the key's columns alone, and then the rows. */
import { pMapIterable } from 'p-map';
import { allColumns, type Batch, batchOf, concatBatches } from '../../columns/batch.ts';
import { concat } from '../../columns/concat.ts';
import { INT } from '../../columns/types.ts';
import type { Int32Vector } from '../../columns/vector.ts';
import type { Platform } from '../../platform/platform.ts';
import type { AddFile } from '../actions.ts';
import type { DeltaTable } from '../delta-table.ts';
import { readDataFile } from '../file-reader.ts';
import type { StoreOptions } from '../table-options.ts';
import type { RowList } from './effects.ts';
import { fileTest } from './file-pruning.ts';
import type { KeyIndex } from './key-index.ts';
import type { RowSet } from './row-set.ts';
import { bytesOf, partsOf } from './slices.ts';

/** Each open file may hold a row group's bytes. */
const FILES_SCANNED_AT_ONCE = 3;
const FILES_READ_AT_ONCE = 2;

/** What every part of one try at a merge needs. */
export interface MergeContext {
  readonly platform: Platform;
  readonly table: DeltaTable;
  readonly options: StoreOptions;
  /** How much of the changes is in memory at once. Their old rows may take half as much again. */
  readonly sliceBytes: number;
  /** A new one at each call, for the names of files. */
  label(): string;
  keepAlive(): Promise<void>;
}

/** A data file as the merge has left it so far. */
export interface WorkingFile {
  readonly add: AddFile;
  /** The rows that have been replaced or deleted. */
  readonly gone: RowSet;
}

export interface Search {
  readonly index: KeyIndex;
  readonly files: readonly WorkingFile[];
  /** Asked once for each row that has one of the keys. */
  wants(file: WorkingFile, position: number, id: number): boolean;
}

export interface OldRows {
  readonly rows: Batch;
  /** Where `rows` came from, in their order. */
  readonly places: readonly { readonly file: WorkingFile; readonly positions: Int32Array }[];
}

/** Without a primary key a row is known by all its values. */
export function keyOf({ table, options }: MergeContext): readonly number[] {
  return options.primaryKey.length > 0 ? options.primaryKey : [...table.schema.keys()];
}

/**
 * `slice` with its old rows. These may be far larger than the changes that name them, and then it comes in parts. Each
 * part is searched for only once the one before has been dealt with.
 */
export async function* withOldRows(
  context: MergeContext,
  slice: Batch,
  searchFor: (slice: Batch) => Promise<Search>,
): AsyncGenerator<{ readonly part: Batch; readonly index: KeyIndex; readonly old: OldRows }> {
  const { sliceBytes } = context;
  const search = await searchFor(slice);
  const places = await findPlaces(context, search);
  const rows = await fetchRows(context, places, slice.length > 1 ? sliceBytes * 1.5 : Number.POSITIVE_INFINITY);
  if (typeof rows !== 'number') return yield { part: slice, index: search.index, old: { rows, places } };
  for (const part of partsOf(slice, Math.ceil(rows / sliceBytes))) yield* withOldRows(context, part, searchFor);
}

/** The places of some of the old rows. */
export function* placesOf({ places }: OldRows, chosen: RowList): Generator<OldRows['places'][number]> {
  const rows = chosen.rows().sort();
  let [first, next] = [0, 0];
  for (const { file, positions } of places) {
    const from = next;
    while (next < rows.length && rows[next] < first + positions.length) next++;
    if (next > from) yield { file, positions: rows.subarray(from, next).map((row) => positions[row - first]) };
    first += positions.length;
  }
}

export function positionsIn({ columns }: Batch): Int32Array {
  const { values, length } = columns[columns.length - 1] as Int32Vector;
  return values.subarray(0, length);
}

async function findPlaces(context: MergeContext, { index, files, wants }: Search): Promise<OldRows['places']> {
  if (index.size === 0 || files.length === 0) return [];
  const { platform, table, options } = context;
  const key = keyOf(context);
  const mayHold = fileTest(table, options, key, index);
  const request = { columns: key, filter: index.filter(key) };
  const scan = async (file: WorkingFile) => {
    const found: Int32Vector[] = [];
    for await (const batch of readDataFile(platform.objects, table, file.add, request, { positions: true })) {
      const ids = index.idsOf({ length: batch.length, columns: batch.columns.slice(0, -1) });
      const values = positionsIn(batch).filter((position, row) => wants(file, position, ids[row]));
      found.push({ layout: 'int32', type: INT, length: values.length, validity: null, values });
    }
    return { file, positions: (concat(INT, found) as Int32Vector).values };
  };
  const candidates = files.filter(({ add }) => mayHold(add));
  const places = [];
  for await (const place of pMapIterable(candidates, scan, { concurrency: FILES_SCANNED_AT_ONCE })) {
    if (place.positions.length > 0) places.push(place);
    await context.keepAlive();
  }
  return places;
}

/** If the rows take more than `mostBytes`, then instead about how many bytes they take. */
async function fetchRows(context: MergeContext, places: OldRows['places'], mostBytes: number): Promise<Batch | number> {
  const { platform, table } = context;
  let [bytes, rows] = [0, 0];
  const fetch = async ({ file, positions }: OldRows['places'][number]) => {
    const batches: Batch[] = [];
    if (bytes > mostBytes) return batches;
    const request = allColumns(table.schema);
    for await (const batch of readDataFile(platform.objects, table, file.add, request, { rows: positions })) {
      batches.push(batch);
      rows += batch.length;
      bytes += bytesOf(batch);
      if (bytes > mostBytes) break;
    }
    return batches;
  };
  const batches: Batch[] = [];
  for await (const fetched of pMapIterable(places, fetch, { concurrency: FILES_READ_AT_ONCE })) {
    if (fetched.length > 0) batches.push(concatBatches(fetched));
    await context.keepAlive();
  }
  if (bytes > mostBytes) return (bytes / rows) * places.reduce((sum, { positions }) => sum + positions.length, 0);
  return batches.length > 0 ? concatBatches(batches) : batchOf(table.schema, []);
}
