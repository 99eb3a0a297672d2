/** A query's read of a Kafka table: what its topics hold when it begins. */
import type { Batch, ScanRequest } from '../../columns/batch.ts';
import { HeadraceError } from '../../errors.ts';
import type { Platform } from '../../platform/platform.ts';
import type { ReadObserver } from '../connector.ts';
import { dataLoss, lossAt } from './positions.ts';
import type { OffsetRange } from './ranges.ts';
import type { ReadTable } from './read-options.ts';
import { RangeReader } from './reader.ts';
import { type Extent, extentsOf } from './subscription.ts';

export async function* scanTopics(
  platform: Platform,
  table: ReadTable,
  request: ScanRequest,
  observer: ReadObserver,
): AsyncGenerator<Batch> {
  const reading = await table.open(platform);
  const { kafka, isolation } = reading;
  const { partitions, missing } = await table.subscription.list(kafka);
  if (missing.length > 0) {
    const message = `Table "${table.name}" reads ${missing[0]}, which Kafka does not have. Create it, or correct the name.`;
    throw new HeadraceError('NOT_FOUND', message);
  }
  const extents = await extentsOf(kafka, partitions, isolation);
  const [starts, ends] = [await table.start?.(kafka, extents), await table.end?.(kafka, extents)];
  const surviving = (extent: Extent, offset: number) => {
    const loss = offset < extent.earliest ? lossAt({ ...extent, offset }, extent, extent.latest) : undefined;
    if (loss && table.failOnDataLoss) throw dataLoss(loss);
    if (loss) observer.warn(loss.message);
    return loss?.resumeAt ?? offset;
  };
  const ranges = extents.map((extent, i): OffsetRange => {
    const { topic, partition, earliest, latest } = extent;
    return {
      topic,
      partition,
      from: surviving(extent, starts?.[i] ?? earliest),
      until: Math.min(ends?.[i] ?? latest, latest),
    };
  });
  const resume = async (rest: OffsetRange) => surviving((await extentsOf(kafka, [rest], isolation))[0], rest.from);
  yield* new RangeReader(reading, resume).read(ranges, request, observer);
}
