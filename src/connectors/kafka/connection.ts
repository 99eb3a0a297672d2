/** The `kafka.*` properties that say how to reach a cluster, under the names that Java's client gives them. */
import type { BatchLimits } from '../../formats/kafka/batch-writer.ts';
import { USUAL_LIMITS } from '../../formats/kafka/batch-writer.ts';
import { LARGEST_UNPACKED, WRITTEN_CODECS } from '../../formats/kafka/codecs.ts';
import type { Options } from '../../options.ts';
import type { Kafka, KafkaSettings } from '../../platform/kafka/kafka.ts';
import type { Platform } from '../../platform/platform.ts';
import { refersToSecret, revealSecrets, secretOption } from '../secrets.ts';

const SERVERS = 'kafka.bootstrap.servers';
const PROTOCOL = 'kafka.security.protocol';
const MECHANISM = 'kafka.sasl.mechanism';
const JAAS = 'kafka.sasl.jaas.config';
const USERNAME = 'kafka.sasl.username';
const PASSWORD = 'kafka.sasl.password';
const IAM_HANDLER = 'kafka.sasl.client.callback.handler.class';
const TLS_OPTIONS = {
  ca: 'kafka.ssl.truststore.certificates',
  cert: 'kafka.ssl.keystore.certificate.chain',
  key: 'kafka.ssl.keystore.key',
  passphrase: 'kafka.ssl.key.password',
};

const SERVER = /^(?:[a-z_]+:\/\/)?((?:[\w.-]+|\[[\da-f:.]+\]):(\d{1,5}))$/i;
const TOPIC = /^(?!\.\.?$)[\w.-]{1,249}$/;
const JAAS_SETTING = /\s([\w.]{1,64})\s*=\s*(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)'|([^\s;"']+))/gs;
const LONGEST_TIMEOUT = 2 ** 31 - 1;

type Reveal = (text: string) => Promise<string>;

/** Connects when it is first used. Every call in one invocation gives the same client, which is closed at its end. */
export type KafkaConnection = (platform: Platform) => Promise<Kafka>;

/** Reads and checks the options. Secrets are looked up only when a client is asked for. */
export function kafkaConnection(options: Options): KafkaConnection {
  const protocol = options.choice(PROTOCOL, ['PLAINTEXT', 'SSL', 'SASL_PLAINTEXT', 'SASL_SSL']) ?? 'PLAINTEXT';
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
  const tls = tlsOf(options, protocol.endsWith('SSL'));
  const sasl = saslOf(options, protocol);
  return async (platform) => {
    const reveal: Reveal = (text) => revealSecrets(platform, text);
    return platform.kafka({ ...plain, tls: await tls?.(reveal), sasl: await sasl?.(reveal) });
  };
}

/** The producer's options that shape record batches. */
export function batchLimits(options: Options): BatchLimits {
  const size = (name: string) => {
    const value = options.byteSize(name);
    if (value !== undefined && value > LARGEST_UNPACKED) throw options.invalid(name, `is over ${LARGEST_UNPACKED}`);
    return value;
  };
  options.choice('kafka.acks', ['all', '-1']);
  options.choice('kafka.enable.idempotence', ['true']);
  const largestMessage = size('kafka.max.request.size') ?? USUAL_LIMITS.largestMessage;
  return {
    codec: options.choice('kafka.compression.type', WRITTEN_CODECS) ?? USUAL_LIMITS.codec,
    batchBytes: Math.min(size('kafka.batch.size') ?? USUAL_LIMITS.batchBytes, largestMessage),
    largestMessage,
  };
}

export function isTopicName(name: string): boolean {
  return TOPIC.test(name);
}

/** `name` is the option that gave it. */
export function checkTopic(options: Options, name: string, topic: string): string {
  if (isTopicName(topic)) return topic;
  throw options.invalid(name, 'is no name of a topic, which has up to 249 letters, digits, ".", "_" and "-"');
}

function serversOf(options: Options): string[] {
  const given = options.required(SERVERS, 'localhost:9092').split(',');
  const servers = given.map((server) => SERVER.exec(server.trim()));
  if (servers.every((match) => match && Number(match[2]) > 0 && Number(match[2]) < 65536)) {
    return servers.map((match) => match?.[1] ?? '');
  }
  throw options.invalid(SERVERS, "must be a list of host:port, such as 'one:9092,two:9092'");
}

function refuseWithout(options: Options, names: readonly string[], needed: string): undefined {
  const given = names.find((name) => options.text(name) !== undefined);
  if (given !== undefined) throw options.invalid(given, `has no effect without ${needed}`);
  return undefined;
}

