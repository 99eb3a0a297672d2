/** A real Kafka broker on free loopback ports, and Java's clients for it. It is slow to start, so keep one for a suite. */
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { systemClock } from '../../../src/platform/clock.ts';
import { Cluster, KafkaClient } from '../../../src/platform/kafka/client.ts';
import type { Isolation } from '../../../src/platform/kafka/kafka.ts';
import { kafkaJarsPath } from './installed.ts';

type Bytes = string | Uint8Array | null;

export interface SentRecord {
  readonly key?: Bytes;
  readonly value?: Bytes;
  readonly partition?: number;
  readonly timestamp?: number;
  readonly headers?: readonly (readonly [string, Bytes])[];
}

interface Sending {
  readonly transaction?: 'commit' | 'abort';
  /** The producer's own settings, such as `compression.type`. */
  readonly config?: Readonly<Record<string, string>>;
  /** Each line of these is sent too, as a value. */
  readonly files?: readonly string[];
}

export type KafkaPeer = Awaited<ReturnType<typeof startKafka>>;

/** Who may log in to the secure listener, by PLAIN or either SCRAM. */
export const USER = { name: 'reader', password: 'correct-horse-battery' };

const CLIENTS = fileURLToPath(new URL('KafkaClients.java', import.meta.url));
const CLUSTER_ID = 'aGVhZHJhY2UtdGVzdHMtMQ';
const HOST = '127.0.0.1';
/** A short life is spent better without the optimising compiler. */
const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
const KEPT_OUTPUT = 8000;

const run = promisify(execFile);

/** `secure` adds a SASL_SSL listener. `longLived` is for benchmarks. `settings` are the broker's own. */
export async function startKafka({ secure = false, longLived = false, settings = {} } = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-kafka-'));
  const java = ['-Xmx1g', ...(longLived ? [] : QUICK_START), '-cp', `${kafkaJarsPath()}/*`];
  const [port, controllerPort, securePort, secondPort] = await freePorts(4);
  const servers = `${HOST}:${port}`;
  const shared = { ...everyNode(controllerPort), ...settings };
  const listeners = `PLAINTEXT://${servers}${secure ? `,SASL_SSL://${HOST}:${securePort}` : ''}`;
  const running = new Set<ChildProcess>();
  const killAll = () => {
    for (const child of running) child.kill('SIGKILL');
  };
  process.once('exit', killAll);

  function launch(...args: string[]) {
    const child = spawn('java', [...java, ...args], { cwd: folder });
    running.add(child.once('exit', () => running.delete(child)));
    return child;
  }

  async function format(id: number, own: object, ...flags: string[]): Promise<string> {
    const file = join(folder, `${id}.properties`);
    const all = { ...shared, 'node.id': id, 'log.dirs': join(folder, `log-${id}`), ...own };
    await writeFile(
      file,
      Object.entries(all).map(([key, value]) => `${key}=${value}\n`),
    );
    await run('java', [...java, 'kafka.tools.StorageTool', 'format', '-t', CLUSTER_ID, '-c', file, ...flags]);
    return file;
  }

  function boot(file: string): Promise<ChildProcess> {
    const child = launch('kafka.Kafka', file);
    let output = '';
    child.stdout.resume();
    return new Promise((resolve, reject) => {
      child.once('exit', () => reject(new Error(`The Kafka broker has ended.\n${output}`)));
      child.stderr.on('data', (text) => {
        if (`${output.slice(-50)}${text}`.includes('Kafka Server started')) resolve(child);
        output = `${output}${text}`.slice(-KEPT_OUTPUT);
      });
    });
  }

  async function kill(child: ChildProcess): Promise<void> {
    if (running.has(child) && child.kill('SIGKILL')) await once(child, 'exit');
  }

  const first = {
    'process.roles': 'broker,controller',
    listeners: `${listeners},CONTROLLER://${HOST}:${controllerPort}`,
    'advertised.listeners': listeners,
    ...(secure && (await securing(folder))),
  };
  const users = ['256', '512'].map(
    (bits) => `--add-scram=SCRAM-SHA-${bits}=[name=${USER.name},password=${USER.password}]`,
  );
  const file = await format(1, first, ...(secure ? users : []));
  let broker = await boot(file);

  let clients: { child: ReturnType<typeof launch>; replies: AsyncIterator<string> } | undefined;
  async function ask<Result>(request: object): Promise<Result> {
    if (!clients) {
      const child = launch(CLIENTS, servers);
      child.stderr.resume();
      clients = { child, replies: createInterface({ input: child.stdout })[Symbol.asyncIterator]() };
    }
    clients.child.stdin.write(`${JSON.stringify(request)}\n`);
    const line = await clients.replies.next();
    const reply = line.done ? { error: "Java's clients have ended." } : JSON.parse(line.value);
    if (reply.error) throw new Error(reply.error);
    return reply.result;
  }

  const timeouts = { requestTimeout: 60_000, transactionTimeout: 60_000 };
  const client = new KafkaClient(
    new Cluster({ servers: [servers], clientId: 'test', ...timeouts }, systemClock, () => ''),
  );

  return {
    servers,
    secureServers: `${HOST}:${securePort}`,
    /** The path of the secure listener's certificate, which signed itself. */
    certificate: join(folder, 'certificate.pem'),
    /** Our own client, to create topics and the like. */
    client,

    /** With Java's producer. A string is a value. */
    produce(topic: string, records: readonly (SentRecord | string)[], sending: Sending = {}): Promise<void> {
      const encoded = records
        .map((record): SentRecord => (typeof record === 'string' ? { value: record } : record))
        .map(({ key, value, headers = [], ...rest }) => ({
          ...rest,
          key: base64(key),
          value: base64(value),
          headers: headers.map(([name, bytes]) => [name, base64(bytes)]),
        }));
      return ask({ do: 'produce', topic, records: encoded, ...sending });
    },

    /** All that the topic holds, by partition and offset, from Java's consumer. */
    async consume(topic: string, isolation: Isolation = 'read_committed', encoding: BufferEncoding = 'utf8') {
      type Text = string | null;
      type Row = [number, number, number, Text, Text, [string, Text][]];
      const text = (bytes: Text) => (bytes === null ? null : Buffer.from(bytes, 'base64').toString(encoding));
      const rows = await ask<Row[]>({ do: 'consume', topic, config: { 'isolation.level': isolation } });
      return rows
        .sort((a, b) => a[0] - b[0] || a[1] - b[1])
        .map(([partition, offset, timestamp, key, value, headers]) => ({
          partition,
          offset,
          timestamp,
          key: text(key),
          value: text(value),
          headers: headers.map(([name, bytes]) => [name, text(bytes)]),
        }));
    },

    /** Writes the committed values to a file, one a line. */
    exportValues: (topic: string, file: string) =>
      ask<void>({ do: 'export', topic, file, config: { 'isolation.level': 'read_committed' } }),

    /** By Java's Avro, between its JSON encoding and its binary one. */
    toAvro: async (schema: string, value: object) =>
      Buffer.from(await ask<string>({ do: 'avro', schema, value }), 'base64'),
    fromAvro: async (schema: string, bytes: Uint8Array) =>
      JSON.parse(await ask({ do: 'avro', schema, value: base64(bytes) })),

    growTopic: (topic: string, partitions: number) => ask<void>({ do: 'growTopic', topic, number: partitions }),
    movePartition: (topic: string, partition: number, to: number) =>
      ask<void>({ do: 'movePartition', topic, number: partition, broker: to }),
    /** By `topic-partition`. */
    groupOffsets: (group: string) => ask<Record<string, number>>({ do: 'groupOffsets', group }),
    /** Deletes every group, as the broker does after a week, and gives their names. */
    forgetGroups: () => ask<string[]>({ do: 'forgetGroups' }),

    /** Starts broker 2. */
    async addBroker(): Promise<void> {
      await boot(await format(2, { 'process.roles': 'broker', listeners: `PLAINTEXT://${HOST}:${secondPort}` }));
    },

    /** Kills the broker with no warning, and starts it again on the same ports. */
    async restart(whileDown?: () => Promise<unknown>): Promise<void> {
      await kill(broker);
      await whileDown?.();
      broker = await boot(file);
    },

    async stop(): Promise<void> {
      client.close();
      await Promise.all([...running].map(kill));
      process.off('exit', killAll);
      await rm(folder, { recursive: true, force: true });
    },
  };
}

