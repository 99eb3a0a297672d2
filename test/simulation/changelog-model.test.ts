/**
 * A keyed table takes random writes, with compaction and restarts between. A Map is the model. Every streaming read,
 * wherever it began, must rebuild the table; with `changelog-file` it must be the model's own sequence of changes.
 */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sweep } from '../../src/stream/sweep.ts';
import { CONTINUOUS } from './numbers.ts';
import { World } from './world.ts';

const key = fc.integer({ min: 0, max: 7 });
const step = fc.oneof(
  { weight: 3, arbitrary: fc.record({ insert: fc.array(key, { minLength: 1, maxLength: 5 }) }) },
  { weight: 1, arbitrary: fc.record({ delete: key }) },
  { weight: 1, arbitrary: fc.record({ update: key }) },
  {
    weight: 3,
    arbitrary: fc.record({
      events: fc.array(fc.record({ key, deletes: fc.boolean() }), { minLength: 1, maxLength: 6 }),
      diesAt: fc.nat(70),
    }),
  },
  { weight: 2, arbitrary: fc.record({ read: fc.constantFrom('full', 'latest', 'from-timestamp'), since: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ poll: fc.nat() }) },
  {
    weight: 2,
    arbitrary: fc.record({ sql: fc.constantFrom('OPTIMIZE t', 'VACUUM t', 'STOP STREAM copy', 'STOP STREAM feed') }),
  },
);

const COLUMNS = 'k INT, p INT, v INT';
const STREAMS = `
  START STREAM IF NOT EXISTS feed ON TABLE t STMPROPERTIES (${CONTINUOUS}) AS SELECT * FROM events;
  START STREAM IF NOT EXISTS copy ON TABLE odd STMPROPERTIES (${CONTINUOUS}) AS SELECT * FROM t WHERE v % 2 = 1`;

class Model {
  readonly rows = new Map<number, number>();
  /** Each as `[_op, k, v]`. */
  readonly changes = [];
  private lastValue = 0;

  put(k: number) {
    const v = ++this.lastValue;
    if (this.rows.has(k)) this.changes.push(['-U', k, this.rows.get(k)], ['+U', k, v]);
    else this.changes.push(['+I', k, v]);
    this.rows.set(k, v);
    return v;
  }

  delete(k: number) {
    if (this.rows.has(k)) this.changes.push(['-D', k, this.rows.get(k)]);
    this.rows.delete(k);
  }
}

class Reader {
  readonly seen = [];
  private cursor: string;

  constructor(private readonly world: World) {}

  async open(options: string) {
    const settings = { 'execution.runtime-mode': 'streaming' };
    await this.fetch({ sql: `SELECT k, v FROM t /*+ OPTIONS(${options}) */`, settings });
  }

  poll() {
    return this.fetch({ cursor: this.cursor });
  }

  private async fetch(request) {
    const reply = await (await this.world.request('/v1/sql', { method: 'POST', body: JSON.stringify(request) })).json();
    expect(reply.error).toBeUndefined();
    const [{ rows, next }] = reply.results;
    this.seen.push(...rows);
    this.cursor = next;
    return rows.length;
  }
}

/** Strictly: a row can leave only as it stands, and enter only where there is none. */
function replay(start: Map<number, number>, changes) {
  const rows = new Map(start);
  for (const [op, k, v] of changes) {
    expect(rows.get(k), `${op} of key ${k}`).toBe(op.startsWith('-') ? v : undefined);
    if (op.startsWith('-')) rows.delete(k);
    else rows.set(k, v);
  }
  return rows;
}

/** The function dies at one of its requests, and the whole system is started again. */
async function deliverAndRestart(world: World, diesAt: number) {
  let seen = 0;
  world.intercept = (_, send) => (seen++ < diesAt ? send() : Promise.reject(new Error('dead')));
  await world.deliver().catch(() => {});
  world.intercept = (_, send) => send();
  world.messages = [];
  world.config.epoch += '.';
  await sweep(world.platform());
}

