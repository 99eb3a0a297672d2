/** One seed: input and statements at random while faults strike, then calm, then the functions that were left paused. */
import { commitUrl } from '../../../src/table/log.ts';
import {
  beyond,
  checkBadRecords,
  checkFinal,
  checkPartial,
  checkVersions,
  difference,
  filesOf,
  INSERTED,
  rowsIn,
  written,
} from './checks.ts';
import type { Feed, Row } from './feeds.ts';
import { chooseStreams, type Stream } from './model.ts';
import { Random } from './schedule.ts';
import { System } from './system.ts';

/** The longest gap after a step: within a batch, between two, past a commit lock, and past a lease. */
const GAPS = [100, 400, 400, 2000, 12_000, 70_000];
/** Far more than the longest back-off and the longest pause between listings. */
const CATCH_UP_MILLISECONDS = 3_600_000;

/** A seed whose plan does not match `needs` is passed over, which shortens the search for a certain failure. */
export async function runSeed(seed: number, { trace, needs }: { trace?(line: string): void; needs?: RegExp } = {}) {
  const system = new System(new Random(seed), trace);
  const scenario = new Scenario(system);
  if (needs && !needs.test(scenario.plan)) return {};
  // It would end a real function, and every other invocation in its process.
  const unhandled = (error) => system.fail(`A rejection was not handled: ${error.stack}`);
  process.on('unhandledRejection', unhandled);
  let ended = false;
  system.sweepEachMinute();
  system.spawn(scenario.run()).then(() => {
    ended = true;
  });
  await system.schedule.run(() => ended || system.violation !== undefined);
  process.off('unhandledRejection', unhandled);
  const { violation, fingerprint, requests, counts } = system;
  return { violation, fingerprint, requests, counts };
}

class Scenario {
  private readonly records: Row[] = [];
  /** Those that the source is known to hold. */
  private readonly arrived: Row[] = [];
  private readonly feed: Feed;
  private readonly streams: Stream[];
  private readonly steps;
  /** The clients that keep trying until they have an answer. */
  private readonly clients: Promise<unknown>[] = [];
  /** Each stream has one operator, so that the model knows whether it should be running. */
  private readonly operated = new Set<Stream>();

  constructor(private readonly system: System) {
    ({ feed: this.feed, streams: this.streams } = chooseStreams(system, this.records));
    const others = ['stopAndStart', 'dropAndStart', 'optimize', 'insert', 'insert', 'read', 'awaitInput'] as const;
    const mix = ['add', 'add', 'add', 'vacuum', ...others.filter(() => system.random.chance(0.4))] as const;
    this.steps = Array.from({ length: system.random.between(3, 9) }, () => system.random.pick(mix));
  }

  get plan() {
    return [...Object.keys(this.system.counts), ...this.steps, this.system.faults.summary].join('; ');
  }

  async run() {
    const { system, streams } = this;
    const { world, random, schedule } = system;
    const script = [this.feed.create, ...streams.map((stream) => stream.create())].join(';\n');
    system.note(`${this.plan}\n${script}`);
    await world.sql(script);
    for (const stream of streams) this.operate(stream, () => this.start(stream));
    this.add();
    if (random.chance(0.8)) await Promise.all(this.clients);
    for (const step of this.steps) {
      const gap = schedule.sleep(random.between(0, random.pick(GAPS)));
      // So that statements often come while a function is paused, or has just died, in the middle of its work.
      const struck = new Promise<void>((resolve) => {
        system.onFault = resolve;
      });
      await Promise.race(random.chance(0.5) ? [gap, struck] : [gap]);
      this[step](random.pick(streams));
    }
    await schedule.sleep(random.between(0, 2000));

    system.faulty = false;
    system.note('The faults end.');
    await this.catchUp();
    await this.wakeThePaused();
    this.add();
    await this.catchUp();
    await system.resumeAll();
    for (const stream of streams) {
      await checkFinal(world, stream);
      if (stream.kind === 'table') await checkVersions(world, stream);
      const bad = stream.from === this.feed.from && this.feed.badRecords?.();
      if (!bad) continue;
      // The sink can be complete while input that changes no row is still unread.
      await this.insist(`AWAIT STREAM ${stream.name}`);
      await checkBadRecords(world, stream, bad);
    }
  }

