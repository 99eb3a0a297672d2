/** Streams that aggregate, through statements: watermarks in tables, sinks and their keys, and restarts. */
import { describe, expect, test } from 'vitest';
import { forgetCachedState } from '../../src/stream/state/files.ts';
import { CONTINUOUS, lines } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const WATERMARK = "WATERMARK FOR ts AS ts - INTERVAL '5' SECOND";
const BY_KEY = 'SELECT k, sum(v) AS total FROM events GROUP BY k';
const WINDOWED = "SELECT window.start, k, sum(v) AS total FROM events GROUP BY window(ts, '10 seconds'), k";

const start = (query, sink, mode = '') =>
  `START STREAM job ON TABLE ${sink} STMPROPERTIES (${CONTINUOUS}${mode && `, 'outputMode'='${mode}'`}) AS ${query}`;
const rowsOf = async (world, sql) => (await world.sql(sql)).map((row) => Object.values(row).join(' '));

async function eventsWorld() {
  const world = new World();
  const streaming = "TBLPROPERTIES ('streaming'='true')";
  await world.sql(`
    CREATE TABLE events (k STRING, v INT, ts TIMESTAMP, ${WATERMARK}) TBLPROPERTIES ('format'='csv', 'path'='in');
    CREATE TABLE totals (k STRING PRIMARY KEY, total BIGINT) ${streaming};
    CREATE TABLE plain (k STRING, total BIGINT) ${streaming};
    CREATE TABLE windows (start TIMESTAMP, k STRING, total BIGINT) ${streaming}`);
  return world;
}

/** Rows of a key, a value and a second. Each batch runs on a function that remembers nothing. */
async function arrive(world, ...rows) {
  const text = lines(rows.map(([k, v, second = 0]) => `${k},${v},2024-01-01 00:00:${String(second).padStart(2, '0')}`));
  await world.write(`in/${world.urls('in/').length}.csv`, text);
  forgetCachedState();
  await world.sql('AWAIT STREAM job');
}

describe('WATERMARK in CREATE TABLE', () => {
  test('is shown by DESCRIBE, and follows its column', async () => {
    const world = await eventsWorld();
    expect((await rowsOf(world, 'DESCRIBE events')).slice(3)).toEqual([
      '# Watermark  ',
      "ts ts - INTERVAL '5' SECOND ",
    ]);
    await world.sql(`CREATE TABLE m (ts TIMESTAMP, watermark INT, WATERMARK FOR TS AS ts - INTERVAL 1500 MILLISECONDS)
      TBLPROPERTIES ('delta.columnMapping.mode'='name'); ALTER TABLE m RENAME COLUMN ts TO seen`);
    expect((await rowsOf(world, 'DESCRIBE m')).at(-1)).toBe("seen seen - INTERVAL '1.5' SECOND ");
    expect(await world.sql('SELECT watermark.watermark FROM m watermark')).toEqual([]);
  });

  test('is not handed on to a table made from a query', async () => {
    const world = await eventsWorld();
    expect(await world.column('CREATE TABLE copy AS SELECT * FROM events; DESCRIBE copy')).toEqual(['k', 'v', 'ts']);
  });

  test.each([
    ['WATERMARK FOR tss AS tss', 'Did you mean "ts"?'],
    ['WATERMARK FOR day AS day', 'needs a TIMESTAMP, but "day" is DATE'],
    ['WATERMARK FOR ts AS ts + INTERVAL 1 DAY', 'its column less a delay'],
    ['WATERMARK FOR ts AS day - INTERVAL 1 DAY', 'its column less a delay'],
    ['WATERMARK FOR ts AS ts - 10', 'is an interval'],
    ['WATERMARK FOR ts AS ts - INTERVAL -1 DAY', 'from zero'],
    ['WATERMARK FOR ts AS ts, WATERMARK FOR ts AS ts', 'one WATERMARK'],
  ])('refuses %s', (clause, message) =>
    expect(new World().sql(`CREATE TABLE t (ts TIMESTAMP, day DATE, ${clause})`)).rejects.toThrow(message),
  );
});

