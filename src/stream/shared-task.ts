/**
 * A task offered to another function: an order in the object store, and a message that names it. The batch's own
 * function does any task that nobody has begun, that failed or that straggles. So a lost, late or doubled message changes
 * no result: only the files of the result that is used are committed, and the others are orphans.
 */
import { messageOf } from '../errors.ts';
import type { Usage } from '../platform/meter.ts';
import { deleteFolder } from '../platform/object-store.ts';
import type { Platform } from '../platform/platform.ts';
import { jsonBytes, parseStored, type Stored } from '../platform/stored.ts';
import { streamFolder } from './checkpoint.ts';
import { sourcesOf } from './ends.ts';
import { openPipeline } from './pipeline.ts';
import { type BatchContext, Task, type TaskResult } from './task.ts';

const POLLS_PER_WAIT = 200;
const SHORTEST_PAUSE = 10;

interface Order extends Stored {
  readonly context: BatchContext;
  readonly part: unknown;
  readonly mostFiles?: number;
}

/** `done` is false if the task failed. Whoever does it again meets the cause, if it lasts. */
interface Report extends Stored {
  readonly done: boolean;
  readonly result?: TaskResult;
  /** For the stream's account. */
  readonly usage?: Usage;
}

const tasksFolder = (platform: Platform, streamId: string) => `${streamFolder(platform, streamId)}tasks/`;

export class SharedTask {
  private readonly url: string;

  constructor(
    private readonly platform: Platform,
    private readonly streamId: string,
    private readonly name = platform.uuid(),
  ) {
    this.url = tasksFolder(platform, streamId) + name;
  }

  async offer(context: BatchContext, part: unknown, mostFiles?: number): Promise<void> {
    const order: Order = { format: 1, context, part, mostFiles };
    await this.platform.objects.put(`${this.url}.order`, jsonBytes(order));
    await this.platform.queue.send({ kind: 'task', streamId: this.streamId, task: this.name });
  }

  /** What the function that gets the message does. */
  async accept(deadline: number): Promise<void> {
    const { platform } = this;
    const stored = await platform.objects.get(`${this.url}.order`);
    if (!stored || !(await this.claim())) return;
    const report = await this.carryOut(parseStored<Order>(stored.bytes, stored.url), deadline).then(
      (result): Report => ({ format: 1, done: true, result }),
      (error): Report => {
        platform.log('task failed', { task: this.url, error: messageOf(error) });
        return { format: 1, done: false };
      },
    );
    const charged: Report = { ...report, usage: platform.meter?.read() };
    await platform.objects.put(`${this.url}.report`, jsonBytes(charged));
  }

  /** The other function's report, if it has begun the task and gets it done by `until`. */
  async collect(until: number, keepAlive: () => Promise<void>): Promise<Report | undefined> {
    const { clock, objects } = this.platform;
    if (await this.claim()) return undefined;
    const pause = Math.max((until - clock.now()) / POLLS_PER_WAIT, SHORTEST_PAUSE);
    for (;;) {
      const stored = await objects.get(`${this.url}.report`);
      const report = stored && parseStored<Report>(stored.bytes, stored.url);
      if (report?.usage) this.platform.meter?.add(report.usage);
      if (report || clock.now() >= until) return report?.done ? report : undefined;
      await keepAlive();
      await clock.sleep(pause);
    }
  }

  private async claim(): Promise<boolean> {
    const claim = await this.platform.objects.put(`${this.url}.claim`, jsonBytes({ format: 1 }), { ifAbsent: true });
    return claim !== undefined;
  }

  private async carryOut({ context, part, mostFiles }: Order, deadline: number): Promise<TaskResult | undefined> {
    const { platform } = this;
    const input = sourcesOf(platform, context)[0].division?.open(part);
    if (!input) throw new Error('The source cannot be read in parts.');
    const keepAlive = async () => {
      if (platform.clock.now() > deadline) throw new Error('The task ran out of time.');
    };
    return new Task(platform, context, await openPipeline(platform, context), keepAlive).run([input], mostFiles);
  }
}

/** Also what stalled functions have left there. A task whose order is gone is not begun. */
export function withdrawTasks(platform: Platform, streamId: string): Promise<void> {
  return deleteFolder(platform.objects, tasksFolder(platform, streamId));
}
