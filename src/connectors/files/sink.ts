/**
 * A folder of plain files as a sink. Files are staged in a hidden folder inside it. Publishing copies them to names made
 * of the stream's id and the batch's number, so doing it again changes nothing, and no reader sees half a file.
 */

import pMap from 'p-map';
import { valueToText } from '../../columns/render.ts';
import { fieldIndex } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import { type FileWriter, fileWriting } from '../../formats/file-writers.ts';
import { zoneOption } from '../../formats/zone-option.ts';
import type { Options } from '../../options.ts';
import { listPages } from '../../platform/object-store.ts';
import { type Platform, SMALL_REQUESTS_AT_ONCE } from '../../platform/platform.ts';
import { deleteItem, readItem, type Stored, updateItem } from '../../platform/stored.ts';
import { displayUrl } from '../../platform/urls.ts';
import { partitionFolder } from '../../table/partition-values.ts';
import { type Partition, PartitionedWriter, without } from '../../table/partitioned-writer.ts';
import type { Sink, SinkWriter, WriteOptions } from '../connector.ts';
import { ONE_OFF } from '../connector.ts';
import type { ExternalTable, FileSelection } from '../definition.ts';
import { optionsOf, streamingRole } from '../table-options.ts';
import { listFiles, selector } from './selection.ts';

/** This often, the files of attempts that failed are looked for. */
const BATCHES_PER_LISTING = 64;

interface StagedFile {
  readonly name: string;
  readonly etag: string;
  /** Its partition's folders, each with a slash after it. */
  readonly folder: string;
}

/** Stored, inside a checkpoint. */
interface Staged extends Pick<WriteOptions, 'overwrite' | 'partitionsOnly'> {
  readonly files: readonly StagedFile[];
  readonly extension: string;
}

/** Readers may move the files away, so they cannot tell whether a batch has been published. This only rises. */
interface Published extends Stored {
  readonly batch: number;
}

const publishedKey = (streamId: string) => ({ partition: 'file-sinks', sort: streamId });

/** Reads the options for writing, and throws if the table could not read what it wrote. */
export function writingOf(table: ExternalTable, selection: FileSelection, options: Options) {
  const partitionColumns = table.partitionBy.map((name) => fieldIndex(table.columns, name));
  const writing = fileWriting(table.format, without(table.columns, partitionColumns), options);
  const folders = table.partitionBy.map((name) => partitionFolder(name, '0')).join('');
  const readsBack = selector(selection)(`${selection.base}/${folders}part-0${writing.extension}`);
  return { ...writing, partitionColumns, readsBack, zone: zoneOption(options) };
}

export class FileSink implements Sink<Staged> {
  private readonly staging: string;

  constructor(
    private readonly platform: Platform,
    private readonly table: ExternalTable,
    private readonly selection: FileSelection,
  ) {
    this.staging = `${selection.base}/_headrace/`;
  }

  async open() {
    const { table, selection } = this;
    if (streamingRole(optionsOf(table)) !== 'sink') {
      const message = `Table "${table.name}" is only read. To write files to it, create it with 'streaming'='true'.`;
      throw new HeadraceError('INVALID_ARGUMENT', message);
    }
    const writing = writingOf(table, selection, optionsOf(table));
    if (!writing.readsBack || selection.glob !== undefined) {
      const message = `Table "${table.name}" cannot be written, since a glob or pattern selects its files. Give it a plain folder.`;
      throw new HeadraceError('UNSUPPORTED', message);
    }
    return {
      schema: table.columns,
      modes: ['append' as const],
      acceptsRetractions: table.format === 'debezium-json',
      keyed: false,
      join: (outputs: readonly Staged[]) => ({ ...outputs[0], files: outputs.flatMap(({ files }) => files) }),
      writer: (label: string, warn: (message: string) => void, how: WriteOptions = {}) =>
        this.writer(writing, label, warn, how),
    };
  }

