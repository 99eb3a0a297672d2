/** The requests that we make of a broker, and their replies, with the names that kafkajs gives their fields. */

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface Outcome {
  readonly errorCode: number;
}

export interface PartitionOutcome extends Outcome {
  readonly partition: number;
}

export type ByTopic<T> = readonly { readonly topic: string; readonly partitions: readonly T[] }[];

type Offsets = ByTopic<{ partition: number; offset: number }>;

export interface Transactional {
  readonly transactionalId: string;
  readonly producerId: string;
  readonly producerEpoch: number;
}

export interface Metadata {
  readonly brokers: readonly (Address & { readonly nodeId: number })[];
  readonly controllerId: number;
  readonly topicMetadata: readonly TopicMetadata[];
}

export interface TopicMetadata {
  readonly topicErrorCode: number;
  readonly topic: string;
  readonly id?: string;
  readonly isInternal: boolean;
  readonly partitionMetadata: readonly { readonly partitionId: number; readonly leader: number }[];
}

interface FetchedPartition extends PartitionOutcome {
  readonly highWatermark: number;
  readonly lastStableOffset: number;
  readonly aborted: readonly { producerId: bigint; firstOffset: number }[];
  readonly records: Uint8Array;
}

interface NewTopic {
  readonly topic: string;
  readonly numPartitions?: number;
  readonly configEntries: readonly { name: string; value: string }[];
}

type TopicOutcomes = { topicErrors: readonly (Outcome & { errorMessage?: string | null })[] };

/** Each is the request's fields, and the reply. */
export interface Calls {
  Metadata: [{ topics: readonly string[]; allowAutoTopicCreation: false }, Metadata];
  ListOffsets: [
    { isolationLevel: number; topics: ByTopic<{ partition: number; timestamp: number }> },
    { responses: ByTopic<PartitionOutcome & { offset: string }> },
  ];
  Fetch: [
    {
      isolationLevel: number;
      maxWaitTime: 0;
      minBytes: 0;
      maxBytes: number;
      topics: ByTopic<{ partition: number; fetchOffset: number; maxBytes: number }>;
    },
    Outcome & { responses: ByTopic<FetchedPartition> },
  ];
  Produce: [
    { transactionalId: string | null; timeout: number; topics: ByTopic<{ partition: number; batch: Uint8Array }> },
    { topics: readonly { topicName: string; partitions: readonly PartitionOutcome[] }[] },
  ];
  GroupCoordinator: [{ groupId: string; coordinatorType: number }, Outcome & { coordinator: Address }];
  OffsetFetch: [
    { groupId: string; topics: ByTopic<{ partition: number }> },
    Outcome & { responses: ByTopic<PartitionOutcome & { offset: string }> },
  ];
  OffsetCommit: [
    { groupId: string; groupGenerationId: -1; memberId: ''; topics: Offsets },
    { responses: ByTopic<PartitionOutcome> },
  ];
  InitProducerId: [
    { transactionalId: string; transactionTimeout: number },
    Outcome & Omit<Transactional, 'transactionalId'>,
  ];
  AddPartitionsToTxn: [
    Transactional & { topics: ByTopic<number> },
    { errors: readonly { partitionErrors: readonly Outcome[] }[] },
  ];
  AddOffsetsToTxn: [Transactional & { groupId: string }, Outcome];
  TxnOffsetCommit: [Transactional & { groupId: string; topics: Offsets }, { topics: ByTopic<Outcome> }];
  EndTxn: [Transactional & { transactionResult: boolean }, Outcome];
  CreateTopics: [{ topics: readonly NewTopic[]; timeout: number }, TopicOutcomes];
  DeleteTopics: [{ topics: readonly string[]; timeout: number }, TopicOutcomes];
  DeleteRecords: [{ topics: Offsets; timeout: number }, { topics: ByTopic<PartitionOutcome> }];
}

/** Groups entries as most requests want them. */
export function byTopic<T extends { topic: string }, U>(entries: readonly T[], fields: (entry: T) => U): ByTopic<U> {
  const topics = new Map<string, U[]>();
  for (const entry of entries) {
    if (!topics.has(entry.topic)) topics.set(entry.topic, []);
    topics.get(entry.topic)?.push(fields(entry));
  }
  return [...topics].map(([topic, partitions]) => ({ topic, partitions }));
}
