/** One stream from S3 files into a table, run by the real functions over stores in memory, with each request counted. */

import type { Message, Platform } from '../src/platform/platform.ts';
import { sweep } from '../src/stream/sweep.ts';
import { handleMessage } from '../src/stream/triggers.ts';
import { MemoryKeyValueStore, MemoryObjectStore } from '../test/simulation/memory-platform.ts';
import { intercepted, platformOf, runSql, TIME_LIMIT } from './in-process.ts';

export interface Cost {
  /** Of processor time: nothing here waits. */
  readonly milliseconds: number;
  readonly requests: number;
  /** Sent to and read from the stores and the queue. */
  readonly bytes: number;
}

export type Saved = ReturnType<System['save']>;

export class System {
  private now = Date.UTC(2026, 0, 1);
  private files = 0;
  private readonly objects = new MemoryObjectStore(() => this.now);
  private readonly items = new MemoryKeyValueStore();
  private messages: { readonly message: Message; readonly at: number }[] = [];

  /** A commit every second, with upkeep and the sweep running as they would. */
  static async aged(commits: number, filesPerCommit: number): Promise<System> {
    const system = new System();
    await runSql(
      system.platform(),
      `CREATE TABLE source (n INT) WITH ('format'='csv', 'path'='s3://landing/in');
      CREATE TABLE sink (n INT) WITH ('streaming'='true');
      START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')
      AS SELECT n FROM source`,
    );
    for (let commit = 1; commit <= commits; commit++) {
      // The checkpoint lists the last batch's files, so each history ends with a batch of one.
      await system.handle(await system.land(commit === commits ? 1 : filesPerCommit + Number(commit < filesPerCommit)));
      await system.passSecond();
    }
    return system;
  }

  static async restored(saved: Saved): Promise<System> {
    const system = new System();
    [system.now, system.files] = [saved.now, saved.files];
    for (const [url, object] of saved.objects) system.objects.objects.set(url, object);
    await system.items.putAll(saved.items.map((text) => JSON.parse(text)));
    return system;
  }

  save() {
    const items = [...this.items.partitions.values()].flatMap((partition) => [...partition.values()]);
    return { now: this.now, files: this.files, objects: [...this.objects.objects], items };
  }

  /** From a file's event to the end of the function that commits it. */
  async oneFileBatch(): Promise<Cost> {
    const event = await this.land(1);
    const traffic: unknown[] = [];
    const before = process.cpuUsage();
    await handleMessage(this.platform(traffic), event, this.now + TIME_LIMIT);
    const { user, system } = process.cpuUsage(before);
    return { milliseconds: (user + system) / 1000, requests: traffic.length, bytes: sizeOf(traffic) };
  }

  async passSecond(): Promise<void> {
    this.now += 1000;
    if (this.now % 60_000 < 1000) await sweep(this.platform());
    const due = this.messages.filter(({ at }) => at <= this.now);
    this.messages = this.messages.filter(({ at }) => at > this.now);
    for (const { message } of due) await this.handle(message);
  }

  /** Throws unless each file's row is in the table once. */
  async check(): Promise<void> {
    const [[count, sum]] = await runSql(this.platform(), 'SELECT count(*), sum(n) FROM sink');
    if (Number(count) === this.files && Number(sum) === (this.files * (this.files - 1)) / 2) return;
    throw new Error(`The table has ${count} rows from ${this.files} files.`);
  }

  private async land(count: number): Promise<Message> {
    const objects = [];
    for (let i = 0; i < count; i++) {
      const url = `s3://landing/in/${String(this.files).padStart(7, '0')}.csv`;
      const bytes = Buffer.from(`${this.files++}\n`);
      objects.push({ url, size: bytes.length, etag: (await this.objects.put(url, bytes)) ?? '', modified: this.now });
    }
    return { kind: 'objects', objects };
  }

  private handle(message: Message): Promise<void> {
    return handleMessage(this.platform(), message, this.now + TIME_LIMIT);
  }

  private platform(traffic?: unknown[]): Platform {
    const send = async (message: Message, delay = 0) =>
      void this.messages.push({ message, at: this.now + delay * 1000 });
    const record = async (_: string, args: unknown[], request: () => Promise<unknown>) => {
      const reply = await request();
      traffic?.push([args, reply]);
      return reply;
    };
    const through = <T extends object>(store: T) => (traffic ? intercepted(store, record) : store);
    return platformOf({
      objects: through(this.objects),
      items: through(this.items),
      queue: through({ send }),
      clock: {
        now: () => this.now,
        sleep: async (milliseconds) => {
          this.now += milliseconds;
        },
      },
      log: (event, details) => console.error(event, details),
    });
  }
}

function sizeOf(value: unknown): number {
  if (value instanceof Uint8Array) return value.length;
  if (typeof value !== 'object' || value === null) return String(value ?? '').length;
  return Object.values(value).reduce((sum: number, part) => sum + sizeOf(part), 0);
}
