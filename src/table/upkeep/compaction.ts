/** Rewrites small files and purges deletion vectors. No row changes, so streaming readers pass the commit by. */
import { allColumns } from '../../columns/batch.ts';
import { HeadraceError } from '../../errors.ts';
import { type KeepAlive, sideBySide, type Work } from '../../platform/tasks.ts';
import { displayUrl } from '../../platform/urls.ts';
import { type Action, type AddFile, removeOf } from '../actions.ts';
import { commit } from '../commit.ts';
import { DataWriter } from '../data-writer.ts';
import { type DeltaTable, tableAt } from '../delta-table.ts';
import { dataFileUrl } from '../file-paths.ts';
import { fitsLayout, layoutOf } from '../layout.ts';
import { scanFiles } from '../scan.ts';
import { fileKey, type LogHead, type Snapshot } from '../snapshot.ts';
import { checkTime, hasTime, type Job, snapshotAt, steadily } from './bounds.ts';
import { type Group, liveRows, MOST_GROUP_FILES, type Policy, planCompaction } from './compaction-plan.ts';

/** Of one function in one commit. Writers wait for what is rewritten under the lock, so that is less. */
const BUDGET = { files: 2000, bytes: 128 << 20 };
const LOCKED_BUDGET = { files: 500, bytes: 32 << 20 };
/** A full file must not be small by any policy, or it would be merged again and again. */
const FILE_BYTES = 16 << 20;
const SMALLEST_TASK = { files: 200, bytes: 16 << 20 };
/** So that the commit stays of a size that any reader can take. */
const MOST_TASKS = 16;

export interface Compacted {
  readonly removed: readonly AddFile[];
  readonly added: readonly AddFile[];
  /** Another pass would find work. */
  readonly more: boolean;
}

interface Rewrite {
  readonly inputs: Group;
  readonly outputs: readonly AddFile[];
  readonly layout: string;
}

interface SharedCompaction extends Omit<Job, 'platform'> {
  readonly head: LogHead;
  readonly owner: string;
}

/** A task leaves the groups that it has no time for. */
export const COMPACTION_WORK: Work<SharedCompaction, readonly Group[], Rewrite[]> = {
  kind: 'compaction',
  async run(platform, { head, owner, ...limits }, groups, keepAlive) {
    const job = { platform, ...limits };
    const done: Rewrite[] = [];
    for (const group of groups) {
      if (!hasTime(job)) break;
      done.push(await rewrite(job, tableAt(job.location, head), group, `${owner}-${platform.uuid()}`, keepAlive));
    }
    return done;
  },
};

export const bytesOf = (files: readonly AddFile[]) => files.reduce((sum, { size }) => sum + size, 0);

/** One commit at most. */
export async function compact(job: Job, policy: Policy): Promise<Compacted> {
  const { platform, location } = job;
  const start = await steadily(job, ({ head }) => snapshotAt(job, head));
  const plan = planCompaction(start.files, policy);
  if (plan.length === 0) return { removed: [], added: [], more: false };

  const rewriteAll = async (
    snapshot: Snapshot,
    groups: readonly Group[],
    budget: typeof BUDGET,
    keepAlive: KeepAlive,
  ) => {
    const most = Math.min(platform.config.parallelism, MOST_TASKS);
    const { until, deadline } = job;
    const { files, tombstones, domains, ...head } = snapshot;
    const shared = { location, until, deadline, head, owner: `write-${start.version}` };
    return (
      await sideBySide(platform, COMPACTION_WORK, shared, dealt(within(groups, budget, most), most), keepAlive)
    ).flat();
  };
  let rewrites = await rewriteAll(start, plan, BUDGET, async () => {});
  let more = rewrites.length < plan.length || plan[0].length === MOST_GROUP_FILES;

  const identity = { kind: 'write', id: platform.uuid(), readVersion: start.version } as const;
  await commit(platform, location, identity, async ({ head, keepAlive }) => {
    const current = head.etag === start.etag ? start : await snapshotAt(job, start, head.version);
    const live = new Set(current.files.map((add) => fileKey(location, add)));
    const stands = ({ inputs, layout }: Rewrite) =>
      fitsLayout(layout, current) && inputs.every((add) => live.has(fileKey(location, add)));
    const lost = rewrites.filter((each) => !stands(each));
    rewrites = rewrites.filter(stands);
    if (lost.length > 0) {
      await platform.objects.delete(filesOf(lost).added.map(({ path }) => dataFileUrl(location, path)));
      // A busy keyed stream would win every time, so now it waits.
      const taken = new Set(rewrites.flatMap(({ inputs }) => inputs.map(({ path }) => path)));
      const left = planCompaction(current.files, policy).filter((group) => !group.some(({ path }) => taken.has(path)));
      const redone = await rewriteAll(current, left, LOCKED_BUDGET, keepAlive);
      more ||= redone.length < left.length;
      rewrites.push(...redone);
    }
    return rewrites.length > 0 ? changeOf(rewrites, head.version, platform.clock.now()) : undefined;
  });
  return { ...filesOf(rewrites), more };
}

