/** What the statements share that read a table in order to change it. They do both under its commit lock. */
import type { Batch } from '../columns/batch.ts';
import { HeadraceError } from '../errors.ts';
import { oneAtATime } from '../platform/lease.ts';
import type { KeepAlive } from '../platform/tasks.ts';
import type { Name } from '../sql/ast.ts';
import { type Change, commit, type Try } from '../table/commit.ts';
import { type DeltaTable, tableAt } from '../table/delta-table.ts';
import { ChangeChecks } from '../table/merge/change-checks.ts';
import { mergeContext } from '../table/merge/context.ts';
import { Merge } from '../table/merge/merge.ts';
import { SLICE_BYTES } from '../table/merge/slices.ts';
import { storeOptions } from '../table/table-options.ts';
import type { Result, Session } from './session.ts';
import { checkTime } from './session.ts';
import { openTarget } from './target.ts';

/** `prepare` runs again if another writer commits first, so the statement is serialisable. */
export async function changeRows(
  session: Session,
  name: Name,
  { operation, onlyAdds }: { readonly operation: string; readonly onlyAdds?: boolean },
  prepare: (table: DeltaTable, attempt: Try) => Promise<Change | undefined>,
): Promise<void> {
  const { platform } = session;
  const { location, head } = (await openTarget(session, name)).delta;
  const identity = { kind: 'write', id: platform.uuid(), readVersion: head.version } as const;
  await commit(platform, location, identity, async (attempt) => {
    const table = tableAt(location, attempt.head);
    if (!onlyAdds) refuseIfAppendOnly(table, name, operation);
    const renew = oneAtATime(attempt.keepAlive);
    const keepAlive = () => {
      checkTime(session);
      return renew();
    };
    const change = await prepare(table, { ...attempt, keepAlive });
    const info = { operation, readVersion: attempt.head.version, isolationLevel: 'Serializable', isBlindAppend: false };
    return change && { ...change, info: { ...info, ...change.info } };
  });
}

export function refuseIfAppendOnly(table: DeltaTable, { name, at }: Name, operation: string): void {
  if (!storeOptions(table).appendOnly) return;
  const message = `Table "${name}" is append-only, so it takes no ${operation}.`;
  throw new HeadraceError('UNSUPPORTED', `${message} ALTER TABLE it to SET ('write-mode'='change-log').`, at);
}

export function keyIsFixed({ name, at }: Name): HeadraceError {
  const message = `Column "${name}" is in the PRIMARY KEY, which UPDATE cannot change.`;
  return new HeadraceError('UNSUPPORTED', `${message} INSERT the row under its new key, and DELETE the old.`, at);
}

/** With `exact`, a NULL is a value, and not a gap for `partial-update` to fill. With `overwrites`, no old row counts. */
export async function applyChanges(
  { platform, warn }: Session,
  table: DeltaTable,
  changes: Result['batches'],
  keepAlive: KeepAlive,
  { retracts = false, exact = false, overwrites = false },
): Promise<Change> {
  const own = storeOptions(table);
  const options = exact ? { ...own, mergeEngine: 'deduplicate' as const } : own;
  const checks = new ChangeChecks(table, options, warn);
  async function* admitted(): AsyncGenerator<Batch> {
    for await (const batch of changes) yield checks.admit(batch);
  }
  const owner = `write-${table.head.version}`;
  const context = mergeContext(platform, { table, options, overwrites, sliceBytes: SLICE_BYTES, owner, keepAlive });
  const merge = new Merge(context, retracts);
  try {
    return await merge.run(admitted());
  } catch (error) {
    await merge.abort();
    throw error;
  }
}
