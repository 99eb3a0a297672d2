/** Rows read each second, worked out from a stream's recent batches. */
import type { StreamOverview } from '../overview.ts';

const WINDOW_MS = 60_000;

/** Over the last minute, or as much of it as the batches on record cover. */
export function currentRate({ status, startedAt, recent }: StreamOverview, now: number): number {
  if (status !== 'Started' || recent.length === 0) return 0;
  const from = Math.max(now - WINDOW_MS, startedAt - 1, recent[0].batch > 1 ? recent[0].startedAt : 0);
  const rows = recent.reduce((sum, batch) => sum + (batch.startedAt > from ? batch.inputRows : 0), 0);
  return (rows * 1000) / Math.max(now - from, 1000);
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
