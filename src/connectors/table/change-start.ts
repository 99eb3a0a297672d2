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
  /** The changes come from the table's Kafka log. `version` is then the first that may not have been read whole. */
  readonly log?: LogPosition;
}

/** A place in a log's topic. The lists are by partition. */
export interface TopicPlace {
  readonly topicId?: string;
  /** How many of the table's changes come before it. Each carries its number, so a gap or a repeat is seen. */
  readonly counts: readonly number[];
  readonly offsets: readonly number[];
}

export interface LogPosition extends TopicPlace {
  readonly id: string;
  /** The changes up to this version are before the start. */
  readonly after: number;
  /** For a reader of the messages that are sent before their commit: whether it has had one. */
  readonly early?: 'wanted' | 'taken';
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
export async function checkRetained(platform: Platform, table: DeltaTable, { version, phase, log }: ChangePosition) {
  if (log && phase === 'changes') return;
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