  /** Nothing prompts the streams, as AWAIT would. */
  private async catchUp() {
    const { system } = this;
    await Promise.all(this.clients);
    const until = system.world.now + CATCH_UP_MILLISECONDS;
    let wrong: string | undefined;
    for (let seen = -1, pause = 1000; system.world.now < until; pause = Math.min(pause * 2, 20_000)) {
      await system.schedule.sleep(pause);
      if (seen === system.sinkWrites) continue;
      seen = system.sinkWrites;
      wrong = undefined;
      for (const stream of this.streams) {
        const rows = await written(system.world, stream);
        checkPartial(stream, rows, 'while catching up');
        const found = difference(rows, stream.expected());
        wrong ??= found && `${stream.sink} never catches up: ${found}.`;
      }
      if (!wrong) return;
    }
    throw new Error(wrong);
  }

  /** They come back to as much change as can be: streams moved on or stopped, and tables vacuumed. */
  private async wakeThePaused() {
    const { system } = this;
    const stopped = this.streams.filter(() => system.random.chance(0.4));
    for (const { name } of stopped) await this.insist(`STOP STREAM ${name}`);
    for (const table of system.random.chance(0.6) ? this.tables() : [])
      await this.attempt(`VACUUM ${table} RETAIN 0 HOURS`, true);
    system.note('Paused functions wake.');
    await system.resumeAll();
    for (const stream of stopped) {
      await this.makeSinkForget(stream);
      await this.start(stream);
    }
  }

  /** As in a month of standing still. No function is that old. */
  private async makeSinkForget(stream: Stream) {
    const { world } = this.system;
    this.system.count('sink forgets');
    if (stream.kind === 'topic') return world.kafka.groups.delete(`headrace-${await this.idOf(stream)}`);
    for (const url of filesOf(world, stream)) {
      stream.taken.push(...rowsIn(world, url));
      await world.remove(url);
    }
    if (stream.kind !== 'table') return;
    const location = `${world.config.root}warehouse/${stream.sink}/`;
    const [version] = await world.column(`DESCRIBE HISTORY ${stream.sink} LIMIT 1`);
    const actions = [{ commitInfo: { timestamp: world.now } }, { txn: { appId: await this.idOf(stream), version: 0 } }];
    const commit = Buffer.from(actions.map((action) => `${JSON.stringify(action)}\n`).join(''));
    await world.objects.put(commitUrl(location, Number(version) + 1), commit, { ifAbsent: true });
    const item = await world.items.get({ partition: 'logs', sort: location });
    if (item)
      await world.items.putAll([
        { ...item, revision: this.system.random.uuid(), value: { ...item.value, head: undefined } },
      ]);
  }

  private async idOf({ name }: Stream) {
    return (await this.system.world.items.get({ partition: 'streams', sort: name })).value.id;
  }

  private tables() {
    const sinks = this.streams.filter(({ kind }) => kind === 'table').map(({ sink }) => sink);
    return this.feed.table ? [this.feed.table, ...sinks] : sinks;
  }

  private attempt(sql: string, awaited = false) {
    this.system.count(sql.split(' ')[0]);
    return this.system.post('/v1/sql', JSON.stringify({ sql }), { awaited });
  }

  /** Runs a statement until it is answered. Returns false if it is refused in the way that `refusal` allows. */
  private async insist(sql: string, refusal?: RegExp) {
    for (;;) {
      const reply = await this.attempt(sql, true);
      if (reply && !reply.error) return true;
      if (reply && refusal?.test(reply.error.message)) return false;
      // A START that cannot reach its broker says so, and is to be run again. So is a rival that it took with it.
      const tookRival = sql.includes(' messages') && reply?.error.message.includes('while it was being started');
      const isUnreached = sql.startsWith('START') && (reply?.error.code === 'TIMEOUT' || tookRival);
      if (reply && !isUnreached) throw new Error(`${sql} was refused: ${reply.error.message}`);
      await this.system.schedule.sleep(200);
    }
  }

