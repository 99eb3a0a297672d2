/** The tables that a stream's query reads as they stand. */
import type { Batch, ScanRequest } from '../columns/batch.ts';
import { locationOf } from '../connectors/definition.ts';
import { columnsUnder } from '../connectors/table/streamed-table.ts';
import type { Platform } from '../platform/platform.ts';
import { openScan } from '../table/scan.ts';
import type { JoinedTable } from './checkpoint.ts';

/** The request counts columns as START saw them, and the table may have been altered since. */
export async function* scanJoined(
  platform: Platform,
  table: JoinedTable,
  { columns, filter }: ScanRequest,
): AsyncGenerator<Batch> {
  const location = locationOf(table, platform.config);
  const { head, scan } = await openScan(platform.objects, location, table.pinned ? table.version : undefined);
  const current = (wanted: readonly number[]) => columnsUnder(table, wanted, head.metadata);
  yield* scan({ columns: current(columns), filter: filter && { ...filter, columns: current(filter.columns) } });
}
