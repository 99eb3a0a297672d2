/** When a table gets upkeep: every so many commits, once it has gone quiet, and when the last run said so. */
import { isHeld, type Lease, newLease } from '../../platform/lease.ts';
import type { Platform } from '../../platform/platform.ts';
import { deleteItem, itemPages, type Stored, updateItem } from '../../platform/stored.ts';
import { lastCommits } from '../commit-lock.ts';
import type { LogHead } from '../snapshot.ts';

const SCHEDULES = 'upkeep';
/** Spark's default is 10, but a log checkpoint lists every file of the table, and a stream commits often. */
const DEFAULT_INTERVAL = 100;
const QUIET_MILLISECONDS = 300_000;
const LEASE_MILLISECONDS = 300_000;

export interface Schedule extends Stored {
  readonly lease?: Lease;
  /** The latest version that a run has seen. */
  readonly version: number;
  /** When there will be work even without another commit. */
  readonly dueAt?: number;
  /** When to look for orphans next, and the URL after which an unfinished search goes on. */
  readonly orphans?: { readonly at: number; readonly after?: string };
}

const keyOf = (location: string) => ({ partition: SCHEDULES, sort: location });

/** Whether a multiple of the checkpoint interval lies after version `since`, up to the head. */
export function passesInterval(since: number, { version, metadata }: LogHead): boolean {
  const interval = Number(metadata.configuration?.['delta.checkpointInterval']) || DEFAULT_INTERVAL;
  return Math.floor(version / interval) > Math.floor(since / interval);
}

/** It reads items only, so an idle table costs no request to S3. */
export async function dueAmong(platform: Platform, locations: readonly string[]): Promise<string[]> {
  if (locations.length === 0) return [];
  const now = platform.clock.now();
  const commits = await lastCommits(platform);
  const schedules = new Map<string, Schedule>();
  for await (const page of itemPages<Schedule>(platform, SCHEDULES)) {
    for (const { sort, value } of page) schedules.set(sort, value);
  }
  return [...new Set(locations)].filter((location) => {
    const [last, schedule] = [commits.get(location), schedules.get(location)];
    if (isHeld(platform, schedule?.lease)) return false;
    if (schedule?.lease || (schedule?.dueAt !== undefined && schedule.dueAt <= now)) return true;
    return last !== undefined && last.version > (schedule?.version ?? 0) && last.at + QUIET_MILLISECONDS <= now;
  });
}

/** `undefined` while another function is at work on the table. */
export async function takeTurn(platform: Platform, location: string) {
  const holder = platform.uuid();
  const item = await updateItem<Schedule>(platform, keyOf(location), (known) => {
    if (isHeld(platform, known?.lease)) return undefined;
    return { version: 0, ...known, format: 1, lease: newLease(platform, holder, LEASE_MILLISECONDS) };
  });
  if (item?.value.lease?.holder !== holder) return undefined;
  const end = async (next: Partial<Schedule>) => {
    const ours = (known?: Schedule) =>
      known?.lease?.holder === holder ? { ...known, ...next, lease: undefined } : undefined;
    await updateItem<Schedule>(platform, item, ours, item);
  };
  return { schedule: item.value, end };
}

export function forgetSchedule(platform: Platform, location: string): Promise<void> {
  return deleteItem(platform, keyOf(location));
}