/** At least one. */
function within(groups: readonly Group[], budget: typeof BUDGET, tasks: number): Group[] {
  let [files, bytes] = [0, 0];
  return groups.filter((group, i) => {
    files += group.length;
    bytes += bytesOf(group);
    return i === 0 || (files <= budget.files * tasks && bytes <= budget.bytes * tasks);
  });
}

/** The groups come largest first, so dealing them gives each task about the same. */
function dealt(groups: readonly Group[], most: number): Group[][] {
  const files = groups.flat();
  const worth = Math.floor(Math.max(files.length / SMALLEST_TASK.files, bytesOf(files) / SMALLEST_TASK.bytes));
  const tasks = Math.max(1, Math.min(most, groups.length, worth));
  return Array.from({ length: tasks }, (_, task) => groups.filter((_, i) => i % tasks === task));
}

async function rewrite(
  job: Job,
  table: DeltaTable,
  inputs: Group,
  label: string,
  keepAlive: KeepAlive,
): Promise<Rewrite> {
  const { platform } = job;
  const options = { tags: sharedTags(inputs), dataChange: false, bufferedBytes: FILE_BYTES };
  const writer = new DataWriter(platform, table, label, () => {}, options);
  try {
    let rows = 0;
    for await (const batch of scanFiles(platform.objects, table, inputs, allColumns(table.schema))) {
      rows += batch.length;
      await writer.write(batch);
      await keepAlive();
      checkTime(job);
    }
    const expected = inputs.reduce((sum, add) => sum + (liveRows(add) ?? Number.NaN), 0);
    if (!Number.isNaN(expected) && rows !== expected) {
      const message = `Files of the table at ${displayUrl(table.location)} hold ${rows} rows where its log says ${expected}`;
      throw new HeadraceError('BAD_DATA', `${message}, so they are not compacted. Restore them from a copy.`);
    }
    // Streaming readers, ours and Spark's, take a snapshot's files in the order of their dates.
    const modificationTime = Math.max(...inputs.map((add) => add.modificationTime));
    const outputs = (await writer.finish())?.files.map((add) => ({ ...add, modificationTime })) ?? [];
    return { inputs, outputs, layout: layoutOf(table.head) };
  } catch (error) {
    await Promise.allSettled([writer.abort()]);
    throw error;
  }
}

function sharedTags([first, ...others]: Group): Record<string, string> | undefined {
  const shared = Object.entries(first.tags ?? {}).flatMap(([key, value]) =>
    value !== null && others.every(({ tags }) => tags?.[key] === value) ? [[key, value]] : [],
  );
  return shared.length > 0 ? Object.fromEntries(shared) : undefined;
}

function filesOf(rewrites: readonly Rewrite[]) {
  return { removed: rewrites.flatMap(({ inputs }) => inputs), added: rewrites.flatMap(({ outputs }) => outputs) };
}

/** Each group's adds follow its removes, which gives them its place in a snapshot. */
function changeOf(rewrites: readonly Rewrite[], readVersion: number, now: number) {
  const actions = rewrites.flatMap(({ inputs, outputs }): Action[] => [
    ...inputs.map((add) => ({ remove: removeOf(add, now, false) })),
    ...outputs.map((add) => ({ add })),
  ]);
  const { removed, added } = filesOf(rewrites);
  const operationMetrics = {
    numRemovedFiles: String(removed.length),
    numRemovedBytes: String(bytesOf(removed)),
    numAddedFiles: String(added.length),
    numAddedBytes: String(bytesOf(added)),
  };
  return { info: { operation: 'OPTIMIZE', readVersion, isBlindAppend: false, operationMetrics }, actions };
}
