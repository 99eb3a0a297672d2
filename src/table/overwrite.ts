/** What takes every row out of a table. No file is read: readers of changes take the deleted rows from the removed files. */
import type { Platform } from '../platform/platform.ts';
import { type Action, removeOf } from './actions.ts';
import { noTable } from './log.ts';
import { forgetDeletes } from './merge/delete-memory.ts';
import { type LogHead, loadSnapshot } from './snapshot.ts';

export async function removeAll(platform: Platform, location: string, head: LogHead): Promise<Action[]> {
  const snapshot = await loadSnapshot(platform.objects, location, head.version);
  if (!snapshot) throw noTable(location);
  const now = platform.clock.now();
  return [...snapshot.files.map((add) => ({ remove: removeOf(add, now, true) })), ...forgetDeletes(head)];
}
