/** A table's changes, from its Kafka log if it has one when the read begins, and otherwise from its files. */
import type { Platform } from '../../platform/platform.ts';
import type { DeltaTable } from '../../table/delta-table.ts';
import { type ScanOptions, storeOptions } from '../../table/table-options.ts';
import type { StreamedTable } from '../definition.ts';
import { ChangeReader, type Changes } from './change-reader.ts';
import { type ChangePosition, startOf } from './change-start.ts';
import { HybridReader, startInLog } from './log/hybrid-reader.ts';
import { findLog } from './log/state.ts';

export async function startChanges(platform: Platform, table: StreamedTable, delta: DeltaTable, options: ScanOptions) {
  const log = storeOptions(delta).logSystem ? await findLog(platform, table) : undefined;
  return log ? startInLog(platform, log, options) : startOf(platform, delta, options);
}

/** `latest` is the table as it is now, if the caller has just opened it. */
export function openChanges(
  platform: Platform,
  table: StreamedTable,
  position: ChangePosition,
  latest?: DeltaTable,
): Promise<Changes> {
  if (position.log) return HybridReader.open(platform, table, position, position.log, latest);
  return ChangeReader.open(platform, table, position, latest);
}
