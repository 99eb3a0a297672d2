/** The real functions, side by side over the stores in memory. Each request is two events of one schedule. */
import { createHash } from 'node:crypto';
import { serveRequest } from '../../../src/api/app.ts';
import type { Message, Platform } from '../../../src/platform/platform.ts';
import { sweep } from '../../../src/stream/sweep.ts';
import { handleMessage } from '../../../src/stream/triggers.ts';
import { type Interceptor, TOKEN, World } from '../world.ts';
import { type Caller, chooseFaults, FAULTS, Injected } from './faults.ts';
import { type Random, Schedule } from './schedule.ts';

const NEVER = new Promise<never>(() => {});
const MOST_REQUESTS = 200_000;
/** How the runtime words a slip in our own code, which would otherwise be retried like any passing fault. */
const SLIP = /TypeError|RangeError|Cannot (read|destructure) prop|is not (a function|iterable)|out of bounds/;

export class System {
  readonly world: World;
  readonly schedule: Schedule;
  /** Why the seed has failed. */
  violation?: string;
  faulty = true;
  /** Called as a fault strikes. */
  onFault = () => {};
  requests = 0;
  /** How many requests may have changed what a sink shows. */
  sinkWrites = 0;
  /** How often each thing has happened. */
  readonly counts: Record<string, number> = {};
  /** For what befalls functions and messages, so that a seed keeps its input when the code changes its requests. */
  private readonly events: Random;
  private readonly history = createHash('md5');
  readonly faults;
  /** A function that is given one of these finds the cache that an earlier one left. */
  private readonly warm;
  private readonly paused = new Set<() => void>();
  private readonly running = new Set<Promise<unknown>>();
  private readonly startedAt: number;
  private functions = 0;

  constructor(
    readonly random: Random,
    private readonly trace?: (line: string) => void,
  ) {
    this.world = new World({ parallelism: random.pick([1, 1, 3]), notifying: ['file:///', 's3://events/'] });
    this.events = random.fork();
    this.schedule = new Schedule(this.world);
    this.faults = chooseFaults(random);
    this.warm = [{ ...this.world.config }, { ...this.world.config }];
    this.startedAt = this.world.now;
  }

  /** Of every request, with its time and its outcome. */
  get fingerprint() {
    return this.history.copy().digest('hex');
  }

  note(text: string) {
    const line = `${((this.world.now - this.startedAt) / 1000).toFixed(3)} ${text}`;
    this.history.update(line);
    this.trace?.(line);
  }

  count(what: string) {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
  }

  fail(reason: string) {
    this.violation ??= reason;
  }

  /** For work of the simulation's own that nothing waits for. */
  spawn(work: Promise<unknown>) {
    return work.catch((error) => this.fail(error.message));
  }

  async sweepEachMinute() {
    for (await this.schedule.sleep(this.random.between(0, 60_000)); ; await this.schedule.sleep(60_000)) {
      this.invoke('sweep', sweep);
    }
  }

  /** A message whose function fails comes again. */
  async send(message: Message, delaySeconds = 0) {
    const random = this.events.fork();
    const befalls = (mishap: string) => {
      const does = this.faulty && random.chance(this.faults.mishaps);
      if (does) this.count(`message ${mishap}`);
      return does;
    };
    if (befalls('lost')) return this.note(`lost ${JSON.stringify(message)}`);
    const deliver = async () => {
      await this.schedule.sleep(delaySeconds * 1000 + random.between(1, befalls('late') ? 90_000 : 40));
      const name = message.kind === 'run' ? `run:${message.stream}` : message.kind;
      const handled = await this.invoke(name, (platform, until) =>
        handleMessage(platform, message, until).then(() => true),
      );
      if (!handled) this.send(message, 30);
    };
    if (befalls('doubled')) deliver();
    deliver();
  }

  /** The API's reply, or `undefined` if it gave none. An `awaited` function is never paused for good. */
  post(path: string, body: string, { headers = {}, awaited = false } = {}) {
    const init = { method: 'POST', body, headers: { authorization: `Bearer ${TOKEN}`, ...headers } };
    const serve = async (platform, deadline) => {
      const response = await serveRequest(platform, new Request(`http://localhost${path}`, init), deadline);
      const reply = await response.json();
      this.note(`${response.status} ${reply.error?.message ?? ''} <- ${body}`);
      return response.status === 500 ? undefined : reply;
    };
    this.note(`POST ${path} ${body}`);
    return this.invoke('api', serve, awaited);
  }

