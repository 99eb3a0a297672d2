/** The whole system in one process, on memory stores and a clock that moves only when it is told to or slept on. */

import { serveRequest } from '../../src/api/app.ts';
import { environmentSecrets } from '../../src/platform/environment-secrets.ts';
import type { Message, Platform } from '../../src/platform/platform.ts';
import { sweep } from '../../src/stream/sweep.ts';
import { handleMessage } from '../../src/stream/triggers.ts';
import { MemoryKafka } from './memory-kafka.ts';
import { MemoryKeyValueStore, MemoryObjectStore } from './memory-platform.ts';
import { MemorySockets } from './memory-sockets.ts';

export const TOKEN = 'test-token';
const TIME_LIMIT = 900_000;

export interface Request {
  /** Such as `objects.put`. */
  name: string;
  args: unknown[];
}

/** Stands between a function and the platform. `send` carries the request out. */
export type Interceptor = (request: Request, send: () => Promise<unknown>) => Promise<unknown>;

export class SqlError extends Error {
  constructor(
    readonly status: number,
    failure: { code: string; message: string; line?: number; column?: number },
  ) {
    super(failure.message);
    Object.assign(this, failure);
  }
}

export class World {
  now = Date.UTC(2026, 0, 1);
  readonly objects = new MemoryObjectStore(() => this.now);
  readonly items = new MemoryKeyValueStore();
  readonly kafka = new MemoryKafka(() => Math.floor(this.now));
  readonly sockets = new MemorySockets();
  /** Holds secrets, as `HEADRACE_SECRET_<NAME>`. */
  readonly environment = {};
  messages: { message: Message; at: number }[] = [];
  readonly logged = [];
  /** Of the last script. */
  warnings: string[] = [];
  /** Applies to every function that is given no interceptor of its own. */
  intercept: Interceptor = (_, send) => send();
  timeLimit = TIME_LIMIT;
  readonly config;
  private ids = 0;

  /** A local system by default: it has folders, and its files can be seen half written. */
  constructor(config = {}) {
    const local = { root: 'file:///state/', workingDirectory: '/data', notifying: ['file:///'] };
    this.config = { ...local, token: TOKEN, epoch: '1', parallelism: 1, ...config };
  }

  /** What one function sees. While a statement sleeps, `whileAsleep` lets the rest of the system work. */
  platform(intercept?: Interceptor, whileAsleep = async () => {}): Platform {
    const through = (part, target) =>
      new Proxy(target, {
        get:
          (_, method: string) =>
          (...args) =>
            (intercept ?? this.intercept)({ name: `${part}.${method}`, args }, () => target[method](...args)),
      });
    const send = async (message, delaySeconds = 0) => {
      this.messages.push({ message, at: this.now + delaySeconds * 1000 });
    };
    const sleep = async (milliseconds) => {
      this.now += milliseconds;
      await whileAsleep();
    };
    // A proxy that answers to `then` cannot be awaited.
    const kafka = async (settings) => {
      this.kafka.connections.push(settings);
      const client = through('kafka', this.kafka);
      const producer = async (id) => {
        const { send, commit, abort } = through('producer', await client.producer(id));
        return { send, commit, abort };
      };
      const own = { close() {}, producer };
      return new Proxy(own, { get: (_, method) => (method === 'then' ? undefined : (own[method] ?? client[method])) });
    };
    return {
      objects: through('objects', this.objects),
      items: through('items', this.items),
      queue: through('queue', { send }),
      kafka,
      secrets: environmentSecrets(this.environment),
      sockets: through('sockets', this.sockets),
      clock: { now: () => this.now, sleep },
      config: this.config,
      uuid: () => `00000000-0000-4000-8000-${String(++this.ids).padStart(12, '0')}`,
      log: (event, details) => this.logged.push({ event, ...details }),
    };
  }

  request(path: string, init: RequestInit = {}, intercept?: Interceptor) {
    const headers = { authorization: `Bearer ${TOKEN}`, ...init.headers };
    const platform = this.platform(intercept, () => this.deliver());
    return serveRequest(platform, new Request(`http://localhost${path}`, { ...init, headers }), this.now + TIME_LIMIT);
  }

  /** The rows of the last statement, as objects. */
  async sql(sql: string, intercept?: Interceptor) {
    const post = async (body) => {
      const response = await this.request('/v1/sql', { method: 'POST', body: JSON.stringify(body) }, intercept);
      const reply = await response.json();
      if (!response.ok) throw new SqlError(response.status, reply.error);
      return reply.results;
    };
    const results = await post({ sql });
    this.warnings = results.flatMap(({ warnings = [] }) => warnings);
    const { columns, rows } = results.at(-1);
    for (let { next } = results.at(-1); next; ) {
      const [page] = await post({ cursor: next });
      rows.push(...page.rows);
      next = page.next;
    }
    return rows.map((row) => Object.fromEntries(columns.map(({ name }, i) => [name, row[i]])));
  }

  /** The first column of the last statement. */
  async column(sql: string) {
    return (await this.sql(sql)).map((row) => Object.values(row)[0]);
  }

  async describe(stream: string) {
    return (await this.sql(`DESCRIBE STREAM ${stream}`))[0];
  }

  /** `path` is relative to the working directory, or a URL. */
  async write(path: string, content: string | Uint8Array, { event = true, modified = this.now } = {}) {
    const url = urlOf(path);
    await this.objects.put(url, Buffer.from(content));
    this.objects.objects.get(url).modified = modified;
    if (event) this.messages.push({ message: { kind: 'objects', objects: [this.objects.info(url)] }, at: this.now });
  }

  append(path: string, content: string | Uint8Array) {
    return this.write(path, Buffer.concat([this.objects.objects.get(urlOf(path)).bytes, Buffer.from(content)]));
  }

  remove(path: string) {
    return this.objects.delete([urlOf(path)]);
  }

  urls(prefix: string) {
    return [...this.objects.objects.keys()].filter((url) => url.startsWith(urlOf(prefix))).sort();
  }

  text(url: string) {
    return Buffer.from(this.objects.objects.get(url).bytes).toString();
  }

  handle(message: Message, intercept?: Interceptor) {
    return handleMessage(this.platform(intercept), message, this.now + this.timeLimit);
  }

  /** Runs a function for each message that is due, until none is. */
  async deliver() {
    for (let count = 0; ; count++) {
      const due = this.messages.findIndex(({ at }) => at <= this.now);
      if (due < 0) return;
      if (count > 5000) throw new Error('Triggers keep coming while no time passes');
      await this.handle(this.messages.splice(due, 1)[0].message);
    }
  }

  /** Lets time pass a second at a time, with messages delivered and the sweep run on each minute. */
  async pass(seconds: number) {
    await this.deliver();
    for (let second = 0; second < seconds; second++) {
      this.now += 1000;
      if (this.now % 60_000 < 1000) await sweep(this.platform());
      await this.deliver();
    }
  }
}

function urlOf(path: string) {
  return path.includes('://') ? path : `file:///data/${path}`;
}
