import { describe, expect, test } from 'vitest';
import { follow } from '../simulation/follower.ts';
import { World } from '../simulation/world.ts';

const CHANGES = "SELECT * FROM t /*+ OPTIONS('log.scan'='latest', 'log.changelog-mode'='all') */";
const LOG = 'file:///state/warehouse/t/_delta_log/';

async function worldWith(sql) {
  const world = new World();
  await world.sql(sql);
  return world;
}

const rowsOf = async (world, query = 'SELECT * FROM t ORDER BY 1, 2') => (await world.sql(query)).map(Object.values);
const affected = async (world, sql) => Number((await world.sql(sql))[0].num_affected_rows);

function lastActions(world, kind) {
  const commit = world.text(world.urls(LOG).findLast((url) => url.endsWith('.json')));
  return commit.split('\n').flatMap((line) => (line && JSON.parse(line)[kind]) || []);
}

describe.each([
  ['', ''],
  ['', "'delta.enableDeletionVectors'='true'"],
  ['', "'delta.enableChangeDataFeed'='true', 'delta.columnMapping.mode'='name'"],
  [', PRIMARY KEY (k)', "'bucket'='2'"],
  [', PRIMARY KEY (k)', "'delta.enableDeletionVectors'='true', 'changelog-file'='true'"],
])('a table (k, v%s) WITH (%s)', (key, options) => {
  const filled = () =>
    worldWith(`CREATE TABLE t (k INT, v STRING${key}) WITH (${options});
      INSERT INTO t VALUES (1, 'a'), (2, NULL), (3, 'c'); INSERT INTO t VALUES (4, 'd')`);

  test('UPDATE and DELETE change the rows where the condition is true, and readers see only those', async () => {
    const world = await filled();
    const reader = await follow(world, CHANGES);
    expect(await affected(world, "UPDATE t AS x SET x.v = k * 10 WHERE v < 'b'")).toBe(1);
    expect(await affected(world, "DELETE FROM t WHERE v <> '10' AND t.k < 4")).toBe(1);
    expect(await affected(world, 'DELETE FROM t WHERE k = 3')).toBe(0);
    expect(await affected(world, 'DELETE FROM t WHERE k = 4')).toBe(1);
    expect(await rowsOf(world)).toEqual([
      [1, '10'],
      [2, null],
    ]);
    expect(await reader.drain()).toEqual([
      ['-U', 1, 'a'],
      ['+U', 1, '10'],
      ['-D', 3, 'c'],
      ['-D', 4, 'd'],
    ]);
    expect(await affected(world, "UPDATE t SET v = 'z'")).toBe(2);
    expect(await affected(world, 'DELETE FROM t')).toBe(2);
    expect(await rowsOf(world)).toEqual([]);
  });

  test('TRUNCATE reaches readers as a delete of each live row', async () => {
    const world = await filled();
    await world.sql('DELETE FROM t WHERE k = 2');
    const reader = await follow(world, CHANGES);
    await world.sql('TRUNCATE TABLE t');
    expect(await rowsOf(world)).toEqual([]);
    expect((await reader.drain()).map(String).sort()).toEqual(['-D,1,a', '-D,3,c', '-D,4,d']);
  });
});

test('only the files with a match are rewritten, and deletion vectors rewrite none', async () => {
  const world = await worldWith(`CREATE TABLE t (k INT, v INT, PRIMARY KEY (k));
    INSERT INTO t VALUES (1, 0), (2, 0), (3, 0)`);
  const [first] = lastActions(world, 'add');
  await world.sql('INSERT INTO t VALUES (4, 0); DELETE FROM t WHERE k = 1');
  expect(lastActions(world, 'remove')).toMatchObject([{ path: first.path }]);
  const [rewritten] = lastActions(world, 'add');
  expect(rewritten.tags).toEqual(first.tags);
  await world.sql("ALTER TABLE t SET ('delta.enableDeletionVectors'='true'); DELETE FROM t WHERE k = 2");
  expect(lastActions(world, 'add')).toMatchObject([{ path: rewritten.path, deletionVector: { cardinality: 1 } }]);
});

test.each(['false', 'true'])('rows far into a large file are found (deletion vectors %s)', async (vectors) => {
  const world = await worldWith(`CREATE TABLE t (a INT, b INT) WITH ('delta.enableDeletionVectors'='${vectors}')`);
  await world.write('in/a.csv', Array.from({ length: 40_000 }, (_, i) => `${i},${-i}\n`).join(''));
  await world.sql("CREATE TABLE s (a INT, b INT) USING csv LOCATION 'in'; INSERT INTO t SELECT * FROM s");
  expect(await affected(world, 'DELETE FROM t WHERE a % 2 = 1')).toBe(20_000);
  expect(await affected(world, 'UPDATE t SET a = b, b = a WHERE a % 4 = 2')).toBe(10_000);
  expect(await rowsOf(world, 'SELECT count(*)::INT, min(a), max(a), max(a + b) FROM t')).toEqual([
    [20_000, -39_998, 39_996, 0],
  ]);
});

