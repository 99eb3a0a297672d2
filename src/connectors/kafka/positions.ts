/** How far a stream has read each partition, and what it means when the broker no longer has that offset. */
import { HeadraceError } from '../../errors.ts';
import type { PartitionOffset } from '../../platform/kafka/kafka.ts';
import { placeOf } from './reader.ts';
import type { Extent, Partition } from './subscription.ts';

/** Stored. `next` has each partition's next offset, or null if it has not been read. */
export type Positions = readonly {
  readonly topic: string;
  readonly id?: string;
  readonly next: readonly (number | null)[];
}[];

export interface Position extends Partition, PartitionOffset {}

/** Partitions that are not among `moved` keep their place: a broker that does not list one now may list it again. */
export function withPositions(positions: Positions, moved: readonly Position[]): Positions {
  const topics = new Map(positions.map(({ topic, id, next }) => [topic, { topic, id, next: [...next] }]));
  for (const { topic, id, partition, offset } of moved) {
    const known = topics.get(topic);
    const entry = known && isSameTopic(known, { id }) ? known : { topic, id, next: [] };
    topics.set(topic, entry);
    while (entry.next.length < partition) entry.next.push(null);
    entry.next[partition] = offset;
    entry.id ??= id;
  }
  return [...topics.values()];
}

export function listPositions(positions: Positions): Position[] {
  return positions.flatMap(({ topic, id, next }) =>
    next.flatMap((offset, partition) => (offset === null ? [] : [{ topic, id, partition, offset }])),
  );
}

/** Looks up a partition's position, which may be in an earlier topic of its name. A new partition is at 0. */
export function positionFinder(positions: Positions): (partition: Partition) => Position {
  const topics = new Map(positions.map((entry) => [entry.topic, entry]));
  return ({ topic, partition, id }) => {
    const known = topics.get(topic);
    return { topic, partition, id: known ? known.id : id, offset: known?.next[partition] ?? 0 };
  };
}

export function isSameTopic(a: Pick<Partition, 'id'>, b: Pick<Partition, 'id'>): boolean {
  return a.id === undefined || b.id === undefined || a.id === b.id;
}

export interface Loss {
  readonly message: string;
  /** Where reading goes on, if the user allows it, so that nothing is read twice. */
  readonly resumeAt: number;
}

/** `end` is where the partition ends, open transactions included. */
export function lossAt(position: Position, extent: Extent, end: number): Loss | undefined {
  const { offset } = position;
  const { earliest } = extent;
  const [place, holds] = [placeOf(extent), `now starts at offset ${earliest} and ends at ${end}`];
  if (!isSameTopic(position, extent)) {
    const message = `${place} was deleted and created again. It had been read up to offset ${offset}, and ${holds}.`;
    return { message, resumeAt: earliest };
  }
  if (offset < earliest) {
    const lost = `offsets ${offset} to ${earliest - 1} (${earliest - offset} in all)`;
    return { message: `${place} has lost ${lost} before they were read, and ${holds}.`, resumeAt: earliest };
  }
  if (offset <= end) return undefined;
  // Without an id, a shorter partition is far more likely a new one than a truncated one.
  const resumeAt = extent.id === undefined ? earliest : end;
  return { message: `${place} was to be read from offset ${offset}, but ${holds}.`, resumeAt };
}

export function dataLoss({ message }: Loss): HeadraceError {
  return new HeadraceError(
    'NOT_FOUND',
    `${message} To go on with what is left, set 'failOnDataLoss'='false' on the table.`,
  );
}
