/**
 * Kafka topics as a stream's source. It fetches by offset and joins no group. The checkpoint has the offsets that count;
 * an item has those that are published, for AWAIT and the lag, and a consumer group mirrors them for monitors.
 */

import { HeadraceError, messageOf } from '../../errors.ts';
import type { ItemKey } from '../../platform/key-value-store.ts';
import type { Platform } from '../../platform/platform.ts';
import { checkFormat, deleteItem, readItem, type Stored, updateItem } from '../../platform/stored.ts';
import type { Division, PlanRequest, Source, SourcePlan } from '../connector.ts';
import {
  dataLoss,
  isSameTopic,
  type Loss,
  listPositions,
  lossAt,
  type Positions,
  positionFinder,
  withPositions,
} from './positions.ts';
import { limited, offsetsIn } from './ranges.ts';
import type { ReadTable } from './read-options.ts';
import { type Reading, sampleSize } from './reader.ts';
import { type Extent, extentsOf } from './subscription.ts';
import { type KafkaOffset, type Part, topicBatch } from './topic-batch.ts';

const SHORTEST_POLL = 1000;
const LONGEST_POLL = 30_000;
const POLLS_PER_QUIET_TIME = 4;
/** What a broker takes by default. A backlog that fits the budget even at this size needs no sample. */
const LARGE_MESSAGE_BYTES = 1 << 20;

interface Published extends Stored {
  readonly batch: number;
  readonly offset: KafkaOffset;
  /** Why the consumer group does not show it. */
  readonly unmirrored?: string;
}

export class KafkaSource implements Source<KafkaOffset, Positions> {
  readonly division: Division<KafkaOffset, Part> = {
    open: (part) => topicBatch(this.platform, this.table, part),
    join: ([end]) => end,
  };
  private readonly key: ItemKey;

  constructor(
    private readonly platform: Platform,
    private readonly table: ReadTable,
    scope: string,
    private readonly stream: string,
  ) {
    this.key = { partition: 'kafka-sources', sort: scope };
  }

  async begin(): Promise<KafkaOffset> {
    const { platform, table } = this;
    if (table.end) {
      const message = `Table "${table.name}" has 'endingOffsets' or 'endingTimestamp', which only a query can follow.`;
      throw new HeadraceError('UNSUPPORTED', `${message} Remove it, or use 'trigger'='AvailableNow'.`);
    }
    // A START that fails must register nothing, which it does only for an error that is not retried.
    const { reading, extents } = await this.survey().catch((error) => {
      throw error instanceof HeadraceError ? error : new HeadraceError('TIMEOUT', messageOf(error));
    });
    const starts = await table.start?.(reading.kafka, extents);
    const first = extents.map((extent, i) => ({ ...extent, offset: starts?.[i] ?? extent.latest }));
    const lag = first.reduce((sum, { offset, latest }) => sum + Math.max(latest - offset, 0), 0);
    const offset: KafkaOffset = { format: 1, positions: withPositions([], first), at: platform.clock.now(), lag };
    await this.acknowledge(offset, 0);
    return offset;
  }

  async plan({ offset, goal, maxBytes, tasks }: PlanRequest<KafkaOffset, Positions>): Promise<SourcePlan<KafkaOffset>> {
    const { table } = this;
    const now = this.platform.clock.now();
    const { positions = [], at = now } = offset ? checkFormat(offset, `The offset of table "${table.name}"`) : {};
    const { reading, extents } = await this.survey();
    const [positionOf, goalOf] = [positionFinder(positions), goal && positionFinder(goal)];
    const losses = await this.lossesOf(reading, extents, positions);
    const backlog = extents.map((extent, i) => {
      const from = losses[i]?.resumeAt ?? positionOf(extent).offset;
      const last = goalOf?.(extent) ?? { id: extent.id, offset: extent.latest };
      const until = isSameTopic(last, extent) ? Math.min(last.offset, extent.latest) : from;
      return { topic: extent.topic, partition: extent.partition, from, until: Math.max(from, until) };
    });
    const warnings = losses.flatMap((loss) => loss?.message ?? []);
    const total = offsetsIn(backlog);
    if (total === 0 && warnings.length === 0) {
      const pause = Math.min(Math.max((now - at) / POLLS_PER_QUIET_TIME, SHORTEST_POLL), LONGEST_POLL);
      return { kind: 'idle', pollAt: now + pause };
    }

    const allowed = Math.min(total, table.maxOffsets);
    const longest = backlog.reduce((a, b) => (offsetsIn([a]) >= offsetsIn([b]) ? a : b));
    const offsetBytes = allowed * LARGE_MESSAGE_BYTES > maxBytes ? await sampleSize(reading, longest) : undefined;
    const ranges = limited(backlog, Math.min(allowed, Math.ceil((maxBytes * tasks) / (offsetBytes ?? 1))));
    const reached = extents.map((extent, i) => ({ ...extent, offset: ranges[i].until }));
    const lag = total - offsetsIn(ranges);
    const end: KafkaOffset = { format: 1, positions: withPositions(positions, reached), at: now, lag };
    const part = { ranges: ranges.filter(({ from, until }) => from < until), end, offsetBytes, warnings };
    const capped = lag > 0 && Number.isFinite(table.maxOffsets);
    return { ...topicBatch(this.platform, this.table, part), overBudget: lag > 0 && !capped, capped };
  }

