/** INSERT INTO. */

import { getTable } from '../catalog/tables.ts';
import { partitionValues, planInsert } from '../engine/insert.ts';
import type { Plan } from '../engine/plan.ts';
import type { Insert } from '../sql/ast.ts';
import { refuseRepeats } from '../sql/grammar/names.ts';
import type { FileCount } from '../stream/output.ts';
import type { DeltaTable } from '../table/delta-table.ts';
import { insertExternal } from './insert-external.ts';
import { runQuery } from './query.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';
import { commitRows, openTarget, stageRows } from './target.ts';

export async function insert(session: Session, statement: Insert): Promise<Result> {
  const { table } = await getTable(session.platform, statement.table);
  if (table.kind === 'external')
    return insertExternal(session, table, (target) => openInsert(session, statement, target), filesHinted(statement));
  const { delta } = await openTarget(session, statement.table);
  const { batches } = await openInsert(session, statement, delta);
  const id = session.platform.uuid();
  const { staged } = await stageRows(session, delta, id, batches, filesHinted(statement));
  await commitRows(session, delta, id, staged);
  return NO_ROWS;
}

/** What a COALESCE or REPARTITION hint asks for. */
export function filesHinted({ query: { body } }: Insert): FileCount {
  return (body.kind === 'select' && body.hints?.files) || {};
}

/** The query's rows, as the table's. */
export function openInsert(
  session: Session,
  statement: Insert,
  { schema, partitionColumns }: Pick<DeltaTable, 'schema' | 'partitionColumns'>,
  keepAlive?: () => unknown,
) {
  const { query, partition = [], byName, table } = statement;
  const fit = (plan: Plan) => {
    const columns = byName ? plan.schema.map(({ name }) => ({ name, at: table.at })) : statement.columns;
    refuseRepeats([...(columns ?? []), ...partition.filter(({ value }) => value)], 'Column');
    return planInsert(plan, schema, columns, partitionValues(schema, partitionColumns, partition));
  };
  return runQuery(session, query, fit, keepAlive);
}
