/** The socket under a broker's connection. It emits whole replies, read in place, and refuses what is not Kafka. */
import { Buffer } from 'node:buffer';
import { EventEmitter } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { HeadraceError } from '../../errors.ts';
import type { Address } from './calls.ts';
import type { KafkaSettings } from './kafka.ts';

const LARGEST_REPLY = 128 << 20;
const SIZE_BYTES = 4;

type Tls = KafkaSettings['tls'];

/** What kafkajs asks of a socket. */
export interface BrokerSocket extends EventEmitter {
  write(bytes: Uint8Array): void;
  end(): void;
  unref(): void;
  destroy(): void;
}

export function openSocket(address: Address, tls: Tls, onConnect: () => void): BrokerSocket {
  return isWorkerd() ? new WorkerdSocket(address, tls, onConnect) : nodeSocket(address, tls, onConnect);
}

/** workerd has no way to take them. */
export function checkCertificates(tls: Tls): void {
  if (!isWorkerd() || (tls?.ca ?? tls?.cert) === undefined) return;
  const message = "The 'kafka.ssl.*' certificates work only on Lambda. Remove them.";
  const advice = 'To trust a private authority in `headrace dev`, start it with NODE_EXTRA_CA_CERTS set to its file.';
  throw new HeadraceError('UNSUPPORTED', `${message} ${advice}`);
}

function isWorkerd(): boolean {
  return (globalThis as { navigator?: { userAgent?: string } }).navigator?.userAgent === 'Cloudflare-Workers';
}

/** Memory for the reply that starts with these four bytes, and has them already. */
function replyStarting(sizeBytes: Uint8Array): Buffer {
  const size = Buffer.from(sizeBytes).readInt32BE();
  if (size < SIZE_BYTES || size > LARGEST_REPLY) throw new Error("the reply is not in Kafka's protocol");
  const reply = Buffer.alloc(SIZE_BYTES + size);
  reply.set(sizeBytes);
  return reply;
}

function nodeSocket({ host, port }: Address, tls: Tls, onConnect: () => void): Socket {
  const sizeBytes = Buffer.alloc(SIZE_BYTES);
  let target: Buffer = sizeBytes;
  let filled = 0;
  const callback = (count: number) => {
    filled += count;
    if (filled < target.length) return true;
    const whole = target;
    [target, filled] = [sizeBytes, 0];
    try {
      if (whole === sizeBytes) [target, filled] = [replyStarting(sizeBytes), SIZE_BYTES];
      else socket.emit('data', whole);
    } catch (error) {
      socket.destroy(error as Error);
    }
    return !socket.destroyed;
  };
  const options = { host, port, onread: { buffer: () => target.subarray(filled), callback } };
  const socket: Socket = tls
    ? connectTls({ ...options, ...tls, ...(!isIP(host) && { servername: host }) }, onConnect)
    : connect(options, onConnect);
  return socket.setNoDelay(true);
}

interface WorkerdReader {
  readAtLeast(length: number, into: Uint8Array): Promise<{ value?: Uint8Array }>;
}

interface WorkerdConnection {
  readonly opened: Promise<unknown>;
  readonly closed: Promise<unknown>;
  readonly readable: { getReader(options: { mode: 'byob' }): WorkerdReader };
  readonly writable: WritableStream<Uint8Array>;
  close(): Promise<void>;
}

interface WorkerdSockets {
  connect(address: string, options: { secureTransport: 'on' | 'off' }): WorkerdConnection;
}

/** workerd's node:net comes back to script for every 4 KB, which costs as much as decoding them. */
class WorkerdSocket extends EventEmitter implements BrokerSocket {
  private readonly connection: WorkerdConnection;
  private readonly writer: WritableStreamDefaultWriter<Uint8Array>;
  private destroyed = false;

  constructor({ host, port }: Address, tls: Tls, onConnect: () => void) {
    super();
    const sockets = process.getBuiltinModule('cloudflare:sockets') as WorkerdSockets;
    const address = `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
    this.connection = sockets.connect(address, { secureTransport: tls ? 'on' : 'off' });
    this.writer = this.connection.writable.getWriter();
    const fail = (error: unknown) => this.destroy(error);
    this.connection.closed.catch(fail);
    this.connection.opened.then(() => this.readReplies(onConnect)).catch(fail);
  }

  write(bytes: Uint8Array): void {
    this.writer.write(bytes).catch((error) => this.destroy(error));
  }

  end(): void {
    this.destroy();
  }

  unref(): void {}

  destroy(error?: unknown): void {
    if (this.destroyed) return;
    this.destroyed = true;
    this.connection.close().catch(() => {});
    if (error) this.emit('error', error);
    this.emit('close');
  }

  private async readReplies(onConnect: () => void): Promise<void> {
    if (this.destroyed) return;
    onConnect();
    const reader = this.connection.readable.getReader({ mode: 'byob' });
    // A read takes the memory, and hands it back in a new ArrayBuffer.
    const fill = async (into: Uint8Array) => {
      const { length } = into;
      const { value } = await reader.readAtLeast(length, into);
      return value?.length === length ? Buffer.from(value.buffer) : undefined;
    };
    for (;;) {
      const sizeBytes = await fill(new Uint8Array(SIZE_BYTES));
      const reply = sizeBytes && (await fill(replyStarting(sizeBytes).subarray(SIZE_BYTES)));
      if (!reply) break;
      this.emit('data', reply);
    }
    this.emit('end');
  }
}
