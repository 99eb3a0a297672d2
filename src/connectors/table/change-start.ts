/** A place in a table's changes, and the one that `log.scan` starts from. */
import type { Platform } from '../../platform/platform.ts';
import type { DeltaTable } from '../../table/delta-table.ts';
import { expiredVersion, firstVersionFrom } from '../../table/history.ts';
import { floorOf } from '../../table/readers.ts';
import { propertiesOf, type ScanOptions, scanOptions } from '../../table/table-options.ts';
import type { StreamedTable } from '../definition.ts';

/** What comes next. It is stored, so its meaning must not change. */
export interface ChangePosition {
  /** Of the Delta table, which someone may replace with another in the same folder. */
  readonly tableId: string;
  /** `snapshot`: all the rows of the version, as inserts. `changes`: what the version changed. */
  readonly phase: 'snapshot' | 'changes';
  readonly version: number;
  /** The files of the version that have been read, and the rows of the next. */
  readonly part: number;
  readonly row: number;
  /** The start lay in the future: commits before this time are passed over. */
  readonly notBefore?: number;
}

export async function startOf(
  { objects }: Platform,
  { location, head }: DeltaTable,
  { scan, timestamp }: ScanOptions,
): Promise<ChangePosition> {
  const start = { tableId: head.metadata.id, part: 0, row: 0 };
  if (scan === 'full') return { ...start, phase: 'snapshot', version: head.version };
  if (timestamp === undefined) return { ...start, phase: 'changes', version: head.version + 1 };
  const version = await firstVersionFrom(objects, location, timestamp);
  return { ...start, phase: 'changes', version, notBefore: version > head.version ? timestamp : undefined };
}

/** Upkeep raises the floor before it deletes, and a log file below the floor may be a stray. */
export async function checkRetained(platform: Platform, table: DeltaTable, { version }: ChangePosition) {
  if (version < (await floorOf(platform, table))) throw await expiredVersion(platform.objects, table.location, version);
}

/** In milliseconds, if the hint or the table gives one. */
export function discoveryInterval({ hint }: StreamedTable, delta: DeltaTable): number | undefined {
  const given = { ...propertiesOf(delta.head.metadata.configuration), ...hint };
  const name = 'continuous.discovery-interval';
  return Object.hasOwn(given, name)
    ? scanOptions(delta, { values: { [name]: given[name] } }).discoveryMilliseconds
    : undefined;
}
