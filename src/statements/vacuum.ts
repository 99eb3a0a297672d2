/** VACUUM. */
import { BIGINT, STRING } from '../columns/types.ts';
import { HOUR } from '../platform/clock.ts';
import { displayUrl } from '../platform/urls.ts';
import type { StatementOf } from '../sql/ast.ts';
import { claimsOn, jobFor } from '../stream/upkeep.ts';
import { type Vacuumed, vacuumDryRun, vacuum as vacuumFiles } from '../table/upkeep/vacuum.ts';
import { lastMoment, type Result, resultOf, type Session, schemaOf } from './session.ts';
import { openTarget } from './target.ts';

const COLUMNS = schemaOf({ files_deleted: BIGINT, versions_expired: BIGINT, oldest_version: BIGINT, kept_by: STRING });

export async function vacuum(session: Session, { table, retainHours, dryRun }: StatementOf<'vacuum'>): Promise<Result> {
  const { platform } = session;
  const { location } = (await openTarget(session, table)).delta;
  const job = jobFor(platform, location, lastMoment(session));
  const claims = claimsOn(platform, location);
  const retain = retainHours === undefined ? undefined : retainHours * HOUR;
  if (dryRun) {
    const rows = (await vacuumDryRun(job, claims, retain)).map((url) => [displayUrl(url)]);
    return resultOf(schemaOf({ path: STRING }), rows);
  }
  const { files, versions, oldest, limit } = await vacuumFiles(job, claims, retain);
  return resultOf(COLUMNS, [[BigInt(files), BigInt(versions), BigInt(oldest), keeperOf(limit, retain)]]);
}

function keeperOf(limit: Vacuumed['limit'], retain?: number): string {
  if (limit.kind === 'reader') return limit.relayOf ? 'the Kafka log' : `stream ${limit.stream}`;
  if (limit.kind !== 'time') return 'snapshot.num-retained.min';
  return retain === undefined ? 'snapshot.time-retained' : 'RETAIN';
}
