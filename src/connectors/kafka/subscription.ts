/** Which partitions a table reads, and from and to which offsets. The options are Spark's. */
import { RE2JS, RE2JSException } from 're2js';
import * as z from 'zod/mini';
import { HeadraceError } from '../../errors.ts';
import type { Options } from '../../options.ts';
import { type Isolation, type Kafka, partitionsOf, type TopicPartition } from '../../platform/kafka/kafka.ts';
import { checkTopic, isTopicName } from './connection.ts';

const KINDS = ['subscribe', 'subscribePattern', 'assign'] as const;
const LONGEST_PATTERN = 1000;
/** In JSON, these stand for an end of the partition. */
const [LATEST, EARLIEST] = [-1, -2];

const assignment = z.array(z.tuple([z.string(), z.array(z.int().check(z.gte(0)))]));
const offsetsByTopic = z.array(
  z.tuple([z.string(), z.record(z.string().check(z.regex(/^\d+$/)), z.int().check(z.gte(EARLIEST)))]),
);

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

/** One offset for each of the partitions. */
export type Bound = (kafka: Kafka, extents: readonly Extent[]) => Promise<number[]>;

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

/** `undefined` for `latest`, which is the default at either end. */
export function boundOf(options: Options, end: 'starting' | 'ending'): Bound | undefined {
  const [byOffset, byTime] = [`${end}Offsets`, `${end}Timestamp`];
  const [text, time] = [options.text(byOffset)?.trim(), options.text(byTime)?.trim()];
  if (time !== undefined) {
    if (text !== undefined) throw options.invalid(byTime, `cannot stand beside '${byOffset}'. Keep one`);
    if (!/^\d{1,15}$/.test(time)) throw options.invalid(byTime, 'must be milliseconds since 1970');
    return async (kafka, extents) => {
      const found = await kafka.offsets(extents, Number(time));
      return extents.map(({ latest }, i) => (found[i] < 0 ? latest : found[i]));
    };
  }
  if (text === undefined || text.toLowerCase() === 'latest') return undefined;
  if (text.toLowerCase() === 'earliest' && end === 'starting')
    return async (_, extents) => extents.map((it) => it.earliest);

  const example = `{"orders":{"0":23,"1":-1}}, or be ${end === 'starting' ? 'earliest or ' : ''}latest`;
  const given = new Map(entriesOf(options, byOffset, offsetsByTopic, example));
  return async (_, extents) => {
    const read = new Set(extents.map(({ topic, partition }) => `${topic} ${partition}`));
    for (const [topic, offsets] of given) {
      const stray = Object.keys(offsets).find((partition) => !read.has(`${topic} ${partition}`));
      if (stray)
        throw options.invalid(byOffset, `has partition ${stray} of topic "${topic}", which the table does not read`);
    }
    return extents.map(({ topic, partition, earliest, latest }) => {
      const offset = given.get(topic)?.[partition];
      if (offset !== undefined) return offset === EARLIEST ? earliest : offset === LATEST ? latest : offset;
      throw options.invalid(
        byOffset,
        `lacks partition ${partition} of topic "${topic}". Give -2 for earliest, or -1 for latest`,
      );
    });
  };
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
function entriesOf<T>(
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