test('a window that stays open through many cleanups and then a crash has all its rows', async () => {
  const world = await eventsWorld();
  await world.sql(start(WINDOWED, 'windows'));
  await arrive(world, ['early', 7, 1]);
  // Every 64th batch also sweeps the folder of state files.
  for (let batch = 0; batch < 70; batch++) await arrive(world, ['a', 1, 2]);
  await world.sql('VACUUM windows');
  await world.write('in/last.csv', 'a,1,2024-01-01 00:00:03\n');
  let crashed = false;
  const crashesBeforeCommit = ({ name, args }, send) => {
    crashed ||= name === 'objects.put' && args[0].endsWith('checkpoint.json');
    return crashed ? Promise.reject(new Error('dead')) : send();
  };
  await world.handle(world.messages.pop().message, crashesBeforeCommit).catch(() => {});
  expect(crashed).toBe(true);
  forgetCachedState();
  await world.pass(130);
  await arrive(world, ['b', 1, 30]);
  expect(await rowsOf(world, 'SELECT k, total FROM windows ORDER BY k')).toEqual(['a 71', 'early 7']);
});

test('a window is appended once the watermark closes it, and a row that comes after that is counted', async () => {
  const world = await eventsWorld();
  await world.sql(start(WINDOWED, 'windows'));
  await arrive(world, ['a', 1, 1], ['a', 2, 14]);
  expect(await world.sql('SELECT * FROM windows')).toEqual([]);
  await arrive(world, ['a', 4, 9], ['a', 8, 15]);
  await arrive(world, ['a', 16, 9], ['b', 32, 3]);
  expect(await rowsOf(world, 'SELECT second(start), k, total FROM windows')).toEqual(['0 a 5']);
  expect(await world.describe('job')).toMatchObject({ late_rows: 2, watermark: expect.stringContaining('00:00:10') });
});

test.each([
  ['totals', ''],
  ['totals', 'complete'],
  ['plain', 'complete'],
])("%s holds the running totals in mode '%s'", async (sink, mode) => {
  const world = await eventsWorld();
  await world.sql(start(BY_KEY, sink, mode));
  await arrive(world, ['a', 1], ['b', 2]);
  await arrive(world, ['a', 4], ['c', 8]);
  expect(await rowsOf(world, `SELECT * FROM ${sink} ORDER BY k`)).toEqual(['a 5', 'b 2', 'c 8']);
});

test('a complete result that becomes empty empties the sink', async () => {
  const world = await eventsWorld();
  await world.sql(start("SELECT 'all' AS k, sum(v) AS total FROM events HAVING total < 3", 'plain', 'complete'));
  await arrive(world, ['a', 1]);
  expect(await rowsOf(world, 'SELECT * FROM plain')).toEqual(['all 1']);
  await arrive(world, ['a', 4]);
  expect(await rowsOf(world, 'SELECT * FROM plain')).toEqual([]);
});

test("'update' sends each new total to a Kafka topic", async () => {
  const world = await eventsWorld();
  await world.kafka.createTopic('totals');
  await world.sql(`CREATE TABLE topic (k STRING, total BIGINT) TBLPROPERTIES ('streaming'='true', 'format'='kafka',
      'kafka.bootstrap.servers'='127.0.0.1:9092', 'topic'='totals', 'record_format'='json');
    ${start(BY_KEY, 'topic', 'update')}`);
  await arrive(world, ['a', 1], ['a', 2], ['b', 8]);
  await arrive(world, ['a', 4]);
  expect(await rowsOf(world, 'SELECT * FROM topic ORDER BY total')).toEqual(['a 3', 'a 7', 'b 8']);
});

test("without state, 'update' appends to any sink", async () => {
  const world = await eventsWorld();
  await world.sql(start('SELECT k, bigint(v) AS total FROM events', 'plain', 'update'));
  await arrive(world, ['a', 1], ['a', 2]);
  expect(await rowsOf(world, 'SELECT * FROM plain')).toEqual(['a 1', 'a 2']);
});

