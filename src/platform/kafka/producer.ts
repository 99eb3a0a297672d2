/** Sends record batches, in transactions or outside them. */
import { byTopic, type Transactional } from './calls.ts';
import { type Cluster, check } from './cluster.ts';
import { type Outgoing, type Producer, partitionName } from './kafka.ts';
import { seal } from './seal.ts';

const REQUEST_BYTES = 8 << 20;
const SEQUENCE_LIMIT = 2 ** 31;
/** A batch that was sent again had arrived the first time. */
const DUPLICATE_SEQUENCE = 46;

/** The batches must be sealed. A request holds at most one for each partition. */
export async function produce(cluster: Cluster, batches: readonly Outgoing[], transactionalId: string | null) {
  const timeout = cluster.settings.requestTimeout;
  for (let left = batches; left.length > 0; ) {
    const request: Outgoing[] = [];
    const later: Outgoing[] = [];
    const met = new Set<string>();
    let bytes = 0;
    for (const outgoing of left) {
      const fits = bytes < REQUEST_BYTES && !met.has(partitionName(outgoing));
      met.add(partitionName(outgoing));
      (fits ? request : later).push(outgoing);
      if (fits) bytes += outgoing.batch.length;
    }
    await cluster.onLeaders(
      'write to',
      request,
      async (broker, led) => {
        const { topics } = await broker.call('Produce', { transactionalId, timeout, topics: byTopic(led, (it) => it) });
        return topics.map(({ topicName: topic, partitions }) => ({ topic, partitions }));
      },
      [DUPLICATE_SEQUENCE],
    );
    left = later;
  }
}

export class TransactionalProducer implements Producer {
  private readonly sequences = new Map<string, number>();
  /** The partitions that the open transaction has been told of. */
  private readonly joined = new Set<string>();

  private constructor(
    private readonly cluster: Cluster,
    private readonly identity: Transactional,
  ) {}

  static async open(cluster: Cluster, transactionalId: string): Promise<Producer> {
    const { transactionTimeout } = cluster.settings;
    const { producerId, producerEpoch } = await cluster.onCoordinator(
      'transaction',
      transactionalId,
      async (broker) => {
        const reply = await broker.call('InitProducerId', { transactionalId, transactionTimeout });
        check(reply);
        return reply;
      },
    );
    return new TransactionalProducer(cluster, { transactionalId, producerId, producerEpoch });
  }

  async send(batches: readonly Outgoing[]): Promise<void> {
    const { cluster, identity, joined, sequences } = this;
    const fresh = new Map(batches.filter((it) => !joined.has(partitionName(it))).map((it) => [partitionName(it), it]));
    if (fresh.size > 0) {
      const topics = byTopic([...fresh.values()], ({ partition }) => partition);
      await cluster.onCoordinator('transaction', identity.transactionalId, async (broker) => {
        const { errors } = await broker.call('AddPartitionsToTxn', { ...identity, topics });
        check(...errors.flatMap(({ partitionErrors }) => partitionErrors));
      });
      for (const name of fresh.keys()) joined.add(name);
    }
    const stamp = { producerId: BigInt(identity.producerId), epoch: identity.producerEpoch };
    for (const outgoing of batches) {
      const sequence = sequences.get(partitionName(outgoing)) ?? 0;
      const count = seal(outgoing.batch, { ...stamp, sequence });
      sequences.set(partitionName(outgoing), (sequence + count) % SEQUENCE_LIMIT);
    }
    await produce(cluster, batches, identity.transactionalId);
  }

  async commit(progress?: Parameters<Producer['commit']>[0]): Promise<void> {
    const { cluster, identity } = this;
    if (progress) {
      const fields = { ...identity, groupId: progress.group, topics: byTopic(progress.offsets, (it) => it) };
      await cluster.onCoordinator('transaction', identity.transactionalId, async (broker) =>
        check(await broker.call('AddOffsetsToTxn', fields)),
      );
      await cluster.onCoordinator('group', progress.group, async (broker) =>
        check(...(await broker.call('TxnOffsetCommit', fields)).topics.flatMap(({ partitions }) => partitions)),
      );
    }
    if (progress || this.joined.size > 0) await this.end(true);
  }

  async abort(): Promise<void> {
    if (this.joined.size > 0) await this.end(false);
  }

  private async end(transactionResult: boolean): Promise<void> {
    const { cluster, identity } = this;
    const ask = () =>
      cluster.onCoordinator('transaction', identity.transactionalId, async (broker) =>
        check(await broker.call('EndTxn', { ...identity, transactionResult })),
      );
    await ask();
    // That decided it. A repeat is answered only once the partitions have their markers, so that readers see it.
    await ask().catch(() => {});
    this.joined.clear();
  }
}
