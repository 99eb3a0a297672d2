/**
 * Writes batches as one Parquet file in memory. Rows wait unencoded until they fill a row group, so each dictionary is
 * chosen with its whole chunk in view.
 */
import { type Batch, batchBytes, concatBatches } from '../../columns/batch.ts';
import { concatBytes } from '../../columns/concat.ts';
import { type DataType, type Field, isNested, type Schema } from '../../columns/types.ts';
import { nullCount } from '../../columns/validity.ts';
import { type Value, valueAt } from '../../columns/values.ts';
import { childTypes } from '../../columns/vector.ts';
import { Arena } from './arena.ts';
import { areKnown, boundsOf } from './bounds.ts';
import { writeChunk } from './chunk-writer.ts';
import { MAGIC, type WrittenGroup, writeFooter } from './footer-writer.ts';
import { type FileLayout, layOut } from './layout.ts';
import { pendingPages } from './pending-pages.ts';
import type { Shred } from './shred.ts';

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
const GROUP_BYTES = 4 << 20;
const GROUP_ROWS = 1 << 18;
/** Smaller batches are joined before they become pages. */
const SMALL_ROWS = 8192;
const SMALL_BYTES = 1 << 20;
/** A vector's objects outweigh a few rows, so small batches are not kept apart for long. */
const MOST_SMALL_BATCHES = 16;

/** A schema's layout is shared by all its writers, of which a partitioned table has hundreds. */
const layouts = new WeakMap<Schema, FileLayout>();

export class ParquetWriter {
  private readonly layout: FileLayout;
  private readonly unencoded = new Arena();
  private readonly groups: WrittenGroup[] = [];
  private readonly nullCounts: number[];
  private encodedBytes = 0;
  /** The next row group: the `pages` of each leaf, then `small` batches that do not make a page yet. */
  private pages: Shred[][] = [];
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
    const bytes = batchBytes(batch);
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
      statistics: this.statistics(),
    };
  }

  private joinSmall(): void {
    const { leaves } = this.layout;
    let first = 0;
    for (const [column, { type }] of this.schema.entries()) {
      const parts = this.small.map((batch) => batch.columns[column]);
      const own = leaves.slice(first, first + leafCount(type));
      for (const pages of pendingPages(own, parts, this.unencoded)) {
        this.pages[first] ??= [];
        this.pages[first++].push(...pages);
      }
      for (const { validity, length } of parts) {
        this.nullCounts[column] += type.kind === 'void' ? length : nullCount(validity, length);
      }
    }
    this.small = [];
    this.pending.smallRows = 0;
    this.pending.smallBytes = 0;
  }

  private writeGroup(): void {
    this.joinSmall();
    const chunks = this.layout.leaves.map((leaf, i) => writeChunk(leaf, this.pages[i]));
    this.groups.push({ rows: this.pending.rows, chunks });
    this.encodedBytes += chunks.reduce((sum, chunk) => sum + chunk.size, 0);
    this.unencoded.free();
    this.pages = [];
    this.pending = { rows: 0, bytes: 0, smallRows: 0, smallBytes: 0 };
  }

  private statistics(): ColumnStatistics[] {
    let leaf = 0;
    return this.schema.map((field, i) => {
      const bounds = this.columnBounds(field, leaf);
      leaf += leafCount(field.type);
      return { nullCount: this.nullCounts[i], ...bounds };
    });
  }

  private columnBounds({ type }: Field, leaf: number): Pick<ColumnStatistics, 'min' | 'max'> {
    if (isNested(type) || type.kind === 'binary' || type.kind === 'boolean' || this.groups.length === 0) return {};
    const bounds = boundsOf(this.groups.map((group) => group.chunks[leaf].bounds));
    return areKnown(bounds) ? { min: valueAt(bounds, 0), max: valueAt(bounds, 1) } : {};
  }
}

function leafCount(type: DataType): number {
  return isNested(type) ? childTypes(type).reduce((sum, child) => sum + leafCount(child), 0) : 1;
}