  /** Wakes whatever is paused, and waits for every function that has begun. */
  async resumeAll() {
    for (const resume of this.paused) resume();
    await Promise.all(this.running);
  }

  private hold(longest: number) {
    const milliseconds = Math.min(this.events.pick(this.faults.pauses), longest);
    return new Promise<void>((resolve) => {
      const resume = () => resolve(void this.paused.delete(resume));
      this.paused.add(resume);
      if (Number.isFinite(milliseconds)) this.schedule.sleep(milliseconds).then(resume);
    });
  }

  private track<T>(work: Promise<T>) {
    this.running.add(work);
    return work.finally(() => this.running.delete(work));
  }

  /** `undefined` if the function throws or dies. */
  private invoke<T>(kind: string, work: (platform: Platform, deadline: number) => Promise<T>, awaited = false) {
    const { schedule, world } = this;
    const random = this.events.fork();
    const name = `${kind}#${++this.functions}`;
    const skew = this.faulty ? random.between(-this.faults.skew, this.faults.skew) : 0;
    const timeLimit = this.faulty && random.chance(0.1) ? 30_000 : 900_000;
    if (skew) this.count('skewed clock');
    this.count(kind.split(':')[0]);
    let held: Promise<void> | undefined;
    let died;
    const death = new Promise<undefined>((resolve) => {
      died = resolve;
    });
    const sleep = (milliseconds) => schedule.sleep(milliseconds).then(() => held);
    const caller: Caller = {
      random,
      travel: () => sleep(random.between(1, random.chance(0.05) ? 200 : 10)),
      die() {
        died();
        held = NEVER;
        return NEVER;
      },
      pause: () => {
        held = Promise.all([held, this.hold(awaited ? 40_000 : Number.POSITIVE_INFINITY)]).then(() => {});
        return held;
      },
      later: (send) => void this.track(this.hold(40_000).then(send)),
    };
    const log = (event, details) => {
      if (!details?.error) return;
      this.note(`${name} ${event}: ${details.error.split('\n')[0]}`);
      if (event === 'stream failed' || SLIP.test(details.error)) this.fail(`${event}: ${details.error}`);
    };
    const platform: Platform = {
      ...world.platform(this.interceptor(name, caller)),
      clock: { now: () => world.now + skew, sleep },
      config: random.pick([...this.warm, { ...world.config }]),
      uuid: () => random.uuid(),
      log,
    };
    const ended = work(platform, world.now + skew + timeLimit).catch((error) => {
      if (!(error instanceof Injected)) log('threw', { error: String(error.stack) });
      return undefined;
    });
    return this.track(Promise.race([ended, death]));
  }

  private interceptor(name: string, caller: Caller): Interceptor {
    return async (request, send) => {
      const label = `${request.name} ${subjectOf(request.args[0])}`;
      const carryOut = async () => {
        const result = await (request.name === 'queue.send' ? this.send(...request.args) : send());
        if (/^objects.put .*_delta_log|^objects.copy|^producer.commit/.test(label)) this.sinkWrites++;
        this.note(`${name} ${label} -> ${result?.etag ?? (typeof result === 'object' ? 'ok' : result)}`);
        return result;
      };
      if (++this.requests > MOST_REQUESTS) this.fail('The functions never come to rest.');
      await caller.travel();
      const fault = this.faulty && this.faults.faultFor(caller, request, label);
      if (fault) {
        this.count(fault);
        this.onFault();
        this.note(`${name} FAULT ${fault}: ${label}`);
      }
      return (fault ? FAULTS[fault].run(caller, carryOut, request) : carryOut()).finally(caller.travel);
    };
  }
}

function subjectOf(subject): string {
  if (Array.isArray(subject)) return subject.map(subjectOf).join(', ');
  if (typeof subject !== 'object') return subject ?? '';
  return subject.url ?? subject.kind ?? subject.topic ?? subject.group ?? `${subject.partition} ${subject.sort}`;
}
