/**
 * The options of a table's Kafka log. The catalog keeps them, and not the Delta log, which any reader of the files can
 * see. Only `log.system` is in both.
 */
import { HeadraceError } from '../../../errors.ts';
import type { BatchLimits } from '../../../formats/kafka/batch-writer.ts';
import type { Options, Properties } from '../../../options.ts';
import { durationOf } from '../../../table/table-options.ts';
import { batchLimits } from '../../kafka/batch-limits.ts';
import { type KafkaConnection, kafkaConnection } from '../../kafka/connection.ts';
import { checkTopic } from '../../kafka/topic-name.ts';

const LOG_KEY = /^(?:kafka\..*|log\.(?:system|format|key\.format|retention))$/s;

export interface LogOptions {
  readonly topic: string;
  readonly connect: KafkaConnection;
  readonly limits: BatchLimits;
  /** In milliseconds, for a topic that has to be created. */
  readonly retention?: number;
}

export function isLogKey(key: string): boolean {
  return LOG_KEY.test(key);
}

export function logProperties(properties: Properties): Properties {
  return Object.fromEntries(Object.entries(properties).filter(([key]) => isLogKey(key)));
}

export function hasLog({ properties }: { readonly properties: Properties }): boolean {
  return Object.hasOwn(properties, 'log.system');
}

/** `options` reads all of the table's `properties`. */
export function checkLogOptions(options: Options, table: { readonly name: string; readonly properties: Properties }) {
  if (hasLog(table)) logOptions(options, table.name);
  const stray = hasLog(table) ? undefined : Object.keys(table.properties).find(isLogKey);
  if (stray === undefined) return;
  // The value is not shown: it may be a secret.
  const message = `Option '${stray}' of table "${table.name}" needs 'log.system'='kafka' beside it.`;
  throw new HeadraceError('INVALID_ARGUMENT', message, options.invalid(stray, '').at);
}

export function logOptions(options: Options, table: string): LogOptions {
  options.choice('log.system', ['kafka']);
  const only = (name: string, format: string, reason: string) => {
    const given = options.text(name)?.trim().toLowerCase() ?? format;
    if (given !== format) throw options.invalid(name, `is not supported: ${reason}. Use '${format}'`);
  };
  only('log.format', 'debezium-json', 'a value has to carry the kind of its change');
  only('log.key.format', 'json', "a key is the primary key's columns as one object");
  const retention = durationOf(options, 'log.retention');
  if (retention === 0) throw options.invalid('log.retention', 'must be above 0');
  return {
    connect: kafkaConnection(options),
    topic: checkTopic(options, 'kafka.topic', options.text('kafka.topic') ?? table),
    limits: batchLimits(options),
    retention,
  };
}
