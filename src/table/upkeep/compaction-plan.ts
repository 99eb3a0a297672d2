/** Chooses the files to rewrite. Only neighbours in one partition and bucket are merged, so rows keep their order. */
import type { AddFile } from '../actions.ts';
import { BUCKET_TAG } from '../merge/key-hash.ts';
import { recordCount } from '../statistics.ts';

export const MOST_GROUP_FILES = 500;
const MOST_GROUP_BYTES = 64 << 20;
/** A larger file might not be rewritten within a function's time. */
const LARGEST_PURGED = 256 << 20;

export interface Policy {
  /** Files below this size are merged. We write files of up to 16 MB. */
  readonly smallBytes: number;
  readonly fewestFiles: number;
  /** A merge must give that many times the rows of its largest input, so a row is rewritten O(log n) times. */
  readonly growth: number;
  /** A file is rewritten for its deletion vector alone once that share of its rows is deleted. */
  readonly deletedShare: number;
}

export const TIERED: Policy = { smallBytes: 4 << 20, fewestFiles: 8, growth: 4, deletedShare: 0.3 };
export const THOROUGH: Policy = { smallBytes: 8 << 20, fewestFiles: 2, growth: 1, deletedShare: 0 };

export type Group = readonly AddFile[];

/** `undefined` if the log does not say. */
export function liveRows({ stats, deletionVector }: AddFile): number | undefined {
  const records = recordCount(stats);
  return records === undefined ? undefined : records - (deletionVector?.cardinality ?? 0);
}

/** Those with the most files first. */
export function planCompaction(files: readonly AddFile[], policy: Policy): Group[] {
  const lanes = new Map<string, AddFile[]>();
  for (const add of files) {
    const key = JSON.stringify([Object.entries(add.partitionValues).sort(), add.tags?.[BUCKET_TAG]]);
    const lane = lanes.get(key) ?? [];
    lanes.set(key, lane);
    lane.push(add);
  }
  return [...lanes.values()].flatMap((lane) => [...groupsIn(lane, policy)]).sort((a, b) => b.length - a.length);
}

function* groupsIn(lane: readonly AddFile[], policy: Policy): Generator<Group> {
  // Rows measure growth better than bytes, which in a tiny file are mostly its footer.
  const weights = lane.map((add) => (add.size < policy.smallBytes ? (liveRows(add) ?? add.size) : 0));
  for (let first = 0; first < lane.length; ) {
    let [end, bytes, total, largest] = [first, 0, 0, 0];
    for (let i = first; i < Math.min(lane.length, first + MOST_GROUP_FILES); i++) {
      bytes += lane[i].size;
      if (lane[i].size >= policy.smallBytes || bytes > MOST_GROUP_BYTES) break;
      total += weights[i];
      largest = Math.max(largest, weights[i]);
      if (i + 1 - first >= policy.fewestFiles && total >= policy.growth * largest) end = i + 1;
    }
    if (end > first) yield lane.slice(first, end);
    else if (isWorthPurging(lane[first], policy)) yield [lane[first]];
    first = Math.max(end, first + 1);
  }
}

function isWorthPurging({ deletionVector, stats, size }: AddFile, { deletedShare }: Policy): boolean {
  if (!deletionVector || size > LARGEST_PURGED) return false;
  return deletionVector.cardinality >= deletedShare * (recordCount(stats) ?? 0);
}
