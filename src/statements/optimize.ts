/** OPTIMIZE. */
import { BIGINT } from '../columns/types.ts';
import type { StatementOf } from '../sql/ast.ts';
import { jobFor } from '../stream/upkeep.ts';
import { hasTime } from '../table/upkeep/bounds.ts';
import { bytesOf, compact } from '../table/upkeep/compaction.ts';
import { THOROUGH } from '../table/upkeep/compaction-plan.ts';
import { lastMoment, type Result, resultOf, type Session, schemaOf } from './session.ts';
import { openTarget } from './target.ts';

const COLUMNS = schemaOf({ files_removed: BIGINT, files_added: BIGINT, bytes_removed: BIGINT, bytes_added: BIGINT });

export async function optimize(session: Session, statement: StatementOf<'optimize'>): Promise<Result> {
  const { table, delta } = await openTarget(session, statement.table);
  const job = jobFor(session.platform, delta.location, lastMoment(session));
  let totals = [0, 0, 0, 0];
  for (;;) {
    const { removed, added, more } = await compact(job, THOROUGH);
    totals = [removed.length, added.length, bytesOf(removed), bytesOf(added)].map((count, i) => totals[i] + count);
    if (more && hasTime(job)) continue;
    if (more) session.warn(`Time ran out with files left to compact. Run OPTIMIZE ${table.name} again.`);
    return resultOf(COLUMNS, [totals.map(BigInt)]);
  }
}
