/** What takes all rows out of a table or of partitions. No file is read: readers of changes take them from the removed files. */
import type { Platform } from '../platform/platform.ts';
import { type Action, type AddFile, removeOf } from './actions.ts';
import { physicalSchema } from './column-mapping.ts';
import { tableAt } from './delta-table.ts';
import { partitionOf } from './file-reader.ts';
import { forgetDeletes } from './merge/delete-memory.ts';
import { partitionText } from './partition-values.ts';
import { filesAt, type LogHead } from './snapshot.ts';

/** The partitions that get new rows, or those with these values. `level` counts the partition columns. */
export type Replaced = 'written' | readonly { readonly level: number; readonly text: string | null }[];

/** `added` is what the same commit adds. Without `replaced`, every row goes. */
export async function removeReplaced(
  platform: Platform,
  location: string,
  head: LogHead,
  added: readonly Action[] = [],
  replaced?: Replaced,
): Promise<Action[]> {
  const files = await filesAt(platform.objects, location, head.version);
  const now = platform.clock.now();
  const remove = (add: AddFile) => ({ remove: removeOf(add, now, true) });
  if (!replaced) return [...files.map(remove), ...forgetDeletes(head)];
  const table = tableAt(location, head);
  const physical = physicalSchema(table, 'read');
  // Writers spell one value in several ways.
  const textsOf = (add: AddFile) =>
    [...partitionOf(table, physical, add)].map(([column, value]) => partitionText(physical[column].type, value));
  const written = new Set(added.flatMap(({ add }) => (add ? JSON.stringify(textsOf(add)) : [])));
  const goes = (texts: (string | null)[]) =>
    replaced === 'written'
      ? written.has(JSON.stringify(texts))
      : replaced.every(({ level, text }) => texts[level] === text);
  return files.filter((add) => goes(textsOf(add))).map(remove);
}
