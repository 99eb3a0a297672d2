/** Rows read each second, worked out from a stream's recent batches. */
import type { StreamOverview } from '../overview.ts';

const WINDOW_MS = 60_000;

/**
 * Over the last minute or two intervals, as far as the batches on record cover that. Rows that wait for the next trigger
 * are not known yet, so the time that they have had to gather does not count.
 */
export function currentRate({ status, startedAt, intervalMs = 0, recent }: StreamOverview, now: number): number {
  const last = recent.at(-1);
  if (status !== 'Started' || !last) return 0;
  const earliest = now - Math.max(WINDOW_MS, 2 * intervalMs);
  const counted = recent.filter((batch) => batch.startedAt > earliest && (batch !== recent[0] || batch.batch === 1));
  if (counted.length === 0) return 0;
  const before = recent[recent.indexOf(counted[0]) - 1];
  const from = Math.max(before?.startedAt ?? Math.min(startedAt, counted[0].startedAt), earliest - intervalMs);
  const until = Math.max(last.startedAt, now - intervalMs);
  const rows = counted.reduce((sum, batch) => sum + batch.inputRows, 0);
  return (rows * 1000) / Math.max(until - from, intervalMs, 1000);
}

/** A batch's rows, over the time from the end of the one before to its own. The first on record has none before it. */
export function batchRates({ startedAt, recent }: StreamOverview) {
  return recent.flatMap((batch, index) => {
    const before = recent[index - 1];
    if (!before && batch.batch > 1) return [];
    const from = before ? before.startedAt + before.milliseconds : Math.min(startedAt, batch.startedAt);
    const milliseconds = Math.max(batch.startedAt + batch.milliseconds - from, 1);
    return [{ batch, value: (batch.inputRows * 1000) / milliseconds }];
  });
}
