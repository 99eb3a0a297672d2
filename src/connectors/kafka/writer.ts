/** Encodes a sink's rows as record batches for their partitions, and stages those in the outbox. */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { isRetraction } from '../../columns/row-kinds.ts';
import { isValid } from '../../columns/validity.ts';
import { utf8, valueAt } from '../../columns/values.ts';
import type { BytesVector, Int32Vector, Int64Vector, ListVector, Vector } from '../../columns/vector.ts';
import { int64ToMilliseconds } from '../../columns/words.ts';
import { rowsByKey } from '../../engine/kernels/rows-by-key.ts';
import { HeadraceError } from '../../errors.ts';
import { BatchWriter, type MessageColumns } from '../../formats/kafka/batch-writer.ts';
import type { Metadata } from '../../formats/kafka/metadata-columns.ts';
import { partitionOfKey } from '../../formats/kafka/partitioner.ts';
import type { Kafka, Outgoing } from '../../platform/kafka/kafka.ts';
import type { Platform } from '../../platform/platform.ts';
import type { Stored } from '../../platform/stored.ts';
import type { SinkWriter } from '../connector.ts';
import { Outbox } from './outbox.ts';
import { isTopicName } from './topic-name.ts';
import type { WrittenTable } from './write-options.ts';

const FILE_BYTES = 4 << 20;

export interface StagedMessages extends Stored {
  /** In the outbox, in order. */
  readonly files: readonly string[];
  /** How many partitions each topic had. */
  readonly topics: readonly (readonly [string, number])[];
}

/** Creates the topic if it is missing, and gives how many partitions it has. */
export async function ensureTopic(kafka: Kafka, name: string, partitions?: number): Promise<number> {
  const [found] = await kafka.topics([name]);
  if (found) return found.partitions;
  await kafka.createTopic(name, partitions);
  const [created] = await kafka.topics([name]);
  if (created) return created.partitions;
  throw new Error(`Kafka does not list topic "${name}", which was just created.`);
}

export class MessageWriter implements SinkWriter<StagedMessages> {
  private readonly outbox: Outbox;
  private readonly topics = new Map<string, BatchWriter[]>();
  private readonly files: string[] = [];
  private upload: Promise<void> = Promise.resolve();
  private heldBytes = 0;
  /** Rows with no key stick to one partition for a while, as with Java's producer. */
  private sticky: number;

  constructor(
    private readonly platform: Platform,
    private readonly table: WrittenTable,
    private readonly label: string,
  ) {
    this.outbox = new Outbox(platform);
    this.sticky = partitionOfKey(utf8(label), 0, label.length, 2 ** 30);
  }

  async write(batch: Batch): Promise<void> {
    if (!this.table.isChangelog && batch.kinds?.subarray(0, batch.length).some(isRetraction)) {
      throw this.refusal("got an update or a delete. To carry those, give it 'record_format'='debezium-json'");
    }
    const names = this.column(batch, 'topic');
    // As in Spark, the option overrides the column.
    if (this.table.topic !== undefined || !names) return this.writeTo(this.table.topic, batch);
    for (const rows of rowsByKey([names], batch.length)) {
      const name = valueAt(names, rows[0]);
      await this.writeTo(typeof name === 'string' ? name : undefined, takeRows(batch, rows));
    }
  }

  async finish(): Promise<StagedMessages | undefined> {
    await this.flush();
    await this.upload;
    const topics = [...this.topics].map(([topic, { length }]) => [topic, length] as const);
    return this.files.length > 0 ? { format: 1, files: this.files, topics } : undefined;
  }

  async abort(): Promise<void> {
    await this.upload.catch(() => {});
    await this.outbox.delete(this.files);
  }

  private async writeTo(topic: string | undefined, batch: Batch): Promise<void> {
    if (batch.length === 0) return;
    if (topic === undefined) throw this.refusal("got a row whose topic is NULL. Give it one, or set 'topic'");
    const writers = this.topics.get(topic) ?? (await this.openTopic(topic));
    const messages = await this.messagesOf(topic, batch);
    const { keys } = messages;
    const chosen = this.column<Int32Vector>(batch, 'partition');
    const sticky = this.sticky++ % writers.length;
    for (let row = 0; row < batch.length; row++) {
      let partition = sticky;
      if (chosen && isValid(chosen.validity, row)) partition = chosen.values[row];
      else if (keys && isValid(keys.validity, row)) {
        partition = partitionOfKey(keys.data, keys.offsets[row], keys.offsets[row + 1], writers.length);
      }
      if (partition < 0 || partition >= writers.length) {
        throw this.refusal(
          `got a row for partition ${partition}. Use 0 to ${writers.length - 1}, which topic "${topic}" has`,
        );
      }
      this.heldBytes += writers[partition].add(messages, row);
    }
    if (this.heldBytes >= FILE_BYTES) await this.flush();
  }

  private async messagesOf(topic: string, batch: Batch): Promise<MessageColumns> {
    const { platform, table } = this;
    const record = {
      ...batch,
      columns: batch.columns.filter((_, column) => typeof table.sources[column] === 'number'),
    };
    const values = table.encode
      ? await table.encode(platform, record, topic)
      : (this.column(batch, 'value') as BytesVector);
    const now = platform.clock.now();
    const times = this.column<Int64Vector>(batch, 'timestamp');
    const timestamps = times && new Float64Array(batch.length).fill(now);
    for (let row = 0; times && timestamps && row < batch.length; row++) {
      if (isValid(times.validity, row)) timestamps[row] = int64ToMilliseconds(times.values, row);
      if (timestamps[row] < 0) throw this.refusal('got a timestamp before 1970, which Kafka has not. Make it NULL');
    }
    const [keys, headers] = [this.column<BytesVector>(batch, 'key'), this.column<ListVector>(batch, 'headers')];
    return { keys, values, headers, timestamps: timestamps ?? now };
  }

  private async openTopic(topic: string): Promise<BatchWriter[]> {
    const { platform, table } = this;
    if (!isTopicName(topic))
      throw this.refusal(
        `got ${JSON.stringify(topic.slice(0, 300))} as a topic. Use letters, digits, ".", "_" and "-"`,
      );
    const partitions = await ensureTopic(await table.connect(platform), topic);
    const writers = Array.from({ length: partitions }, () => new BatchWriter(table.limits));
    this.topics.set(topic, writers);
    return writers;
  }

  /** One file uploads while the next is filled. */
  private async flush(): Promise<void> {
    const outgoing = [...this.topics].flatMap(([topic, writers]) =>
      writers.flatMap((writer, partition) => writer.take().map((batch): Outgoing => ({ topic, partition, batch }))),
    );
    this.heldBytes = 0;
    if (outgoing.length === 0) return;
    await this.upload;
    const name = `${this.label}-${this.files.length}.batches`;
    this.files.push(name);
    this.upload = this.outbox.put(name, outgoing);
    // Its failure is met at the next await of it.
    this.upload.catch(() => {});
  }

  /** Its type was checked at CREATE TABLE. */
  private column<V extends Vector>(batch: Batch, name: Metadata): V | undefined {
    const column = this.table.sources.indexOf(name);
    return column < 0 ? undefined : (batch.columns[column] as V);
  }

  private refusal(problem: string): HeadraceError {
    return new HeadraceError('BAD_DATA', `Kafka table "${this.table.name}" ${problem}.`);
  }
}
