/** The tables that a stream's query reads as they stand. */
import type { Batch, ScanRequest } from '../columns/batch.ts';
import { applyAction, badRecordsAction } from '../connectors/bad-records.ts';
import type { ReadObserver } from '../connectors/connector.ts';
import { locationOf } from '../connectors/definition.ts';
import { connectorFor } from '../connectors/registry.ts';
import { columnsUnder } from '../connectors/table/streamed-table.ts';
import { optionsOf } from '../connectors/table-options.ts';
import type { Platform } from '../platform/platform.ts';
import { openScan } from '../table/scan.ts';
import type { JoinedTable } from './checkpoint.ts';

/** The request counts columns as START saw them, and the table may have been altered since. */
export async function* scanJoined(
  platform: Platform,
  table: JoinedTable,
  request: ScanRequest,
  task: Omit<ReadObserver, 'badRecord'>,
): AsyncGenerator<Batch> {
  if (table.kind === 'external') {
    // Each batch meets its bad records anew, so they follow the table's own action and the stream does not count them.
    const action = badRecordsAction(optionsOf(table)) ?? 'FAIL';
    return yield* connectorFor(table).scan(platform, table, request, {
      badRecord: (origin, record) =>
        applyAction(action, origin, record, "give the table 'bad_records_action'='IGNORE'"),
      warn: (message) => task.warn(message),
      tick: () => task.tick(),
    });
  }
  const { columns, filter } = request;
  const location = locationOf(table, platform.config);
  const { head, scan } = await openScan(platform.objects, location, table.pinned ? table.version : undefined);
  const current = (wanted: readonly number[]) => columnsUnder(table, wanted, head.metadata);
  yield* scan({ columns: current(columns), filter: filter && { ...filter, columns: current(filter.columns) } });
}