test.each([
  [BY_KEY, 'plain', 'needs a sink with a PRIMARY KEY'],
  [`${BY_KEY}, v`, 'totals', 'cannot tell the groups apart: it lacks v'],
  ['SELECT upper(k) AS k, sum(v) AS total FROM events GROUP BY events.k', 'totals', 'it lacks k'],
  ['SELECT max(k) AS k, sum(v) AS total FROM events', 'totals', 'has "k", which changes'],
  [`SELECT k, total FROM (${WINDOWED})`, 'totals', 'it lacks window of 10 s'],
])("'update' refuses %s into %s", async (query, sink, message) => {
  await expect((await eventsWorld()).sql(start(query, sink, 'update'))).rejects.toThrow(message);
});

test("a keyed table's updates and deletes carry through a join, an aggregate and HAVING", async () => {
  const world = await eventsWorld();
  const after = async (sql) => rowsOf(world, `${sql}; AWAIT STREAM job; SELECT * FROM totals ORDER BY k`);
  await world.sql(`
    CREATE TABLE orders (id INT PRIMARY KEY, shop INT, amount BIGINT);
    CREATE TABLE shops AS SELECT * FROM VALUES (1, 'north'), (2, 'north'), (3, 'south') AS v(shop, k);
    ${start(`SELECT k, max(amount) AS total FROM orders /*+ OPTIONS('log.scan'='full') */ JOIN shops USING (shop) GROUP BY k HAVING sum(amount) > 5`, 'totals')}`);
  expect(await after('INSERT INTO orders VALUES (1, 1, 9), (2, 2, 7), (3, 3, 6)')).toEqual(['north 9', 'south 6']);
  expect(await after('UPDATE orders SET shop = 3 WHERE id = 1')).toEqual(['north 7', 'south 9']);
  expect(await after('UPDATE orders SET amount = 2 WHERE id = 2')).toEqual(['south 9']);
  expect(await after('DELETE FROM orders WHERE shop = 3')).toEqual([]);
});

test('change events are aggregated, and an update that lacks its old row fails the stream', async () => {
  const world = await eventsWorld();
  const event = (op, before, after) => JSON.stringify({ op, before, after });
  const [low, high] = [
    { k: 'a', v: 1, ok: false },
    { k: 'a', v: 5, ok: true },
  ];
  await world.sql(`CREATE TABLE cdc (ok BOOLEAN, k STRING, v INT) TBLPROPERTIES ('format'='debezium-json', 'path'='cdc');
    ${start('SELECT k, sum(v) AS total FROM cdc WHERE ok GROUP BY k', 'totals')}`);
  await world.write('cdc/1.json', lines([event('c', null, low), event('u', low, high), event('c', null, high)]));
  expect(await rowsOf(world, 'AWAIT STREAM job; SELECT * FROM totals')).toEqual(['a 10']);
  await world.write('cdc/2.json', lines([event('u', null, high)]));
  await expect(world.sql('AWAIT STREAM job')).rejects.toThrow('an update with no "before"');
});

