/** Servers in memory that behave as `nc -lk` does: one client at a time, and what is typed meanwhile waits for the next. */
import type { Connection, Sockets } from '../../src/platform/sockets.ts';

export class MemoryServer {
  connections = 0;
  isConnected = false;
  /** Bytes that clients have taken. */
  taken = 0;
  private readonly unsent: (Uint8Array | Error | 'close')[] = [];
  private wake = () => {};

  /** Each call is a packet. */
  send(...packets: (string | Uint8Array)[]) {
    for (const packet of packets) this.unsent.push(Buffer.from(packet));
    this.wake();
    return this;
  }

  /** Ends the connection after what has been sent: in good order, or with an error. */
  hangUp(error?: Error) {
    this.unsent.push(error ?? 'close');
    this.wake();
  }

  accept(): Connection {
    if (this.isConnected) throw new Error('A second client has connected');
    this.connections++;
    this.isConnected = true;
    let state = 'open';
    const become = (next: string) => {
      if (state !== 'closed' && next === 'closed') this.isConnected = false;
      state = next;
      this.wake();
    };
    return { chunks: this.packets(() => state), end: () => become('ending'), close: () => become('closed') };
  }

  private async *packets(state: () => string) {
    while (state() !== 'closed') {
      const next = this.unsent.shift();
      if (next === 'close' || (!next && state() === 'ending')) return;
      if (next instanceof Error) throw next;
      this.taken += next?.length ?? 0;
      if (next) yield next;
      else await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }
}

export class MemorySockets implements Sockets {
  readonly servers = new Map<string, MemoryServer>();

  listen(address: string) {
    const server = new MemoryServer();
    this.servers.set(address, server);
    return server;
  }

  async connect(host: string, port: number) {
    const server = this.servers.get(`${host}:${port}`);
    if (!server) throw new Error('the connection was refused');
    return server.accept();
  }
}
