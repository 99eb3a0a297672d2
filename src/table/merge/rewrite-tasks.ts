/** Writes large files again without the rows that a merge has replaced, on several functions if there is much of it. */

import { decodeBase64 } from 'hono/utils/encode';
import pMap from 'p-map';
import { allColumns, type Batch } from '../../columns/batch.ts';
import { base64 } from '../../columns/render.ts';
import type { Platform } from '../../platform/platform.ts';
import { type KeepAlive, sideBySide, type Work } from '../../platform/tasks.ts';
import type { AddFile } from '../actions.ts';
import { DataWriter } from '../data-writer.ts';
import { type DeltaTable, tableAt } from '../delta-table.ts';
import { readOpenFile } from '../file-reader.ts';
import { union } from '../positions.ts';
import type { LogHead } from '../snapshot.ts';
import type { MergeContext } from './context.ts';
import { filesAtOnce, openWhole } from './fetching.ts';
import { BUCKET_TAG } from './key-hash.ts';
import type { WorkingFile } from './old-rows.ts';

const SMALLEST_TASK_BYTES = 16 << 20;
/** Each file that is being rewritten is held about four times over: as read, as rows, as pages and as written. */
const REWRITTEN_BYTES = 8 << 20;
const MOST_REWRITTEN = 2;
/** An order holds the positions of all its tasks. */
const MOST_SHARED_POSITIONS = 1 << 20;

interface SharedRewrite {
  readonly location: string;
  readonly head: LogHead;
  readonly owner: string;
}

interface Loss<Positions> {
  readonly add: AddFile;
  readonly gone: Positions;
}

export interface Rewritten {
  readonly files: readonly AddFile[];
  readonly rows: number;
}

/** Positions travel as base64. */
export const REWRITE_WORK: Work<SharedRewrite, readonly Loss<string>[], Rewritten[]> = {
  kind: 'rewrite',
  run(platform, { location, head, owner }, part, keepAlive) {
    const losses = part.map(({ add, gone }) => ({ add, gone: () => new Int32Array(decodeBase64(gone).buffer) }));
    return rewriteHere(platform, tableAt(location, head), owner, losses, keepAlive);
  },
};

/** The reader skips the rows that are gone as it does deleted ones, so none is copied twice. */
export async function* rowsLeft(
  platform: Platform,
  table: DeltaTable,
  add: AddFile,
  gone: Int32Array,
): AsyncGenerator<Batch> {
  const file = await openWhole(platform.objects, table, add);
  yield* readOpenFile(table, { ...file, deleted: union(file.deleted, gone) }, allColumns(table.schema));
}

/** One result for each file. */
export async function rewriteFiles(context: MergeContext, files: readonly WorkingFile[]): Promise<Rewritten[]> {
  const { platform, table, owner, keepAlive, share } = context;
  const bytes = files.reduce((sum, { add }) => sum + add.size, 0);
  const positions = files.reduce((sum, { gone }) => sum + gone.size, 0);
  const tasks = Math.min(platform.config.parallelism, files.length, Math.floor(bytes / SMALLEST_TASK_BYTES));
  if (tasks < 2 || share || positions > MOST_SHARED_POSITIONS) {
    const losses = files.map(({ add, gone }) => ({ add, gone: () => gone.toArray() }));
    return rewriteHere(platform, table, owner, losses, keepAlive);
  }
  const losses = files.map(({ add, gone }) => ({ add, gone: base64(new Uint8Array(gone.toArray().slice().buffer)) }));
  const firstOf = (task: number) => Math.round((task * files.length) / tasks);
  const parts = Array.from({ length: tasks }, (_, task) => losses.slice(firstOf(task), firstOf(task + 1)));
  const shared = { location: table.location, head: table.head, owner };
  return (await sideBySide(platform, REWRITE_WORK, shared, parts, keepAlive)).flat();
}

function rewriteHere(
  platform: Platform,
  table: DeltaTable,
  owner: string,
  losses: readonly Loss<() => Int32Array>[],
  keepAlive: KeepAlive,
): Promise<Rewritten[]> {
  const rewrite = async ({ add, gone }: Loss<() => Int32Array>) => {
    const tag = add.tags?.[BUCKET_TAG];
    const tags = tag ? { [BUCKET_TAG]: tag } : undefined;
    const writer = new DataWriter(platform, table, `${owner}-${platform.uuid()}`, () => {}, { tags });
    let rows = 0;
    for await (const batch of rowsLeft(platform, table, add, gone())) {
      rows += batch.length;
      await writer.write(batch);
      await keepAlive();
    }
    return { files: (await writer.finish())?.files ?? [], rows };
  };
  return pMap(losses, rewrite, { concurrency: filesAtOnce(losses, REWRITTEN_BYTES, MOST_REWRITTEN) });
}
