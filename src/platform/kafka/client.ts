/** The `Kafka` of a real cluster. */
import { byTopic } from './calls.ts';
import { type Cluster, check, UNKNOWN_TOPIC } from './cluster.ts';
import {
  type Fetched,
  type Isolation,
  type Kafka,
  type Outgoing,
  type PartitionOffset,
  type Producer,
  partitionName,
  partitionsOf,
  type Topic,
  type TopicPartition,
} from './kafka.ts';
import { produce, TransactionalProducer } from './producer.ts';
import { seal } from './seal.ts';

export { Cluster } from './cluster.ts';

const OFFSET_OUT_OF_RANGE = 1;
const TOPIC_ALREADY_EXISTS = 36;
const TIMESTAMP_OF = { latest: -1, earliest: -2 };
const LEVEL_OF = { read_uncommitted: 0, read_committed: 1 };
const LARGEST_FETCH = 32 << 20;

export class KafkaClient implements Kafka {
  constructor(private readonly cluster: Cluster) {}

  async topics(names?: readonly string[]): Promise<Topic[]> {
    if (names?.length === 0) return [];
    const what = names ? `describe topic "${names.slice(0, 3).join('", "')}"` : 'list its topics';
    const { topicMetadata } = await this.cluster.retrying(what, () => this.cluster.metadata(names ?? []));
    return topicMetadata
      .filter(({ topicErrorCode, isInternal }) => topicErrorCode === 0 && (names || !isInternal))
      .map(({ topic, id, partitionMetadata }) => ({ name: topic, id, partitions: partitionMetadata.length }));
  }

  async offsets(
    of: readonly TopicPartition[],
    at: 'earliest' | 'latest' | number,
    isolation: Isolation = 'read_committed',
  ): Promise<number[]> {
    const timestamp = typeof at === 'number' ? Math.max(at, 0) : TIMESTAMP_OF[at];
    const replies = await this.cluster.onLeaders('list the offsets of', of, async (broker, led) => {
      const topics = byTopic(led, ({ partition }) => ({ partition, timestamp }));
      return (await broker.call('ListOffsets', { isolationLevel: LEVEL_OF[isolation], topics })).responses;
    });
    return replies.map((reply) => Number(reply?.offset));
  }

  async fetch(
    from: readonly PartitionOffset[],
    maxBytes: number,
    isolation: Isolation = 'read_committed',
  ): Promise<(Fetched | undefined)[]> {
    const fields = {
      isolationLevel: LEVEL_OF[isolation],
      maxWaitTime: 0,
      minBytes: 0,
      maxBytes: LARGEST_FETCH,
    } as const;
    const replies = await this.cluster.onLeaders(
      'read',
      from,
      async (broker, led) => {
        const topics = byTopic(led, ({ partition, offset }) => ({ partition, fetchOffset: offset, maxBytes }));
        const reply = await broker.call('Fetch', { ...fields, topics });
        check(reply);
        return reply.responses;
      },
      [OFFSET_OUT_OF_RANGE, UNKNOWN_TOPIC],
    );
    const end = isolation === 'read_committed' ? 'lastStableOffset' : 'highWatermark';
    return replies.map((reply) => reply && { records: reply.records, aborted: reply.aborted, end: reply[end] });
  }

  produce(batches: readonly Outgoing[]): Promise<void> {
    for (const { batch } of batches) seal(batch);
    return produce(this.cluster, batches, null);
  }

  producer(transactionalId: string): Promise<Producer> {
    return TransactionalProducer.open(this.cluster, transactionalId);
  }

  groupOffsets(groupId: string, of: readonly TopicPartition[]): Promise<number[]> {
    return this.cluster.onCoordinator('group', groupId, async (broker) => {
      const reply = await broker.call('OffsetFetch', { groupId, topics: byTopic(of, (it) => it) });
      const found = reply.responses.flatMap(({ topic, partitions }) => partitions.map((it) => ({ ...it, topic })));
      check(reply, ...found);
      const offsets = new Map(found.map((entry) => [partitionName(entry), Number(entry.offset)]));
      return of.map((entry) => offsets.get(partitionName(entry)) ?? -1);
    });
  }

  commitOffsets(groupId: string, offsets: readonly PartitionOffset[]): Promise<void> {
    return this.cluster.onCoordinator('group', groupId, async (broker) => {
      const topics = byTopic(offsets, (it) => it);
      const { responses } = await broker.call('OffsetCommit', { groupId, groupGenerationId: -1, memberId: '', topics });
      check(...responses.flatMap(({ partitions }) => partitions).filter((it) => it.errorCode !== UNKNOWN_TOPIC));
    });
  }

  async createTopic(topic: string, numPartitions?: number, configs: Readonly<Record<string, string>> = {}) {
    const { cluster } = this;
    const configEntries = Object.entries(configs).map(([name, value]) => ({ name, value }));
    const fields = { topics: [{ topic, numPartitions, configEntries }], timeout: cluster.settings.requestTimeout };
    const created = await cluster.onController('create', topic, async (broker) => {
      const [outcome] = (await broker.call('CreateTopics', fields)).topicErrors;
      if (outcome.errorCode !== TOPIC_ALREADY_EXISTS) check(outcome);
      return outcome.errorCode === 0;
    });
    // Brokers hear of it a moment after the controller has answered.
    await this.offsets([{ topic, partition: 0 }], 'latest');
    await this.offsets((await this.topics([topic])).flatMap(partitionsOf), 'latest');
    return created;
  }

  async deleteTopic(topic: string): Promise<boolean> {
    const { cluster } = this;
    const fields = { topics: [topic], timeout: cluster.settings.requestTimeout };
    const deleted = await cluster.onController('delete', topic, async (broker) => {
      const [outcome] = (await broker.call('DeleteTopics', fields)).topicErrors;
      if (outcome.errorCode !== UNKNOWN_TOPIC) check(outcome);
      return outcome.errorCode === 0;
    });
    for (let pause = 10; pause < 2000 && (await this.topics([topic])).length > 0; pause *= 2) {
      await cluster.clock.sleep(pause);
    }
    return deleted;
  }

  async deleteRecords(before: readonly PartitionOffset[]): Promise<void> {
    const timeout = this.cluster.settings.requestTimeout;
    await this.cluster.onLeaders('delete records of', before, async (broker, led) => {
      return (await broker.call('DeleteRecords', { topics: byTopic(led, (it) => it), timeout })).topics;
    });
  }

  close(): void {
    this.cluster.close();
  }
}
