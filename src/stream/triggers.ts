/** What a message from the queue or from a bucket sets off. */
import { relaying, runRelay } from '../connectors/table/log/triggers.ts';
import type { Platform } from '../platform/platform.ts';
import { acceptTask } from '../platform/tasks.ts';
import { MERGE_WORK } from '../table/merge/bucket-tasks.ts';
import { REWRITE_WORK } from '../table/merge/rewrite-tasks.ts';
import { COMPACTION_WORK } from '../table/upkeep/compaction.ts';
import { BATCH_WORK } from './batch-work.ts';
import { type Chore, dispatcher, type Engine } from './dispatch.ts';
import { runTurn } from './loop.ts';
import { runUpkeep } from './upkeep.ts';

export const ENGINE: Engine = {
  runTurn: (platform, turn, deadline) => runTurn(relaying(platform, deadline), turn),
  runChore,
};

export const handleMessage = dispatcher(async () => ENGINE);

async function runChore(platform: Platform, message: Chore, deadline: number): Promise<void> {
  switch (message.kind) {
    case 'task':
      return acceptTask(platform, [BATCH_WORK, MERGE_WORK, REWRITE_WORK, COMPACTION_WORK], message.task, deadline);
    case 'relay':
      return runRelay(platform, message.table, deadline);
    case 'upkeep':
      return runUpkeep(platform, message.table, deadline);
  }
}
