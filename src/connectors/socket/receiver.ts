/** One connection, read into a buffer while batches run. When the buffer is full it stops, and TCP holds the sender back. */
import { messageOf } from '../../errors.ts';
import type { Clock } from '../../platform/platform.ts';
import type { Connection } from '../../platform/sockets.ts';
import type { LineBuffer } from './line-buffer.ts';

/** A server that starts each connection afresh would never send the rest of a line. */
const LINE_END_MILLISECONDS = 300;
const DRAIN_MILLISECONDS = 1000;

export class Receiver {
  /** Set once nothing more will come. Without `error`, the other side closed the connection. */
  ended?: { readonly error?: string };
  private activeAt: number;
  private phase: 'open' | 'draining' | 'closed' = 'open';
  private onInput = () => {};
  private onRoom = () => {};

  constructor(
    private readonly connection: Connection,
    private readonly buffer: LineBuffer,
    private readonly clock: Clock,
  ) {
    this.activeAt = clock.now();
    void this.receive()
      .then(
        () => ({}),
        (error) => ({ error: messageOf(error) }),
      )
      .then((ended) => {
        this.ended = ended;
        this.onInput();
      });
  }

  /** Since when the other side has had nothing to send. */
  get quietSince(): number {
    return this.buffer.isFull ? this.clock.now() : this.activeAt;
  }

  /** The buffer may have room again. */
  resume(): void {
    this.onRoom();
  }

  /** Returns by `until`, or once `isDone` or the connection has ended. */
  async wait(until: number, isDone: () => boolean): Promise<void> {
    if (this.ended || isDone()) return;
    const done = new Promise<void>((resolve) => {
      this.onInput = () => (this.ended || isDone() ? resolve() : undefined);
    });
    await Promise.race([done, this.clock.sleep(Math.max(0, until - this.clock.now()))]);
  }

  /** Closing outright would discard what is on its way, so the other side is asked to close first. */
  async drain(): Promise<void> {
    const { buffer, clock } = this;
    this.phase = 'draining';
    this.resume();
    await this.wait(clock.now() + LINE_END_MILLISECONDS, () => buffer.unended.length === 0 || buffer.isFull);
    if (!this.ended) this.connection.end();
    await this.wait(clock.now() + DRAIN_MILLISECONDS, () => buffer.isOverfull);
    this.close();
  }

  close(): void {
    this.phase = 'closed';
    this.resume();
    this.connection.close();
  }

  private async receive(): Promise<void> {
    const { buffer, clock } = this;
    for await (const chunk of this.connection.chunks) {
      if (this.phase === 'closed') return;
      buffer.push(chunk, clock.now());
      this.onInput();
      while (this.isHeldBack) await new Promise<void>((resolve) => (this.onRoom = resolve));
      this.activeAt = clock.now();
    }
  }

  private get isHeldBack(): boolean {
    return this.phase === 'open' ? this.buffer.isFull : this.phase === 'draining' && this.buffer.isOverfull;
  }
}