function everyNode(controllerPort: number) {
  return {
    'controller.quorum.voters': `1@${HOST}:${controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    'listener.security.protocol.map': 'CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL',
    'auto.create.topics.enable': false,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
    // Tests give records the timestamps of other years, and want compaction at once.
    'log.retention.ms': -1,
    'log.cleaner.backoff.ms': 200,
    'log.cleaner.dedupe.buffer.size': 4 << 20,
  };
}

async function securing(folder: string) {
  const [key, certificate, store] = ['key', 'certificate', 'store'].map((name) => join(folder, `${name}.pem`));
  const subject = ['-subj', '/CN=localhost', '-addext', `subjectAltName=IP:${HOST},DNS:localhost`];
  await run('openssl', [
    'req',
    '-x509',
    '-newkey',
    'rsa:2048',
    '-nodes',
    '-keyout',
    key,
    '-out',
    certificate,
    ...subject,
  ]);
  await writeFile(store, [await readFile(key), await readFile(certificate)]);
  const jaas = (mechanism: string) => `listener.name.sasl_ssl.${mechanism}.sasl.jaas.config`;
  const scram = 'org.apache.kafka.common.security.scram.ScramLoginModule required;';
  return {
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': store,
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
    [jaas('plain')]:
      `org.apache.kafka.common.security.plain.PlainLoginModule required user_${USER.name}="${USER.password}";`,
    [jaas('scram-sha-256')]: scram,
    [jaas('scram-sha-512')]: scram,
  };
}

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

function base64(bytes?: Bytes): string | null {
  return bytes === undefined || bytes === null ? null : Buffer.from(bytes).toString('base64');
}
