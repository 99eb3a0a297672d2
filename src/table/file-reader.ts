/** Reads one file of a table as the table's rows: under its columns' names, with its partition, less deleted rows. */
import type { Batch, ColumnBounds, RowFilter, ScanRequest } from '../columns/batch.ts';
import { rowRange } from '../columns/take.ts';
import { parseValue } from '../columns/text/parse.ts';
import { INT, type Schema, typeName } from '../columns/types.ts';
import type { Value } from '../columns/values.ts';
import type { Vector } from '../columns/vector.ts';
import { type Constants, withConstants } from '../formats/constant-columns.ts';
import { wholeFile } from '../formats/format.ts';
import { evolvedParquet } from '../formats/parquet/format.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { type OpenObject, openObject } from '../platform/open-object.ts';
import { type AddFile, damagedLog } from './actions.ts';
import { physicalSchema, renamed } from './column-mapping.ts';
import { readDeletedRows } from './deletion-vector.ts';
import type { DeltaTable } from './delta-table.ts';
import { dataFileUrl } from './file-paths.ts';
import { goneFile, unreadableFile } from './gone-files.ts';
import { difference, intersection, within } from './positions.ts';

export type DataFile = Pick<AddFile, 'path' | 'partitionValues' | 'deletionVector'>;

export interface ReadOptions {
  /** Only the rows at these physical positions, ascending. */
  readonly rows?: Int32Array;
  /** Passes over this many of the rows that the read would give without a filter. */
  readonly skip?: number;
  /** Append an INT column of each row's physical position. */
  readonly positions?: boolean;
  /** The version that needs the file, if that is not the table's. */
  readonly version?: number;
}

export interface OpenDataFile {
  readonly add: DataFile;
  readonly object: OpenObject;
  readonly deleted: Int32Array;
}

export async function* readDataFile(
  objects: ObjectStore,
  table: DeltaTable,
  add: DataFile,
  request: ScanRequest,
  options: ReadOptions = {},
): AsyncGenerator<Batch> {
  if (options.rows?.length === 0) return;
  yield* readOpenFile(table, await openDataFile(objects, table, add, options.version), request, options);
}

/** The first requests for a file, which a scan makes ahead of time. */
export async function openDataFile(
  objects: ObjectStore,
  { location, head }: DeltaTable,
  add: DataFile,
  version = head.version,
): Promise<OpenDataFile> {
  const url = dataFileUrl(location, add.path);
  const [object, deleted] = await Promise.all([
    openObject(objects, url),
    readDeletedRows(objects, location, add, version),
  ]);
  if (!object) throw await goneFile(objects, location, url, version);
  if (object.size === 0) throw unreadableFile(url, 'it is empty');
  return { add, object, deleted };
}

export async function* readOpenFile(
  table: DeltaTable,
  { add, object, deleted }: OpenDataFile,
  request: ScanRequest,
  { rows, positions, skip = 0 }: ReadOptions = {},
): AsyncGenerator<Batch> {
  const { schema, partitionColumns } = table;
  const physical = physicalSchema(table, 'read');
  const stored = physical.filter((_, column) => !partitionColumns.includes(column));
  const reader = withConstants(evolvedParquet(stored), schema, partitionOf(table, physical, add));
  const logical = (batch: Batch, columns: readonly number[]): Batch =>
    physical === schema
      ? batch
      : { ...batch, columns: batch.columns.map((vector, i) => renamed(vector, schema[columns[i]].type)) };
  const asked = request.filter;
  const filter = asked && { ...asked, select: (batch: Batch) => asked.select(logical(batch, asked.columns)) };
  const first = positionAfter(skip, rows, deleted);
  const live =
    rows || positions || first > 0 || deleted.length > 0 ? new LiveRows(deleted, rows, filter, first) : undefined;
  const whole = wholeFile({ columns: request.columns, filter: live ?? filter }, ({ cause }) => {
    throw unreadableFile(object.url, cause);
  });
  for await (const read of reader(object, whole)) {
    const batch = { ...logical(read, request.columns), file: object.url };
    yield live && positions ? { ...batch, columns: [...batch.columns, live.positions()] } : batch;
    if (live?.isFinished) return;
  }
}

/** A filter by physical position. It can count, since the reader shows it or tells it of every row, in order. */
class LiveRows implements RowFilter {
  readonly columns: readonly number[];
  private start = 0;
  private end = 0;
  private selected: Int32Array = new Int32Array(0);

  constructor(
    private readonly deleted: Int32Array,
    private readonly wanted: Int32Array | undefined,
    private readonly filter: RowFilter | undefined,
    private readonly first: number,
  ) {
    this.columns = filter?.columns ?? [];
  }

  get isFinished(): boolean {
    return this.wanted !== undefined && this.wanted[this.wanted.length - 1] < this.end;
  }

  skips(rows: number): boolean {
    if (this.end + rows > this.first) return false;
    this.end += rows;
    return true;
  }

  mayPass(bounds: readonly (ColumnBounds | undefined)[]): boolean {
    return this.filter?.mayPass?.(bounds) ?? true;
  }

  leftOut(rows: number): void {
    this.end += rows;
  }

  select(batch: Batch): Int32Array {
    this.start = this.end;
    this.end += batch.length;
    const wanted = this.wanted && within(this.wanted, this.start, this.end);
    const passed = this.filter?.select(batch);
    const rows = wanted && passed ? intersection(wanted, passed) : (wanted ?? passed ?? rowRange(0, batch.length));
    this.selected = difference(rows, within(this.deleted, this.start, this.end));
    if (this.first > this.start) this.selected = this.selected.filter((row) => this.start + row >= this.first);
    return this.selected;
  }

  /** Of the rows that were last selected. */
  positions(): Vector {
    const { selected, start } = this;
    const values = new Int32Array(selected.length);
    for (let i = 0; i < values.length; i++) values[i] = start + selected[i];
    return { layout: 'int32', type: INT, length: values.length, validity: null, values };
  }
}

/** The physical position of the live row that follows `count` others. */
function positionAfter(count: number, wanted: Int32Array | undefined, deleted: Int32Array): number {
  if (wanted) return difference(wanted, deleted)[count] ?? Number.POSITIVE_INFINITY;
  let position = count;
  for (let i = 0; i < deleted.length && deleted[i] <= position; i++) position++;
  return position;
}

export function partitionOf({ location, partitionColumns }: DeltaTable, physical: Schema, add: DataFile): Constants {
  const texts = new Map(Object.entries(add.partitionValues));
  const valueIn = (column: number): Value => {
    const { name, type } = physical[column];
    const text = texts.get(name);
    const value = text ? parseValue(type, text) : null;
    if (value === undefined) throw damagedLog(location, `the partition value "${text}" is not a ${typeName(type)}`);
    return value;
  };
  return new Map(partitionColumns.map((column) => [column, valueIn(column)]));
}
