/**
 * Every minute: reports what the alarms watch, triggers each stream that is due or whose function died, each Kafka log's
 * relay and each table due for upkeep, and clears out old query results.
 */

import pMap from 'p-map';
import { listStreams, type StreamEntry } from '../catalog/streams.ts';
import { triggerRelays } from '../connectors/table/log/state.ts';
import { isHeld } from '../platform/lease.ts';
import { logMetrics } from '../platform/metrics.ts';
import type { Platform } from '../platform/platform.ts';
import { SMALL_REQUESTS_AT_ONCE } from '../platform/platform.ts';
import { expireResults } from '../platform/result-pages.ts';
import { lagSeconds, SWEEP_MILLISECONDS } from './schedule.ts';
import { triggerUpkeep } from './upkeep.ts';

export async function sweep(platform: Platform): Promise<void> {
  const { clock, config, queue } = platform;
  const trigger = async ({ name: stream, lease, epoch, dueAt, chain }: StreamEntry) => {
    if (isHeld(platform, lease)) return;
    if (lease || epoch !== config.epoch) return queue.send({ kind: 'run', stream });
    // A stream that is due before the next sweep gets a delayed message now, so that it runs on time.
    const wait = dueAt - clock.now();
    if (wait < SWEEP_MILLISECONDS)
      await queue.send({ kind: 'run', stream, chain }, Math.max(0, Math.ceil(wait / 1000)));
  };
  const streams = await listStreams(platform);
  const Lag = streams.reduce((worst, entry) => Math.max(worst, lagSeconds(entry, clock.now())), 0);
  logMetrics(platform, { Lag, FailedStreams: streams.filter(({ failed }) => failed).length });
  await pMap(streams, trigger, { concurrency: SMALL_REQUESTS_AT_ONCE, stopOnError: false });
  await triggerRelays(platform);
  await triggerUpkeep(platform);
  await expireResults(platform);
}