function tlsOf(options: Options, wanted: boolean) {
  for (const store of ['truststore', 'keystore']) {
    if (options.text(`kafka.ssl.${store}.location`) !== undefined) {
      const advice = `Give the PEM text, or a secret that holds it, as '${TLS_OPTIONS[store === 'keystore' ? 'key' : 'ca']}'`;
      throw options.invalid(`kafka.ssl.${store}.location`, `is not supported: a function has no files. ${advice}`);
    }
    options.choice(`kafka.ssl.${store}.type`, ['PEM']);
  }
  options.choice('kafka.ssl.endpoint.identification.algorithm', ['https']);
  if (!wanted) return refuseWithout(options, Object.values(TLS_OPTIONS), `'${PROTOCOL}'='SSL' or 'SASL_SSL'`);
  if ((options.text(TLS_OPTIONS.cert) === undefined) !== (options.text(TLS_OPTIONS.key) === undefined)) {
    refuseWithout(options, [TLS_OPTIONS.cert], `'${TLS_OPTIONS.key}'`);
    refuseWithout(options, [TLS_OPTIONS.key], `'${TLS_OPTIONS.cert}'`);
  }
  const given = Object.entries(TLS_OPTIONS).map(([part, name]) => [part, secretOption(options, name)] as const);
  return async (reveal: Reveal): Promise<KafkaSettings['tls']> => {
    const tls: Record<string, string> = {};
    for (const [part, text] of given) {
      if (text !== undefined) tls[part] = part === 'passphrase' ? await reveal(text) : withLines(await reveal(text));
    }
    return tls;
  };
}

/** Java takes PEM on one line, and OpenSSL does not. */
function withLines(pem: string): string {
  const lines = pem.split('-----').map((part, i) => (i % 2 ? `-----${part}-----` : part.trim().replace(/\s+/g, '\n')));
  return `${lines.filter(Boolean).join('\n')}\n`;
}

function saslOf(options: Options, protocol: string) {
  if (!protocol.startsWith('SASL')) {
    const names = [MECHANISM, JAAS, USERNAME, PASSWORD, IAM_HANDLER];
    return refuseWithout(options, names, `'${PROTOCOL}'='SASL_SSL' or 'SASL_PLAINTEXT'`);
  }
  options.required(MECHANISM, 'SCRAM-SHA-512');
  const mechanism = options.choice(MECHANISM, ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512', 'AWS_MSK_IAM']) ?? 'PLAIN';
  const jaas = secretOption(options, JAAS);
  if (mechanism === 'AWS_MSK_IAM') {
    if (protocol !== 'SASL_SSL') throw options.invalid(MECHANISM, `needs '${PROTOCOL}'='SASL_SSL'`);
    refuseWithout(options, [USERNAME, PASSWORD], 'PLAIN or SCRAM');
    options.choice(IAM_HANDLER, ['software.amazon.msk.auth.iam.IAMClientCallbackHandler']);
    if (jaas !== undefined && !/^\s*[\w.]+IAMLoginModule\s+required\s*;?\s*$/.test(jaas)) {
      throw options.invalid(JAAS, "must be IAMLoginModule with no settings: the function's own role is used");
    }
    return async (): Promise<KafkaSettings['sasl']> => ({ mechanism });
  }
  refuseWithout(options, [IAM_HANDLER], `'${MECHANISM}'='AWS_MSK_IAM'`);
  const [username, password] = [secretOption(options, USERNAME), secretOption(options, PASSWORD)];
  if (jaas !== undefined && (username ?? password) !== undefined) {
    throw options.invalid(JAAS, `gives what '${USERNAME}' and '${PASSWORD}' do. Keep one or the other`);
  }
  // A secret is put in after the parsing, so that it needs no escapes, unless it is the whole of the login.
  const isWhole = jaas !== undefined && refersToSecret(jaas) && !/\s/.test(jaas.trim());
  const login =
    jaas === undefined
      ? [options.required(USERNAME, 'name'), options.required(PASSWORD, '{{secret:name}}')]
      : isWhole || loginIn(options, jaas);
  return async (reveal: Reveal): Promise<KafkaSettings['sasl']> => {
    const [name, word] =
      login === true ? loginIn(options, await reveal(jaas ?? '')) : await Promise.all(login.map(reveal));
    return { mechanism, username: name, password: word };
  };
}

function loginIn(options: Options, jaas: string): string[] {
  const settings = new Map<string, string>();
  for (const [, name, double, single, bare] of jaas.matchAll(JAAS_SETTING)) {
    settings.set(name, (double ?? single)?.replace(/\\(.)/gs, '$1') ?? bare);
  }
  const [username, password] = [settings.get('username'), settings.get('password')];
  if (username !== undefined && password !== undefined && settings.size === 2) return [username, password];
  throw options.invalid(JAAS, 'must be a login module with just username="..." and password="..."');
}