async function runSteps(tail: string, ordered: boolean, steps) {
  const world = new World();
  await world.sql(`CREATE TABLE events (${COLUMNS}) TBLPROPERTIES ('format'='debezium-json', 'path'='in');
    CREATE TABLE t (${COLUMNS}, PRIMARY KEY (k, p) NOT ENFORCED) ${tail}, 'streaming'='true', 'delta.checkpointInterval'='4');
    CREATE TABLE odd (${COLUMNS}, PRIMARY KEY (k) NOT ENFORCED) WITH ('streaming'='true'); ${STREAMS}`);
  const model = new Model();
  const moments = [];
  const readers = [];
  for (const [i, each] of steps.entries()) {
    world.now += 1000;
    moments.push({ time: world.now, rows: new Map(model.rows), changes: model.changes.length });
    if (each.insert)
      await world.sql(`INSERT INTO t VALUES ${each.insert.map((k) => `(${k}, ${k % 2}, ${model.put(k)})`)}`);
    if ('delete' in each) {
      model.delete(each.delete);
      await world.sql(`DELETE FROM t WHERE k = ${each.delete}`);
    }
    if ('update' in each) {
      await world.sql(
        `UPDATE t SET v = ${model.rows.has(each.update) ? model.put(each.update) : 0} WHERE k = ${each.update}`,
      );
    }
    if (each.events) {
      const events = each.events.map(({ key: k, deletes }) => {
        if (!deletes) return { op: 'c', after: { k, p: k % 2, v: model.put(k) } };
        model.delete(k);
        return { op: 'd', before: { k, p: k % 2 } };
      });
      await world.sql(STREAMS);
      await world.deliver();
      await world.write(`in/${i}.json`, events.map((event) => `${JSON.stringify(event)}\n`).join(''));
      await deliverAndRestart(world, each.diesAt);
      await world.sql('AWAIT STREAM feed');
    }
    if (each.read) {
      const start = moments.at(each.read === 'from-timestamp' ? each.since % moments.length : -1);
      const timestamp = each.read === 'from-timestamp' ? `, 'log.scan.timestamp-millis'='${start.time}'` : '';
      const reader = new Reader(world);
      await reader.open(`'log.scan'='${each.read}'${timestamp}`);
      readers.push({ reader, start, isFull: each.read === 'full' });
    }
    if ('poll' in each) await readers[each.poll % readers.length]?.reader.poll();
    if (each.sql) await world.sql(each.sql);
  }

  const rowsOf = async (table) => new Map((await world.sql(`SELECT k, v FROM ${table}`)).map(({ k, v }) => [k, v]));
  await world.sql(`${STREAMS}; AWAIT STREAM copy`);
  expect(await world.column('SELECT count(*) FROM t')).toEqual([model.rows.size]);
  expect(await rowsOf('t')).toEqual(model.rows);
  expect(await rowsOf('odd')).toEqual(new Map([...model.rows].filter(([, v]) => v % 2 === 1)));
  for (const { reader, start, isFull } of readers) {
    while ((await reader.poll()) > 0);
    const snapshot = reader.seen.splice(0, isFull ? start.rows.size : 0);
    if (isFull) expect(replay(new Map(), snapshot)).toEqual(start.rows);
    expect(replay(start.rows, reader.seen)).toEqual(model.rows);
    if (ordered) expect(reader.seen).toEqual(model.changes.slice(start.changes));
  }
}

const ALL = "'changelog-file'='true', 'log.changelog-mode'='all'";
const VECTORS = "'delta.enableDeletionVectors'='true'";

test.each([
  ["WITH ('bucket'='1'", false],
  [`PARTITIONED BY (p) WITH ('bucket'='2', ${VECTORS}`, false],
  [`PARTITIONED BY (p) WITH ('bucket'='3', ${ALL}`, true],
  [`WITH (${ALL}, ${VECTORS}`, true],
])('streaming reads rebuild a table made %s)', async (tail, ordered) => {
  const steps = fc.array(step, { minLength: 10, maxLength: 30 });
  const numRuns = Number(process.env.HEADRACE_MODEL_RUNS ?? 12);
  await fc.assert(
    fc.asyncProperty(steps, (each) => runSteps(tail, ordered, each)),
    { seed: 4, numRuns, endOnFailure: true },
  );
});
