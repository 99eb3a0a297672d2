/** What CREATE, ALTER and DROP TABLE do about a table's Kafka log. Each step can be run again. */
import { partitionsOf } from '../../../platform/kafka/kafka.ts';
import type { Platform } from '../../../platform/platform.ts';
import { deleteItem, readItem, updateItem } from '../../../platform/stored.ts';
import { openTable } from '../../../table/delta-table.ts';
import { addReader, removeReader } from '../../../table/readers.ts';
import { storeOptions } from '../../../table/table-options.ts';
import { locationOf, type ManagedTable } from '../../definition.ts';
import { checkRetained } from '../change-start.ts';
import { hasLog, logProperties } from './options.ts';
import { logKey, optionsOfLog, relayScope, type TableLog } from './state.ts';
import { ensureTopic } from './topic.ts';

/** Before the table changes, so that a wrong broker or topic leaves it as it was. Returns a warning. */
export async function prepareTopic(platform: Platform, table: ManagedTable, buckets: number) {
  if (!hasLog(table)) return undefined;
  const options = optionsOfLog(table);
  const { isNew } = await ensureTopic(platform.clock, await options.connect(platform), options, buckets);
  if (isNew || options.retention === undefined) return undefined;
  return `Kafka topic "${options.topic}" exists already, and keeps its own retention in place of 'log.retention'.`;
}

/** Makes the log's item agree with the table's definition. A new log begins with the rows that the table has. */
export async function alignLog(platform: Platform, definition: ManagedTable): Promise<void> {
  const table = { ...definition, properties: logProperties(definition.properties) };
  const known = (await readItem<TableLog>(platform, logKey(table.name)))?.value;
  const options = hasLog(table) ? optionsOfLog(table) : undefined;
  const goesOn = known?.table.id === table.id && optionsOfLog(known.table).topic === options?.topic;
  if (known && !goesOn) await removeLog(platform, known.table);
  if (!options) return;

  const location = locationOf(table, platform.config);
  const delta = await openTable(platform, location);
  const { buckets, eventual } = storeOptions(delta);
  let fresh: TableLog | undefined;
  if (!goesOn) {
    const kafka = await options.connect(platform);
    const topic = await ensureTopic(platform.clock, kafka, options, buckets);
    const offsets = await kafka.offsets(partitionsOf(topic), 'latest', 'read_uncommitted');
    const { metadata, version } = delta.head;
    const position = { tableId: metadata.id, phase: 'snapshot', version, part: 0, row: 0 } as const;
    await removeReader(platform, location, relayScope(table.name));
    await addReader(platform, location, relayScope(table.name), { stream: table.name, relayOf: table.id, version });
    await checkRetained(platform, delta, position);
    const progress = { position, topicId: topic.id, offsets, counts: offsets.map(() => 0) };
    fresh = { format: 1, id: platform.uuid(), table, progress };
  }
  await updateItem<TableLog>(platform, logKey(table.name), (log = fresh) => {
    const checked = log?.checked ?? (eventual ? log?.progress.offsets : undefined);
    return log && { ...log, table, checked, fault: undefined };
  });
  await platform.relay?.(table.name);
}

/** The topic stays, since others may be reading it. */
export async function removeLog(platform: Platform, table: ManagedTable): Promise<void> {
  await removeReader(platform, locationOf(table, platform.config), relayScope(table.name));
  await deleteItem<TableLog>(platform, logKey(table.name), (log) => log.table.id === table.id);
}
