import { describe, expect, test } from 'vitest';
import { locationOf } from '../../src/connectors/definition.ts';
import { readersOf } from '../../src/table/readers.ts';
import { CONTINUOUS, lines, ONCE, range } from '../simulation/numbers.ts';
import { pausingAtEachRequest } from '../simulation/sweeps.ts';
import { World } from '../simulation/world.ts';

const RUN = { kind: 'run', stream: 'job' } as const;
const LEASE_SECONDS = 31;
const TWO_HOURS = 7_200_000;
const BRIEF = ", 'snapshot.num-retained.min'='1'";

const plain = (name, more = '') => `CREATE TABLE ${name} (n INT) WITH ('streaming'='true' ${more});`;
const keyed = (name) => `CREATE TABLE ${name} (k INT, v INT, PRIMARY KEY (k)) WITH ('streaming'='true');`;
const start = (query = 'SELECT * FROM a', sink = 'b', properties = CONTINUOUS, name = 'job') =>
  `START STREAM ${name} ON TABLE ${sink} STMPROPERTIES (${properties}) AS ${query};`;
const from = (scan) => `SELECT * FROM a /*+ OPTIONS('log.scan'='${scan}') */`;
const insert = (...values) => values.map((n) => `INSERT INTO a VALUES (${n});`).join('');

const landed = (world) => world.column('SELECT n FROM b ORDER BY n');
const pairs = async (world, table) => (await world.sql(`SELECT * FROM ${table} ORDER BY k`)).map(Object.values);
const pins = (world) => readersOf(world.platform(), locationOf({ name: 'a' }, world.config));

async function worldWith(sql) {
  const world = new World();
  await world.sql(sql);
  return world;
}

/** A commit that wakes no one, as another program's. */
async function commitQuietly(world, sql) {
  await world.sql(sql, (request, send) => (request.name === 'queue.send' ? undefined : send()));
}

describe('a chain of three tables', () => {
  const CHAIN = `${keyed('a')} ${keyed('b')} ${keyed('c')}
    INSERT INTO a VALUES (1, 1), (2, 2), (3, 3), (4, -4);
    ${start('SELECT k, v * 10 AS v FROM a WHERE v > 0', 'b', CONTINUOUS, 'first')}
    ${start('SELECT k + 100 AS k, v FROM b WHERE v < 50', 'c', CONTINUOUS, 'second')}`;
  const CHANGES = `UPDATE a SET v = -1 WHERE k = 1; UPDATE a SET v = 9 WHERE k = 2;
    DELETE FROM a WHERE k = 3; INSERT INTO a VALUES (4, 4), (5, 1), (5, 2);`;
  const AWAIT = 'AWAIT STREAM first; AWAIT STREAM second';

  test('carries updates and deletes through filters and projections, and AWAIT on each in turn sees them', async () => {
    const world = await worldWith(CHAIN + AWAIT);
    expect(await pairs(world, 'c')).toEqual([
      [101, 10],
      [102, 20],
      [103, 30],
    ]);
    await world.sql(CHANGES + AWAIT);
    expect(await pairs(world, 'b')).toEqual([
      [2, 90],
      [4, 40],
      [5, 20],
    ]);
    expect(await pairs(world, 'c')).toEqual([
      [104, 40],
      [105, 20],
    ]);
  });

  test('moves at each commit, with no time passing', async () => {
    const world = await worldWith(CHAIN + AWAIT);
    await world.sql(CHANGES);
    await world.deliver();
    expect(await pairs(world, 'c')).toEqual([
      [104, 40],
      [105, 20],
    ]);
  });

  test('cannot be closed into a cycle, even through a stopped stream', async () => {
    const world = await worldWith(`${CHAIN} STOP STREAM first`);
    await expect(world.sql(start('SELECT * FROM c', 'a'))).rejects.toThrow(
      'would read what it writes to table "a", through stream "first", through stream "second"',
    );
    await expect(world.sql(start('SELECT * FROM a', 'a'))).rejects.toThrow('would read what it writes to table "a".');
    expect(await world.column('SHOW STREAMS')).toEqual(['first', 'second']);
  });
});

