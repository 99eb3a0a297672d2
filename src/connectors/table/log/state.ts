/** The item of a table's Kafka log: how to reach it, and how far the relay has come. */
import { Options, type Properties } from '../../../options.ts';
import type { ItemKey } from '../../../platform/key-value-store.ts';
import { isHeld, type Lease } from '../../../platform/lease.ts';
import type { Platform } from '../../../platform/platform.ts';
import { allValues, readItem, type Stored } from '../../../platform/stored.ts';
import type { ManagedTable } from '../../definition.ts';
import type { ChangePosition, TopicPlace } from '../change-start.ts';
import { type LogOptions, logOptions } from './options.ts';

const TABLE_LOGS = 'table-logs';

export interface Progress extends TopicPlace {
  /** The first change that is not in the topic. */
  readonly position: ChangePosition;
}

export interface TableLog extends Stored {
  /** In each message. Another table, or this one with another topic, has another. */
  readonly id: string;
  /** With the log's options as its properties. */
  readonly table: ManagedTable;
  readonly progress: Progress;
  /** What the progress is if the transaction that was last about to commit has done so. */
  readonly pending?: Progress;
  /** Once the log has been `eventual`: the offsets before which every early message is confirmed or corrected. */
  readonly checked?: readonly number[];
  readonly lease?: Lease;
  readonly fault?: { readonly message: string; readonly tries: number; readonly retryAt: number };
}

export function logKey(table: string): ItemKey {
  return { partition: TABLE_LOGS, sort: table };
}

/** Names the relay's entry among the table's readers, which keeps what it has yet to send from expiring. */
export const relayScope = (table: string) => `log#${table}`;

export async function findLog(platform: Platform, { name, id }: ManagedTable): Promise<TableLog | undefined> {
  const log = (await readItem<TableLog>(platform, logKey(name)))?.value;
  return log?.table.id === id ? log : undefined;
}

/** For the sweep, which may not look at a table's files. */
export async function triggerRelays(platform: Platform): Promise<void> {
  for (const { table, lease } of await allValues<TableLog>(platform, TABLE_LOGS)) {
    if (!isHeld(platform, lease)) await platform.queue.send({ kind: 'relay', table: table.name });
  }
}

export function optionsOfLog({ name, properties }: { name: string; properties: Properties }): LogOptions {
  return logOptions(new Options(properties, `table "${name}"`), name);
}

/** The last version whose changes are all in the topic. */
export function relayedVersion({ progress }: TableLog): number {
  return progress.position.version - 1;
}

export function describeFault(log: TableLog | undefined): string | undefined {
  if (!log?.fault) return undefined;
  const state = `The Kafka log of table "${log.table.name}" is behind, at version ${relayedVersion(log)}`;
  return `${state}, and will catch up once this is put right: ${log.fault.message}`;
}
