/** A clock that jumps to the next timer whenever nothing is left to run, so that waiting takes no time. */
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import type { Clock } from '../src/platform/platform.ts';

export class VirtualClock implements Clock {
  private time = Date.UTC(2026, 0, 1);
  /** Latest first. */
  private readonly timers: { at: number; wake(): void }[] = [];

  now(): number {
    return this.time;
  }

  sleep(milliseconds: number): Promise<void> {
    const at = this.time + Math.max(milliseconds, 0);
    return new Promise((wake) => {
      this.timers.splice(this.timers.findLastIndex((timer) => timer.at > at) + 1, 0, { at, wake });
    });
  }

  /** Moves on until `isDone`. */
  async run(isDone: () => boolean): Promise<void> {
    const { digest } = crypto.subtle;
    // Node hashes on another thread, and the clock would move on meanwhile.
    crypto.subtle.digest = async (_, data) =>
      Uint8Array.from(
        createHash('sha256')
          .update(data as Uint8Array)
          .digest(),
      ).buffer;
    try {
      for (await setImmediate(); !isDone(); await setImmediate()) {
        const timer = this.timers.pop();
        if (!timer) throw new Error('Nothing is left to happen.');
        this.time = timer.at;
        timer.wake();
      }
    } finally {
      crypto.subtle.digest = digest;
    }
  }
}
