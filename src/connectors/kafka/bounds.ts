/** From and to which offsets a table reads. The options are Spark's. */
import * as z from 'zod/mini';
import type { Options } from '../../options.ts';
import type { Kafka } from '../../platform/kafka/kafka.ts';
import { type Extent, entriesOf } from './subscription.ts';

/** In JSON, these stand for an end of the partition. */
const [LATEST, EARLIEST] = [-1, -2];

const offsetsByTopic = z.array(
  z.tuple([z.string(), z.record(z.string().check(z.regex(/^\d+$/)), z.int().check(z.gte(EARLIEST)))]),
);

/** One offset for each of the partitions. */
export type Bound = (kafka: Kafka, extents: readonly Extent[]) => Promise<number[]>;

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
