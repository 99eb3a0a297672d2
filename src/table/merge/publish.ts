/** Commits staged changes: merges them into the table as it is, and again after each conflict. */

import { oneAtATime } from '../../platform/lease.ts';
import type { Platform } from '../../platform/platform.ts';
import type { KeepAlive } from '../../platform/tasks.ts';
import { checkFits, operationOf } from '../append.ts';
import { type CommitIdentity, commit } from '../commit.ts';
import { storedBounds } from '../commit-lock.ts';
import { tableAt } from '../delta-table.ts';
import { readCommit } from '../log.ts';
import { removeReplaced } from '../overwrite.ts';
import { storeOptions } from '../table-options.ts';
import { mergeByBuckets } from './bucket-tasks.ts';
import { mergeContext } from './context.ts';
import { Merge, type Merged } from './merge.ts';
import { SLICE_BYTES } from './slices.ts';
import { readStagedChanges, type StagedChanges } from './staged-changes.ts';

/** A try that has been offered to the log as `version`. */
interface Offer {
  readonly id: string;
  readonly version: number;
  readonly merge: Merge;
  readonly merged: Merged;
}

/** Returns what the last try came to, or `undefined` if the changes had landed before. */
export async function publishChanges(
  platform: Platform,
  location: string,
  staged: StagedChanges,
  identity: CommitIdentity,
  settings: { readonly keepAlive?: KeepAlive; readonly sliceBytes?: number },
): Promise<Merged | undefined> {
  const { objects } = platform;
  const { sliceBytes = SLICE_BYTES } = settings;
  const owner = identity.kind === 'batch' ? `${identity.streamId}-${identity.batch}` : `write-${identity.readVersion}`;
  let offer: Offer | undefined;
  await commit(platform, location, identity, async ({ head, keepAlive: keepLock }) => {
    // The changes are not in `head`, so an offer for a version up to it has lost.
    if (offer && offer.version <= head.version) await offer.merge.abort();
    offer = undefined;
    checkFits(location, head, staged);
    const table = tableAt(location, head);
    const keepAlive = oneAtATime(() => keepLock().then(settings.keepAlive));
    const { overwrites } = staged;
    const context = mergeContext(platform, {
      table,
      options: storeOptions(table),
      overwrites,
      sliceBytes,
      owner,
      keepAlive,
    });
    const merge = new Merge(context, staged.retracts);
    const run = async () =>
      (await mergeByBuckets(context, staged)) ?? merge.run(readStagedChanges(objects, table, staged));
    const merged = await run().catch(async (error) => {
      await merge.abort();
      throw error;
    });
    offer = { id: platform.uuid(), version: head.version + 1, merge, merged };
    const info = {
      ...operationOf(identity, staged.overwrites ? 'Complete' : 'Update'),
      ...merged.info,
      isBlindAppend: false,
      mergeId: offer.id,
    };
    const removes = staged.overwrites
      ? await removeReplaced(platform, location, head, merged.actions, staged.replaces)
      : [];
    return { info, actions: [...removes, ...merged.actions] };
  });
  // The changes have landed whatever becomes of this, and upkeep removes what it leaves.
  const stagedUrls = staged.changes.map((path) => location + path);
  await Promise.allSettled([objects.delete(stagedUrls), offer && abortIfLost(platform, location, offer)]);
  return offer?.merged;
}

/** Another function may have published the same changes first. */
async function abortIfLost(platform: Platform, location: string, { id, version, merge }: Offer): Promise<void> {
  const winner = await readCommit(platform.objects, location, version);
  if (!winner || winner.actions.some(({ commitInfo }) => commitInfo?.mergeId === id)) return;
  // Below the floor, what lies in the slot may be a stray that came after our commit had expired.
  if (version >= ((await storedBounds(platform, location))?.floor ?? 0)) await merge.abort();
}
