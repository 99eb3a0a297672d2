/** A Delta table as a sink. Staged output is files in the table's folder that its log does not name. */

import type { Platform } from '../../platform/platform.ts';
import { openTable } from '../../table/delta-table.ts';
import { checkWritable } from '../../table/features.ts';
import type { Merged } from '../../table/merge/merge.ts';
import { storeOptions } from '../../table/table-options.ts';
import { appendsInserts, commitStaged, joinStaged, type Staged, TableWriter } from '../../table/table-writer.ts';
import { retireStream } from '../../table/upkeep/receipts.ts';
import type { Sink } from '../connector.ts';
import { locationOf, type ManagedTable } from '../definition.ts';
import { sendingEarly } from './log/early-writer.ts';

/** Rewriting is worth a word once it is this many times the input, and more than a moment's work. */
const WASTEFUL_RATIO = 20;
const WASTEFUL_ROWS = 5000;
/** Each slice of a merge may have to read all the table's keys. */
const MERGED_BYTES = 64 << 20;

export function tableSink(platform: Platform, definition: ManagedTable): Sink<Staged> {
  const location = locationOf(definition, platform.config);
  return {
    async open() {
      const table = await openTable(platform, location);
      checkWritable(location, table.head);
      const options = storeOptions(table);
      const { appendOnly, primaryKey } = options;
      return {
        schema: table.schema,
        modes: appendOnly
          ? ['append']
          : primaryKey.length > 0
            ? ['append', 'update', 'complete']
            : ['append', 'complete'],
        acceptsRetractions: !appendOnly,
        keyed: primaryKey.length > 0,
        primaryKey,
        ...(primaryKey.length > 0 && { maxBytes: MERGED_BYTES }),
        merges: !appendsInserts(options),
        join: joinStaged,
        writer(label, warn, how) {
          const writer = new TableWriter(platform, table, label, warn, how);
          const isEarly = options.eventual && !how?.overwrite;
          return isEarly ? sendingEarly(writer, { platform, definition, table }, label, warn) : writer;
        },
      };
    },
    async publish(staged, streamId, batch, keepAlive) {
      const merged = await commitStaged(platform, location, staged, { kind: 'batch', streamId, batch }, keepAlive);
      return merged && adviceOn(merged, definition.name);
    },
    forget: (streamId) => retireStream(platform, location, streamId),
  };
}

function adviceOn({ inputRows, copiedRows }: Merged, table: string): string | undefined {
  if (copiedRows < Math.max(WASTEFUL_ROWS, WASTEFUL_RATIO * inputRows)) return undefined;
  const cost = `The last batch rewrote ${copiedRows} unchanged rows of table "${table}" to apply ${inputRows}.`;
  return `${cost} With 'delta.enableDeletionVectors'='true' on the table, a batch writes only its own rows.`;
}
