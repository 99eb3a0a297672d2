/** The local queue. It is in memory: a restart loses its messages, and the sweep at start-up makes up for them. */
import { messageOf } from '../src/errors.ts';
import type { Message } from '../src/platform/platform.ts';
import { trace } from './log.ts';

const REDELIVERY_MS = [100, 1000, 2000, 5000, 15_000];

export class LocalQueue {
  private readonly timers = new Set<NodeJS.Timeout>();
  private closed = false;

  constructor(private readonly deliver: (message: Message) => Promise<void>) {}

  send(message: Message, delayMs = 0, failures = 0): void {
    if (this.closed) return;
    if (delayMs > 0) {
      const timer = setTimeout(() => {
        this.timers.delete(timer);
        this.send(message, 0, failures);
      }, delayMs);
      this.timers.add(timer);
      return;
    }
    this.deliver(message).catch((error) => {
      trace(`A "${message.kind}" message failed: ${messageOf(error)}`);
      if (failures < REDELIVERY_MS.length) this.send(message, REDELIVERY_MS[failures], failures + 1);
    });
  }

  close(): void {
    this.closed = true;
    for (const timer of this.timers) clearTimeout(timer);
  }
}
