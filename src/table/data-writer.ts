/** Writes rows into a table's folder as Parquet files, in bounded memory. The log does not name them yet. */
import pMap from 'p-map';
import { type Batch, takeRows } from '../columns/batch.ts';
import type { Schema } from '../columns/types.ts';
import { nullCount } from '../columns/validity.ts';
import { valueAt } from '../columns/values.ts';
import { rowsByKey } from '../engine/kernels/rows-by-key.ts';
import { HeadraceError } from '../errors.ts';
import { ParquetWriter } from '../formats/parquet/writer.ts';
import type { Platform } from '../platform/platform.ts';
import type { AddFile } from './actions.ts';
import { type StagedFiles, stagedFor } from './append.ts';
import { physicalSchema } from './column-mapping.ts';
import type { DeltaTable } from './delta-table.ts';
import { dataFileUrl } from './file-paths.ts';
import { partitionFolder, partitionText } from './partition-values.ts';
import { fileStatistics } from './statistics.ts';

/** Over all partitions. Finishing a file copies it and one more is on its way up, and all that must fit a Worker. */
const BUFFERED_BYTES = 8 << 20;
export const MOST_PARTITIONS = 2000;

interface OpenFile {
  readonly key: string;
  readonly partition: readonly (string | null)[];
  readonly writer: ParquetWriter;
}

export interface DataWriterOptions {
  /** Of every file. */
  readonly tags?: Readonly<Record<string, string>>;
  /** False when the rows are in the table already. */
  readonly dataChange?: boolean;
  /** Below the table's own, such as `_change_data/`. */
  readonly folder?: string;
  readonly bufferedBytes?: number;
  /** For each partition. The last of them is held in memory, however large it grows. */
  readonly mostFiles?: number;
}

export class DataWriter {
  private readonly physical: Schema;
  private readonly stored: Schema;
  private readonly open = new Map<string, OpenFile>();
  /** How many files each partition has had. */
  private readonly begun = new Map<string, number>();
  private readonly files: AddFile[] = [];
  private buffered = 0;
  /** Runs while the next file is encoded. */
  private upload: Promise<unknown> = Promise.resolve();

  /** `label` goes into each file's name, and no other writer has it. */
  constructor(
    private readonly platform: Platform,
    private readonly table: DeltaTable,
    private readonly label: string,
    private readonly warn: (message: string) => void,
    private readonly options: DataWriterOptions = {},
  ) {
    this.physical = physicalSchema(table, 'write');
    this.stored = this.withoutPartitions(this.physical);
  }

  async write(batch: Batch): Promise<void> {
    if (batch.length === 0) return;
    this.checkNotNull(batch);
    const data = { length: batch.length, columns: this.withoutPartitions(batch.columns) };
    const keys = this.table.partitionColumns.map((column) => batch.columns[column]);
    if (keys.length === 0) return this.append(this.fileFor(batch, 0), data);
    for (const rows of rowsByKey(keys, batch.length)) {
      await this.append(this.fileFor(batch, rows[0]), rows.length === batch.length ? data : takeRows(data, rows));
    }
  }

  /** `undefined` if there were no rows. */
  async finish(): Promise<StagedFiles | undefined> {
    await pMap([...this.open.values()], (file) => this.close(file), { concurrency: 5 });
    await this.upload;
    return this.files.length > 0 ? { ...stagedFor(this.table.head), files: this.files } : undefined;
  }

  async abort(): Promise<void> {
    await Promise.allSettled([this.upload]);
    await this.platform.objects.delete(this.files.map(({ path }) => dataFileUrl(this.table.location, path)));
  }

  private withoutPartitions<T>(columns: readonly T[]): T[] {
    return columns.filter((_, column) => !this.table.partitionColumns.includes(column));
  }

  private checkNotNull({ length, columns }: Batch): void {
    const field = this.table.schema.find(({ notNull }, i) => notNull && nullCount(columns[i].validity, length) > 0);
    if (field) throw notNullBroken(field.name);
  }

  private fileFor(batch: Batch, row: number): OpenFile {
    const partition = this.table.partitionColumns.map((column) => {
      const { name, type, notNull } = this.table.schema[column];
      const value = valueAt(batch.columns[column], row);
      if (value === '' && notNull) throw notNullBroken(name);
      if (value === '') this.warn(emptyPartitionWarning(name));
      return partitionText(type, value);
    });
    const key = JSON.stringify(partition);
    if (!this.open.has(key)) this.begun.set(key, (this.begun.get(key) ?? 0) + 1);
    if (this.begun.size > MOST_PARTITIONS) throw tooManyPartitions();
    const file = this.open.get(key) ?? { key, partition, writer: new ParquetWriter(this.stored) };
    this.open.set(key, file);
    return file;
  }

  private async append({ writer }: OpenFile, data: Batch): Promise<void> {
    this.buffered -= writer.size;
    writer.write(data);
    this.buffered += writer.size;
    if (this.buffered < (this.options.bufferedBytes ?? BUFFERED_BYTES)) return;
    const closable = [...this.open.values()].filter(({ key }) => this.begun.get(key) !== this.options.mostFiles);
    if (closable.length === 0) return;
    const largest = closable.reduce((a, b) => (b.writer.size > a.writer.size ? b : a));
    await this.upload;
    this.upload = this.close(largest);
    // Its failure is met when it is awaited, and must not count as unhandled before then.
    this.upload.catch(() => {});
  }

  private close({ key, partition, writer }: OpenFile): Promise<unknown> {
    this.open.delete(key);
    this.buffered -= writer.size;
    const file = writer.finish();
    const names = this.table.partitionColumns.map((column) => this.physical[column].name);
    const { tags, dataChange = true, folder = '' } = this.options;
    const folders =
      folder.replace(/[^/]$/, '$&/') + names.map((name, i) => partitionFolder(name, partition[i])).join('');
    const path = `${folders}part-${String(this.files.length).padStart(5, '0')}-${this.label}.snappy.parquet`;
    this.files.push({
      path: encodeURI(path),
      partitionValues: Object.fromEntries(names.map((name, i) => [name, partition[i]])),
      size: file.bytes.length,
      modificationTime: this.platform.clock.now(),
      dataChange,
      stats: fileStatistics(this.stored, file),
      ...(tags && { tags }),
    });
    return this.platform.objects.put(this.table.location + path, file.bytes);
  }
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
  return `Partition column "${name}" had an empty string, which Delta Lake stores as NULL.`;
}
