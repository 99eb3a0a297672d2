/** Which partitions a table reads. The options are Spark's. */
import { RE2JS, RE2JSException } from 're2js';
import * as z from 'zod/mini';
import { HeadraceError } from '../../errors.ts';
import type { Options } from '../../options.ts';
import { type Isolation, type Kafka, partitionsOf, type TopicPartition } from '../../platform/kafka/kafka.ts';
import { checkTopic, isTopicName } from './topic-name.ts';

const KINDS = ['subscribe', 'subscribePattern', 'assign'] as const;
const LONGEST_PATTERN = 1000;

const assignment = z.array(z.tuple([z.string(), z.array(z.int().check(z.gte(0)))]));

export interface Partition extends TopicPartition {
  /** The topic's. */
  readonly id?: string;
}

/** A partition as the broker has it now. */
export interface Extent extends Partition {
  readonly earliest: number;
  readonly latest: number;
}

export interface Subscription {
  readonly isolation: Isolation;
  /** `missing` is what it names and the broker does not list, as a phrase each. */
  list(kafka: Kafka): Promise<{ partitions: Partition[]; missing: string[] }>;
}

/** `undefined` if the table names nothing to read. One that is written to a `topic` reads that. */
export function subscriptionOf(options: Options): Subscription | undefined {
  const isolation = options.choice('kafka.isolation.level', ['read_committed', 'read_uncommitted']) ?? 'read_committed';
  const [kind = 'topic', other] = KINDS.filter((name) => options.text(name) !== undefined);
  if (other) throw options.invalid(other, `cannot stand beside '${kind}'. Keep one`);
  const text = options.text(kind);
  if (text === undefined) return undefined;
  const pattern = kind === 'subscribePattern' ? patternOf(options, text) : undefined;
  const assigned = kind === 'assign' ? new Map(entriesOf(options, kind, assignment, '{"orders":[0,1]}')) : undefined;
  const names = pattern ? undefined : [...new Set(assigned?.keys() ?? text.split(',').map((name) => name.trim()))];
  for (const name of names ?? []) checkTopic(options, kind, name);
  if (assigned && ![...assigned.values()].some(({ length }) => length > 0))
    throw options.invalid(kind, 'has no partition');

  return {
    isolation,
    async list(kafka) {
      const topics = (await kafka.topics(names)).filter(({ name }) => pattern?.matches(name) ?? true);
      const partitions = topics
        .sort((a, b) => (a.name < b.name ? -1 : 1))
        .flatMap((topic) => partitionsOf(topic).map((partition) => ({ ...partition, id: topic.id })))
        .filter(({ topic, partition }) => assigned?.get(topic)?.includes(partition) ?? true);
      const missing = (names ?? []).flatMap((name) => {
        const count = topics.find((topic) => topic.name === name)?.partitions;
        if (count === undefined) return [`topic "${name}"`];
        return (assigned?.get(name) ?? [])
          .filter((it) => it >= count)
          .map((it) => `partition ${it} of topic "${name}"`);
      });
      return { partitions, missing };
    },
  };
}

export async function extentsOf(
  kafka: Kafka,
  partitions: readonly Partition[],
  isolation: Isolation,
): Promise<Extent[]> {
  const [earliest, latest] = await Promise.all([
    kafka.offsets(partitions, 'earliest', isolation),
    kafka.offsets(partitions, 'latest', isolation),
  ]);
  return partitions.map((partition, i) => ({
    ...partition,
    earliest: earliest[i],
    latest: Math.max(earliest[i], latest[i]),
  }));
}

export function nothingToRead(table: string): HeadraceError {
  const message = `Table "${table}" names no Kafka topic. Add 'subscribe', 'subscribePattern' or 'assign' to read, or 'topic' to write.`;
  return new HeadraceError('INVALID_ARGUMENT', message);
}

function patternOf(options: Options, text: string): RE2JS {
  if (text === '' || text.length > LONGEST_PATTERN) {
    throw options.invalid('subscribePattern', `must have 1 to ${LONGEST_PATTERN} characters`);
  }
  try {
    return RE2JS.compile(text);
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    throw options.invalid('subscribePattern', `is not a regular expression that is supported: ${error.message}`);
  }
}

/** The members of an option in JSON, by topic. */
export function entriesOf<T>(
  options: Options,
  name: string,
  shape: z.ZodMiniType<[string, T][]>,
  example: string,
): [string, T][] {
  try {
    const entries = shape.parse(Object.entries(JSON.parse(options.text(name) ?? '')));
    if (entries.length > 0 && entries.every(([topic]) => isTopicName(topic))) return entries;
  } catch {
    // What is wanted says more than the parser's complaint.
  }
  throw options.invalid(name, `must be JSON such as ${example}`);
}
