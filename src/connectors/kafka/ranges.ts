/** Ranges of offsets: how a backlog is cut down to a batch, and a batch into tasks. */
import type { TopicPartition } from '../../platform/kafka/kafka.ts';

/** From `from` up to, but not including, `until`. */
export interface OffsetRange extends TopicPartition {
  readonly from: number;
  readonly until: number;
}

export function offsetsIn(ranges: readonly OffsetRange[]): number {
  return ranges.reduce((sum, { from, until }) => sum + until - from, 0);
}

/** At most `most` offsets, from each range by its share, so that the partitions keep pace with each other. */
export function limited<Range extends OffsetRange>(ranges: readonly Range[], most: number): readonly Range[] {
  const total = offsetsIn(ranges);
  if (total <= most) return ranges;
  let [passed, taken] = [0, 0];
  return ranges.map((range) => {
    passed += range.until - range.from;
    const share = Math.min(Math.round(most * (passed / total)) - taken, range.until - range.from);
    taken += share;
    return { ...range, until: range.from + share };
  });
}

/** About equal parts. Read in order, they give each partition's messages in order. */
export function divided(ranges: readonly OffsetRange[], count: number): OffsetRange[][] {
  const size = Math.ceil(offsetsIn(ranges) / count);
  const parts: OffsetRange[][] = [];
  let room = 0;
  for (const range of ranges) {
    for (let { from } = range; from < range.until; ) {
      if (room === 0) {
        parts.push([]);
        room = size;
      }
      const until = Math.min(range.until, from + room);
      parts[parts.length - 1].push({ ...range, from, until });
      room -= until - from;
      from = until;
    }
  }
  return parts;
}
