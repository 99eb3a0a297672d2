/** INSERT INTO, and the steps that it shares with posting rows. */

import { getTable, type Reference } from '../catalog/tables.ts';
import type { OpenSink } from '../connectors/connector.ts';
import { locationOf, type ManagedTable } from '../connectors/definition.ts';
import { partitionValues, planInsert } from '../engine/insert.ts';
import type { Plan } from '../engine/plan.ts';
import { HeadraceError } from '../errors.ts';
import type { Insert } from '../sql/ast.ts';
import { refuseRepeats } from '../sql/grammar/names.ts';
import { type FileCount, outputWriter } from '../stream/output.ts';
import { type DeltaTable, openTable } from '../table/delta-table.ts';
import { checkWritable } from '../table/features.ts';
import { storeOptions } from '../table/table-options.ts';
import { appendsInserts, commitStaged, joinStaged, type Staged, TableWriter } from '../table/table-writer.ts';
import { insertExternal } from './insert-external.ts';
import { runQuery } from './query.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';

export async function insert(session: Session, statement: Insert): Promise<Result> {
  const { table } = await getTable(session.platform, statement.table);
  if (table.kind === 'external')
    return insertExternal(session, table, (target) => openInsert(session, statement, target), filesHinted(statement));
  const { delta } = await openTarget(session, statement.table);
  const { batches } = await openInsert(session, statement, delta);
  const id = session.platform.uuid();
  const { staged } = await stageRows(session, delta, id, batches, filesHinted(statement));
  if (staged)
    await commitStaged(session.platform, delta.location, staged, {
      kind: 'write',
      id,
      readVersion: staged.readVersion,
    });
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

export async function openTarget(
  { platform }: Session,
  name: Reference,
): Promise<{ table: ManagedTable; delta: DeltaTable }> {
  const { table } = await getTable(platform, name);
  if (table.kind === 'external') {
    const message = `Table "${table.name}" is external ('format'='${table.format}'), and this statement needs a managed table.`;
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
  how: FileCount & { readonly overwrite?: boolean } = {},
): Promise<{ staged?: Staged; rows: number }> {
  const sink: Pick<OpenSink<Staged>, 'join' | 'writer'> = {
    join: appendsInserts(storeOptions(delta)) ? joinStaged : undefined,
    writer: (label, _, options) => new TableWriter(platform, delta, label, warn, options),
  };
  const writer = outputWriter(sink, `write-${delta.head.version}-${id}`, warn, how);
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
