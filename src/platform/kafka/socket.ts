/** The socket under a broker's connection. It emits whole replies, each copied once, and refuses what is not Kafka. */

import { Buffer } from 'node:buffer';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { HeadraceError } from '../../errors.ts';
import type { Address } from './calls.ts';
import type { KafkaSettings } from './kafka.ts';

/** Left to itself, workerd reads 4 KB at a time. */
const READ_BYTES = 256 << 10;
const LARGEST_REPLY = 128 << 20;
const SIZE_BYTES = 4;

export function openSocket({ host, port }: Address, tls: KafkaSettings['tls'], onConnect: () => void): Socket {
  let space: Uint8Array = new Uint8Array(READ_BYTES);
  let reply = Buffer.alloc(SIZE_BYTES);
  let filled = 0;

  const callback = (count: number, bytes: Uint8Array) => {
    // workerd hands the memory back in a new ArrayBuffer.
    space = new Uint8Array(bytes.buffer);
    for (let at = 0; at < count; ) {
      const taken = Math.min(count - at, reply.length - filled);
      reply.set(bytes.subarray(at, at + taken), filled);
      at += taken;
      filled += taken;
      if (filled < reply.length) break;
      if (reply.length > SIZE_BYTES) {
        socket.emit('data', reply);
        [reply, filled] = [Buffer.alloc(SIZE_BYTES), 0];
        continue;
      }
      const size = reply.readInt32BE();
      if (size < SIZE_BYTES || size > LARGEST_REPLY) {
        socket.destroy(new Error("the reply is not in Kafka's protocol"));
        return false;
      }
      reply = Buffer.allocUnsafe(SIZE_BYTES + size);
      reply.writeInt32BE(size);
    }
    return true;
  };

  // On a socket that is flowing when it connects, workerd starts two readers, and the second ends them both.
  const connected = () => {
    queueMicrotask(() => socket.resume());
    onConnect();
  };
  const options = { host, port, onread: { buffer: () => space, callback } };
  const socket: Socket = tls
    ? connectTls({ ...options, ...tls, ...(!isIP(host) && { servername: host }) }, connected)
    : connect(options, connected);
  return socket.setNoDelay(true).pause();
}

/** workerd takes certificates, and ignores them. */
export function checkCertificates(tls: KafkaSettings['tls']): void {
  const { navigator } = globalThis as { navigator?: { userAgent?: string } };
  if (navigator?.userAgent !== 'Cloudflare-Workers' || (tls?.ca ?? tls?.cert) === undefined) return;
  const message = "The 'kafka.ssl.*' certificates work only on Lambda. Remove them.";
  const advice = 'To trust a private authority in `headrace dev`, start it with NODE_EXTRA_CA_CERTS set to its file.';
  throw new HeadraceError('UNSUPPORTED', `${message} ${advice}`);
}