describe('change events whose old row may be only a key', () => {
  const TOTAL = 'SELECT k, sum(v) AS total FROM cdc GROUP BY k';
  const created = [1, 2].map((id) => ({ op: 'c', after: { id, k: 'a', v: 5 } }));

  async function after(events, query = TOTAL) {
    const world = await eventsWorld();
    await world.sql(`CREATE TABLE cdc (id INT, k STRING, v INT) TBLPROPERTIES ('format'='debezium-json', 'path'='cdc');
      ${start(query, 'totals')}`);
    await world.write('cdc/1.json', lines([...created, ...events].map((event) => JSON.stringify(event))));
    return world;
  }

  test.each([
    [{ op: 'd', before: { id: 1, k: 'a' } }, TOTAL],
    [{ op: 'd', before: { id: 1, k: 'a', v: 0 } }, TOTAL],
    [{ op: 'u', before: { id: 1, k: 'a' }, after: { id: 1, k: 'a', v: 7 } }, TOTAL],
    [{ op: 'd', before: { id: 1, k: 'a' } }, 'SELECT k, count(*) AS total FROM cdc WHERE v > 1 GROUP BY k'],
    [{ op: 'd', before: { id: 1, k: 'a' } }, 'SELECT k, 1L AS total FROM (SELECT DISTINCT k FROM cdc WHERE v > 1)'],
    [
      { op: 'd', before: { id: 1, k: 'a' } },
      'SELECT k, sum(v) AS total FROM (SELECT /*+ CACHE */ * FROM cdc) GROUP BY k',
    ],
  ])('%j fails %s', async (event, query) => {
    await expect((await after([event], query)).sql('AWAIT STREAM job')).rejects.toThrow('may hold only the key');
  });

  test('serve a query that reads nothing else', async () => {
    const world = await after([{ op: 'd', before: { id: 1, k: 'a' } }], TOTAL.replace('sum(v)', 'count(*)'));
    expect(await rowsOf(world, 'AWAIT STREAM job; SELECT * FROM totals')).toEqual(['a 1']);
  });

  test("are taken as they are with 'wholeBefore'", async () => {
    const row = { id: 3, k: 'b', v: null };
    const world = await after([
      { op: 'c', after: row },
      { op: 'd', before: row },
    ]);
    await expect(world.sql('AWAIT STREAM job')).rejects.toThrow("'wholeBefore'='true'");
    await world.sql(`ALTER TABLE cdc SET TBLPROPERTIES ('wholeBefore'='true'); ${start(TOTAL, 'totals')}`);
    expect(await rowsOf(world, 'AWAIT STREAM job; SELECT * FROM totals')).toEqual(['a 10']);
    await expect(world.sql("ALTER TABLE events SET TBLPROPERTIES ('wholeBefore'='true')")).rejects.toThrow(
      /wholeBefore/i,
    );
  });
});

describe('change events whose old row WHERE or a join cannot judge', () => {
  const row = (id, v = 5) => ({ id, k: 'a', v });
  const KEY_ONLY = [
    { op: 'd', before: { id: 1 } },
    { op: 'u', after: row(2, 1) },
    { op: 'd', before: { id: 3, k: '', v: 0 } },
    { op: 'c', after: row(3, 7) },
    { op: 'u', after: row(4, 7) },
  ];

  async function after(events, from, key = 'cast(id AS STRING)', properties = '') {
    const world = await eventsWorld();
    await world.sql(`
      CREATE TABLE cdc (id INT, k STRING, v INT) TBLPROPERTIES ('format'='debezium-json', 'path'='cdc'${properties});
      CREATE TABLE sizes (size INT); INSERT INTO sizes VALUES (5), (7);
      ${start(`SELECT ${key} AS k, cast(v AS BIGINT) AS total FROM ${from}`, 'totals')}`);
    const created = [1, 2, 3, 4].map((id) => ({ op: 'c', after: row(id) }));
    await world.write('cdc/1.json', lines([...created, ...events].map((event) => JSON.stringify(event))));
    return rowsOf(world, 'AWAIT STREAM job; SELECT * FROM totals ORDER BY k');
  }

  test.each([
    'cdc WHERE v > 1',
    'cdc JOIN sizes ON v = size',
    "sizes JOIN cdc ON v = size WHERE k = 'a'",
    'cdc SEMI JOIN sizes ON v = size',
    'cdc LEFT JOIN sizes ON v = size WHERE size > 0',
    'cdc WHERE v IN (SELECT size FROM sizes)',
    'cdc LATERAL VIEW explode(filter(array(v), x -> x > 1)) AS item',
    'cdc, LATERAL explode(filter(array(v), x -> x > 1)) AS e(item)',
  ])('delete their key from the sink: %s', async (from) => {
    expect(await after(KEY_ONLY, from)).toEqual(['3 7', '4 7']);
  });

  test.each([
    [KEY_ONLY[0], 'a "before" that may hold only the key'],
    [KEY_ONLY[1], 'an update with no "before"'],
  ])("fail the stream if the sink's key is computed: %j", async (event, message) => {
    await expect(after([event], 'cdc WHERE v > 1', "concat('#', id)")).rejects.toThrow(`drops ${message}`);
  });

  test("fail the stream if the sink's key is not the source's", async () => {
    await expect(after([KEY_ONLY[0]], 'cdc WHERE v > 1', 'k')).rejects.toThrow('may hold only the key');
  });

  test('delete nothing if the old row shows that it is whole, or the table says so', async () => {
    const gone = [{ op: 'd', before: { id: 1, k: null, v: 5 } }];
    expect(await after(gone, "cdc WHERE k = 'a' AND id = 1")).toEqual(['1 5']);
    expect(await after([KEY_ONLY[0]], 'cdc WHERE v > 1', 'k', ", 'wholeBefore'='true'")).toEqual(['a 5']);
  });
});

