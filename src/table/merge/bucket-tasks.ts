/** Shares a large merge among functions by the table's buckets, which have no key and no file in common. */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { rowRange } from '../../columns/take.ts';
import type { Platform } from '../../platform/platform.ts';
import { type KeepAlive, sideBySide, type Work } from '../../platform/tasks.ts';
import type { AddFile } from '../actions.ts';
import { changelogOf } from '../change-files.ts';
import { tableAt } from '../delta-table.ts';
import { filesAt, type LogHead } from '../snapshot.ts';
import { storeOptions } from '../table-options.ts';
import { type MergeContext, mergeContext } from './context.ts';
import { BUCKET_TAG, bucketOfTag, bucketsOf } from './key-hash.ts';
import { Merge, type Merged } from './merge.ts';
import { readStagedChanges, type StagedChanges } from './staged-changes.ts';

/** Of the files that a task may have to read. */
const SMALLEST_TASK_BYTES = 16 << 20;
/** What a changed row costs, as the bytes that could be read meanwhile. */
const ROW_BYTES = 200;

interface SharedMerge extends Pick<MergeContext, 'owner' | 'sliceBytes'> {
  readonly location: string;
  readonly head: LogHead;
  readonly staged: StagedChanges;
  readonly tasks: number;
}

/** Task `index` has the buckets that leave this remainder. */
interface BucketPart {
  readonly index: number;
  readonly files: readonly AddFile[];
}

export const MERGE_WORK: Work<SharedMerge, BucketPart, Merged> = { kind: 'merge', run: mergeBuckets };

/** `undefined` if one function should do it. */
export async function mergeByBuckets(context: MergeContext, staged: StagedChanges): Promise<Merged | undefined> {
  const { platform, table, options, owner, sliceBytes } = context;
  const { buckets, primaryKey, sequenceField } = options;
  const most = Math.min(platform.config.parallelism, buckets);
  // The deletes remembered for a sequence are one list for the whole table.
  if (most < 2 || primaryKey.length === 0 || sequenceField !== undefined || staged.overwrites) return undefined;
  const files = await filesAt(platform.objects, table.location, table.head.version);
  const bucketOf = files.map(({ tags }) => bucketOfTag(tags?.[BUCKET_TAG], buckets) ?? -1);
  const rows = staged.rows ?? 0;
  const read = files.reduce((sum, { size }) => sum + size, 0) * Math.min(1, rows / Math.max(files.length, 1));
  const tasks = Math.min(most, Math.floor((read + rows * ROW_BYTES) / SMALLEST_TASK_BYTES));
  if (tasks < 2 || bucketOf.includes(-1)) return undefined;

  const parts = Array.from({ length: tasks }, (_, index) => ({
    index,
    files: files.filter((_, i) => bucketOf[i] % tasks === index),
  }));
  const shared = { location: table.location, head: table.head, staged, tasks, owner, sliceBytes };
  const results = await sideBySide(platform, MERGE_WORK, shared, parts, context.keepAlive);
  const changelog = results.flatMap(({ info }) => changelogOf({ ...table.head, actions: [{ commitInfo: info }] }));
  return {
    actions: results.flatMap(({ actions }) => actions),
    info: changelog.length > 0 ? { headrace: { format: 1, changelog } } : {},
    inputRows: results.reduce((sum, { inputRows }) => sum + inputRows, 0),
    copiedRows: results.reduce((sum, { copiedRows }) => sum + copiedRows, 0),
  };
}

function mergeBuckets(platform: Platform, shared: SharedMerge, { index, files }: BucketPart, keepAlive: KeepAlive) {
  const { location, head, staged, tasks, owner, sliceBytes } = shared;
  const table = tableAt(location, head);
  const options = storeOptions(table);
  async function* changes(): AsyncGenerator<Batch> {
    for await (const batch of readStagedChanges(platform.objects, table, staged)) {
      const keys = options.bucketKey.map((column) => batch.columns[column]);
      const buckets = bucketsOf(keys, batch.length, options.buckets);
      const rows = rowRange(0, batch.length).filter((row) => buckets[row] % tasks === index);
      yield takeRows(batch, rows);
    }
  }
  const context = mergeContext(platform, { table, options, sliceBytes, owner, keepAlive, share: files });
  return new Merge(context, staged.retracts).run(changes());
}
