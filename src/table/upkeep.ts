/** What keeps a table quick to open. It runs beside the writers, never as part of a batch. */
import type { Platform } from '../platform/platform.ts';
import type { Action } from './actions.ts';
import { checkWritable } from './features.ts';
import { writeLogCheckpoint } from './log-checkpoint.ts';
import { type LogHead, loadSnapshot } from './snapshot.ts';

/** Spark's default is 10, but a log checkpoint lists every file of the table, and a stream commits often. */
const DEFAULT_CHECKPOINT_INTERVAL = 100;

export function isUpkeepDue({ version, metadata }: LogHead): boolean {
  const interval = Number(metadata.configuration?.['delta.checkpointInterval']) || DEFAULT_CHECKPOINT_INTERVAL;
  return version > 0 && version % interval === 0;
}

export async function keepUp({ objects }: Platform, location: string): Promise<void> {
  const snapshot = await loadSnapshot(objects, location);
  if (!snapshot) return;
  // The checkpoint of a table with other features would have to carry fields that we drop.
  checkWritable(location, snapshot);
  const actions: Action[] = [
    { protocol: snapshot.protocol },
    { metaData: snapshot.metadata },
    ...snapshot.transactions.map((txn) => ({ txn })),
    ...snapshot.files.map((add) => ({ add: { ...add, dataChange: false } })),
    ...snapshot.tombstones.map((remove) => ({ remove: { ...remove, dataChange: false } })),
  ];
  await writeLogCheckpoint(objects, location, snapshot.version, actions);
}
