/** A Delta table as a sink. Staged output is data files in the table's folder that its log does not name yet. */
import type { Platform } from '../../platform/platform.ts';
import { appendFiles, type StagedFiles } from '../../table/append.ts';
import { DataWriter } from '../../table/data-writer.ts';
import { openTable } from '../../table/delta-table.ts';
import { checkWritable } from '../../table/features.ts';
import type { Sink } from '../connector.ts';
import { locationOf, type ManagedTable } from '../definition.ts';

export function tableSink(platform: Platform, definition: ManagedTable): Sink<StagedFiles> {
  const location = locationOf(definition, platform.config);
  return {
    async open() {
      const table = await openTable(platform, location);
      checkWritable(location, table.head);
      return { schema: table.schema, writer: (label, warn) => new DataWriter(platform, table, label, warn) };
    },
    publish: (staged, streamId, batch) => appendFiles(platform, location, staged, { kind: 'batch', streamId, batch }),
  };
}