describe('START', () => {
  test('fixes the start, and resuming ignores log.scan', async () => {
    const world = await worldWith(`${plain('a')} ${plain('b')} ${insert(1)} ${start(from('latest'))} ${insert(2)}`);
    await world.sql(`STOP STREAM job; ${insert(3)} ${start(from('full'))} AWAIT STREAM job`);
    await world.sql(`STOP STREAM job; ${insert(4)} ${start(from('latest'))} AWAIT STREAM job`);
    expect(await landed(world)).toEqual([2, 3, 4]);
  });

  test('streams a table that has no `streaming` property only with a log.scan hint', async () => {
    const world = await worldWith(`CREATE TABLE a (n INT); ${plain('b')} ${insert(1)}`);
    await expect(world.sql(start())).rejects.toThrow('must be one of: csv, json, text, parquet, kafka, socket');
    await world.sql(`${start(from('full'))} AWAIT STREAM job`);
    expect(await landed(world)).toEqual([1]);
  });

  test('with Once reads what is there and finishes, and the backlog counts versions', async () => {
    const world = await worldWith(
      `${plain('a')} ${plain('b')} ${insert(1)} ${start(undefined, 'b', ONCE)} ${insert(2, 3)}`,
    );
    await world.sql('AWAIT STREAM job');
    expect(await world.describe('job')).toMatchObject({ status: 'Finished', source: 'a', input_rows: 1, backlog: 2 });
    await world.sql(`${start(undefined, 'b', ONCE)} AWAIT STREAM job`);
    expect(await world.describe('job')).toMatchObject({ status: 'Finished', batches: 2, backlog: 0 });
    expect(await landed(world)).toEqual([1, 2, 3]);
  });

  test.each([
    [start('SELECT k AS n FROM k1', 'only'), 'gives updates and deletes, and sink table "only" is append-only'],
    [start('SELECT * FROM cdc', 'only'), 'gives updates and deletes'],
    [start('SELECT * FROM k1', 'k2', `${ONCE}, 'outputMode'='append'`), "Use 'update'"],
    [start('SELECT * FROM a VERSION AS OF 0', 'only'), 'nothing to stream'],
    [start("SELECT * FROM a /*+ OPTIONS('scan'='full') */", 'only'), 'Did you mean "log.scan"?'],
    [start("SELECT * FROM cdc /*+ OPTIONS('log.scan'='latest') */", 'only'), 'takes no OPTIONS hint'],
  ])('refuses %s', async (sql, message) => {
    const world =
      await worldWith(`${plain('a')} ${keyed('k1')} ${keyed('k2')} ${plain('only', ", 'write-mode'='append-only'")}
      CREATE TABLE cdc (n INT) WITH ('format'='debezium-json', 'path'='in')`);
    await expect(world.sql(sql)).rejects.toThrow(message);
    expect([await world.sql('SHOW STREAMS'), await pins(world)]).toEqual([[], []]);
  });

  test.each(['append', 'update'])("takes 'outputMode'='%s' from inserts into a keyed table", async (mode) => {
    const world = await worldWith(`${plain('a')} ${keyed('b')} ${insert(1)} ${insert(3)}`);
    await world.sql(
      `${start('SELECT n % 2 AS k, n AS v FROM a', 'b', `${ONCE}, 'outputMode'='${mode}'`)} AWAIT STREAM job`,
    );
    expect(await pairs(world, 'b')).toEqual([[1, 3]]);
  });
});

describe('a running stream', () => {
  const running = (more = '') =>
    worldWith(`${plain('a', more)} ${plain('b')} ${insert(1, 2)} ${start()} AWAIT STREAM job`);

  test('keeps its source from being dropped, and its columns from any change but an addition', async () => {
    const world = await running(", 'delta.columnMapping.mode'='name'");
    for (const sql of ['DROP TABLE a', 'ALTER TABLE a RENAME COLUMN n TO m']) {
      await expect(world.sql(sql)).rejects.toThrow('Stream "job" is reading table "a"');
    }
    await world.sql('ALTER TABLE a ADD COLUMNS (m INT); INSERT INTO a VALUES (3, 4); AWAIT STREAM job');
    expect(await landed(world)).toEqual([1, 2, 3]);
    await world.sql(`STOP STREAM job; DROP TABLE a; ${plain('a')}`);
    expect(await pins(world)).toEqual([]);
    await expect(world.sql(start())).rejects.toThrow('its source "a" was another table');
  });

  test('gets an emptied source as deletes', async () => {
    const world = await running();
    await world.sql(`TRUNCATE TABLE a; ${insert(3)} AWAIT STREAM job`);
    expect(await landed(world)).toEqual([3]);
  });

  test('fails when a delete comes that its sink cannot take', async () => {
    const world = await worldWith(
      `${plain('a')} ${plain('b', ", 'write-mode'='append-only'")} ${insert(1)} ${start()}`,
    );
    await expect(world.sql('AWAIT STREAM job; DELETE FROM a; AWAIT STREAM job')).rejects.toThrow('append-only');
  });

  test('writes no object while idle or for a compaction, and lets go of the versions that it has passed', async () => {
    const world = await running();
    await world.sql('OPTIMIZE a');
    const puts = [];
    world.intercept = ({ name, args }, send) => {
      if (name === 'objects.put' && !args[0].includes('/warehouse/a/')) puts.push(args[0]);
      return send();
    };
    await world.pass(30);
    expect(puts).toEqual([]);
    expect(await pins(world)).toMatchObject([{ stream: 'job', version: 3 }]);
    await world.sql(`${insert(3)} AWAIT STREAM job`);
    expect(await landed(world)).toEqual([1, 2, 3]);
  });

  test.each([
    ['backs off', '', 1, 3],
    ['keeps to the interval that is set', ", 'continuous.discovery-interval'='2 s'", 30, 31],
  ])("finds other writers' commits by polling, and %s", async (_, option, least, most) => {
    const world = await running(option);
    await world.pass(150);
    let polls = 0;
    world.intercept = ({ name, args }, send) => {
      if (name === 'objects.get' && args[0].endsWith('checkpoint.json')) polls++;
      return send();
    };
    await world.pass(60);
    expect(polls).toBeGreaterThanOrEqual(least);
    expect(polls).toBeLessThanOrEqual(most);
    await commitQuietly(world, insert(3));
    await world.pass(31);
    expect(await landed(world)).toEqual([1, 2, 3]);
  });
});

