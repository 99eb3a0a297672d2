/** What a message from the queue or from a bucket sets off. */

import { listStreams } from '../catalog/streams.ts';
import { noteEvents } from '../connectors/files/discovery.ts';
import { sharingKafka } from '../platform/kafka/invocation.ts';
import { metered } from '../platform/meter.ts';
import type { Message, ObjectEvent, Platform } from '../platform/platform.ts';
import { acceptTask } from '../platform/tasks.ts';
import { MERGE_WORK } from '../table/merge/bucket-tasks.ts';
import { REWRITE_WORK } from '../table/merge/rewrite-tasks.ts';
import { COMPACTION_WORK } from '../table/upkeep/compaction.ts';
import { BATCH_WORK } from './batch-work.ts';
import { runStream } from './loop.ts';
import { runUpkeep } from './upkeep.ts';

/** Throws only if the message should come again. `deadline` is when the function must have returned. */
export function handleMessage(shared: Platform, message: Message, deadline: number): Promise<void> {
  const platform = metered(shared);
  return sharingKafka(platform, (platform) => dispatch(platform, message, deadline));
}

async function dispatch(platform: Platform, message: Message, deadline: number): Promise<void> {
  switch (message.kind) {
    case 'run':
      return runStream(platform, message.stream, message.chain, deadline);
    case 'objects':
      return wakeReaders(platform, message.objects, deadline);
    case 'task':
      return acceptTask(platform, [BATCH_WORK, MERGE_WORK, REWRITE_WORK, COMPACTION_WORK], message.task, deadline);
    case 'upkeep':
      return runUpkeep(platform, message.table, deadline);
  }
}

/** One stream runs here, which saves it a trip through the queue. The others get functions of their own. */
async function wakeReaders(platform: Platform, events: readonly ObjectEvent[], deadline: number): Promise<void> {
  const woken = new Set<string>();
  for (const { name, watches, parked } of await listStreams(platform)) {
    for (const { scope, files } of parked ? [] : watches) {
      if (await noteEvents(platform, scope, files, events)) woken.add(name);
    }
  }
  const [first, ...others] = woken;
  for (const stream of others) await platform.queue.send({ kind: 'run', stream });
  if (first !== undefined) await runStream(platform, first, undefined, deadline);
}
