/** Outgoing TCP connections. None outlives its invocation. */

export interface Sockets {
  /** Rejects with an error whose message is a clause, such as "the connection was refused". */
  connect(host: string, port: number): Promise<Connection>;
}

export interface Connection {
  /** What the other side sends, taken from the network only as it is asked for. Throws if the connection breaks. */
  readonly chunks: AsyncIterable<Uint8Array>;
  /** Closes our half, which asks the other side to finish. What it has sent can still be read. */
  end(): void;
  close(): void;
}

const CONNECT_MILLISECONDS = 5000;
const KEEP_ALIVE_MILLISECONDS = 30_000;

const CAUSES = new Map([
  ['ECONNREFUSED', 'the connection was refused'],
  ['ENOTFOUND', 'the host is unknown'],
  // workerd has no codes.
  ['proxy request failed, cannot connect to the specified address', 'the connection was refused or found no route'],
]);

export const systemSockets: Sockets = {
  async connect(host, port) {
    const { connect } = await import('node:net');
    const socket = connect({ host, port, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MILLISECONDS });
    const silence = new Error(`there was no answer within ${CONNECT_MILLISECONDS / 1000} seconds`);
    const timer = setTimeout(() => socket.destroy(silence), CONNECT_MILLISECONDS);
    await new Promise((resolve, reject) => {
      socket.once('connect', resolve);
      socket.on('error', ({ code = '', message }: NodeJS.ErrnoException) => {
        reject(new Error(CAUSES.get(code) ?? CAUSES.get(message) ?? (message || code)));
      });
    }).finally(() => clearTimeout(timer));
    return { chunks: socket, end: () => socket.end(), close: () => socket.destroy() };
  },
};
