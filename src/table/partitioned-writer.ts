/** Spreads rows over files by partition, in bounded memory: when it is full, the largest file is closed. */
import pMap from 'p-map';
import { type Batch, takeRows } from '../columns/batch.ts';
import type { DataType, Schema } from '../columns/types.ts';
import { nullCount } from '../columns/validity.ts';
import { type Value, valueAt } from '../columns/values.ts';
import { rowsByKey } from '../engine/kernels/rows-by-key.ts';
import { HeadraceError } from '../errors.ts';

/** Over all partitions. Finishing a file copies it and one more is on its way up, and all that must fit a Worker. */
const BUFFERED_BYTES = 8 << 20;
export const MOST_PARTITIONS = 2000;

export type Partition = readonly (string | null)[];

export interface GrowingFile {
  readonly size: number;
  /** The batch lacks the partition columns. */
  write(batch: Batch): void;
}

export interface FileLimits {
  readonly bufferedBytes?: number;
  /** For each partition. The last of them is held in memory, however large it grows. */
  readonly mostFiles?: number;
}

export interface Destination<File> extends FileLimits {
  readonly schema: Schema;
  readonly partitionColumns: readonly number[];
  warn(message: string): void;
  partitionText(type: DataType, value: Value): string | null;
  begin(): File;
  store(file: File, partition: Partition): Promise<unknown>;
}

interface OpenFile<File> {
  readonly key: string;
  readonly partition: Partition;
  readonly file: File;
}

export class PartitionedWriter<File extends GrowingFile> {
  private readonly open = new Map<string, OpenFile<File>>();
  /** How many files each partition has had. */
  private readonly begun = new Map<string, number>();
  private buffered = 0;
  /** Runs while the next file is encoded. */
  private upload: Promise<unknown> = Promise.resolve();

  constructor(private readonly to: Destination<File>) {}

  async write(batch: Batch): Promise<void> {
    if (batch.length === 0) return;
    this.checkNotNull(batch);
    const data = { ...batch, columns: without(batch.columns, this.to.partitionColumns) };
    const keys = this.to.partitionColumns.map((column) => batch.columns[column]);
    if (keys.length === 0) return this.append(this.fileFor(batch, 0), data);
    for (const rows of rowsByKey(keys, batch.length)) {
      await this.append(this.fileFor(batch, rows[0]), rows.length === batch.length ? data : takeRows(data, rows));
    }
  }

  async finish(): Promise<void> {
    await pMap([...this.open.values()], (file) => this.close(file), { concurrency: 5 });
    await this.upload;
  }

  /** Once this returns, nothing is on its way to the store. */
  async abandon(): Promise<void> {
    await Promise.allSettled([this.upload]);
  }

  private checkNotNull({ length, columns }: Batch): void {
    const field = this.to.schema.find(({ notNull }, i) => notNull && nullCount(columns[i].validity, length) > 0);
    if (field) throw notNullBroken(field.name);
  }

  private fileFor(batch: Batch, row: number): OpenFile<File> {
    const { to } = this;
    const partition = to.partitionColumns.map((column) => {
      const { name, type, notNull } = to.schema[column];
      const value = valueAt(batch.columns[column], row);
      if (value === '' && notNull) throw notNullBroken(name);
      if (value === '') to.warn(emptyPartitionWarning(name));
      return to.partitionText(type, value);
    });
    const key = JSON.stringify(partition);
    if (!this.open.has(key)) this.begun.set(key, (this.begun.get(key) ?? 0) + 1);
    if (this.begun.size > MOST_PARTITIONS) throw tooManyPartitions();
    const file = this.open.get(key) ?? { key, partition, file: to.begin() };
    this.open.set(key, file);
    return file;
  }

  private async append({ file }: OpenFile<File>, data: Batch): Promise<void> {
    const { bufferedBytes = BUFFERED_BYTES, mostFiles } = this.to;
    const before = file.size;
    file.write(data);
    this.buffered += file.size - before;
    if (this.buffered < bufferedBytes) return;
    const closable = [...this.open.values()].filter(({ key }) => this.begun.get(key) !== mostFiles);
    if (closable.length === 0) return;
    const largest = closable.reduce((a, b) => (b.file.size > a.file.size ? b : a));
    await this.upload;
    this.upload = this.close(largest);
    // Its failure is met when it is awaited, and must not count as unhandled before then.
    this.upload.catch(() => {});
  }

  private close({ key, partition, file }: OpenFile<File>): Promise<unknown> {
    this.open.delete(key);
    this.buffered -= file.size;
    return this.to.store(file, partition);
  }
}

export function without<T>(columns: readonly T[], positions: readonly number[]): T[] {
  return columns.filter((_, column) => !positions.includes(column));
}

export function notNullBroken(column: string): HeadraceError {
  const message = `Column "${column}" is NOT NULL, but a row has no value for it. Filter such rows out, or use COALESCE.`;
  return new HeadraceError('BAD_DATA', message);
}

export function tooManyPartitions(): HeadraceError {
  const message = `One commit would write to more than ${MOST_PARTITIONS} partitions.`;
  return new HeadraceError('LIMIT_EXCEEDED', `${message} Partition by a coarser column, or write less at a time.`);
}

export function emptyPartitionWarning(name: string): string {
  return `Partition column "${name}" had an empty string, which a partition holds as NULL.`;
}
