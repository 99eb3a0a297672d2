/**
 * Shares work among functions: one order in the object store, and a message for each task of it. The function that gave
 * the order does any task that nobody has begun, that failed or that straggles. So a lost, late or doubled message changes
 * no result: one result of each task is used, and the files of any other are orphans.
 */
import pMap from 'p-map';
import { messageOf } from '../errors.ts';
import type { Usage } from './meter.ts';
import { listPages } from './object-store.ts';
import { type Platform, SMALL_REQUESTS_AT_ONCE } from './platform.ts';
import { expiringFolder } from './result-pages.ts';
import { jsonBytes, parseStored, type Stored } from './stored.ts';

/** A task straggles once it has taken this many times as long as our own, and a cold start more. */
const STRAGGLER_FACTOR = 3;
const COLD_START_MILLISECONDS = 2000;
const POLLS_PER_WAIT = 200;
const SHORTEST_PAUSE = 10;

export type KeepAlive = () => Promise<void>;

/** One kind of task. What it is given and what it returns are JSON. Nothing that it writes may be visible yet. */
export interface Work<Shared = unknown, Part = unknown, Result = unknown> {
  readonly kind: string;
  run(platform: Platform, shared: Shared, part: Part, keepAlive: KeepAlive): Promise<Result>;
}

interface Order extends Stored {
  readonly kind: string;
  readonly shared: unknown;
  readonly parts: readonly unknown[];
}

/** `done` is false if the task failed. Whoever does it again meets the cause, if it lasts. */
interface Report<Result = unknown> extends Stored {
  readonly done: boolean;
  readonly result: Result;
  /** For the account of whoever gave the order. */
  readonly usage?: Usage;
}

/** The results, in the order of the parts. `keepAlive` is awaited now and then, and throws to give up. */
export async function sideBySide<Shared, Part, Result>(
  platform: Platform,
  work: Work<Shared, Part, Result>,
  shared: Shared,
  parts: readonly Part[],
  keepAlive: KeepAlive,
): Promise<Result[]> {
  const runHere = (task: number) => work.run(platform, shared, parts[task], keepAlive);
  if (parts.length < 2) return parts.length === 0 ? [] : [await runHere(0)];
  const tasks = new Tasks<Result>(platform, parts.length, keepAlive, runHere);
  try {
    return await tasks.run({ format: 1, kind: work.kind, shared, parts });
  } finally {
    await tasks.withdraw();
  }
}

/** What the function that gets a message does. A task whose order is gone is not begun. */
export async function acceptTask(platform: Platform, works: readonly Work[], name: string, deadline: number) {
  const [, id, number] = /^(\d+-[\w-]+)\/(\d+)$/.exec(name) ?? [];
  const { url } = expiringFolder(platform, id);
  const stored = id && (await platform.objects.get(`${url}order`));
  if (!stored || !(await claim(platform, url, Number(number)))) return;
  const keepAlive = async () => {
    if (platform.clock.now() > deadline) throw new Error('The task ran out of time.');
  };
  const carryOut = async ({ kind, shared, parts }: Order): Promise<Report> => {
    const work = works.find((each) => each.kind === kind);
    if (!work) throw new Error(`This release has no tasks of the kind "${kind}".`);
    return { format: 1, done: true, result: await work.run(platform, shared, parts[Number(number)], keepAlive) };
  };
  const report = await carryOut(parseStored<Order>(stored.bytes, stored.url)).catch((error): Report => {
    platform.log('task failed', { task: name, error: messageOf(error) });
    return { format: 1, done: false, result: undefined };
  });
  const charged: Report = { ...report, usage: platform.meter?.read() };
  await platform.objects.put(`${url}${number}.report`, jsonBytes(charged));
}

async function claim({ objects }: Platform, folder: string, task: number): Promise<boolean> {
  return (await objects.put(`${folder}${task}.claim`, jsonBytes({ format: 1 }), { ifAbsent: true })) !== undefined;
}

class Tasks<Result> {
  private readonly folder: { readonly id: string; readonly url: string };
  /** The tasks that are offered. */
  private readonly others: readonly number[];
  private readonly results: Result[] = [];
  /** Each task that has no result, and when it counts as lost. */
  private readonly pending = new Map<number, number>();
  private readonly offeredAgain = new Set<number>();

