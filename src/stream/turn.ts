/** One function's turn at a stream: the lease that it holds meanwhile, and the trigger that it leaves behind. */
import { type StreamEntry, streamKey } from '../catalog/streams.ts';
import { messageOf } from '../errors.ts';
import type { Item } from '../platform/key-value-store.ts';
import { isHeld, newLease } from '../platform/lease.ts';
import type { Platform } from '../platform/platform.ts';
import { updateItem } from '../platform/stored.ts';

const LEASE_MILLISECONDS = 30_000;
/** Left over at the deadline, for committing and handing over. */
const HAND_OVER_MILLISECONDS = 5000;
/** The sweep comes every minute, so a longer wait needs no message. */
const LONGEST_QUEUED_WAIT = 60_000;
/** A parked stream is still looked at now and then, in case a START died before it could say so. */
const PARKED_MILLISECONDS = 3_600_000;
const LONGEST_BACK_OFF = 300_000;

const LARGEST_BATCH_BYTES = 256 << 20;
const SMALLEST_BATCH_BYTES = 1 << 20;

export type Outcome =
  /** `idle`: it has caught up. `later`: there is input, but the trigger or the deadline says to wait. */
  | { readonly kind: 'idle' | 'later'; readonly at: number }
  | { readonly kind: 'parked' }
  | { readonly kind: 'fault'; readonly error: unknown };

/** The batch in hand cannot be finished in time. */
export class OutOfTime extends Error {}

export class Turn {
  private longestBatch = 0;

  private constructor(
    private readonly platform: Platform,
    private item: Item<StreamEntry>,
    private readonly holder: string,
    private readonly deadline: number,
  ) {}

  /** `undefined` if there is nothing for this trigger to do. */
  static async take(platform: Platform, name: string, chain: string | undefined, deadline: number) {
    const holder = platform.uuid();
    const item = await updateItem<StreamEntry>(platform, streamKey(name), (entry) => {
      if (!entry || entry.lease?.holder === holder || (chain !== undefined && chain !== entry.chain)) return undefined;
      if (isHeld(platform, entry.lease)) return entry.woken ? undefined : { ...entry, woken: true };
      const { epoch } = platform.config;
      const died = entry.lease?.epoch === epoch;
      const lease = newLease(platform, holder, LEASE_MILLISECONDS);
      return { ...entry, lease, epoch, woken: false, chain: undefined, strikes: entry.strikes + (died ? 1 : 0) };
    });
    return item?.value.lease?.holder === holder ? new Turn(platform, item, holder, deadline) : undefined;
  }

  get entry(): StreamEntry {
    return this.item.value;
  }

  /** A function that died may have run out of memory or time, so each strike quarters the budget. */
  get maxBytes(): number {
    return Math.max(LARGEST_BATCH_BYTES / 4 ** this.entry.strikes, SMALLEST_BATCH_BYTES);
  }

  /** Whether another batch can be expected to end before the deadline. */
  hasTime(): boolean {
    return this.platform.clock.now() + 2 * this.longestBatch < this.deadline - HAND_OVER_MILLISECONDS;
  }

  async keepAlive(): Promise<void> {
    const now = this.platform.clock.now();
    if (now > this.deadline - HAND_OVER_MILLISECONDS) throw new OutOfTime('A batch ran out of time.');
    await this.keepLease();
  }

  async keepLease(): Promise<void> {
    if (this.platform.clock.now() > (this.entry.lease?.until ?? 0) - LEASE_MILLISECONDS / 2)
      await this.renew(() => ({}));
  }

  /** Notes that the batch is in the sink. A plan follows, so a trigger that came before now is answered. */
  published(batch: number, milliseconds: number, advice?: string): Promise<void> {
    this.longestBatch = Math.max(this.longestBatch, milliseconds);
    return this.renew((entry) => ({
      published: Math.max(entry.published, batch),
      woken: false,
      fault: undefined,
      advice,
    }));
  }

  /** Gives up the lease, and queues the stream's one next trigger. */
  async end(outcome: Outcome): Promise<void> {
    const { platform } = this;
    const chain = platform.uuid();
    const now = platform.clock.now();
    await this.update((entry) => ({ ...scheduleAfter(outcome, entry, now), lease: undefined, woken: false, chain }));
    const wait = this.entry.dueAt - now;
    if (this.entry.chain !== chain || wait > LONGEST_QUEUED_WAIT) return;
    // A queue delays by whole seconds. Early is better for a trigger, whose last second is slept; late for a poll.
    const seconds = Math.max(0, outcome.kind === 'later' ? Math.floor(wait / 1000) : Math.ceil(wait / 1000));
    await platform.queue.send({ kind: 'run', stream: this.entry.name, chain }, seconds);
  }

  private async renew(change: (entry: StreamEntry) => Partial<StreamEntry>): Promise<void> {
    await this.update((entry) => ({
      ...change(entry),
      lease: newLease(this.platform, this.holder, LEASE_MILLISECONDS),
    }));
    if (this.entry.lease?.holder !== this.holder) throw new Error('Another function has taken over the stream.');
  }

  private async update(change: (entry: StreamEntry) => Partial<StreamEntry>): Promise<void> {
    const ours = (entry?: StreamEntry) =>
      entry?.lease?.holder === this.holder ? { ...entry, ...change(entry) } : undefined;
    const current = await updateItem(this.platform, this.item, ours, this.item);
    this.item = current ?? { ...this.item, value: { ...this.entry, lease: undefined } };
  }
}

function scheduleAfter(outcome: Outcome, { woken, fault, strikes }: StreamEntry, now: number): Partial<StreamEntry> {
  switch (outcome.kind) {
    case 'idle':
      return { dueAt: woken ? now : outcome.at, parked: false, fault: undefined, strikes: 0 };
    case 'later':
      return { dueAt: woken ? now : outcome.at, parked: false, fault: undefined };
    case 'parked':
      return woken ? { dueAt: now } : { dueAt: now + PARKED_MILLISECONDS, parked: true, fault: undefined };
    case 'fault': {
      const tries = (fault?.tries ?? 0) + 1;
      return {
        dueAt: now + Math.min(500 * 2 ** tries, LONGEST_BACK_OFF),
        fault: { message: messageOf(outcome.error), tries },
        strikes: strikes + (outcome.error instanceof OutOfTime ? 1 : 0),
      };
    }
  }
}
