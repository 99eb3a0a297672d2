/** The `kafka.*` properties that say how to reach a cluster, under the names that Java's client gives them. */
import type { Options } from '../../options.ts';
import type { Kafka } from '../../platform/kafka/kafka.ts';
import type { Platform } from '../../platform/platform.ts';
import { securityOf } from './security.ts';

const SERVERS = 'kafka.bootstrap.servers';
const SERVER = /^(?:[a-z_]+:\/\/)?((?:[\w.-]+|\[[\da-f:.]+\]):(\d{1,5}))$/i;
const LONGEST_TIMEOUT = 2 ** 31 - 1;

/** Connects when it is first used. Every call in one invocation gives the same client, which is closed at its end. */
export type KafkaConnection = (platform: Platform) => Promise<Kafka>;

/** Reads and checks the options. Secrets are looked up only when a client is asked for. */
export function kafkaConnection(options: Options): KafkaConnection {
  const timeout = (name: string) => {
    const value = options.positiveInteger(name);
    if (value !== undefined && value > LONGEST_TIMEOUT) throw options.invalid(name, `is over ${LONGEST_TIMEOUT}`);
    return value;
  };
  const plain = {
    servers: serversOf(options),
    clientId: options.text('kafka.client.id') ?? 'headrace',
    requestTimeout: timeout('kafka.request.timeout.ms') ?? 30_000,
    transactionTimeout: timeout('kafka.transaction.timeout.ms') ?? 120_000,
  };
  const security = securityOf(options);
  return async (platform) => platform.kafka({ ...plain, ...(await security(platform)) });
}

function serversOf(options: Options): string[] {
  const given = options.required(SERVERS, 'localhost:9092').split(',');
  const servers = given.map((server) => SERVER.exec(server.trim()));
  if (servers.every((match) => match && Number(match[2]) > 0 && Number(match[2]) < 65536)) {
    return servers.map((match) => match?.[1] ?? '');
  }
  throw options.invalid(SERVERS, "must be a list of host:port, such as 'one:9092,two:9092'");
}
