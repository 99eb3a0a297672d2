import { describe, expect, test } from 'vitest';
import { follow, postPage, STREAMING } from '../simulation/follower.ts';
import { lines, numbersWorld, range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const FOLDER = 'file:///state/warehouse/t/';
const KEYED = 'k STRING, v INT, PRIMARY KEY (k) NOT ENFORCED';
const ORDERED = "WITH ('changelog-file'='true', 'log.changelog-mode'='all')";
const LATEST = "/*+ OPTIONS('log.scan'='latest') */";
const since = (time) => `/*+ OPTIONS('log.scan'='from-timestamp', 'log.scan.timestamp-millis'='${time}') */`;
const inserts = (...values) => values.map((value) => ['+I', value]);

async function worldWith(sql) {
  const world = new World();
  await world.sql(sql);
  return world;
}

const numbers = (...values) =>
  worldWith(`CREATE TABLE t (n INT); ${values.map((n) => `INSERT INTO t VALUES (${n});`).join('')}`);

/** Commits as another program would. */
function commitBeside(world, actions) {
  const version = world.urls(`${FOLDER}_delta_log/`).filter((url) => url.endsWith('.json')).length;
  const url = `${FOLDER}_delta_log/${String(version).padStart(20, '0')}.json`;
  return world.write(url, lines(actions.map((action) => JSON.stringify(action))), { event: false });
}

const actionsOf = (world, version) =>
  world
    .text(world.urls(`${FOLDER}_delta_log/`)[version])
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

function withFields(world, change) {
  const { metaData } = actionsOf(world, 0).find((action) => action.metaData);
  const schema = JSON.parse(metaData.schemaString);
  return { metaData: { ...metaData, schemaString: JSON.stringify({ ...schema, fields: change(schema.fields) }) } };
}

describe('log.scan', () => {
  test('full gives the snapshot at once, and then each later change', async () => {
    const world = await worldWith(
      `CREATE TABLE t (${KEYED}); INSERT INTO t VALUES ('a', 1); INSERT INTO t VALUES ('a', 2)`,
    );
    const before = world.now;
    const query = await follow(world, 'SELECT * FROM t');
    expect(world.now).toBe(before);
    expect(query.first.columns.map(({ name }) => name)).toEqual(['_op', 'k', 'v']);
    await world.sql("INSERT INTO t VALUES ('a', 3); INSERT INTO t VALUES ('b', 1); DELETE FROM t WHERE k = 'a'");
    expect(await query.drain()).toEqual([
      ['+I', 'a', 2],
      ['-U', 'a', 2],
      ['+U', 'a', 3],
      ['+I', 'b', 1],
      ['-D', 'a', 3],
    ]);
  });

  test('latest starts where the first page was served', async () => {
    const world = await numbers(1);
    const query = await follow(world, `SELECT * FROM t ${LATEST}`);
    await world.sql('INSERT INTO t VALUES (2)');
    expect(await query.drain()).toEqual(inserts(2));
  });

  test('from-timestamp starts at the first commit from that time on, past or future', async () => {
    const world = await numbers();
    const start = world.now;
    const insertLater = (n) => {
      world.now = start + n * 60_000;
      return world.sql(`INSERT INTO t VALUES (${n})`);
    };
    for (const n of [1, 2, 3]) await insertLater(n);
    const queries = [];
    for (const time of [0, start + 120_000, start + 120_001, start + 300_000]) {
      queries.push(await follow(world, `SELECT * FROM t ${since(time)}`));
    }
    for (const n of [4, 5]) await insertLater(n);
    const results = [];
    for (const query of queries) results.push(await query.drain());
    expect(results).toEqual([inserts(1, 2, 3, 4, 5), inserts(2, 3, 4, 5), inserts(3, 4, 5), inserts(5)]);
  });

  test("the table's own option is the default, and the hint overrides it", async () => {
    const world = await worldWith("CREATE TABLE t (n INT) WITH ('log.scan'='latest'); INSERT INTO t VALUES (1)");
    expect(await (await follow(world, 'SELECT * FROM t')).drain()).toEqual([]);
    expect(await (await follow(world, "SELECT * FROM t /*+ OPTIONS('log.scan'='FULL') */")).drain()).toEqual(
      inserts(1),
    );
  });
});

test.each([
  [
    'the net change',
    '',
    [
      ['+I', 'a', 2],
      ['-U', 'a', 2],
      ['+U', 'a', 3],
    ],
  ],
  [
    'every change, with changelog-file',
    ORDERED,
    [
      ['+I', 'a', 1],
      ['-U', 'a', 1],
      ['+U', 'a', 2],
      ['-U', 'a', 2],
      ['+U', 'a', 3],
    ],
  ],
])('a commit that writes a key twice gives %s', async (_, options, expected) => {
  const world = await worldWith(`CREATE TABLE t (${KEYED}) ${options}`);
  const query = await follow(world, 'SELECT * FROM t');
  await world.sql("INSERT INTO t VALUES ('a', 1), ('a', 2); INSERT INTO t VALUES ('a', 3)");
  expect(await query.drain()).toEqual(expected);
});

test("a stream's rows reach a query on its sink at the stream's interval", async () => {
  const world = await worldWith(`CREATE TABLE source (n INT) USING csv LOCATION 'in';
    CREATE TABLE t (n INT) WITH ('streaming'='true')`);
  const query = await follow(world, 'SELECT * FROM t');
  await world.write('in/1.csv', '1\n');
  await world.sql(`START STREAM job ON TABLE t STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='30 seconds')
    AS SELECT * FROM source; AWAIT STREAM job`);
  await world.write('in/2.csv', '2\n');
  await world.pass(20);
  expect(await query.drain()).toEqual(inserts(1));
  await world.pass(10);
  expect(await query.drain()).toEqual(inserts(2));
});

test('a partial update comes as whole rows', async () => {
  const world = await worldWith(`CREATE TABLE t (w INT, ${KEYED}) WITH ('merge-engine'='partial-update')`);
  const query = await follow(world, 'SELECT v, w FROM t');
  await world.sql("INSERT INTO t VALUES (NULL, 'a', 1); INSERT INTO t VALUES (2, 'a', NULL)");
  expect(await query.drain()).toEqual([
    ['+I', 1, null],
    ['-U', 1, null],
    ['+U', 1, 2],
  ]);
});

test('kinds pass through filters, projections and partition columns', async () => {
  const world = await worldWith('CREATE TABLE t (p INT, k STRING, v INT, PRIMARY KEY (p, k)) PARTITIONED BY (p)');
  const query = await follow(world, 'SELECT * FROM (SELECT p, v * 10 AS x FROM t WHERE k = "a") WHERE x < 30');
  await world.sql("INSERT INTO t VALUES (7, 'a', 1), (7, 'b', 1); UPDATE t SET v = 2; UPDATE t SET v = 3");
  expect(await query.drain()).toEqual([
    ['+I', 7, 10],
    ['-U', 7, 10],
    ['+U', 7, 20],
    ['-U', 7, 20],
  ]);
});

test('LIMIT counts across pages, and ends the query', async () => {
  const world = await numbers(1);
  const query = await follow(world, 'SELECT n FROM t LIMIT 3');
  await world.sql('INSERT INTO t VALUES (2); INSERT INTO t VALUES (3), (4)');
  expect(await query.drain()).toEqual(inserts(1, 2, 3));
  expect(query.cursor()).toBeUndefined();
  expect((await follow(world, 'SELECT n FROM t LIMIT 0')).cursor()).toBeUndefined();
});

describe('pages', () => {
  async function pagesFrom(world, page) {
    const pages = [];
    for (; page.rows.length > 0; page = await postPage(world, { cursor: page.next })) pages.push(page.rows);
    return pages;
  }

  test('one large file and one large commit are cut, with no gap or overlap, and no update is parted', async () => {
    const world = await numbersWorld();
    const count = 17_000;
    await world.write('in/a.csv', lines(range(0, count)));
    await world.sql(`CREATE TABLE t (n INT, v INT, PRIMARY KEY (n)) ${ORDERED}; INSERT INTO t SELECT n, 0 FROM source`);
    const { first } = await follow(world, 'SELECT * FROM t');
    // One insert comes first, so that every even cut falls inside an update.
    await world.write('in/0.csv', lines([-1]));
    await world.sql('INSERT INTO t SELECT n, 1 FROM source');
    const pages = await pagesFrom(world, first);
    expect(Math.max(...pages.map((rows) => rows.length))).toBeLessThan(11_002);
    expect(pages.map((rows) => rows.at(-1)[0])).not.toContain('-U');
    const rows = pages.flat().map(String);
    const snapshot = range(0, count).map((n) => `+I,${n},0`);
    const changes = ['+I,-1,1', ...range(0, count).flatMap((n) => [`-U,${n},0`, `+U,${n},1`])];
    const [actual, expected] = [
      [...rows.slice(0, count).sort(), ...rows.slice(count)],
      [...snapshot.sort(), ...changes],
    ];
    expect(actual.length).toBe(expected.length);
    expect(actual.find((row, i) => row !== expected[i])).toBeUndefined();
  });

  async function largeTable(definition) {
    const world = await numbersWorld();
    await world.write('in/a.csv', lines(range(0, 12_000)));
    await world.sql(`CREATE TABLE t ${definition}; INSERT INTO t SELECT n, 0 FROM source`);
    const cursor = (await follow(world, `SELECT n FROM t ${LATEST}`)).cursor();
    return { world, rows: async () => (await pagesFrom(world, await postPage(world, { cursor }))).flat() };
  }

  test('the rows that a deletion vector gained are cut too', async () => {
    const { world, rows } = await largeTable("(n INT, v INT) WITH ('delta.enableDeletionVectors'='true')");
    await world.sql('DELETE FROM t WHERE n = 1; DELETE FROM t WHERE n % 10 > 0');
    const deleted = range(0, 12_000).filter((n) => n % 10 > 0);
    expect((await rows()).join()).toBe(deleted.map((n) => ['-D', n]).join());
  });

  test("another program's commit gives its retractions first, over several pages", async () => {
    const { world, rows } = await largeTable("(n INT, v INT) WITH ('delta.enableChangeDataFeed'='true')");
    await world.sql('UPDATE t SET v = 1');
    const url = world.urls(`${FOLDER}_delta_log/`).at(-1);
    await world.write(url, world.text(url).replace('"Headrace"', '"Other"'), { event: false });
    expect((await rows()).join()).toBe(['-U', '+U'].flatMap((op) => range(0, 12_000).map((n) => [op, n])).join());
  });

  test('wide rows make short pages', async () => {
    const world = await numbersWorld();
    await world.write('in/a.csv', lines(range(0, 30).map((n) => n + 'x'.repeat(100_000))));
    await world.sql(
      "CREATE TABLE t (s STRING); CREATE TABLE wide (s STRING) USING csv LOCATION 'in'; INSERT INTO t SELECT * FROM wide",
    );
    const pages = await pagesFrom(world, (await follow(world, 'SELECT * FROM t')).first);
    expect(pages.flat().map(([, text]) => Number.parseInt(text, 10))).toEqual(range(0, 30));
    expect(Math.max(...pages.map((rows) => JSON.stringify(rows).length))).toBeLessThan(1.5e6);
  });

  test('a page stores nothing, and is the same when fetched again after more commits', async () => {
    const world = await numbers();
    const cursor = (await follow(world, 'SELECT * FROM t')).cursor();
    await world.sql('INSERT INTO t VALUES (1)');
    const requests = new Set();
    const page = await postPage(world, { cursor }, ({ name }, send) => requests.add(name) && send());
    expect([...requests].filter((name) => /put|delete|send/.test(name))).toEqual([]);
    await world.sql('INSERT INTO t VALUES (2)');
    expect([page.rows, (await postPage(world, { cursor })).rows]).toEqual([inserts(1), inserts(1)]);
  });

  test('a later page waits briefly, and brings a commit that is made meanwhile', async () => {
    const world = await numbersWorld();
    const cursor = (await follow(world, 'SELECT * FROM sink')).cursor();
    const before = world.now;
    expect(await postPage(world, { cursor })).toMatchObject({ rows: [], next: cursor });
    expect(world.now - before).toBe(1000);
    await world.write('in/a.csv', lines([1]));
    await world.sql("START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='Once') AS SELECT * FROM source");
    expect((await postPage(world, { cursor })).rows).toEqual(inserts(1));
  });

  test('a cursor that was altered, or made by another system, is refused, and a new token does not void it', async () => {
    const world = await numbers(1);
    const cursor = (await follow(world, 'SELECT n FROM t')).cursor();
    const [header, payload, signature] = cursor.split('.');
    const altered = Buffer.from(Buffer.from(payload, 'base64url').toString().replace('SELECT n', 'SELECT 2'));
    for (const text of [`${header}.${altered.toString('base64url')}.${signature}`, `${header}.${payload}.`, 'a.b.c']) {
      await expect(postPage(world, { cursor: text })).rejects.toMatchObject({ status: 404 });
    }
    world.config.token = 'another';
    const init = { method: 'POST', body: JSON.stringify({ cursor }), headers: { authorization: 'Bearer another' } };
    expect((await world.request('/v1/sql', init)).status).toBe(200);
    world.items.partitions.delete('secrets');
    expect((await (await world.request('/v1/sql', init)).json()).error.message).toContain('another system');
  });
});

describe('while a query runs', () => {
  test('compaction is unseen, and TRUNCATE comes as deletes', async () => {
    const world = await numbers(1, 2);
    const query = await follow(world, `SELECT * FROM t ${LATEST}`);
    await world.sql('OPTIMIZE t');
    expect(await query.drain()).toEqual([]);
    await world.sql('TRUNCATE TABLE t');
    expect((await query.drain()).sort()).toEqual([
      ['-D', 1],
      ['-D', 2],
    ]);
  });

  test('an added column changes nothing', async () => {
    const world = await numbers();
    const query = await follow(world, 'SELECT * FROM t');
    await world.sql('INSERT INTO t VALUES (1); ALTER TABLE t ADD COLUMNS (m INT); INSERT INTO t VALUES (2, 3)');
    expect(await query.drain()).toEqual(inserts(1, 2));
  });

  test('a changed column ends only the queries that read it', async () => {
    const world = await worldWith('CREATE TABLE t (n INT, m INT)');
    const [ofN, ofM] = [await follow(world, 'SELECT n FROM t'), await follow(world, 'SELECT m FROM t')];
    await world.sql('INSERT INTO t VALUES (1, 2)');
    await commitBeside(world, [withFields(world, ([n, m]) => [n, { ...m, type: 'string' }])]);
    await expect(ofM.drain()).rejects.toThrow('Column "m" of table "t" changed from INT to STRING');
    await commitBeside(world, [withFields(world, ([n]) => [n])]);
    await expect(ofM.drain()).rejects.toThrow('Column "m" of table "t" was dropped or renamed');
    expect(await ofN.drain()).toEqual(inserts(1));
  });

  test('other partition columns are an error', async () => {
    const world = await worldWith('CREATE TABLE t (n INT, p INT) PARTITIONED BY (p)');
    const query = await follow(world, 'SELECT * FROM t');
    await world.sql('INSERT INTO t VALUES (1, 2)');
    await commitBeside(world, [{ metaData: { ...withFields(world, (all) => all).metaData, partitionColumns: [] } }]);
    await expect(query.drain()).rejects.toThrow('The partition columns of table "t" have changed');
  });

  test('a dropped or replaced table is an error that says so', async () => {
    const world = await numbers(1);
    const query = await follow(world, 'SELECT * FROM t');
    const { metaData } = withFields(world, (all) => all);
    await commitBeside(world, [{ metaData: { ...metaData, id: 'another' } }]);
    await expect(query.drain()).rejects.toThrow('Table "t" was replaced');
    await world.sql('DROP TABLE t');
    await expect(query.drain()).rejects.toThrow('Table "t" was dropped');
    await world.sql('CREATE TABLE t (n INT)');
    await expect(query.drain()).rejects.toThrow('Table "t" was replaced');
  });

  test('an expired version is an error that says so', async () => {
    const world = await worldWith("CREATE TABLE t (n INT) WITH ('snapshot.num-retained.min'='1')");
    const start = world.now;
    const query = await follow(world, 'SELECT * FROM t');
    world.now += 1000;
    for (const n of range(0, 4)) await world.sql(`INSERT INTO t VALUES (${n})`);
    world.now += 7_200_000;
    await world.sql('INSERT INTO t VALUES (4); VACUUM t');
    await expect(query.drain()).rejects.toThrow('expired');
    await expect(follow(world, `SELECT * FROM t ${since(start)}`)).rejects.toThrow('expired');
    expect(await (await follow(world, `SELECT * FROM t ${since(world.now - 1000)}`)).drain()).toHaveLength(1);
  });
});

describe('in streaming mode', () => {
  test('a query without a table, or AS OF a version, is a batch query, and INSERT takes VALUES', async () => {
    const world = await numbers(1, 2);
    expect(await world.sql(`${STREAMING}; INSERT INTO t VALUES (3); SELECT 1 AS n`)).toEqual([{ n: 1 }]);
    expect(await world.sql(`${STREAMING}; SELECT count(*) AS n FROM t VERSION AS OF 1`)).toEqual([{ n: 1 }]);
  });

  test.each([
    ['SELECT * FROM source', 'START STREAM from it into a managed table'],
    ['INSERT INTO sink SELECT * FROM source', 'Use START STREAM'],
    ['SELECT count(*) FROM sink', 'the aggregate COUNT is not supported in a streaming query'],
    ['SELECT n FROM sink ORDER BY n LIMIT 1', 'ORDER BY is not supported'],
    ['SELECT DISTINCT n FROM sink', 'DISTINCT is not supported'],
    ['SELECT n FROM sink LIMIT 1 OFFSET 1', 'OFFSET is not supported'],
    ['SELECT * FROM (SELECT n FROM sink LIMIT 1) WHERE n > 0', 'LIMIT in a subquery is not supported'],
    ["SELECT * FROM sink /*+ OPTIONS('log.scn'='latest') */", 'Did you mean "log.scan"?'],
    ["SELECT * FROM sink /*+ OPTIONS('log.scan'='from-timestamp') */", 'log.scan.timestamp-millis'],
  ])('%s is refused', async (sql, message) => {
    await expect(follow(await numbersWorld(), sql)).rejects.toThrow(message);
  });
});
