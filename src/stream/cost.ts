/** What a stream's requests and function time come to. */
import type { Account } from '../catalog/streams.ts';
import { DAY } from '../platform/clock.ts';
import { NO_USAGE, sumOf, USAGE_KINDS, type Usage } from '../platform/meter.ts';

/** Dollars each: the list prices of us-east-1, on Arm, before any free tier. */
const PRICES: Usage = {
  invocations: 0.2e-6,
  gbSeconds: 13.3334e-6,
  objectWrites: 5e-6,
  objectReads: 0.4e-6,
  itemWrites: 0.625e-6,
  itemReads: 0.125e-6,
  queueRequests: 0.4e-6,
};

export const MONTH = 30 * DAY;
/** A stream's first moments say nothing of its month. */
const SHORTEST_SPAN = 60_000;

export function dollarsFor(usage: Usage): number {
  return USAGE_KINDS.reduce((sum, kind) => sum + usage[kind] * PRICES[kind], 0);
}

export function newAccount(now: number): Account {
  return { usage: NO_USAGE, marks: [[now, 0]] };
}

/** It makes a mark each day and keeps two, so the rate is that of the last day or two and a backfill soon leaves it. */
export function charged({ usage, marks }: Account, more: Usage, now: number): Account {
  const sum = sumOf(usage, more);
  const total = { ...sum, gbSeconds: Number(sum.gbSeconds.toFixed(3)) };
  const last = marks[marks.length - 1];
  return { usage: total, marks: now < last[0] + DAY ? marks : [last, [now, Number(dollarsFor(total).toFixed(6))]] };
}

export function dollarsPerMonth({ usage, marks: [[since, spent]] }: Account, now: number): number {
  return (Math.max(dollarsFor(usage) - spent, 0) * MONTH) / Math.max(now - since, SHORTEST_SPAN);
}
