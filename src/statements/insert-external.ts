/** INSERT into an external table, through the sink that streams write it with. */

import { fieldIndex, type Schema } from '../columns/types.ts';
import { ONE_OFF, type WriteOptions } from '../connectors/connector.ts';
import type { ExternalTable } from '../connectors/definition.ts';
import { sinkFor } from '../connectors/registry.ts';
import { withZone } from '../connectors/table-options.ts';
import { type FileCount, outputWriter } from '../stream/output.ts';
import { NO_ROWS, type Result, type Session } from './session.ts';

/** Gives the rows to write, with the target's columns. */
type Rows = (target: { schema: Schema; partitionColumns: number[] }) => Promise<Pick<Result, 'batches'>>;

export async function openExternal({ platform, settings }: Session, table: ExternalTable) {
  const sink = sinkFor(platform, withZone(settings.zone, table));
  const open = await sink.open();
  const { schema } = open;
  return { sink, open, shape: { schema, partitionColumns: table.partitionBy.map((name) => fieldIndex(schema, name)) } };
}

export async function insertExternal(
  session: Session,
  table: ExternalTable,
  rows: Rows,
  how: FileCount & WriteOptions,
): Promise<Result> {
  const { platform, warn } = session;
  const { sink, open, shape } = await openExternal(session, table);
  const { batches } = await rows(shape);
  const id = platform.uuid();
  const writer = outputWriter(open, `${id}-${ONE_OFF}-${platform.uuid()}`, warn, how);
  let staged: unknown;
  try {
    for await (const batch of batches) await writer.write(batch);
    staged = await writer.finish();
  } catch (error) {
    await Promise.allSettled([writer.abort()]);
    throw error;
  }
  try {
    if (staged !== undefined) await sink.publish(staged, id, ONE_OFF);
  } finally {
    await Promise.allSettled([sink.forget?.(id)]);
  }
  return NO_ROWS;
}