test('a stopped stream keeps the versions that it needs from expiring, until it is dropped', async () => {
  const world = await worldWith(`${plain('a', BRIEF)} ${plain('b')} ${insert(1, 2)} ${start()} STOP STREAM job`);
  const age = async (sql) => {
    await world.sql(sql);
    world.now += TWO_HOURS;
    await world.sql('VACUUM a');
  };
  await age(`${insert(3)} OPTIMIZE a; ${insert(4)}`);
  await world.sql(`${start()} AWAIT STREAM job; STOP STREAM job`);
  expect(await landed(world)).toEqual([1, 2, 3, 4]);
  await age(insert(5, 6, 7));
  expect(await world.column('SELECT count(*) FROM a VERSION AS OF 6')).toEqual([5]);
  await age('DROP STREAM job');
  await expect(world.sql('SELECT * FROM a VERSION AS OF 6')).rejects.toThrow('expired');
});

test('a file that is over the budget is read in several batches, each row once', async () => {
  const count = 20_000;
  const world = new World();
  await world.write('in/a.csv', lines(range(0, count)));
  await world.sql(`CREATE TABLE raw (n INT) USING csv LOCATION 'in'; ${plain('b')}
    CREATE TABLE a (n INT, pad STRING) WITH ('streaming'='true', 'delta.enableDeletionVectors'='true');
    INSERT INTO a SELECT n, '${'x'.repeat(200)}' FROM raw; DELETE FROM a WHERE n % 10 = 0;
    ${start("SELECT n FROM a WHERE pad <> ''")}`);
  // Functions that died have cut the budget to a megabyte.
  const entry = await world.items.get({ partition: 'streams', sort: 'job' });
  await world.items.put({ ...entry, value: { ...entry.value, strikes: 4 } }, entry.revision);
  await world.sql('AWAIT STREAM job');
  expect((await world.describe('job')).batches).toBeGreaterThan(2);
  const expected = range(0, count).filter((n) => n % 10 !== 0);
  expect((await landed(world)).join()).toBe(expected.join());
});

describe('a function with a snapshot, a compaction and a commit to read', () => {
  async function arrange() {
    const world = await worldWith(
      `${plain('a', BRIEF)} ${plain('b')} ${insert(0, 1)} ${start()} OPTIMIZE a; ${insert(2)}`,
    );
    world.messages = [];
    return world;
  }
  const batchFunction = (world, intercept) => world.handle(RUN, intercept);

  test('is paused while a second function runs and versions expire', async () => {
    await pausingAtEachRequest(arrange, batchFunction, async (world, resume) => {
      world.now += LEASE_SECONDS * 1000;
      await world.sql(`${insert(3)} AWAIT STREAM job; OPTIMIZE a`);
      world.now += TWO_HOURS;
      await world.sql('VACUUM a');
      await resume();
      await world.sql(`${insert(4)} AWAIT STREAM job`);
      expect(await landed(world)).toEqual(range(0, 5));
    });
  });

  test('is paused while DROP runs, and leaves no version pinned', async () => {
    await pausingAtEachRequest(arrange, batchFunction, async (world, resume) => {
      await world.sql('DROP STREAM job');
      const rows = await landed(world);
      await resume();
      expect([await landed(world), await pins(world)]).toEqual([rows, []]);
    });
  });
});

describe('a START', () => {
  const arrange = () => worldWith(`${plain('a', BRIEF)} ${plain('b')} ${insert(0)}`);
  const starting = (world, intercept) => world.sql(start(), intercept).catch((error) => error);

  test('is paused while versions expire, and then reads everything or is refused', async () => {
    await pausingAtEachRequest(arrange, starting, async (world, resume) => {
      await world.sql(`${insert(1)} OPTIMIZE a; ${insert(2)}`);
      world.now += TWO_HOURS;
      await world.sql('VACUUM a');
      const outcome = await resume();
      if (outcome instanceof Error) {
        expect([outcome.message, await pins(world)]).toEqual([expect.stringContaining('expired'), []]);
        await world.sql(start());
      }
      await world.sql('AWAIT STREAM job');
      expect(await landed(world)).toEqual([0, 1, 2]);
    });
  });

  test('is paused while DROP runs, and pins a version only if the stream exists', async () => {
    await pausingAtEachRequest(arrange, starting, async (world, resume) => {
      await world.sql('DROP STREAM IF EXISTS job');
      await resume();
      expect((await pins(world)).length).toBe((await world.sql('SHOW STREAMS')).length);
    });
  });
});
