/** What the columns and options of a Kafka table say about writing it. */
import { HeadraceError } from '../../errors.ts';
import type { Metadata } from '../../formats/kafka/metadata-columns.ts';
import type { Options } from '../../options.ts';
import type { ExternalTable } from '../definition.ts';
import { batchLimits } from './batch-limits.ts';
import { kafkaColumns } from './columns.ts';
import { kafkaConnection } from './connection.ts';
import { recordWriter } from './record-format.ts';
import { checkTopic, isTopicName } from './topic-name.ts';

export type WrittenTable = ReturnType<typeof writtenTable>;

/** In a table that has `offset`, these say where a message was read, and the broker fills them. */
const PLACE: readonly (Metadata | number)[] = ['topic', 'partition', 'offset', 'timestamp'];

export function writtenTable(table: ExternalTable, options: Options) {
  const { schema, sources, record } = kafkaColumns(table.columns, options);
  const isWritten = (source: Metadata | number) =>
    source !== 'timestampType' &&
    !(source === 'value' && record) &&
    !(sources.includes('offset') && PLACE.includes(source));
  const written = sources.filter(isWritten);
  const [given, subscribed] = [options.text('topic')?.trim(), options.text('subscribe')?.trim()];
  const fallback = subscribed && isTopicName(subscribed) && !written.includes('topic') ? subscribed : undefined;
  const topic = given === undefined ? fallback : checkTopic(options, 'topic', given);
  const cannot = (problem: string) => new HeadraceError('INVALID_ARGUMENT', `Table "${table.name}" ${problem}.`);
  if (topic === undefined && !written.includes('topic'))
    throw cannot("names no Kafka topic to write. Add 'topic'='name'");
  if (!record && !written.includes('value'))
    throw cannot('has no column "value" to write. Add one, or set \'record_format\'');
  return {
    name: table.name,
    /** Without it, each row names its own. */
    topic,
    schema: schema.filter((_, column) => isWritten(sources[column])),
    sources: written,
    isChangelog: record?.format === 'debezium-json',
    encode: record && recordWriter(record, options),
    limits: batchLimits(options),
    connect: kafkaConnection(options),
  };
}
