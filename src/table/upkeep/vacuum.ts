/** VACUUM: expiry and the search for orphans, both to their end, and with files that we did not write included. */

import { DAY } from '../../platform/clock.ts';
import { openTable } from '../delta-table.ts';
import { propertiesOf, type StoreOptions, storeOptions } from '../table-options.ts';
import { checkTime, type Job, steadily } from './bounds.ts';
import { forgetDroppedStreams } from './checkpoints.ts';
import { expire, planExpiry } from './expiry.ts';
import { findHorizon, type Horizon } from './horizon.ts';
import { type Claims, findOrphans, removeOrphans, type Search } from './orphans.ts';

/** Delta's default. Another engine's write may be under way, and no fence stops that. */
const STRANGERS_MILLISECONDS = 7 * DAY;
const ALL = Number.POSITIVE_INFINITY;

export interface Vacuumed {
  readonly versions: number;
  readonly files: number;
  /** The oldest version whose files stay, and why it is no later. */
  readonly oldest: number;
  readonly limit: Horizon['limit'];
}

/** How long versions last, or `undefined` if the log is not ours to clean. A version lasts as long as its files. */
export function expiryTime({ foreign, retention }: StoreOptions): number | undefined {
  const milliseconds = Math.max(retention.milliseconds, retention.fileMilliseconds);
  return foreign || !Number.isFinite(milliseconds) ? undefined : milliseconds;
}

/** Where the log stays, files go as in Delta's own VACUUM. */
async function rulesOf(job: Job, claims: Claims, retain: number | undefined) {
  const table = await openTable(job.platform, job.location);
  const options = storeOptions(table);
  const expires = expiryTime(options) !== undefined;
  const milliseconds = retain ?? expiryTime(options) ?? options.retention.fileMilliseconds;
  const stated = 'delta.deletedfileretentionduration' in propertiesOf(table.head.metadata.configuration);
  const strangers = retain ?? (stated ? milliseconds : Math.max(milliseconds, STRANGERS_MILLISECONDS));
  const now = job.platform.clock.now();
  const search = (step: number): Search => ({
    claims,
    cutoff: now - milliseconds,
    strangersCutoff: now - strangers,
    oldest: async (latest, { floor }) => (await findHorizon(job, latest, floor, milliseconds, step)).version,
  });
  return { expires, milliseconds, search };
}

/** `retain`, in milliseconds, stands in for the table's time of retention. */
export async function vacuum(job: Job, claims: Claims, retain?: number): Promise<Vacuumed> {
  const { expires, milliseconds, search } = await rulesOf(job, claims, retain);
  let [versions, files] = [0, 0];
  let end: Pick<Vacuumed, 'oldest' | 'limit'> | undefined;
  while (expires && (!end || end.limit.kind === 'step')) {
    checkTime(job);
    const expired = await expire(job, milliseconds);
    versions += expired.versions;
    files += expired.files;
    end = expired;
  }
  end ??= await steadily(job, async (table, { floor }) => {
    const { version, limit } = await findHorizon(job, table, floor, milliseconds, ALL);
    return { oldest: version, limit };
  });
  let after: string | undefined;
  do {
    checkTime(job);
    const found = await findOrphans(job, search(expires ? 0 : ALL), after);
    files += await removeOrphans(job, claims, found);
    after = found.after;
  } while (after !== undefined);
  await forgetDroppedStreams(job);
  return { ...end, versions, files };
}

/** The URLs that `vacuum` would delete, log files aside. */
export async function vacuumDryRun(job: Job, claims: Claims, retain?: number): Promise<string[]> {
  const { expires, milliseconds, search } = await rulesOf(job, claims, retain);
  const plan = expires && (await steadily(job, (table, bounds) => planExpiry(job, table, bounds, milliseconds, ALL)));
  const urls = new Set(plan ? plan.loss?.garbage : []);
  let after: string | undefined;
  do {
    const found = await findOrphans(job, search(ALL), after);
    for (const { url } of found.orphans) urls.add(url);
    after = found.after;
  } while (after !== undefined);
  return [...urls].sort();
}
