/** Takes each request to the broker that it is for, and tries again while leaders and coordinators move. */
import { HeadraceError } from '../../errors.ts';
import type { Clock } from '../platform.ts';
import { Broker, type IamSigner, Refusal } from './broker.ts';
import type { Address, ByTopic, Metadata, Outcome, PartitionOutcome } from './calls.ts';
import { Fenced, type KafkaSettings, partitionName, type TopicPartition, Unreachable } from './kafka.ts';

export const UNKNOWN_TOPIC = 3;
const LEADER_NOT_AVAILABLE = 5;
/** INVALID_PRODUCER_EPOCH, INVALID_TXN_STATE, INVALID_PRODUCER_ID_MAPPING and PRODUCER_FENCED. */
const FENCED = [47, 48, 49, 90];
/** UNKNOWN_SERVER_ERROR, OUT_OF_ORDER_SEQUENCE_NUMBER, UNKNOWN_PRODUCER_ID and REBALANCE_IN_PROGRESS: start afresh. */
const PASSING = [-1, 45, 59, 27];

/** An election takes some seconds. A cluster that is down should be named at once. */
const PATIENCE = { refusal: 15_000, unreachable: 2000 };
const FIRST_PAUSE = 5;
const LONGEST_PAUSE = 500;

const COORDINATOR_OF = { group: 0, transaction: 1 };

export function check(...outcomes: readonly (Outcome & { errorMessage?: string | null })[]): void {
  const failed = outcomes.filter(({ errorCode }) => errorCode !== 0);
  const refusals = failed.map(({ errorCode, errorMessage }) => new Refusal(errorCode, errorMessage));
  // OPERATION_NOT_ATTEMPTED only says that another entry failed.
  if (refusals.length > 0) throw refusals.find(({ type }) => type !== 'OPERATION_NOT_ATTEMPTED') ?? refusals[0];
}

export class Cluster {
  private readonly brokers = new Map<string, Broker>();
  private readonly leaders = new Map<string, Address | undefined>();
  private readonly coordinators = new Map<string, Address>();
  private seed?: Broker;
  private closed = false;

  constructor(
    readonly settings: KafkaSettings,
    readonly clock: Clock,
    private readonly signIam: IamSigner,
  ) {}

  /** `what` completes "Kafka refused to ...". */
  async retrying<T>(what: string, work: () => Promise<T>): Promise<T> {
    const started = this.clock.now();
    for (let pause = FIRST_PAUSE; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      try {
        return await work();
      } catch (error) {
        const mayPass = error instanceof Unreachable || (error instanceof Refusal && error.retriable);
        const patience = PATIENCE[error instanceof Refusal ? 'refusal' : 'unreachable'];
        if (!mayPass || this.closed || this.clock.now() - started > patience) throw this.explain(what, error);
        if (!(error instanceof Refusal && error.type === 'CONCURRENT_TRANSACTIONS')) {
          this.leaders.clear();
          this.coordinators.clear();
        }
        await this.clock.sleep(pause);
      }
    }
  }

