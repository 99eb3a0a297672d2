/**
 * What the core needs of a Kafka cluster. Records travel as Kafka's own record batches, which src/formats/kafka reads and
 * writes. A fault that may pass is retried for some seconds and then thrown as a plain Error; a refusal is a HeadraceError.
 */

export interface KafkaSettings {
  /** Each is `host:port`. */
  readonly servers: readonly string[];
  readonly clientId: string;
  readonly requestTimeout: number;
  readonly transactionTimeout: number;
  /** In PEM. With no `ca`, the runtime's own authorities are trusted. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string; readonly passphrase?: string };
  readonly sasl?:
    | { readonly mechanism: PasswordMechanism; readonly username: string; readonly password: string }
    | { readonly mechanism: 'AWS_MSK_IAM' };
}

export type PasswordMechanism = 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';

export interface Topic {
  readonly name: string;
  /** A topic made again under the same name has another id. Brokers before Kafka 2.8 give none. */
  readonly id?: string;
  readonly partitions: number;
}

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface PartitionOffset extends TopicPartition {
  readonly offset: number;
}

export type Isolation = 'read_committed' | 'read_uncommitted';

export interface Fetched {
  /** Record batches, from the one that holds the offset or follows it. The last may be cut off. */
  readonly records: Uint8Array;
  readonly aborted: readonly { readonly producerId: bigint; readonly firstOffset: number }[];
  /** Where the partition ends, for this isolation. */
  readonly end: number;
}

export interface Outgoing extends TopicPartition {
  /** One record batch. Sending fills in its producer and checksum, in place. */
  readonly batch: Uint8Array;
}

export interface Kafka {
  /** Those of `names` that exist; with no names, every topic but Kafka's own. */
  topics(names?: readonly string[]): Promise<Topic[]>;
  /** For a time in milliseconds, the first offset at or after it, or -1 if there is none. */
  offsets(of: readonly TopicPartition[], at: 'earliest' | 'latest' | number, isolation?: Isolation): Promise<number[]>;
  /**
   * About `maxBytes` of each partition, with no wait. Only the first that a broker has data for is sure to get a whole
   * batch. `undefined` where the offset is out of range or the partition is gone.
   */
  fetch(from: readonly PartitionOffset[], maxBytes: number, isolation?: Isolation): Promise<(Fetched | undefined)[]>;
  /** Outside any transaction, and so at least once. Each partition gets its batches in order. */
  produce(batches: readonly Outgoing[]): Promise<void>;
  /** Fences every earlier producer of this id, and settles its transaction. Only then can its group offsets be trusted. */
  producer(transactionalId: string): Promise<Producer>;
  /** -1 where the group has none. */
  groupOffsets(group: string, of: readonly TopicPartition[]): Promise<number[]>;
  /** Without joining the group, so it must have no members. */
  commitOffsets(group: string, offsets: readonly PartitionOffset[]): Promise<void>;
  /** False if it was there already. What is not given is the broker's default. */
  createTopic(name: string, partitions?: number, configs?: Readonly<Record<string, string>>): Promise<boolean>;
  /** False if it was not there. */
  deleteTopic(name: string): Promise<boolean>;
  /** Deletes the records before each offset. */
  deleteRecords(before: readonly PartitionOffset[]): Promise<void>;
  close(): void;
}

/** A transaction begins with the first send after the last one ended. Calls must not overlap. */
export interface Producer {
  /** Each partition gets its batches in order. */
  send(batches: readonly Outgoing[]): Promise<void>;
  /** Makes what was sent visible, and with it the group's offsets. */
  commit(progress?: { readonly group: string; readonly offsets: readonly PartitionOffset[] }): Promise<void>;
  abort(): Promise<void>;
}

/** No broker answered, so a request may or may not have been carried out. */
export class Unreachable extends Error {}

/** A newer producer has this transactional id, or the transaction took too long. It has been aborted. */
export class Fenced extends Error {}

export function partitionsOf({ name: topic, partitions }: Topic): TopicPartition[] {
  return Array.from({ length: partitions }, (_, partition) => ({ topic, partition }));
}

/** As Kafka's own tools spell it. */
export function partitionName({ topic, partition }: TopicPartition): string {
  return `${topic}-${partition}`;
}
