/** The Parquet format: reads a file's row groups as batches of a declared schema. */
import type { Batch, RowFilter } from '../../columns/batch.ts';
import { type Schema, sameName } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { ByteSource, Cut, FilePosition, FileReader, Format, ReadRequest, ReadResult } from '../format.ts';
import { bind, findField, leavesOf } from './binding.ts';
import { chunkBounds } from './chunk-bounds.ts';
import { FileFault } from './fault.ts';
import { type Chunk, type Footer, MissingFooter, type RowGroup, readFooter } from './footer.ts';
import { FETCH_BUDGET, fetchChunks, fetchCost } from './ranges.ts';
import { type BoundColumn, RowGroupReader } from './row-group.ts';

const MOST_NAMES_SHOWN = 10;

export const parquetFormat: Format = (schema) => {
  const read: FileReader = (file, request) => readParquet(schema, file, request);
  read.cut = cutAtGroups;
  return read;
};

/** A file that is at fault is left whole, for one reader to report. */
async function cutAtGroups(file: ByteSource, from: FilePosition, bytes: number, most: number): Promise<Cut[]> {
  const footer = await readFooter(file).catch((error) => {
    if (!(error instanceof FileFault)) throw error;
  });
  const cuts: Cut[] = [];
  let [{ offset, line }, size] = [from, 0];
  for (const group of footer?.groups.slice(from.offset, -1) ?? []) {
    [offset, line, size] = [offset + 1, line + group.rows, size + bytesIn(group)];
    const isNearest = size + bytesIn(group) / 2 >= (cuts.length + 1) * bytes;
    if (isNearest && cuts.length < most) cuts.push({ offset, line, bytesConsumed: file.size });
  }
  return cuts;
}

const bytesIn = ({ chunks }: RowGroup) => chunks.reduce((sum, chunk) => sum + chunk.end - chunk.start, 0);

/** For files that are known to be a table's own, though it may since have lost every column that they hold. */
export function evolvedParquet(schema: Schema): FileReader {
  return (file, request) => readParquet(schema, file, request, true);
}

/** Each column with the narrowest type that holds all its values. */
export async function readParquetSchema(file: ByteSource): Promise<Schema> {
  try {
    return (await readFooter(file)).columns.map(({ name, type }) => ({ name, type }));
  } catch (error) {
    if (!(error instanceof FileFault)) throw error;
    throw new HeadraceError('BAD_DATA', `The schema cannot be read: ${error.message}. Replace or remove the file.`);
  }
}

async function* readParquet(
  schema: Schema,
  file: ByteSource,
  request: ReadRequest,
  evolved = false,
): AsyncGenerator<Batch, ReadResult> {
  const { from, final } = request;
  const untouched = { position: from, bytesConsumed: 0, records: 0 };
  if (file.size === 0) return { ...untouched, end: final ? 'complete' : 'waiting' };
  let { offset, line } = from;
  let end: ReadResult['end'] = 'sealed';
  let groupCount = offset;
  try {
    const footer = await readFooter(file);
    groupCount = footer.groups.length;
    const columns = bindColumns(schema, footer, request, evolved);
    const wanted = wantedGroups(footer.groups.slice(offset), columns, request.filter);
    const chunksOf = (group: RowGroup) =>
      wanted.has(group) ? columns.flatMap(({ leaves }) => leaves.map(({ node }) => group.chunks[node.index])) : [];
    while (offset < groupCount && request.filter?.skips?.(footer.groups[offset].rows))
      line += footer.groups[offset++].rows;
    for (const groups of fetchedTogether(
      withinBudget(footer.groups.slice(0, request.until), { offset, line }, request.maxBytes),
      chunksOf,
    )) {
      const fetched = await fetchChunks(footer.source, groups.flatMap(chunksOf));
      for (const group of groups) {
        const before = line;
        const reader = wanted.has(group) ? new RowGroupReader(group, before, columns, fetched, request) : undefined;
        if (!reader) {
          request.filter?.leftOut?.(group.rows);
          line += group.rows;
        }
        while (reader && reader.rowsRead < group.rows) {
          const batch = await reader.next();
          line = before + reader.rowsRead;
          if (batch.length > 0) yield batch;
        }
        offset++;
      }
    }
    if (offset < groupCount) end = 'budget';
  } catch (error) {
    if (!(error instanceof FileFault)) throw error;
    if (error instanceof MissingFooter && !final) return { ...untouched, end: 'waiting' };
    request.onBadRecord({ cause: error.message, bytes: new Uint8Array(0) });
    // The fault stands for all the groups that are left.
    offset = groupCount;
  }
  return { position: { offset, line }, bytesConsumed: file.size, records: line - from.line, end };
}

function bindColumns(schema: Schema, { root, columns }: Footer, request: ReadRequest, evolved: boolean): BoundColumn[] {
  const byId = schema.some(({ fieldId }) => fieldId !== undefined);
  if (byId && root.fieldIds.every((id) => id === undefined)) throw new FileFault('the file has no field ids');
  if (
    !evolved &&
    schema.length > 0 &&
    !schema.some(({ name }) => columns.some((column) => sameName(column.name, name)))
  ) {
    const names = columns.slice(0, MOST_NAMES_SHOWN).map(({ name }) => `"${name}"`);
    const more = columns.length > names.length ? ' and more' : '';
    throw new FileFault(`the file has none of the table's columns; it has ${names.join(', ') || 'no column'}${more}`);
  }
  return [...new Set([...request.columns, ...(request.filter?.columns ?? [])])].map((position) => {
    const { name, type } = schema[position];
    const binding = bind(findField(root, schema[position]), type, name);
    return { position, name, type, binding, leaves: leavesOf(binding) };
  });
}

/** Those with rows, less those whose statistics rule them all out. */
function wantedGroups(groups: readonly RowGroup[], columns: readonly BoundColumn[], filter?: RowFilter): Set<RowGroup> {
  const tested = filter?.columns.flatMap((column) => columns.filter(({ position }) => position === column)) ?? [];
  const mayPass = (group: RowGroup) => filter?.mayPass?.(tested.map((column) => chunkBounds(column, group))) ?? true;
  return new Set(groups.filter((group) => group.rows > 0 && mayPass(group)));
}

/** The groups from `from` on, up to the one that reaches `maxBytes`. */
function withinBudget(groups: readonly RowGroup[], from: FilePosition, maxBytes: number): readonly RowGroup[] {
  let end = from.offset;
  for (let size = 0; end < groups.length && (size === 0 || size < maxBytes); end++) {
    size += bytesIn(groups[end]);
  }
  return groups.slice(from.offset, end);
}

/** Runs of groups that fit in memory at once, so that small groups do not cost a request each. */
function fetchedTogether(groups: readonly RowGroup[], chunksOf: (group: RowGroup) => Chunk[]): RowGroup[][] {
  const runs: RowGroup[][] = [];
  let room = 0;
  for (const group of groups) {
    const cost = fetchCost(chunksOf(group));
    if (runs.length === 0 || cost > room) {
      runs.push([]);
      room = FETCH_BUDGET / 2;
    }
    runs[runs.length - 1].push(group);
    room -= cost;
  }
  return runs;
}