  private operate(stream: Stream, work: () => Promise<unknown>) {
    if (this.operated.has(stream)) return;
    this.operated.add(stream);
    this.clients.push(this.system.spawn(work()).then(() => this.operated.delete(stream)));
  }

  /** The version of a table that a stream would begin at may expire while it starts. */
  private async start(stream: Stream) {
    while (!(await this.insist(stream.start(), /expired|no longer/)));
  }

  private add() {
    const { random } = this.system;
    const rows = Array.from({ length: random.between(1, 3) }, (_, i) => ({
      k: random.between(0, 3),
      v: this.records.length + i + 1,
    }));
    this.records.push(...rows);
    this.system.note(`input ${JSON.stringify(rows)}`);
    this.clients.push(this.system.spawn(this.feed.add(rows)).then(() => this.arrived.push(...rows)));
  }

  /** Returns the sink's rows, which must stay as the statement left them. */
  private async halt(stream: Stream, verb: string) {
    const { world, random, schedule } = this.system;
    await this.insist(`${verb} STREAM IF EXISTS ${stream.name}`);
    const rows = await written(world, stream);
    await schedule.sleep(random.pick(GAPS));
    const changed = difference(await written(world, stream), rows);
    if (changed) throw new Error(`${stream.sink} changed after ${verb}: ${changed}.`);
    return rows;
  }

  private stopAndStart(stream: Stream) {
    this.operate(stream, async () => {
      await this.halt(stream, 'STOP');
      if (stream.kind === 'table' && stream.onlyAdds && !this.feed.consumed) await this.startAgainstRival(stream);
      await this.start(stream);
    });
  }

  private async startAgainstRival(stream: Stream) {
    const rival = `${stream.name}_rival`;
    const starts = [stream.start(), stream.startRival(rival)].map((sql) =>
      this.insist(sql, /is writing to|expired|no longer/),
    );
    if ((await Promise.all(starts)).every(Boolean)) throw new Error(`Two streams were started on ${stream.sink}.`);
    await this.insist(`DROP STREAM IF EXISTS ${rival}`);
  }

  private dropAndStart(stream: Stream) {
    if (this.feed.consumed) return;
    this.operate(stream, async () => {
      stream.left = await this.halt(stream, 'DROP');
      stream.life++;
      await this.start(stream);
    });
  }

  private vacuum() {
    for (const table of this.tables()) this.attempt(`VACUUM ${table} RETAIN 0 HOURS`);
  }

  private optimize() {
    for (const table of this.tables()) this.attempt(`OPTIMIZE ${table}`);
  }

  private insert(stream: Stream) {
    if (stream.kind !== 'table' || stream.isRead || stream.query.mode === 'complete') return;
    const v = stream.inserted.size;
    stream.inserted.set(v, false);
    this.attempt(`INSERT INTO ${stream.sink} (life, k, v) VALUES (${INSERTED}, ${v}, ${v})`).then((reply) =>
      stream.inserted.set(v, reply !== undefined && !reply.error),
    );
  }

  private awaitInput(stream: Stream) {
    if (!stream.copies(this.feed) || this.operated.has(stream)) return;
    const { life } = stream;
    const awaited = this.arrived.map((row) => ({ life, ...row }));
    const check = async (reply) => {
      if (!reply || reply.error || stream.life !== life) return;
      const missing = beyond(awaited, await written(this.system.world, stream));
      if (missing.length > 0) throw new Error(`AWAIT returned while ${stream.sink} lacked [${missing}].`);
    };
    this.system.spawn(this.attempt(`AWAIT STREAM ${stream.name} TIMEOUT '2 seconds'`).then(check));
  }

  /** A query may outlast its version, and is then refused. It is never answered wrongly. */
  private read(stream: Stream) {
    const check = (reply) => {
      const rows = reply?.results?.[0].rows.map(([life, k, v]) => ({ life, k, v }));
      if (rows) checkPartial(stream, rows, 'in a query');
    };
    this.system.spawn(this.attempt(`SELECT life, k, v FROM ${stream.sink}`).then(check));
  }
}