describe('updates and deletes that meet another table on their way to an aggregate', () => {
  const ORDERS = "orders /*+ OPTIONS('log.scan'='full') */";
  const JOINED = `SELECT k, sum(amount) AS total FROM ${ORDERS} JOIN shops USING (shop) GROUP BY k`;
  const SWAP = "UPDATE shops SET k = IF(k = 'north', 'south', 'north') WHERE shop < 3";
  const TOTALS = 'AWAIT STREAM job; SELECT * FROM totals ORDER BY k';

  async function running(query) {
    const world = await eventsWorld();
    await world.sql(`
      CREATE TABLE orders (id INT PRIMARY KEY, shop INT, amount BIGINT);
      INSERT INTO orders VALUES (1, 1, 1), (2, 1, 10), (3, 2, 100), (4, 2, 1000);
      CREATE TABLE shops (shop INT, k STRING, phone STRING);
      INSERT INTO shops VALUES (1, 'north', ''), (2, 'south', '');
      ${start(query, 'totals')}; AWAIT STREAM job`);
    return world;
  }

  test('take back what each row gave, though the table and an equal row have changed since', async () => {
    const world = await running(JOINED);
    await world.sql(`${SWAP}; INSERT INTO orders VALUES (5, 1, 1); STOP STREAM job; ${start(JOINED, 'totals')}`);
    expect(await rowsOf(world, TOTALS)).toEqual(['north 11', 'south 1101']);
    forgetCachedState();
    await world.sql('DELETE FROM orders WHERE id = 1; UPDATE orders SET amount = 2000 WHERE id = 4');
    expect(await rowsOf(world, TOTALS)).toEqual(['north 2010', 'south 101']);
  });

  test('fail the stream if a row goes that it never saw come', async () => {
    const world = await running(JOINED);
    await world.sql(`DROP STREAM job; ${start(JOINED.replace('full', 'latest'), 'totals')};
      INSERT INTO orders VALUES (5, 1, 1); DELETE FROM orders WHERE id = 1`);
    await expect(world.sql('AWAIT STREAM job')).rejects.toThrow('a row that the stream has not seen come');
  });

  test.each([
    JOINED.replace('GROUP', 'WHERE amount > 5 GROUP'),
    JOINED.replace('GROUP', 'WHERE amount > length(k) GROUP'),
    JOINED.replace('USING (shop)', 'ON id = shops.shop'),
  ])('cannot resume under other conditions: %s', async (query) => {
    const world = await running(JOINED);
    await expect(world.sql(`STOP STREAM job; ${start(query, 'totals')}`)).rejects.toThrow('another WHERE or JOIN');
  });
});

