/** The managed table that a statement changes, and the two steps by which rows are added to it. */
import { getTable, type Reference } from '../catalog/tables.ts';
import type { OpenSink } from '../connectors/connector.ts';
import { locationOf, type ManagedTable } from '../connectors/definition.ts';
import { HeadraceError } from '../errors.ts';
import { type FileCount, outputWriter } from '../stream/output.ts';
import { type DeltaTable, openTable } from '../table/delta-table.ts';
import { checkWritable } from '../table/features.ts';
import { storeOptions } from '../table/table-options.ts';
import { appendsInserts, commitStaged, joinStaged, type Staged, TableWriter } from '../table/table-writer.ts';
import type { Result, Session } from './session.ts';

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

/** `id` is the one that they were staged under. Doing it again adds nothing. */
export async function commitRows({ platform }: Session, delta: DeltaTable, id: string, staged: Staged | undefined) {
  if (!staged) return;
  await commitStaged(platform, delta.location, staged, { kind: 'write', id, readVersion: staged.readVersion });
}
