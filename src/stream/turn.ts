/** One function's turn at a stream: the lease that it holds meanwhile, and the trigger that it leaves behind. */
import { type Account, type StreamEntry, streamKey } from '../catalog/streams.ts';
import type { Item } from '../platform/key-value-store.ts';
import { isHeld, newLease } from '../platform/lease.ts';
import { NO_USAGE, sumOf } from '../platform/meter.ts';
import { logMetrics } from '../platform/metrics.ts';
import type { Platform } from '../platform/platform.ts';
import { updateItem } from '../platform/stored.ts';
import type { Checkpoint } from './checkpoint.ts';
import { charged, newAccount } from './cost.ts';
import type { Outcome } from './outcome.ts';
import {
  endOfRest,
  HAND_OVER_MILLISECONDS,
  lagSeconds,
  MOST_SPINS,
  OutOfTime,
  SWEEP_MILLISECONDS,
  scheduleAfter,
} from './schedule.ts';

const LEASE_MILLISECONDS = 30_000;
const EXACT_WAIT_SECONDS = 2;

const LARGEST_BATCH_BYTES = 256 << 20;
const SMALLEST_BATCH_BYTES = 1 << 20;

export class Turn {
  private longestBatch = 0;
  private hasPublished = false;
  private readonly startedAt: number;
  /** As it was before this turn, so that a write that is tried again charges nothing twice. */
  private readonly account: Account;

  private constructor(
    private readonly platform: Platform,
    private item: Item<StreamEntry>,
    private readonly holder: string,
    private readonly deadline: number,
  ) {
    this.startedAt = platform.clock.now();
    this.account = item.value.account ?? newAccount(this.startedAt);
  }

  /** `undefined` if there is nothing for this trigger to do. */
  static async take(platform: Platform, name: string, chain: string | undefined, deadline: number) {
    const holder = platform.uuid();
    const { epoch } = platform.config;
    let died = false;
    const item = await updateItem<StreamEntry>(platform, streamKey(name), (entry) => {
      if (!entry || entry.lease?.holder === holder || (chain !== undefined && chain !== entry.chain)) return undefined;
      if (isHeld(platform, entry.lease)) return entry.woken ? undefined : { ...entry, woken: true };
      // New input only brings the next trigger forward to the end of the interval, which takes no turn.
      const dueAt = chain === undefined && entry.epoch === epoch ? endOfRest(entry, platform.clock.now()) : undefined;
      if (dueAt !== undefined) return entry.dueAt <= dueAt ? undefined : { ...entry, dueAt, chain: holder };
      died = entry.lease?.epoch === epoch;
      const lease = newLease(platform, holder, LEASE_MILLISECONDS);
      const { strikes, behindSince = Math.min(entry.dueAt, platform.clock.now()) } = entry;
      const death = died && { ...oneMoreFailure(entry), strikes: strikes + 1, behindSince };
      return { ...entry, lease, epoch, woken: false, chain: undefined, restsUntil: undefined, ...death };
    });
    if (item?.value.chain === holder) await queueTrigger(platform, item.value, 'later', platform.clock.now());
    if (item?.value.lease?.holder !== holder) return undefined;
    if (died) logMetrics(platform, { Failures: 1 }, name);
    return new Turn(platform, item, holder, deadline);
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
  async published({ batch, recent }: Checkpoint, leftInput: boolean, advice?: string): Promise<void> {
    const now = this.platform.clock.now();
    const { startedAt, inputRows, outputRows, badRecords } = recent[recent.length - 1];
    this.longestBatch = Math.max(this.longestBatch, now - startedAt);
    this.hasPublished = true;
    await this.renew((entry) => ({
      published: Math.max(entry.published, batch),
      woken: false,
      fault: undefined,
      behindSince: leftInput ? (entry.behindSince ?? startedAt) : undefined,
      advice,
    }));
    const counts = { InputRows: inputRows, OutputRows: outputRows, BadRecords: badRecords };
    const times = { BatchTime: now - startedAt, Lag: lagSeconds(this.entry, now) };
    logMetrics(this.platform, { ...counts, ...times }, this.entry.name);
  }

  /** Gives up the lease, and queues the stream's one next trigger. */
  async end(outcome: Outcome): Promise<void> {
    const { platform } = this;
    const chain = platform.uuid();
    const now = platform.clock.now();
    // A source that holds a connection may wait out a whole invocation, which is no spinning.
    const worked = this.hasPublished || now - this.startedAt > LEASE_MILLISECONDS;
    const failure = outcome.kind === 'fault' || (outcome.kind === 'parked' && outcome.failed && !this.entry.failed);
    if (failure) logMetrics(platform, { Failures: 1 }, this.entry.name);
    await this.update((entry) => ({
      ...scheduleAfter(outcome, entry, worked, now),
      ...(failure && oneMoreFailure(entry)),
      lease: undefined,
      woken: false,
      chain,
    }));
    if (this.entry.spins === MOST_SPINS + 1) platform.log('stream braked', { stream: this.entry.name });
    if (this.entry.chain === chain) await queueTrigger(platform, this.entry, outcome.kind, now);
  }

  private async renew(change: (entry: StreamEntry) => Partial<StreamEntry>): Promise<void> {
    await this.update((entry) => ({
      ...change(entry),
      // While a function shows signs of life, its stream is not overdue.
      dueAt: this.platform.clock.now(),
      lease: newLease(this.platform, this.holder, LEASE_MILLISECONDS),
    }));
    if (this.entry.lease?.holder !== this.holder) throw new Error('Another function has taken over the stream.');
  }

  /** Every write carries what the turn has used, itself included, so counting takes no request of its own. */
  private async update(change: (entry: StreamEntry) => Partial<StreamEntry>): Promise<void> {
    const { meter, clock } = this.platform;
    const account = charged(this.account, sumOf(meter?.read() ?? NO_USAGE, { itemWrites: 1 }), clock.now());
    const ours = (entry?: StreamEntry) =>
      entry?.lease?.holder === this.holder ? { ...entry, account, ...change(entry) } : undefined;
    const current = await updateItem(this.platform, this.item, ours, this.item);
    this.item = current ?? { ...this.item, value: { ...this.entry, lease: undefined } };
  }
}

function oneMoreFailure({ failures = 0 }: StreamEntry): Partial<StreamEntry> {
  return { failures: failures + 1 };
}

async function queueTrigger({ queue }: Platform, entry: StreamEntry, after: Outcome['kind'], now: number) {
  const { name: stream, chain, dueAt } = entry;
  if (dueAt - now > SWEEP_MILLISECONDS) return;
  await queue.send({ kind: 'run', stream, chain }, delayFor(after, (dueAt - now) / 1000));
}

/**
 * A queue delays by whole seconds. Late is better for a poll. A trigger that comes early sleeps the rest, which is paid
 * for, so only a short wait is worth keeping that exactly.
 */
function delayFor(kind: Outcome['kind'], seconds: number): number {
  if (kind !== 'later') return Math.max(0, Math.ceil(seconds));
  return Math.max(0, seconds > EXACT_WAIT_SECONDS ? Math.round(seconds) : Math.floor(seconds));
}
