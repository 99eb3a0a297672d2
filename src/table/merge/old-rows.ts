/** Finds the rows of a table that have some keys, and where they lie. */
import { pMapIterable } from 'p-map';
import { allColumns, type Batch, batchOf, concatBatches, takeRows } from '../../columns/batch.ts';
import { rowRange } from '../../columns/take.ts';
import type { Int32Vector } from '../../columns/vector.ts';
import type { AddFile } from '../actions.ts';
import { openDataFile, readOpenFile } from '../file-reader.ts';
import type { MergeContext } from './context.ts';
import type { RowList } from './effects.ts';
import { filesAtOnce, openWhole } from './fetching.ts';
import { fileTest } from './file-pruning.ts';
import { columnsOf, type KeyIndex } from './key-index.ts';
import type { RowSet } from './row-set.ts';
import { bytesOf, partsOf } from './slices.ts';

const SEARCHED_BYTES = 16 << 20;
const MOST_SEARCHED = 4;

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
function keyOf({ table, options }: MergeContext): readonly number[] {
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
  const old = await findRows(context, search, slice.length > 1 ? sliceBytes * 1.5 : Number.POSITIVE_INFINITY);
  if (typeof old !== 'number') return yield { part: slice, index: search.index, old };
  for (const part of partsOf(slice, Math.ceil(old / sliceBytes))) yield* withOldRows(context, part, searchFor);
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

function positionsIn({ columns }: Batch): Int32Array {
  const { values, length } = columns[columns.length - 1] as Int32Vector;
  return values.subarray(0, length);
}

/** Stops once the rows take more than `mostBytes`, and then gives instead about how many bytes they all take. */
async function findRows(context: MergeContext, search: Search, mostBytes: number): Promise<OldRows | number> {
  const { table, options } = context;
  const { index, files } = search;
  const mayHold = files.length > 0 && index.size > 0 ? fileTest(table, options, keyOf(context), index) : () => false;
  const candidates = files.filter(({ add }) => mayHold(add));
  let [bytes, rows] = [0, 0];
  let expected = false;
  const visit = async (file: WorkingFile) => {
    const batches: Batch[] = [];
    if (bytes > mostBytes) return { file, batches };
    for await (const batch of rowsIn(context, search, file, expected)) {
      batches.push(batch);
      rows += batch.length;
      bytes += bytesOf(batch);
      if (bytes > mostBytes) break;
    }
    expected = batches.length > 0;
    return { file, batches };
  };
  const found: Batch[] = [];
  const places = [];
  const concurrency = filesAtOnce(candidates, SEARCHED_BYTES, MOST_SEARCHED);
  for await (const { file, batches } of pMapIterable(candidates, visit, { concurrency })) {
    await context.keepAlive();
    if (batches.length === 0) continue;
    const batch = concatBatches(batches);
    found.push({ length: batch.length, columns: batch.columns.slice(0, -1) });
    places.push({ file, positions: positionsIn(batch) });
  }
  if (bytes > mostBytes) return Math.max(bytes, (bytes / rows) * index.keys.length);
  return { rows: found.length > 0 ? concatBatches(found) : batchOf(table.schema, []), places };
}

/**
 * The wanted rows of one file, with their positions. Unless some are `expected`, as they are when the last file had
 * some, the key's columns are read first: most likely that spares fetching the others.
 */
async function* rowsIn(context: MergeContext, { index, wants }: Search, file: WorkingFile, expected: boolean) {
  const { platform, table } = context;
  const key = keyOf(context);
  const filter = index.filter(key);
  const open = await (expected ? openWhole : openDataFile)(platform.objects, table, file.add);
  if (!expected) {
    const keys = readOpenFile(table, open, { columns: key, filter });
    const { done } = await keys.next();
    await keys.return(undefined);
    if (done) return;
  }
  for await (const batch of readOpenFile(table, open, { ...allColumns(table.schema), filter }, { positions: true })) {
    const [ids, positions] = [index.idsOf(columnsOf(batch, key)), positionsIn(batch)];
    const rows = rowRange(0, batch.length).filter((row) => wants(file, positions[row], ids[row]));
    if (rows.length > 0) yield rows.length === batch.length ? batch : takeRows(batch, rows);
  }
}
