/** When the relay runs: in the function that has committed, from the queue for what that leaves, and after the sweep. */
import { isHeld } from '../../../platform/lease.ts';
import type { Platform } from '../../../platform/platform.ts';
import { readItem } from '../../../platform/stored.ts';
import { commitUrl } from '../../../table/log.ts';
import { readersOf, wakeStreams } from '../../../table/readers.ts';
import { locationOf } from '../../definition.ts';
import type { Patience } from './corrections.ts';
import { Relay } from './relay.ts';
import { describeFault, logKey, type TableLog } from './state.ts';

/** Well within a stream's lease. */
const WRITER_MILLISECONDS = 8000;
/** Left at the deadline, for a transaction to end. */
const LAST_MILLISECONDS = 10_000;
/** A writer waits for another relay for about twice this long, and then leaves it to the queue. */
const LONGEST_PAUSE = 1000;
const REQUEUE_SECONDS = 5;
/** How long a batch is given to commit what it has sent early. */
const PATIENCE_MILLISECONDS = 30_000;

/** With this platform, a writer's changes are in Kafka when its commit returns, unless they are many or Kafka fails. */
export function relaying(platform: Platform, deadline: number, warn?: (message: string) => void): Platform {
  const relay = async (table: string) => {
    const until = Math.min(platform.clock.now() + WRITER_MILLISECONDS, deadline - LAST_MILLISECONDS);
    const fault = describeFault(await relayUntil(platform, table, until));
    if (fault) warn?.(fault);
  };
  return { ...platform, relay };
}

/** For a `relay` message. */
export async function runRelay(platform: Platform, table: string, deadline: number): Promise<void> {
  const known = await readItem<TableLog>(platform, logKey(table));
  if (!known || !(await isDue(platform, known.value))) return;
  const patience = { sentAfter: platform.clock.now() - PATIENCE_MILLISECONDS };
  const log = await relayUntil(platform, table, deadline - LAST_MILLISECONDS, patience);
  if (!log || log.fault) return;
  await wakeStreams(platform, await readersOf(platform, locationOf(log.table, platform.config)));
}

/** For a batch that has failed, and so will not commit what it has sent early. */
export async function correctNow(platform: Platform, table: string): Promise<void> {
  const until = platform.clock.now() + WRITER_MILLISECONDS;
  await relayUntil(platform, table, until, { sentAfter: Number.POSITIVE_INFINITY });
}

/** A relay may have died, another program committed, or a stalled function sent early messages. */
async function isDue(platform: Platform, { table, progress, pending, checked, lease, fault }: TableLog) {
  if (lease || pending || checked || fault) return true;
  return (
    (await platform.objects.head(commitUrl(locationOf(table, platform.config), progress.position.version))) !==
    undefined
  );
}

/** Only a relay that has run and failed queues its retry, so that retries cannot multiply. */
async function relayUntil(platform: Platform, table: string, until: number, patience?: Patience) {
  const { clock, queue } = platform;
  for (let pause = 5; ; pause *= 2) {
    const taken = await Relay.take(platform, table, until);
    if (taken instanceof Relay) {
      const isThrough = await taken.run(patience);
      const wait = (taken.log.fault?.retryAt ?? 0) - clock.now();
      if (!isThrough) await queue.send({ kind: 'relay', table }, Math.max(0, Math.ceil(wait / 1000)));
      return taken.log;
    }
    if (!taken || !isHeld(platform, taken.lease)) return taken;
    // The holder may have looked at the table before our commit.
    if (pause > LONGEST_PAUSE) {
      await queue.send({ kind: 'relay', table }, REQUEUE_SECONDS);
      return taken;
    }
    await clock.sleep(pause);
  }
}
