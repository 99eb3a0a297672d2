/**
 * Writes batches as one Parquet file in memory. Batches wait as they are until they fill a row group, so an idle writer
 * holds no buffers, and each dictionary is chosen with its whole chunk in view.
 */
import { type Batch, concatBatches } from '../../columns/batch.ts';
import { concatBytes } from '../../columns/concat.ts';
import { type Field, isNested, type Schema } from '../../columns/types.ts';
import { nullCount } from '../../columns/validity.ts';
import { type Value, valueAt } from '../../columns/values.ts';
import { byteSize } from '../../columns/vector.ts';
import { areKnown, boundsOf } from './bounds.ts';
import { type WrittenChunk, writeChunk } from './chunk-writer.ts';
import { MAGIC, type WrittenGroup, writeFooter } from './footer-writer.ts';
import { type FileLayout, layOut } from './layout.ts';
import { type Shred, shred } from './shred.ts';

export interface ColumnStatistics {
  readonly nullCount: number;
  /** Exact; strings compare as UTF-8 bytes. Nested, BINARY and BOOLEAN columns have none, nor has one with a NaN. */
  readonly min?: Value;
  readonly max?: Value;
}

export interface ParquetFile {
  readonly bytes: Uint8Array;
  readonly rows: number;
  /** One for each top-level column. */
  readonly statistics: readonly ColumnStatistics[];
}

/** Sizes are of vectors, before encoding. */
const GROUP_BYTES = 8 << 20;
const GROUP_ROWS = 1 << 18;
const PAGE_BYTES = 512 << 10;
/** Smaller batches are joined before they become pages. */
const SMALL_ROWS = 4096;
const SMALL_BYTES = 1 << 20;
/** A vector's objects outweigh a few rows, so small batches are not kept apart for long. */
const MOST_SMALL_BATCHES = 16;

/** A schema's layout is shared by all its writers, of which a partitioned table has hundreds. */
const layouts = new WeakMap<Schema, FileLayout>();

export class ParquetWriter {
  private readonly layout: FileLayout;
  private readonly groups: WrittenGroup[] = [];
  private readonly nullCounts: number[];
  private encodedBytes = 0;
  /** The next row group: `full` batches that make pages, then `small` ones that do not yet. */
  private full: Batch[] = [];
  private small: Batch[] = [];
  private pending = { rows: 0, bytes: 0, smallRows: 0, smallBytes: 0 };

  constructor(private readonly schema: Schema) {
    this.layout = layouts.get(schema) ?? layOut(schema);
    layouts.set(schema, this.layout);
    this.nullCounts = schema.map(() => 0);
  }

  /** Bytes held in memory, encoded or pending. It drops when a row group is encoded. */
  get size(): number {
    return this.encodedBytes + this.pending.bytes;
  }

  write(batch: Batch): void {
    if (batch.length === 0) return;
    const { pending } = this;
    const bytes = batch.columns.reduce((sum, column) => sum + byteSize(column), 0);
    pending.rows += batch.length;
    pending.bytes += bytes;
    pending.smallRows += batch.length;
    pending.smallBytes += bytes;
    this.small.push(batch);
    if (pending.smallRows >= SMALL_ROWS || pending.smallBytes >= SMALL_BYTES) this.joinSmall();
    else if (this.small.length > MOST_SMALL_BATCHES) this.small = [concatBatches(this.small)];
    if (pending.rows >= GROUP_ROWS || pending.bytes >= GROUP_BYTES) this.writeGroup();
  }

  finish(): ParquetFile {
    if (this.pending.rows > 0) this.writeGroup();
    const chunks = this.groups.flatMap((group) => group.chunks);
    const pages = chunks.flatMap((chunk) => chunk.parts);
    return {
      bytes: concatBytes([MAGIC, ...pages, ...writeFooter(this.layout, this.groups)]),
      rows: this.groups.reduce((sum, group) => sum + group.rows, 0),
      statistics: this.schema.map((field, i) => ({ nullCount: this.nullCounts[i], ...this.columnBounds(field) })),
    };
  }

  private joinSmall(): void {
    if (this.small.length > 0) this.full.push(concatBatches(this.small));
    this.small = [];
    this.pending.smallRows = 0;
    this.pending.smallBytes = 0;
  }

  private writeGroup(): void {
    this.joinSmall();
    const chunks: WrittenChunk[] = [];
    for (const [column, { type }] of this.schema.entries()) {
      const pages = this.shredColumn(column);
      for (const leaf of pages[0].keys()) {
        const shreds = pages.map((page) => page[leaf]);
        chunks.push(writeChunk(this.layout.leaves[chunks.length], shreds));
      }
      this.nullCounts[column] += isNested(type)
        ? this.full.reduce((sum, batch) => sum + nullCount(batch.columns[column].validity, batch.length), 0)
        : chunks[chunks.length - 1].nullCount;
    }
    this.groups.push({ rows: this.pending.rows, chunks });
    this.encodedBytes += chunks.reduce((sum, chunk) => sum + chunk.size, 0);
    this.full = [];
    this.pending = { rows: 0, bytes: 0, smallRows: 0, smallBytes: 0 };
  }

  /** For each page, a shred for each of the column's leaves. */
  private shredColumn(column: number): Shred[][] {
    const pages: Shred[][] = [];
    for (const { columns, length } of this.full) {
      const rows = Math.ceil(length / Math.ceil(byteSize(columns[column]) / PAGE_BYTES));
      for (let start = 0; start < length; start += rows) {
        pages.push(shred(this.schema[column].name, columns[column], start, Math.min(start + rows, length)));
      }
    }
    return pages;
  }

  private columnBounds({ name, type }: Field): Pick<ColumnStatistics, 'min' | 'max'> {
    if (isNested(type) || type.kind === 'binary' || type.kind === 'boolean' || this.groups.length === 0) return {};
    const leaf = this.layout.leaves.findIndex(({ path }) => path[0] === name);
    const bounds = boundsOf(this.groups.map((group) => group.chunks[leaf].bounds));
    return areKnown(bounds) ? { min: valueAt(bounds, 0), max: valueAt(bounds, 1) } : {};
  }
}
