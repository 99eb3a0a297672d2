/**
 * One connection to one broker. This is the only file that touches kafkajs, whose connection, SASL and request codecs it
 * uses. They are internals, so the version is pinned. Its consumer and producer are not used: the one must join a group,
 * and both make an object of every record.
 */
import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import Connection from 'kafkajs/src/network/connection.js';
import Decoder from 'kafkajs/src/protocol/decoder.js';
import Encoder from 'kafkajs/src/protocol/encoder.js';
import { createErrorFromCode } from 'kafkajs/src/protocol/error.js';
import apiKeys from 'kafkajs/src/protocol/requests/apiKeys.js';
import { type Exchange, lookup, requests, type Versions } from 'kafkajs/src/protocol/requests/index.js';
import { HeadraceError, messageOf } from '../../errors.ts';
import type { Address, Calls, Metadata } from './calls.ts';
import { type KafkaSettings, Unreachable } from './kafka.ts';
import { checkCertificates, openSocket } from './socket.ts';

/** Gives the token that MSK takes as proof of an IAM identity. */
export type IamSigner = (host: string) => string;

const CONNECT_MILLISECONDS = 5000;
/** Kafka 2.3's, the first that can send zstd and that we decode. */
const FETCH_VERSION = 11;
/** The first to give a topic's id. */
const METADATA_VERSION = 10;
/** The first to leave the number of replicas to the broker. It is spelt as version 3 is. */
const CREATE_TOPICS_VERSION = 4;
const ALL_REPLICAS = -1;

/** kafkajs reports a connection that broke during SASL as a failed login. */
const BROKEN = /Closed connection|Connection (error|timeout|closed)|Not connected|timed out/;
const UNTRUSTED = /certificate|altnames|not implemented|PEM|DECODER|bad decrypt/i;

const silence = () => {};
const SILENT = { debug: silence, info: silence, warn: silence, error: silence, namespace: () => SILENT };

/** A broker's error code. */
export class Refusal extends Error {
  readonly type: string;
  readonly retriable: boolean;

  constructor(
    readonly code: number,
    detail?: string | null,
  ) {
    const { type, message, retriable } = createErrorFromCode(code);
    super(`${(detail ?? message).replace(/\.$/, '')} (${type})`);
    this.type = type;
    this.retriable = retriable;
  }
}

export class Broker {
  private readonly name: string;
  private readonly connection: Connection;
  private readonly ready: Promise<Versions>;
  private socket?: Socket;
  private closed = false;

  constructor(
    address: Address,
    private readonly settings: KafkaSettings,
    signIam: IamSigner,
  ) {
    const { clientId, requestTimeout, tls, sasl } = settings;
    this.name = `${address.host}:${address.port}`;
    const iam = { mechanism: 'OAUTHBEARER', oauthBearerProvider: async () => ({ value: signIam(address.host) }) };
    this.connection = new Connection({
      ...address,
      clientId,
      requestTimeout,
      connectionTimeout: CONNECT_MILLISECONDS,
      logger: SILENT,
      sasl: sasl?.mechanism === 'AWS_MSK_IAM' ? iam : sasl && { ...sasl },
      socketFactory: ({ onConnect }: { onConnect: () => void }) => {
        this.socket = openSocket(address, tls, onConnect);
        return this.socket.on('close', () => this.close());
      },
    });
    // Left as it is, this timer sets itself again without pause while the connection is idle.
    const queue = this.connection.requestQueue;
    const schedule = queue.scheduleCheckPendingRequests.bind(queue);
    queue.scheduleCheckPendingRequests = () => void (queue.pending.length > 0 && schedule());
    this.ready = this.open();
    this.ready.catch(() => this.close());
  }

  get isClosed(): boolean {
    return this.closed;
  }

  /** Error codes are left in the reply, since each entry has its own. */
  async call<Name extends keyof Calls>(name: Name, fields: Calls[Name][0]): Promise<Calls[Name][1]> {
    const exchange = exchangeFor(await this.ready, name, fields);
    return this.send<Calls[Name][1]>(exchange).catch((error) => {
      this.close();
      throw new Unreachable(`The connection to Kafka broker ${this.name} failed: ${messageOf(error)}.`);
    });
  }

  close(): void {
    this.closed = true;
    this.connection.rejectRequests(new Error('Closed connection'));
    this.connection.requestQueue.destroy();
    this.socket?.destroy();
  }

  private async open(): Promise<Versions> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const overdue = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error('it did not answer in time')), CONNECT_MILLISECONDS);
    });
    try {
      return await Promise.race([this.greet(), overdue]);
    } catch (error) {
      throw error instanceof HeadraceError ? error : this.explain(error);
    } finally {
      clearTimeout(timer);
    }
  }

  private async greet(): Promise<Versions> {
    const { connection } = this;
    checkCertificates(this.settings.tls);
    await connection.connect();
    const hello = requests.ApiVersions.protocol({ version: 0 })();
    const { apiVersions } = await this.send<{ apiVersions: { apiKey: number; maxVersion: number }[] }>(hello);
    const versions: Versions = Object.fromEntries(apiVersions.map((range) => [range.apiKey, range]));
    if (!(versions[apiKeys.Fetch]?.maxVersion >= FETCH_VERSION)) {
      throw new HeadraceError('UNSUPPORTED', `Kafka broker ${this.name} is too old. Use Kafka 2.3 or later.`);
    }
    connection.setVersions(versions);
    connection.setSupportAuthenticationProtocol(true);
    await connection.authenticate();
    return versions;
  }

  private explain(error: unknown): Error {
    const { sasl, tls } = this.settings;
    const cause = messageOf(error).replace(/^(Connection error|Failed to connect): |\.$/g, '');
    if (sasl && /SASL/i.test(cause) && !BROKEN.test(cause)) {
      const who = sasl.mechanism === 'AWS_MSK_IAM' ? "the function's IAM role" : 'the user name and password';
      const advice = `Check ${who}, and 'kafka.sasl.mechanism'.`;
      return new HeadraceError('ACCESS_DENIED', `Kafka broker ${this.name} refused the login: ${cause}. ${advice}`);
    }
    if (tls && UNTRUSTED.test(cause)) {
      const advice = "Check the 'kafka.ssl.*' options, and which authority signed the broker's certificate.";
      return new HeadraceError('ACCESS_DENIED', `TLS with Kafka broker ${this.name} failed: ${cause}. ${advice}`);
    }
    return new Unreachable(`Kafka broker ${this.name} cannot be reached: ${cause}.`);
  }

  private send<Reply>({ request, response }: Exchange): Promise<Reply> {
    return this.connection.send({ request, response: { decode: response.decode, parse: (reply: Reply) => reply } });
  }
}

