/** HTTP servers that only this machine can reach. */
import { once } from 'node:events';
import type { IncomingMessage, Server } from 'node:http';
import type { AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** Returns the server's URL. */
export async function listen(server: Server, port: number): Promise<string> {
  // Closing an idle connection races with the client that is about to use it again.
  server.keepAliveTimeout = 0;
  await once(server.listen(port, LOOPBACK), 'listening');
  return `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
}

export function close(server: Server): Promise<void> {
  return new Promise((resolve) => {
    server.close(() => resolve());
    server.closeAllConnections();
  });
}

/** Nothing if it is over `limit` bytes. It is read to its end even so, or the client would miss the refusal. */
export function bodyOf(request: IncomingMessage, limit: number): Promise<Buffer | undefined> {
  const pieces: Buffer[] = [];
  let length = 0;
  return new Promise((resolve, reject) => {
    request.on('data', (piece: Buffer) => {
      length += piece.length;
      if (length <= limit) pieces.push(piece);
    });
    request.on('end', () => resolve(length <= limit ? Buffer.concat(pieces) : undefined)).on('error', reject);
  });
}
