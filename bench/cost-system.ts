import { DEFAULT_MEMORY_MEGABYTES, metered, NO_USAGE, sumOf, type Usage } from '../src/platform/meter.ts';
import type { StoredObject } from '../src/platform/object-store.ts';
import type { Message, Platform } from '../src/platform/platform.ts';
import { sweep } from '../src/stream/sweep.ts';
import { handleMessage } from '../src/stream/triggers.ts';
import { MemoryKeyValueStore, MemoryObjectStore } from '../test/simulation/memory-platform.ts';
import { intercepted, platformOf, runSql } from './in-process.ts';

/** Milliseconds. Each request is charged in full, though some would overlap. */
const LATENCY = { objectRead: 25, objectWrite: 50, item: 6, message: 15 };
const BYTES_PER_MILLISECOND = 80_000;
const TIME_LIMIT = 300_000;
/** A smaller function has a share of one. */
const MEGABYTES_PER_PROCESSOR = 1769;
const SWEEP_MEGABYTES = 256;

export class Deployment {
  /** Of every function but the API's. */
  used: Usage = NO_USAGE;
  private now = Date.UTC(2026, 0, 1);
  private sweepAt = this.now + 60_000;
  private readonly objects = new MemoryObjectStore(() => this.now);
  private readonly items = new MemoryKeyValueStore();
  private messages: { readonly message: Message; readonly at: number }[] = [];

  async land(url: string, bytes: Uint8Array): Promise<void> {
    const event = { url, size: bytes.length, etag: (await this.objects.put(url, bytes)) ?? '', modified: this.now };
    this.messages.push({ message: { kind: 'objects', objects: [event] }, at: this.now });
  }

  async pass(seconds: number): Promise<void> {
    const end = this.now + 1000 * seconds;
    for (;;) {
      this.messages.sort((a, b) => a.at - b.at);
      const next = Math.min(this.messages[0]?.at ?? this.sweepAt, this.sweepAt);
      if (next >= end) break;
      this.now = next;
      const message = next === this.sweepAt ? undefined : this.messages.shift()?.message;
      if (message) {
        await this.invoke(DEFAULT_MEMORY_MEGABYTES, (platform) => handleMessage(platform, message, next + TIME_LIMIT));
      } else {
        this.sweepAt += 60_000;
        await this.invoke(SWEEP_MEGABYTES, sweep, { queueRequests: -3 });
      }
    }
    this.now = end;
  }

  /** The rows of the last statement. */
  sql(sql: string): Promise<unknown[][]> {
    return runSql(this.platform({ waited: 0 }), sql);
  }

  /** The schedule calls the sweep with no message, which is the `correction` to what a meter assumes. */
  private async invoke(megabytes: number, run: (platform: Platform) => Promise<void>, correction: Partial<Usage> = {}) {
    const time = { waited: 0 };
    const platform = metered(this.platform(time));
    const before = process.cpuUsage();
    await run(platform);
    const { user, system } = process.cpuUsage(before);
    const working = ((user + system) / 1000) * (MEGABYTES_PER_PROCESSOR / megabytes);
    const gbSeconds = ((megabytes / 1024) * Math.ceil(working + time.waited)) / 1000;
    this.used = sumOf(sumOf(this.used, { ...platform.meter.read(), gbSeconds }), correction);
  }

  private platform(time: { waited: number }): Platform {
    const send = async (message: Message, delay = 0) =>
      void this.messages.push({ message, at: this.now + time.waited + delay * 1000 });
    const ofObjects = (method: string) =>
      LATENCY[['get', 'head', 'stream'].includes(method) ? 'objectRead' : 'objectWrite'];
    return platformOf({
      objects: slowed(this.objects, time, ofObjects),
      items: slowed(this.items, time, () => LATENCY.item),
      queue: slowed({ send }, time, () => LATENCY.message),
      clock: {
        now: () => this.now + time.waited,
        sleep: async (milliseconds) => {
          time.waited += milliseconds;
        },
      },
      log(event, details) {
        throw new Error(`${event}: ${JSON.stringify(details)}`);
      },
    });
  }
}

function slowed<T extends object>(target: T, time: { waited: number }, latencyOf: (method: string) => number): T {
  return intercepted(target, async (method, args, request) => {
    const reply = (await request()) as Partial<StoredObject> | undefined;
    // An empty list makes no request.
    if (Array.isArray(args[0]) && args[0].length === 0) return reply;
    const sent = args[1] instanceof Uint8Array ? args[1].length : 0;
    const received = ['get', 'stream'].includes(method) ? (reply?.bytes?.length ?? reply?.size ?? 0) : 0;
    time.waited += Math.ceil(latencyOf(method) + (sent + received) / BYTES_PER_MILLISECOND);
    return reply;
  });
}