  async acknowledge(offset: KafkaOffset, batch: number): Promise<void> {
    const { platform, key } = this;
    const known = await readItem<Published>(platform, key);
    // A START that failed may have left a batch 0.
    const isNews = (published?: Published) => !published || published.batch < Math.max(batch, 1);
    if (!isNews(known?.value)) return;
    const unmirrored = await this.mirror(offset.positions);
    const next: Published = { format: 1, batch, offset, unmirrored };
    await updateItem<Published>(platform, key, (published) => (isNews(published) ? next : undefined), known);
  }

  async mark(): Promise<Positions> {
    const { extents } = await this.survey();
    return withPositions(
      [],
      extents.map((extent) => ({ ...extent, offset: extent.latest })),
    );
  }

  async hasReached(goal: Positions): Promise<boolean> {
    const positionOf = positionFinder((await this.published())?.offset.positions ?? []);
    const wanted = listPositions(goal);
    const remade = wanted.filter((last) => !isSameTopic(last, positionOf(last)));
    if (wanted.some((last) => !remade.includes(last) && positionOf(last).offset < last.offset)) return false;
    if (remade.length === 0) return true;
    // Either the stream has yet to find the new topic, or the goal is in one that is gone.
    const { kafka } = await this.table.open(this.platform);
    const topics = await kafka.topics([...new Set(remade.map(({ topic }) => topic))]);
    return !remade.some(({ id }) => topics.some((topic) => topic.id === id));
  }

  /** In offsets. While the broker cannot be asked, it is what the last batch left. */
  async backlog(): Promise<number> {
    const { positions = [], lag = 0 } = (await this.published())?.offset ?? {};
    const positionOf = positionFinder(positions);
    const lagOf = (extent: Extent) => {
      const position = positionOf(extent);
      return Math.max(
        extent.latest - Math.max(isSameTopic(position, extent) ? position.offset : 0, extent.earliest),
        0,
      );
    };
    return this.survey().then(
      ({ extents }) => extents.reduce((sum, extent) => sum + lagOf(extent), 0),
      () => lag,
    );
  }

  async warnings(): Promise<string[]> {
    const { table, platform } = this;
    const unmirrored = (await this.published())?.unmirrored;
    const found = await table
      .open(platform)
      .then(({ kafka }) => table.subscription.list(kafka))
      .then(
        ({ missing }) => missing.map((what) => `Table "${table.name}" reads ${what}, which Kafka does not have now.`),
        (error) => [`The backlog is as of the last batch. ${messageOf(error)}`],
      );
    return unmirrored ? [...found, unmirrored] : found;
  }

  forget(): Promise<void> {
    return deleteItem(this.platform, this.key, () => true);
  }

  private async published(): Promise<Published | undefined> {
    return (await readItem<Published>(this.platform, this.key))?.value;
  }

  private async survey(): Promise<{ reading: Reading; extents: Extent[] }> {
    const reading = await this.table.open(this.platform);
    const { partitions } = await this.table.subscription.list(reading.kafka);
    return { reading, extents: await extentsOf(reading.kafka, partitions, reading.isolation) };
  }

  /** Throws for the first, unless the user allows them. */
  private async lossesOf({ kafka }: Reading, extents: readonly Extent[], positions: Positions) {
    const positionOf = positionFinder(positions);
    // An open transaction holds `latest` back, so a position past it proves nothing.
    const isPast = extents.some((extent) => positionOf(extent).offset > extent.latest);
    const ends = isPast ? await kafka.offsets(extents, 'latest', 'read_uncommitted') : undefined;
    const losses = extents.map((extent, i) => lossAt(positionOf(extent), extent, ends?.[i] ?? extent.latest));
    const first = losses.find((loss): loss is Loss => loss !== undefined);
    if (first && this.table.failOnDataLoss) throw dataLoss(first);
    return losses;
  }

  /** Monitoring must not stop a stream, so a failure is only a warning, which this returns. */
  private async mirror(positions: Positions): Promise<string | undefined> {
    const group = this.table.groupOf(this.stream);
    const offsets = listPositions(positions);
    try {
      if (offsets.length > 0) await (await this.table.open(this.platform)).kafka.commitOffsets(group, offsets);
      return undefined;
    } catch (error) {
      return `Consumer group "${group}" does not show the last batch. ${messageOf(error)}`;
    }
  }
}
