/** A log's topic: that it is there with a partition for each bucket, and what one of its partitions holds. */
import { HeadraceError } from '../../../errors.ts';
import { type Messages, readMessages } from '../../../formats/kafka/messages.ts';
import { type Kafka, partitionName, type Topic, type TopicPartition } from '../../../platform/kafka/kafka.ts';
import type { Clock } from '../../../platform/platform.ts';
import type { LogOptions } from './options.ts';

export const FETCH_BYTES = 1 << 20;
/** Brokers learn of a new topic a moment after it is made. */
const LONGEST_PAUSE = 2000;

export async function ensureTopic(clock: Clock, kafka: Kafka, options: LogOptions, buckets: number) {
  const { topic: name, retention } = options;
  let [topic]: (Topic | undefined)[] = await kafka.topics([name]);
  const configs: Record<string, string> = retention === undefined ? {} : { 'retention.ms': String(retention) };
  const isNew = !topic && (await kafka.createTopic(name, buckets, configs));
  for (let pause = 10; !topic; pause *= 2) {
    if (pause > LONGEST_PAUSE) throw new Error(`Kafka topic "${name}" was created, but the brokers do not list it.`);
    [topic] = await kafka.topics([name]);
    if (!topic) await clock.sleep(pause);
  }
  if (topic.partitions === buckets) return { ...topic, isNew };
  const counted = (count: number, unit: string) => `${count} ${unit}${count === 1 ? '' : 's'}`;
  const counts = `has ${counted(topic.partitions, 'partition')}, and the table has ${counted(buckets, 'bucket')}`;
  const remedy = `Give the table 'bucket'='${topic.partitions}', or another 'kafka.topic'.`;
  throw new HeadraceError('INVALID_ARGUMENT', `Kafka topic "${name}" ${counts}. They must be as many. ${remedy}`);
}

/** The committed messages in a range of offsets, as far as the partition still has them. */
export async function* messagesBetween(kafka: Kafka, place: TopicPartition, from: number, until: number) {
  for (let offset = from; offset < until; ) {
    const [fetched] = await kafka.fetch([{ ...place, offset }], FETCH_BYTES, 'read_committed');
    const name = partitionName(place);
    const reading: Iterable<Messages, number> | undefined = fetched && readMessages(fetched, offset, until, name);
    const next: number = reading ? yield* reading : (await kafka.offsets([place], 'earliest'))[0];
    if (next <= offset) throw new Error(`Kafka partition ${name} cannot be read past offset ${offset} yet.`);
    offset = next;
  }
}
