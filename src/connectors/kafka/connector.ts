/** External tables over Kafka topics: `'format'='kafka'`. */
import { HeadraceError } from '../../errors.ts';
import type { Connector } from '../connector.ts';
import { optionsOf } from '../table-options.ts';
import { batchLimits } from './batch-limits.ts';
import { kafkaColumns } from './columns.ts';
import { kafkaConnection } from './connection.ts';
import { readTable } from './read-options.ts';
import { scanTopics } from './scan.ts';
import { KafkaSink } from './sink.ts';
import { KafkaSource } from './source.ts';
import { kafkaStorage } from './storage.ts';
import { nothingToRead, subscriptionOf } from './subscription.ts';
import { writtenTable } from './write-options.ts';

export const kafkaConnector: Connector = {
  define(declared, options) {
    if (declared.partitionBy.length > 0) {
      const message = `Table "${declared.name}" is in Kafka, where keys decide partitions. Remove PARTITIONED BY.`;
      throw new HeadraceError('INVALID_ARGUMENT', message);
    }
    kafkaConnection(options);
    batchLimits(options);
    const { schema, sources } = kafkaColumns(declared.columns, options);
    const table = { ...declared, columns: schema };
    const isRead = subscriptionOf(options) !== undefined;
    if (!isRead && !sources.includes('topic')) throw nothingToRead(table.name);
    if (isRead) readTable(table, options);
    if (!isRead || options.text('topic') !== undefined) writtenTable(table, options);
    return table;
  },

  scan: (platform, table, request, observer) =>
    scanTopics(platform, readTable(table, optionsOf(table)), request, observer),

  source: (platform, table, scope, stream) =>
    new KafkaSource(platform, readTable(table, optionsOf(table)), scope, stream),

  storage: kafkaStorage,

  sink: (platform, table) => new KafkaSink(platform, writtenTable(table, optionsOf(table))),
};
