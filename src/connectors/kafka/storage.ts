/** The topics of a Kafka table, as things that are made, emptied and removed. */
import { HeadraceError } from '../../errors.ts';
import { partitionsOf } from '../../platform/kafka/kafka.ts';
import type { Platform } from '../../platform/platform.ts';
import type { Storage } from '../connector.ts';
import type { ExternalTable } from '../definition.ts';
import { optionsOf } from '../table-options.ts';
import { kafkaConnection } from './connection.ts';

export function kafkaStorage(platform: Platform, table: ExternalTable): Storage {
  const options = optionsOf(table);
  const names = [
    ...new Set((options.text('subscribe') ?? options.text('topic'))?.split(',').map((name) => name.trim())),
  ];
  if (names.length === 0 || (options.text('assign') ?? options.text('subscribePattern')) !== undefined) {
    const message = `Table "${table.name}" does not name whole topics. Give it 'subscribe' or 'topic' alone.`;
    throw new HeadraceError('INVALID_ARGUMENT', message);
  }
  const connect = () => kafkaConnection(options)(platform);
  return {
    exists: async () => (await (await connect()).topics(names)).length === names.length,
    async create() {
      for (const name of names) await (await connect()).createTopic(name);
    },
    async truncate() {
      const kafka = await connect();
      const partitions = (await kafka.topics(names)).flatMap(partitionsOf);
      if (partitions.length === 0) return;
      const ends = await kafka.offsets(partitions, 'latest', 'read_uncommitted');
      await kafka.deleteRecords(partitions.map((partition, i) => ({ ...partition, offset: ends[i] })));
    },
    async remove() {
      for (const name of names) await (await connect()).deleteTopic(name);
    },
  };
}