test('UNION ALL streams several sources, and one source twice', async () => {
  const world = await eventsWorld();
  const all = 'SELECT k, v FROM events UNION ALL SELECT * FROM more UNION ALL SELECT k, 100 FROM events WHERE v > 1';
  await world.sql(`
    CREATE TABLE more (k STRING, v INT);
    ${start(`SELECT k, sum(v) AS total FROM (${all.replace('more', "more /*+ OPTIONS('log.scan'='full') */")}) GROUP BY k`, 'totals')};
    INSERT INTO more VALUES ('a', 10)`);
  await arrive(world, ['a', 1], ['b', 2]);
  expect(await rowsOf(world, 'SELECT * FROM totals ORDER BY k')).toEqual(['a 11', 'b 102']);
  expect(await world.describe('job')).toMatchObject({ input_rows: 3 });
});

describe('a restart', () => {
  async function stoppedAfterOneBatch(query = BY_KEY) {
    const world = await eventsWorld();
    await world.sql(start(query, 'totals'));
    await arrive(world, ['a', 1]);
    await world.sql('STOP STREAM job');
    return world;
  }

  test('keeps the state under another filter, other aliases and other arithmetic on the results', async () => {
    const world = await stoppedAfterOneBatch();
    await world.sql(
      start(
        'SELECT e.g AS k, 10 * sum(n) AS total FROM (SELECT ts, v AS n, k AS g FROM events) e WHERE n < 5 GROUP BY g',
        'totals',
      ),
    );
    await arrive(world, ['a', 2], ['a', 7]);
    expect(await rowsOf(world, 'SELECT * FROM totals')).toEqual(['a 30']);
  });

  test.each([
    [
      'SELECT k, count(v) AS total FROM events GROUP BY k',
      /holds \[GROUP BY k STRING; sum\(v\) of INT\], while .*count\(v\)/,
    ],
    ['SELECT k, sum(v + 1) AS total FROM events GROUP BY k', /while this query needs/],
    ['SELECT upper(k) AS k, sum(v) AS total FROM events GROUP BY upper(k)', /needs \[GROUP BY upper\(k\)/],
    ['SELECT k, bigint(v) AS total FROM events', /which this query would lose. Use another name, or DROP STREAM job/],
  ])('refuses %s, and the old query still goes on', async (query, message) => {
    const world = await stoppedAfterOneBatch();
    await expect(world.sql(start(query, 'totals'))).rejects.toThrow(message);
    await world.sql(start(BY_KEY, 'totals'));
    await arrive(world, ['a', 2]);
    expect(await rowsOf(world, 'SELECT * FROM totals')).toEqual(['a 3']);
  });

  test('refuses to begin aggregating after rows have gone by', async () => {
    const world = await stoppedAfterOneBatch('SELECT k, bigint(v) AS total FROM events');
    await expect(world.sql(start(BY_KEY, 'totals'))).rejects.toThrow('the rows that it has read would not count');
  });

  test("refuses 'update' after 'append', which would never write the windows that are open", async () => {
    const world = await eventsWorld();
    await world.sql(`CREATE TABLE keyed (start TIMESTAMP, k STRING, total BIGINT, PRIMARY KEY (start, k))
      TBLPROPERTIES ('streaming'='true'); ${start(WINDOWED, 'keyed', 'append')}`);
    await arrive(world, ['a', 1, 1]);
    await world.sql('STOP STREAM job');
    await expect(world.sql(start(WINDOWED, 'keyed', 'update'))).rejects.toThrow('written when the watermark closes it');
  });

  test('refuses other windows, and takes another delay', async () => {
    const world = await eventsWorld();
    await world.sql(start(WINDOWED, 'windows'));
    await arrive(world, ['a', 1, 1]);
    await world.sql('STOP STREAM job');
    await expect(world.sql(start(WINDOWED.replace('10 seconds', '1 minute'), 'windows'))).rejects.toThrow(
      'window of 60 s',
    );
    await world.sql(start(WINDOWED.replace('events', 'events WATERMARK ts DELAY OF INTERVAL 0 SECONDS'), 'windows'));
    await arrive(world, ['a', 2, 10]);
    expect(await rowsOf(world, 'SELECT k, total FROM windows')).toEqual(['a 1']);
  });
});
