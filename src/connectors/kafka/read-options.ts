/** What the columns and options of a Kafka table say about reading it. */
import type { Options } from '../../options.ts';
import type { Platform } from '../../platform/platform.ts';
import type { ExternalTable } from '../definition.ts';
import { boundOf } from './bounds.ts';
import { kafkaColumns } from './columns.ts';
import { kafkaConnection } from './connection.ts';
import type { Reading } from './reader.ts';
import { recordReader } from './record-format.ts';
import { nothingToRead, subscriptionOf } from './subscription.ts';

export type ReadTable = ReturnType<typeof readTable>;

export function readTable(table: ExternalTable, options: Options) {
  const connect = kafkaConnection(options);
  const columns = kafkaColumns(table.columns, options);
  const record = columns.record && recordReader(columns.record, options);
  const subscription = subscriptionOf(options);
  if (!subscription) throw nothingToRead(table.name);
  const [group, groupPrefix] = [options.text('kafka.group.id'), options.text('groupIdPrefix')];
  if (group !== undefined && groupPrefix !== undefined) {
    throw options.invalid('groupIdPrefix', "cannot stand beside 'kafka.group.id'. Keep one");
  }
  if (group?.trim() === '') throw options.invalid('kafka.group.id', 'is empty. Name a consumer group');
  const { isolation } = subscription;
  return {
    name: table.name,
    subscription,
    start: boundOf(options, 'starting'),
    end: boundOf(options, 'ending'),
    failOnDataLoss: options.flag('failOnDataLoss') ?? true,
    maxOffsets: options.positiveInteger('maxOffsetsPerTrigger') ?? Number.POSITIVE_INFINITY,
    groupOf: (stream: string) => group ?? `${groupPrefix ?? 'headrace'}-${stream}`,
    open: async (platform: Platform): Promise<Reading> => ({
      platform,
      kafka: await connect(platform),
      isolation,
      columns,
      record,
    }),
  };
}
