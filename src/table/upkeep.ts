/** What keeps a table fast and small with no one asking. It runs beside the writers, never as part of a batch. */
import { HeadraceError, messageOf } from '../errors.ts';
import { DAY, HOUR, MINUTE } from '../platform/clock.ts';
import { openTable } from './delta-table.ts';
import { storeOptions } from './table-options.ts';
import { hasTime, type Job } from './upkeep/bounds.ts';
import { checkpointIfDue, forgetDroppedStreams } from './upkeep/checkpoints.ts';
import { compact } from './upkeep/compaction.ts';
import { TIERED } from './upkeep/compaction-plan.ts';
import { expire } from './upkeep/expiry.ts';
import { findHorizon } from './upkeep/horizon.ts';
import { type Claims, findOrphans, removeOrphans, type Search } from './upkeep/orphans.ts';
import { type Schedule, takeTurn } from './upkeep/schedule.ts';
import { expiryTime } from './upkeep/vacuum.ts';

const NEVER = Number.POSITIVE_INFINITY;
/** Each expiry writes a log checkpoint, so the versions of a quiet table go in about this many lots. */
const EXPIRIES_PER_RETENTION = 6;

export async function keepUp(job: Job, claims: Claims): Promise<void> {
  const { platform, location } = job;
  const turn = await takeTurn(platform, location);
  if (!turn) return;
  const next = { version: turn.schedule.version, orphans: turn.schedule.orphans };
  let dueAt = NEVER;
  // One chore's failure must not hold up the others. Each returns when it has work again.
  const run = async (chore: () => Promise<number | undefined>) => {
    try {
      const again = hasTime(job) ? await chore() : 0;
      dueAt = Math.min(dueAt, again ?? NEVER);
    } catch (error) {
      platform.log('upkeep failed', { table: location, error: messageOf(error) });
      const lasting = error instanceof HeadraceError && error.code !== 'CONFLICT';
      dueAt = Math.min(dueAt, platform.clock.now() + (lasting ? HOUR : MINUTE));
    }
  };

  await run(async () => {
    const table = await openTable(platform, location);
    const options = storeOptions(table);
    const milliseconds = expiryTime(options);
    if (table.head.version > next.version) next.orphans ??= { at: platform.clock.now() + DAY };
    if (milliseconds === undefined) next.orphans = undefined;
    next.version = table.head.version;

    await run(() => forgetDroppedStreams(job).then(() => NEVER));
    await run(() => checkpointIfDue(job).then(() => NEVER));
    if (milliseconds !== undefined) await run(() => expireSome(job, milliseconds));
    if (!options.foreign) await run(async () => ((await compact(job, TIERED)).more ? 0 : NEVER));
    await run(async () => {
      const due = next.orphans;
      if (milliseconds === undefined || !due || due.at > platform.clock.now()) return due?.at;
      next.orphans = { ...due, at: platform.clock.now() + HOUR };
      next.orphans = await removeSomeOrphans(job, claims, milliseconds, due.after);
      return next.orphans?.at;
    });
    return NEVER;
  });
  await turn.end({ ...next, dueAt: dueAt === NEVER ? undefined : dueAt });
  if (dueAt <= platform.clock.now()) await platform.queue.send({ kind: 'upkeep', table: location }, 1);
}

async function expireSome(job: Job, milliseconds: number): Promise<number> {
  const { limit } = await expire(job, milliseconds);
  const soonest = job.platform.clock.now() + Math.max(milliseconds / EXPIRIES_PER_RETENTION, MINUTE);
  switch (limit.kind) {
    case 'step':
      return 0;
    case 'time':
      return Math.max(limit.until, soonest);
    case 'reader':
      return Math.max(job.platform.clock.now() + 10 * MINUTE, soonest);
    case 'count':
      return NEVER;
  }
}

async function removeSomeOrphans(
  job: Job,
  claims: Claims,
  milliseconds: number,
  after?: string,
): Promise<Schedule['orphans']> {
  const now = job.platform.clock.now();
  const search: Search = {
    claims,
    // However short the retention, a write that is merely slow should not meet the fence.
    cutoff: now - Math.max(milliseconds, HOUR),
    oldest: async (table, { floor }) => (await findHorizon(job, table, floor, milliseconds, 0)).oldest,
  };
  const found = await findOrphans(job, search, after);
  await removeOrphans(job, claims, found);
  if (found.after !== undefined) return { at: now, after: found.after };
  return found.young ? { at: now + DAY } : undefined;
}