  constructor(
    private readonly platform: Platform,
    count: number,
    private readonly keepAlive: KeepAlive,
    private readonly runHere: (task: number) => Promise<Result>,
  ) {
    this.folder = expiringFolder(platform);
    this.others = Array.from({ length: count - 1 }, (_, i) => i + 1);
  }

  async run(order: Order): Promise<Result[]> {
    const { clock, objects } = this.platform;
    const startedAt = clock.now();
    const { others } = this;
    await objects.put(`${this.folder.url}order`, jsonBytes(order));
    await this.offer(others);
    this.results[0] = await this.runHere(0);
    const patience = STRAGGLER_FACTOR * (clock.now() - startedAt) + COLD_START_MILLISECONDS;
    for (const task of others) this.pending.set(task, startedAt + patience);
    for (;;) {
      const claimed = await this.collect();
      if (this.pending.size === 0) return this.results;
      const task = await this.takeOne(claimed, patience);
      if (task === undefined) await clock.sleep(Math.max(patience / POLLS_PER_WAIT, SHORTEST_PAUSE));
      else this.settle(task, await this.runHere(task));
      await this.keepAlive();
    }
  }

  /** What this leaves, or a stalled function adds later, expires. */
  async withdraw(): Promise<void> {
    const marks = this.others.flatMap((task) => this.marksOf(task));
    await Promise.allSettled([this.platform.objects.delete([`${this.folder.url}order`, ...marks])]);
  }

  /** A message that cannot be sent is one that is lost. */
  private async offer(tasks: readonly number[]): Promise<void> {
    const send = (task: number) => this.platform.queue.send({ kind: 'task', task: `${this.folder.id}/${task}` });
    await pMap(tasks, (task) => Promise.allSettled([send(task)]), { concurrency: SMALL_REQUESTS_AT_ONCE });
  }

  /** Takes in the reports that have come, and gives the tasks that are claimed. */
  private async collect(): Promise<Set<number>> {
    const { objects } = this.platform;
    const folder = this.folder.url;
    const names = new Set<string>();
    for await (const page of listPages(objects, folder))
      for (const { url } of page) names.add(url.slice(folder.length));
    const read = async (task: number) => {
      const stored = await objects.get(`${folder}${task}.report`);
      const report = stored && parseStored<Report<Result>>(stored.bytes, stored.url);
      if (report?.usage) this.platform.meter?.add(report.usage);
      if (report?.done) this.settle(task, report.result);
      else this.pending.set(task, Number.NEGATIVE_INFINITY);
    };
    const pending = [...this.pending.keys()];
    await pMap(
      pending.filter((task) => names.has(`${task}.report`)),
      read,
      { concurrency: SMALL_REQUESTS_AT_ONCE },
    );
    return new Set(pending.filter((task) => names.has(`${task}.claim`)));
  }

  /** A task for this function to do. Of those that are lost it takes one, and offers the others once more. */
  private async takeOne(claimed: ReadonlySet<number>, patience: number): Promise<number | undefined> {
    const now = this.platform.clock.now();
    const [lost, ...alsoLost] = [...this.pending].flatMap(([task, until]) => (until <= now ? [task] : []));
    const again = alsoLost.filter((task) => !this.offeredAgain.has(task));
    for (const task of again) {
      this.offeredAgain.add(task);
      this.pending.set(task, now + patience);
    }
    if (again.length > 0) {
      await this.platform.objects.delete(again.flatMap((task) => this.marksOf(task)));
      await this.offer(again);
    }
    if (lost !== undefined) return lost;
    const free = [...this.pending.keys()].findLast((task) => !claimed.has(task));
    return free !== undefined && (await claim(this.platform, this.folder.url, free)) ? free : undefined;
  }

  private marksOf(task: number): string[] {
    return ['claim', 'report'].map((mark) => `${this.folder.url}${task}.${mark}`);
  }

  private settle(task: number, result: Result): void {
    this.results[task] = result;
    this.pending.delete(task);
  }
}
