/** The only sources of chance and of time in a simulation. */
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';

/** A Weyl sequence through MurmurHash3's finalizer. */
export class Random {
  constructor(private state: number) {
    this.state = this.word();
  }

  private word() {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (bits ^ (bits >>> 16)) >>> 0;
  }

  /** One whose numbers do not depend on how many more this one gives. */
  fork() {
    return new Random(this.word());
  }

  chance(probability: number) {
    return this.word() < probability * 2 ** 32;
  }

  /** Both ends are included. */
  between(least: number, most: number) {
    return least + (this.word() % (most - least + 1));
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)];
  }

  uuid() {
    const hex = () => this.word().toString(16).padStart(8, '0');
    return `${hex()}-0000-4000-8000-0000${hex()}`;
  }
}

/** Wakes one sleeper at a time, and lets all that follows from it run before the next. */
export class Schedule {
  /** Latest first. */
  private readonly timers: { at: number; wake(): void }[] = [];

  constructor(private readonly clock: { now: number }) {}

  sleep(milliseconds: number): Promise<void> {
    const at = this.clock.now + Math.max(Math.ceil(milliseconds), 0);
    return new Promise((wake) => {
      this.timers.splice(this.timers.findLastIndex((timer) => timer.at > at) + 1, 0, { at, wake });
    });
  }

  async run(isDone: () => boolean) {
    const { digest } = crypto.subtle;
    // Node hashes on another thread, which would finish at a different point of each run.
    crypto.subtle.digest = async (_, data) => Uint8Array.from(createHash('sha256').update(data).digest()).buffer;
    try {
      for (await setImmediate(); !isDone(); await setImmediate()) {
        const timer = this.timers.pop();
        this.clock.now = timer.at;
        timer.wake();
      }
    } finally {
      crypto.subtle.digest = digest;
    }
  }
}