  /** Of all topics, if none is named. */
  async metadata(topics: readonly string[]): Promise<Metadata> {
    const metadata = await this.onAny((broker) => broker.call('Metadata', { topics, allowAutoTopicCreation: false }));
    const nodes = new Map(metadata.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    for (const { topic, topicErrorCode: errorCode, partitionMetadata } of metadata.topicMetadata) {
      if (errorCode !== UNKNOWN_TOPIC) check({ errorCode });
      for (const { partitionId: partition, leader } of partitionMetadata) {
        this.leaders.set(partitionName({ topic, partition }), nodes.get(leader));
      }
    }
    return metadata;
  }

  /**
   * Asks each partition's leader, and asks again for just the entries that failed. An entry whose error code is among
   * `expected` gives `undefined`.
   */
  async onLeaders<Entry extends TopicPartition, Reply extends PartitionOutcome>(
    verb: string,
    entries: readonly Entry[],
    ask: (broker: Broker, entries: readonly Entry[]) => Promise<ByTopic<Reply>>,
    expected: readonly number[] = [],
  ): Promise<(Reply | undefined)[]> {
    const replies = new Map<string, Reply | undefined>();
    const topicsOf = (some: readonly Entry[]) => [...new Set(some.map(({ topic }) => topic))];
    const askLeader = async (leader: Address, led: readonly Entry[]) => {
      const failed: Outcome[] = [];
      for (const { topic, partitions } of await ask(this.broker(leader), led)) {
        for (const reply of partitions) {
          const name = partitionName({ topic, partition: reply.partition });
          // A broker that has just started may not know a topic yet, so only the metadata may say that one is gone.
          const isExpected = reply.errorCode !== UNKNOWN_TOPIC && expected.includes(reply.errorCode);
          if (reply.errorCode === 0 || isExpected) replies.set(name, isExpected ? undefined : reply);
          else failed.push(reply);
        }
      }
      check(...failed);
    };
    await this.retrying(`${verb} topic "${topicsOf(entries).slice(0, 3).join('", "')}"`, async () => {
      const left = () => entries.filter((entry) => !replies.has(partitionName(entry)));
      const unknown = left().filter((entry) => !this.leaders.get(partitionName(entry)));
      if (unknown.length > 0) await this.metadata(topicsOf(unknown));
      const shares = new Map<string, { leader: Address; led: Entry[] }>();
      for (const entry of left()) {
        const name = partitionName(entry);
        const leader = this.leaders.get(name);
        if (leader) {
          const share = shares.get(nameOf(leader)) ?? { leader, led: [] };
          shares.set(nameOf(leader), share);
          share.led.push(entry);
        } else if (this.leaders.has(name)) throw new Refusal(LEADER_NOT_AVAILABLE);
        else if (expected.includes(UNKNOWN_TOPIC)) replies.set(name, undefined);
        else throw new Refusal(UNKNOWN_TOPIC);
      }
      const outcomes = await Promise.allSettled([...shares.values()].map(({ leader, led }) => askLeader(leader, led)));
      for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
      if (left().length > 0) throw new Refusal(LEADER_NOT_AVAILABLE);
    });
    return entries.map((entry) => replies.get(partitionName(entry)));
  }

  onCoordinator<T>(kind: keyof typeof COORDINATOR_OF, id: string, ask: (broker: Broker) => Promise<T>): Promise<T> {
    const key = `${kind} "${id}"`;
    return this.retrying(`act for ${key}`, async () => {
      let address = this.coordinators.get(key);
      if (!address) {
        const fields = { groupId: id, coordinatorType: COORDINATOR_OF[kind] };
        const reply = await this.onAny((broker) => broker.call('GroupCoordinator', fields));
        check(reply);
        address = reply.coordinator;
        this.coordinators.set(key, address);
      }
      return ask(this.broker(address));
    });
  }

  onController<T>(verb: string, topic: string, ask: (broker: Broker) => Promise<T>): Promise<T> {
    return this.retrying(`${verb} topic "${topic}"`, async () => {
      const { brokers, controllerId } = await this.metadata([topic]);
      const controller = brokers.find(({ nodeId }) => nodeId === controllerId);
      return controller ? ask(this.broker(controller)) : this.onAny(ask);
    });
  }

  close(): void {
    this.closed = true;
    for (const broker of this.brokers.values()) broker.close();
  }

  /** All the bootstrap servers are asked at once, so that one that is down costs no time. */
  private async onAny<T>(ask: (broker: Broker) => Promise<T>): Promise<T> {
    if (this.seed && !this.seed.isClosed) return ask(this.seed);
    const tries = this.settings.servers.map(async (server) => {
      const broker = this.broker(addressOf(server));
      return { broker, reply: await ask(broker) };
    });
    const first = await Promise.any(tries).catch(({ errors }: AggregateError) => {
      throw errors.find((error) => !(error instanceof Unreachable)) ?? errors[0];
    });
    this.seed = first.broker;
    return first.reply;
  }

  private broker({ host, port }: Address): Broker {
    if (this.closed) throw new Error('The Kafka client has been closed.');
    const known = this.brokers.get(nameOf({ host, port }));
    const broker = known && !known.isClosed ? known : new Broker({ host, port }, this.settings, this.signIam);
    this.brokers.set(nameOf({ host, port }), broker);
    return broker;
  }

  private explain(what: string, error: unknown): unknown {
    if (error instanceof Unreachable) {
      // workerd does not say why a handshake failed.
      const trust = this.settings.tls ? ' that its certificate is trusted,' : '';
      return new Unreachable(
        `${error.message} Check that it runs,${trust} 'kafka.bootstrap.servers' and 'kafka.security.protocol'.`,
      );
    }
    if (!(error instanceof Refusal)) return error;
    const message = `Kafka at ${this.settings.servers.join(',')} refused to ${what}: ${error.message}.`;
    if (FENCED.includes(error.code)) return new Fenced(message);
    if (error.retriable || PASSING.includes(error.code)) return new Error(message);
    return error.type.endsWith('AUTHORIZATION_FAILED')
      ? new HeadraceError('ACCESS_DENIED', `${message} Grant it to this user.`)
      : new HeadraceError('INVALID_ARGUMENT', `${message} Check the settings of the topic and the broker.`);
  }
}

const nameOf = ({ host, port }: Address) => `${host}:${port}`;

function addressOf(server: string): Address {
  const colon = server.lastIndexOf(':');
  return { host: server.slice(0, colon).replace(/^\[|\]$/g, ''), port: Number(server.slice(colon + 1)) };
}
