/** INSERT INTO, and the steps that it shares with posting rows. */
import { getTable, type Reference } from '../catalog/tables.ts';
import { locationOf, type ManagedTable } from '../connectors/definition.ts';
import { planInsert } from '../engine/insert.ts';
import { HeadraceError } from '../errors.ts';
import type { Insert } from '../sql/ast.ts';
import { type DeltaTable, openTable } from '../table/delta-table.ts';
import { checkWritable } from '../table/features.ts';
import { commitStaged, type Staged, TableWriter } from '../table/table-writer.ts';
import { runQuery } from './query.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';

export async function insert(session: Session, statement: Insert): Promise<Result> {
  const { delta } = await openTarget(session, statement.table);
  const { batches } = await runQuery(session, statement.query, (plan) =>
    planInsert(plan, delta.schema, statement.columns),
  );
  const id = session.platform.uuid();
  const { staged } = await stageRows(session, delta, id, batches);
  if (staged)
    await commitStaged(session.platform, delta.location, staged, {
      kind: 'write',
      id,
      readVersion: staged.readVersion,
    });
  return NO_ROWS;
}

export async function openTarget(
  { platform }: Session,
  name: Reference,
): Promise<{ table: ManagedTable; delta: DeltaTable }> {
  const { table } = await getTable(platform, name);
  if (table.kind === 'external') {
    const message = `Table "${table.name}" is external ('format'='${table.format}'), and only a managed table can be written.`;
    throw new HeadraceError('UNSUPPORTED', message, name.at);
  }
  const delta = await openTable(platform, locationOf(table, platform.config));
  checkWritable(delta.location, delta.head);
  return { table, delta };
}

export async function stageRows(
  { platform, warn }: Session,
  delta: DeltaTable,
  id: string,
  batches: Result['batches'],
): Promise<{ staged?: Staged; rows: number }> {
  const writer = new TableWriter(platform, delta, `write-${delta.head.version}-${id}`, warn);
  let rows = 0;
  try {
    for await (const batch of batches) {
      rows += batch.length;
      await writer.write(batch);
    }
    return { staged: await writer.finish(), rows };
  } catch (error) {
    await Promise.allSettled([writer.abort()]);
    throw error;
  }
}
