/** Every minute: triggers each stream that is due or whose function died and each table due for upkeep, and clears out old query results. */
import pMap from 'p-map';
import { listStreams, type StreamEntry } from '../catalog/streams.ts';
import { isHeld } from '../platform/lease.ts';
import type { Platform } from '../platform/platform.ts';
import { expireResults } from '../platform/result-pages.ts';
import { triggerUpkeep } from './upkeep.ts';

/** A stream that is due before the next sweep gets a delayed message now, so that it runs on time. */
const SWEEP_MILLISECONDS = 60_000;

export async function sweep(platform: Platform): Promise<void> {
  const { clock, config, queue } = platform;
  const trigger = async ({ name: stream, lease, epoch, dueAt, chain }: StreamEntry) => {
    if (isHeld(platform, lease)) return;
    if (lease || epoch !== config.epoch) return queue.send({ kind: 'run', stream });
    const wait = dueAt - clock.now();
    if (wait < SWEEP_MILLISECONDS)
      await queue.send({ kind: 'run', stream, chain }, Math.max(0, Math.ceil(wait / 1000)));
  };
  await pMap(await listStreams(platform), trigger, { concurrency: 6, stopOnError: false });
  await triggerUpkeep(platform);
  await expireResults(platform);
}
