/**
 * One connection to one broker, with kafkajs's SASL, time-outs and throttling. This file and exchanges.ts use its
 * internals, so the version is pinned. Its consumer and producer are not used: the one must join a group, and both make
 * an object of every record.
 */
import type { Buffer } from 'node:buffer';
import Connection from 'kafkajs/src/network/connection.js';
import { createErrorFromCode } from 'kafkajs/src/protocol/error.js';
import type { Versions } from 'kafkajs/src/protocol/requests/index.js';
import { HeadraceError, messageOf } from '../../errors.ts';
import type { Address, Calls } from './calls.ts';
import { askVersions, type Exchange, exchangeFor, framed, isRecentEnough } from './exchanges.ts';
import { type KafkaSettings, Unreachable } from './kafka.ts';
import { type BrokerSocket, checkCertificates, openSocket } from './socket.ts';

/** Gives the token that MSK takes as proof of an IAM identity. */
export type IamSigner = (host: string) => string;

const CONNECT_MILLISECONDS = 5000;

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
  private socket?: BrokerSocket;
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
        // kafkajs would copy each reply to join it to the empty rest of the last.
        this.socket.on('data', () => this.connection.chunks.splice(0));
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
    try {
      // This logs in again if the session is about to expire.
      await this.connection.authenticate();
      return await this.send<Calls[Name][1]>(exchange);
    } catch (error) {
      this.close();
      throw new Unreachable(`The connection to Kafka broker ${this.name} failed: ${messageOf(error)}.`);
    }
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
    const { apiVersions } = await this.send<{ apiVersions: { apiKey: number; maxVersion: number }[] }>(askVersions());
    const versions: Versions = Object.fromEntries(apiVersions.map((range) => [range.apiKey, range]));
    if (!isRecentEnough(versions)) {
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

  /** In place of kafkajs's own, which copies a request twice, each time into memory of up to twice its size. */
  private async send<Reply>(exchange: Exchange): Promise<Reply> {
    const { connection, socket } = this;
    const { apiKey, apiVersion, apiName } = exchange;
    const correlationId = connection.nextCorrelationId();
    const parts = framed(exchange, correlationId, this.settings.clientId, await exchange.encode());
    if (this.closed || !socket || !connection.isConnected()) throw new Error('Not connected');
    const sendRequest = () => {
      for (const part of parts) socket.write(part);
    };
    const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) => {
      const entry = { apiKey, apiVersion, apiName, correlationId, resolve, reject };
      connection.requestQueue.push({ entry, expectResponse: true, sendRequest });
    });
    const reply = (await exchange.decode(payload)) as Reply & { clientSideThrottleTime?: number };
    connection.requestQueue.maybeThrottle(reply.clientSideThrottleTime);
    return reply;
  }
}
