/**
 * Where a sink's record batches wait between a batch's commit and its transaction. Each file's name starts with its
 * stream's id and batch number, and so does that of the mark which says that a batch is in Kafka.
 */
import { concatBytes } from '../../columns/concat.ts';
import { HeadraceError } from '../../errors.ts';
import type { Outgoing, TopicPartition } from '../../platform/kafka/kafka.ts';
import { deleteFolder, listPages } from '../../platform/object-store.ts';
import type { Platform } from '../../platform/platform.ts';
import { jsonBytes, parseStored, type Stored } from '../../platform/stored.ts';

const MARK = 'published';
const LF = 0x0a;

/** A file is this as a line of JSON, and then the record batches. */
interface Contents extends Stored {
  readonly batches: readonly (TopicPartition & { readonly size: number })[];
}

export class Outbox {
  private readonly folder: string;

  constructor(private readonly platform: Platform) {
    this.folder = `${platform.config.root}streams/outbox/`;
  }

  async put(name: string, outgoing: readonly Outgoing[]): Promise<void> {
    const batches = outgoing.map(({ topic, partition, batch }) => ({ topic, partition, size: batch.length }));
    const contents: Contents = { format: 1, batches };
    const parts = [jsonBytes(contents), Uint8Array.of(LF), ...outgoing.map(({ batch }) => batch)];
    await this.platform.objects.put(this.folder + name, concatBytes(parts));
  }

  async get(name: string): Promise<Outgoing[]> {
    const url = this.folder + name;
    const { bytes } = (await this.platform.objects.get(url)) ?? {};
    if (!bytes)
      throw new HeadraceError(
        'NOT_FOUND',
        `The staged messages ${url} have been deleted. Restore them, or DROP the stream.`,
      );
    let end = bytes.indexOf(LF) + 1;
    const { batches } = parseStored<Contents>(bytes.subarray(0, end), url);
    if (batches.reduce((sum, { size }) => sum + size, end) !== bytes.length) {
      throw new HeadraceError('BAD_DATA', `The staged messages ${url} are damaged. Restore them, or DROP the stream.`);
    }
    return batches.map(({ topic, partition, size }) => {
      end += size;
      return { topic, partition, batch: bytes.subarray(end - size, end) };
    });
  }

  delete(names: readonly string[]): Promise<void> {
    return this.platform.objects.delete(names.map((name) => this.folder + name));
  }

  async isPublished(streamId: string, batch: number): Promise<boolean> {
    return (await this.list(streamId)).some((file) => file.isMark && file.batch >= batch);
  }

  /** Leaves the mark, and only then removes the files of this batch and earlier ones, those of failed attempts too. */
  async markPublished(streamId: string, batch: number): Promise<void> {
    const { objects } = this.platform;
    await objects.put(`${this.folder}${streamId}-${batch}-${MARK}`, jsonBytes({ format: 1 }));
    const spent = (await this.list(streamId)).filter(
      (file) => file.batch < batch || (file.batch === batch && !file.isMark),
    );
    await objects.delete(spent.map(({ url }) => url));
  }

  forget(streamId: string): Promise<void> {
    return deleteFolder(this.platform.objects, `${this.folder}${streamId}-`);
  }

  private async list(streamId: string) {
    const prefix = `${this.folder}${streamId}-`;
    const urls: string[] = [];
    for await (const page of listPages(this.platform.objects, prefix)) urls.push(...page.map(({ url }) => url));
    return urls.map((url) => ({
      url,
      batch: Number.parseInt(url.slice(prefix.length), 10),
      isMark: url.endsWith(MARK),
    }));
  }
}
