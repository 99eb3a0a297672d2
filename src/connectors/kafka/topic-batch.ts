/** One batch of a Kafka source: ranges of offsets, which several functions may share. */
import type { Topic } from '../../platform/kafka/kafka.ts';
import type { Platform } from '../../platform/platform.ts';
import type { Stored } from '../../platform/stored.ts';
import { PlanAgain, type SourceBatch } from '../connector.ts';
import { isSameTopic, type Positions, positionFinder } from './positions.ts';
import { divided, type OffsetRange, offsetsIn } from './ranges.ts';
import type { ReadTable } from './read-options.ts';
import { RangeReader } from './reader.ts';

const SMALLEST_TASK_BYTES = 16 << 20;

export interface KafkaOffset extends Stored {
  readonly positions: Positions;
  /** When it was planned, and how many offsets it left. */
  readonly at: number;
  readonly lag: number;
}

/** A batch, or a task's share of it. Where the whole batch ends is fixed before any of it is read. */
export interface Part {
  readonly ranges: readonly OffsetRange[];
  readonly end: KafkaOffset;
  readonly offsetBytes?: number;
  readonly warnings: readonly string[];
}

export function topicBatch(platform: Platform, table: ReadTable, part: Part): SourceBatch<KafkaOffset> {
  const { ranges, end, offsetBytes, warnings } = part;
  let reader: RangeReader | undefined;
  return {
    kind: 'batch',
    overBudget: false,
    async *read(request, observer) {
      for (const warning of warnings) observer.warn(warning);
      const reading = await table.open(platform);
      reader = new RangeReader(reading, async () => {
        await observer.tick();
        throw new PlanAgain();
      });
      yield* reader.read(ranges, request, observer, offsetBytes);
      // A fetch names a topic, not its id, so one made again meanwhile would pass for the old.
      const topics = await reading.kafka.topics([...new Set(ranges.map(({ topic }) => topic))]);
      const positionOf = positionFinder(end.positions);
      const isAsPlanned = ({ name, id }: Topic) => isSameTopic(positionOf({ topic: name, partition: 0 }), { id });
      if (!topics.every(isAsPlanned)) throw new PlanAgain();
    },
    split(count) {
      const worth = Math.floor((offsetsIn(ranges) * (offsetBytes ?? 0)) / SMALLEST_TASK_BYTES);
      const shares = Math.min(count, worth) > 1 ? divided(ranges, Math.min(count, worth)) : [ranges];
      return shares.map((share): Part => ({ ...part, ranges: share }));
    },
    result: () => ({ offset: end, records: reader?.records ?? 0, bytes: reader?.bytes ?? 0 }),
  };
}
