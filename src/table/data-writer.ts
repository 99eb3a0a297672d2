/** Writes rows into a table's folder as Parquet files. The log does not name them yet. */
import type { Batch } from '../columns/batch.ts';
import type { Schema } from '../columns/types.ts';
import { ParquetWriter } from '../formats/parquet/writer.ts';
import type { Platform } from '../platform/platform.ts';
import type { AddFile } from './actions.ts';
import { type StagedFiles, stagedFor } from './append.ts';
import { physicalSchema } from './column-mapping.ts';
import type { DeltaTable } from './delta-table.ts';
import { dataFileUrl } from './file-paths.ts';
import { partitionFolder, partitionText } from './partition-values.ts';
import { type FileLimits, type Partition, PartitionedWriter, without } from './partitioned-writer.ts';
import { fileStatistics } from './statistics.ts';

export interface DataWriterOptions extends FileLimits {
  /** Of every file. */
  readonly tags?: Readonly<Record<string, string>>;
  /** False when the rows are in the table already. */
  readonly dataChange?: boolean;
  /** Below the table's own, such as `_change_data/`. */
  readonly folder?: string;
}

export class DataWriter {
  private readonly physical: Schema;
  private readonly stored: Schema;
  private readonly files: AddFile[] = [];
  private readonly rows: PartitionedWriter<ParquetWriter>;

  /** `label` goes into each file's name, and no other writer has it. */
  constructor(
    private readonly platform: Platform,
    private readonly table: DeltaTable,
    private readonly label: string,
    warn: (message: string) => void,
    private readonly options: DataWriterOptions = {},
  ) {
    const { schema, partitionColumns } = table;
    this.physical = physicalSchema(table, 'write');
    this.stored = without(this.physical, partitionColumns);
    this.rows = new PartitionedWriter({
      ...options,
      schema,
      partitionColumns,
      warn,
      partitionText,
      begin: () => new ParquetWriter(this.stored),
      store: (writer, partition) => this.store(writer, partition),
    });
  }

  write(batch: Batch): Promise<void> {
    return this.rows.write(batch);
  }

  /** `undefined` if there were no rows. */
  async finish(): Promise<StagedFiles | undefined> {
    await this.rows.finish();
    return this.files.length > 0 ? { ...stagedFor(this.table.head), files: this.files } : undefined;
  }

  async abort(): Promise<void> {
    await this.rows.abandon();
    await this.platform.objects.delete(this.files.map(({ path }) => dataFileUrl(this.table.location, path)));
  }

  private store(writer: ParquetWriter, partition: Partition): Promise<unknown> {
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