test('a row moves to its new partition, and its retraction comes first', async () => {
  const world = await worldWith(`CREATE TABLE t (n INT, p INT) PARTITIONED BY (p)
    WITH ('delta.enableChangeDataFeed'='true'); INSERT INTO t VALUES (1, 1), (2, 2), (3, 2)`);
  const reader = await follow(world, CHANGES);
  await world.sql('UPDATE t SET p = 3 - p WHERE n < 3');
  expect((await rowsOf(world)).join(' ')).toBe('1,2 2,1 3,2');
  expect((await reader.drain()).join(' ')).toBe('-U,1,1 +U,1,2 -U,2,2 +U,2,1');
  await world.sql('DELETE FROM t WHERE p = 2');
  expect([...lastActions(world, 'add'), ...lastActions(world, 'cdc')]).toEqual([]);
  expect(await world.column('SELECT n FROM t')).toEqual([2]);
});

test('a streamed delete finds a row that an UPDATE took out of its bucket', async () => {
  const values = [1, 2, 3, 4, 5, 6];
  const world = await worldWith(`CREATE TABLE t (n INT) WITH ('bucket'='8', 'streaming'='true');
    INSERT INTO t VALUES ${values}; UPDATE t SET n = n + 10`);
  await world.write('in/a.json', values.map((n) => `{"op":"d","before":{"n":${n + 10}}}\n`).join(''));
  await world.sql(`CREATE TABLE s (n INT) WITH ('format'='debezium-json', 'path'='in');
    START STREAM j ON TABLE t STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='1 s') AS SELECT * FROM s`);
  await world.pass(10);
  expect(await rowsOf(world, 'SELECT * FROM t')).toEqual([]);
});

test.each(['WHERE k = 1', ''])('DELETE %s is remembered by sequence, until TRUNCATE', async (where) => {
  const world = await worldWith(`CREATE TABLE t (k INT PRIMARY KEY, s INT) WITH ('sequence.field'='s');
    INSERT INTO t VALUES (1, 5); DELETE FROM t ${where}; INSERT INTO t VALUES (1, 4)`);
  expect(await rowsOf(world)).toEqual([]);
  await world.sql('TRUNCATE TABLE t; INSERT INTO t VALUES (1, 4)');
  expect(await rowsOf(world)).toEqual([[1, 4]]);
});

test('UPDATE sets NULL in a partial-update table', async () => {
  const world = await worldWith(`CREATE TABLE t (k INT PRIMARY KEY, v INT) WITH ('merge-engine'='partial-update');
    INSERT INTO t VALUES (1, 5); UPDATE t SET v = NULL`);
  expect(await rowsOf(world)).toEqual([[1, null]]);
});

test('an UPDATE that loses its place in the log is worked out again', async () => {
  const world = await worldWith('CREATE TABLE t (n INT); INSERT INTO t VALUES (1), (2)');
  let raced = false;
  const rival = async ({ name, args }, send) => {
    if (name === 'objects.put' && args[0].startsWith(LOG) && !raced) {
      raced = true;
      await world.sql('UPDATE t SET n = n * 10');
    }
    return send();
  };
  const [{ num_affected_rows }] = await world.sql('UPDATE t SET n = n + 1 WHERE n > 1', rival);
  expect(Number(num_affected_rows)).toBe(2);
  expect(await world.column('SELECT n FROM t ORDER BY n')).toEqual([11, 21]);
});

test.each([
  ['UPDATE t SET k = 2', 'is in the PRIMARY KEY'],
  ['UPDATE t SET v = NULL WHERE k = 2', '"v" is NOT NULL'],
  ["UPDATE t SET v = 'x'", '"v"'],
  ['UPDATE t SET v = array(1)', 'cannot take ARRAY<INT>'],
  ['UPDATE t SET s = NULL', "'sequence.field'"],
  ['UPDATE t SET v = 1, V = 2', 'set twice'],
  ['UPDATE t SET vv = 1', 'Did you mean "v"?'],
  ['UPDATE t SET v.x = 1', 'a field inside'],
  ['UPDATE t SET v = max(v)', 'SET'],
  ['DELETE FROM t WHERE v', 'BOOLEAN'],
  ['DELETE FROM log', 'append-only'],
  ['UPDATE log SET n = 1', 'append-only'],
  ['TRUNCATE TABLE log', 'append-only'],
  ['DELETE FROM files', 'external'],
])('%s is refused, and leaves no file', async (sql, message) => {
  const world = await worldWith(`CREATE TABLE log (n INT) WITH ('write-mode'='append-only');
    CREATE TABLE files (n INT) USING csv LOCATION 'in';
    CREATE TABLE t (k INT PRIMARY KEY, v INT NOT NULL, s INT) WITH ('sequence.field'='s');
    INSERT INTO t VALUES (1, 1, 1), (2, 2, 2)`);
  const before = world.urls('file:///state/warehouse/');
  await expect(world.sql(sql)).rejects.toThrow(message);
  expect(world.urls('file:///state/warehouse/')).toEqual(before);
});
