/**
 * Kafka topics as a sink. One transaction holds a batch's messages and its number, as the offset of a consumer group
 * that is the stream's own. Kafka forgets such offsets in time, so a mark in the outbox has the number too.
 */
import { pMapIterable } from 'p-map';
import { HeadraceError } from '../../errors.ts';
import { Fenced, type Kafka, type Producer } from '../../platform/kafka/kafka.ts';
import type { Platform } from '../../platform/platform.ts';
import { checkFormat } from '../../platform/stored.ts';
import { ONE_OFF, type OpenSink, type Sink } from '../connector.ts';
import { Outbox } from './outbox.ts';
import type { WrittenTable } from './write-options.ts';
import { ensureTopic, MessageWriter, type StagedMessages } from './writer.ts';

const FILES_READ_AHEAD = 2;
/** A rival that fenced us is left this long to finish, and longer the next time, so that two do not fence each other for ever. */
const RIVAL_PAUSES = [25, 50, 100, 200, 400, 800, 1600];
const MOST_TRIES = 3;

export class KafkaSink implements Sink<StagedMessages> {
  private readonly outbox: Outbox;

  constructor(
    private readonly platform: Platform,
    private readonly table: WrittenTable,
  ) {
    this.outbox = new Outbox(platform);
  }

  /** Asks the broker only so that a wrong address or password shows at START. */
  async open(): Promise<OpenSink<StagedMessages>> {
    const { platform, table } = this;
    await (await table.connect(platform)).topics(table.topic === undefined ? undefined : [table.topic]);
    return {
      schema: table.schema,
      modes: ['append', 'update', 'complete'],
      acceptsRetractions: table.isChangelog,
      keyed: false,
      join: (outputs) => ({
        format: 1,
        files: outputs.flatMap(({ files }) => files),
        topics: [...new Map(outputs.flatMap(({ topics }) => topics).sort(([, a], [, b]) => a - b))],
      }),
      writer: (label) => new MessageWriter(platform, table, label),
    };
  }

  async publish(
    staged: StagedMessages,
    streamId: string,
    batch: number,
    keepAlive = async () => {},
  ): Promise<undefined> {
    const { platform, outbox } = this;
    checkFormat(staged, `The staged output of table "${this.table.name}"`);
    const kafka = await this.table.connect(platform);
    if (batch === ONE_OFF) {
      const producer = await kafka.producer(`headrace-${streamId}`);
      await this.send(kafka, producer, staged, keepAlive);
      await producer.commit();
      return;
    }
    for (let tries = 1; !(await outbox.isPublished(streamId, batch)); tries++) {
      try {
        await this.transact(kafka, staged, streamId, batch, keepAlive);
        await outbox.markPublished(streamId, batch);
        return;
      } catch (error) {
        // A rival that has published the batch has also deleted its files.
        if (await outbox.isPublished(streamId, batch)) return;
        if (!(error instanceof Fenced) || tries === MOST_TRIES) throw error;
      }
      for (const pause of RIVAL_PAUSES) {
        await keepAlive();
        await platform.clock.sleep(pause * tries ** 2);
        if (await outbox.isPublished(streamId, batch)) return;
      }
    }
  }

  forget(streamId: string): Promise<void> {
    return this.outbox.forget(streamId);
  }

  private async transact(
    kafka: Kafka,
    staged: StagedMessages,
    streamId: string,
    batch: number,
    keepAlive: () => Promise<void>,
  ) {
    const group = `headrace-${streamId}`;
    const counter = { topic: staged.topics[0][0], partition: 0 };
    // This fences any other producer and settles its transaction. Before it, the number could still change.
    const producer = await kafka.producer(group);
    const [last] = await kafka.groupOffsets(group, [counter]);
    if (last >= batch || (last < 0 && (await this.outbox.isPublished(streamId, batch)))) return;
    await this.send(kafka, producer, staged, keepAlive);
    await producer.commit({ group, offsets: [{ ...counter, offset: batch }] });
  }

  private async send(
    kafka: Kafka,
    producer: Producer,
    { files, topics }: StagedMessages,
    keepAlive: () => Promise<void>,
  ) {
    for (const [topic, needed] of topics) {
      const partitions = await ensureTopic(kafka, topic, needed);
      if (partitions >= needed) continue;
      const message = `Topic "${topic}" now has ${partitions} partitions, and messages are waiting for ${needed}.`;
      throw new HeadraceError('CONFLICT', `${message} Add partitions to it, or DROP the stream.`);
    }
    try {
      for await (const batches of pMapIterable(files, (name) => this.outbox.get(name), {
        concurrency: FILES_READ_AHEAD,
      })) {
        await producer.send(batches);
        await keepAlive();
      }
    } catch (error) {
      // Left open, the transaction would hold up the topic's readers until it timed out.
      await producer.abort().catch(() => {});
      throw error;
    }
  }
}