  async publish(staged: Staged, streamId: string, batch: number, keepAlive = async () => {}): Promise<undefined> {
    const { platform, staging } = this;
    const isPublished = async () =>
      ((await readItem<Published>(platform, publishedKey(streamId)))?.value.batch ?? -1) >= batch;
    const number = (value: number, digits: number) => String(value).padStart(digits, '0');
    const finalUrl = ({ folder }: StagedFile, i: number) =>
      `${this.selection.base}/${folder}part-${streamId}-${number(batch, 10)}-${number(i, 5)}${staged.extension}`;
    const place = async (file: StagedFile, i: number) => {
      if (await platform.objects.head(finalUrl(file, i))) return;
      const url = staging + file.name;
      if ((await platform.objects.copy({ url, etag: file.etag }, finalUrl(file, i))) || (await isPublished())) return;
      const message = `The file ${displayUrl(url)} was deleted before it was published. Restore it to go on.`;
      throw new HeadraceError('NOT_FOUND', message);
    };
    if (!(await isPublished())) {
      await pMap(staged.files, place, { concurrency: SMALL_REQUESTS_AT_ONCE });
      await keepAlive();
      if (staged.overwrite) await this.removeOthers(staged, new Set(staged.files.map(finalUrl)));
      const raised = (item?: Published): Published | undefined =>
        (item?.batch ?? -1) < batch ? { format: 1, batch } : undefined;
      if (batch !== ONE_OFF) await updateItem(platform, publishedKey(streamId), raised);
    }
    await platform.objects.delete(staged.files.map(({ name }) => staging + name));
    if (batch !== ONE_OFF && batch % BATCHES_PER_LISTING === 0) await this.removeOrphans(streamId, batch);
  }

  async forget(streamId: string): Promise<void> {
    await this.removeOrphans(streamId, Number.POSITIVE_INFINITY);
    await deleteItem(this.platform, publishedKey(streamId));
  }

  private writer(
    { partitionColumns, begin, extension, zone }: ReturnType<typeof writingOf>,
    label: string,
    warn: (message: string) => void,
    { overwrite, partitionsOnly, mostFiles }: WriteOptions,
  ): SinkWriter<Staged> {
    const { platform, table, staging } = this;
    const files: StagedFile[] = [];
    const store = async (file: FileWriter, partition: Partition) => {
      const folder = table.partitionBy.map((name, i) => partitionFolder(name, partition[i])).join('');
      const name = `${label}-${files.length}`;
      const place = files.push({ name, folder, etag: '' }) - 1;
      files[place] = { name, folder, etag: (await platform.objects.put(staging + name, file.finish().bytes)) ?? '' };
    };
    const rows = new PartitionedWriter({
      schema: table.columns,
      partitionText: (type, value) => (value === null || value === '' ? null : valueToText(type, value, zone)),
      ...{ partitionColumns, warn, mostFiles, begin, store },
    });
    return {
      write: (batch) => rows.write(batch),
      async finish() {
        await rows.finish();
        return files.length > 0 || overwrite ? { files, extension, overwrite, partitionsOnly } : undefined;
      },
      async abort() {
        await rows.abandon();
        await platform.objects.delete(files.map(({ name }) => staging + name));
      },
    };
  }

  /** After the new files are in place, so that a failure loses nothing. */
  private async removeOthers({ files, partitionsOnly }: Staged, written: ReadonlySet<string>): Promise<void> {
    const folders = [...new Set(files.map(({ folder }) => `${this.selection.base}/${folder}`))];
    const isReplaced = (url: string) =>
      !written.has(url) && (!partitionsOnly || folders.some((folder) => url.startsWith(folder)));
    for await (const page of listFiles(this.platform.objects, this.selection)) {
      await this.platform.objects.delete(page.map(({ url }) => url).filter(isReplaced));
    }
  }

  private async removeOrphans(streamId: string, published: number): Promise<void> {
    const prefix = `${this.staging}${streamId}-`;
    for await (const page of listPages(this.platform.objects, prefix)) {
      const urls = page
        .map(({ url }) => url)
        .filter((url) => Number.parseInt(url.slice(prefix.length), 10) <= published);
      await this.platform.objects.delete(urls);
    }
  }
}