type Request = { [Name in keyof Calls]: { name: Name; fields: Calls[Name][0] } }[keyof Calls];

function exchangeFor<Name extends keyof Calls>(versions: Versions, api: Name, given: Calls[Name][0]): Exchange {
  const { name, fields } = { name: api, fields: given } as Request;
  const newest = versions[apiKeys[name]]?.maxVersion;
  const { request, response } = lookup(versions)(apiKeys[name], requests[name])(fields);
  if (name === 'Fetch') return { request, response: { decode: decodeFetch } };
  if (name === 'Produce') return { request: { ...request, encode: async () => encodeProduce(fields) }, response };
  if (name === 'Metadata' && newest >= METADATA_VERSION) {
    const encode = async () => encodeMetadata(fields.topics);
    return { request: { ...request, apiVersion: METADATA_VERSION, encode }, response: { decode: decodeMetadata } };
  }
  const isNewer = name === 'CreateTopics' && newest >= CREATE_TOPICS_VERSION;
  return { request: isNewer ? { ...request, apiVersion: CREATE_TOPICS_VERSION } : request, response };
}

/** Versions 3 to 8, with the record batches as they are. */
function encodeProduce({ transactionalId, timeout, topics }: Calls['Produce'][0]): Encoder {
  const size = topics.flatMap(({ partitions }) => partitions).reduce((sum, { batch }) => sum + batch.length + 512, 0);
  const out = new Encoder(size).writeString(transactionalId).writeInt16(ALL_REPLICAS).writeInt32(timeout);
  out.writeInt32(topics.length);
  for (const { topic, partitions } of topics) {
    out.writeString(topic).writeInt32(partitions.length);
    for (const { partition, batch } of partitions) {
      out.writeInt32(partition).writeBytes(Buffer.from(batch.buffer, batch.byteOffset, batch.length));
    }
  }
  return out;
}

/** Version 11, with the record batches as they are. */
async function decodeFetch(payload: Buffer) {
  const input = new Decoder(payload);
  const offset = () => Number(input.readInt64().toString());
  const aborted = () => ({ producerId: BigInt(input.readInt64().toString()), firstOffset: offset() });
  // Not a Buffer, whose `slice` does not copy and whose `subarray` is slow.
  const plain = (bytes: Buffer | null) =>
    bytes ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length) : new Uint8Array(0);
  const partition = () => ({
    partition: input.readInt32(),
    errorCode: input.readInt16(),
    highWatermark: offset(),
    lastStableOffset: offset(),
    logStartOffset: offset(),
    aborted: input.readArray(aborted),
    preferredReadReplica: input.readInt32(),
    records: plain(input.readBytes()),
  });
  return {
    clientSideThrottleTime: input.readInt32(),
    errorCode: input.readInt16(),
    sessionId: input.readInt32(),
    responses: input.readArray(() => ({ topic: input.readString(), partitions: input.readArray(partition) })),
  };
}

/** Version 10. Each 0 is an empty list of tagged fields or a false flag; the first ends the request's header. */
function encodeMetadata(topics: readonly string[]): Encoder {
  const out = new Encoder().writeInt8(0).writeUVarInt(topics.length === 0 ? 0 : topics.length + 1);
  for (const topic of topics) out.writeBuffer(Buffer.alloc(16)).writeUVarIntString(topic).writeInt8(0);
  return out.writeInt8(0).writeInt8(0).writeInt8(0).writeInt8(0);
}

async function decodeMetadata(payload: Buffer): Promise<Metadata> {
  const input = new Decoder(payload);
  const numbers = () => input.readUVarIntArray(() => input.readInt32());
  const structs = <T>(read: () => T) =>
    input.readUVarIntArray(() => ({ ...read(), tagged: input.readTaggedFields() })) ?? [];
  const partition = () => ({
    partitionErrorCode: input.readInt16(),
    partitionId: input.readInt32(),
    leader: input.readInt32(),
    leaderEpoch: input.readInt32(),
    replicas: [numbers(), numbers(), numbers()],
  });
  const reply = {
    tagged: input.readTaggedFields(),
    clientSideThrottleTime: input.readInt32(),
    brokers: structs(() => ({
      nodeId: input.readInt32(),
      host: input.readUVarIntString(),
      port: input.readInt32(),
      rack: input.readUVarIntString(),
    })),
    clusterId: input.readUVarIntString(),
    controllerId: input.readInt32(),
    topicMetadata: structs(() => ({
      topicErrorCode: input.readInt16(),
      topic: input.readUVarIntString(),
      id: input.readBytes(16)?.toString('base64url').replace(/^A+$/, '') || undefined,
      isInternal: input.readBoolean(),
      partitionMetadata: structs(partition),
      authorizedOperations: input.readInt32(),
    })),
  };
  return reply;
}
