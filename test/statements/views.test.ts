import { expect, test } from 'vitest';
import { follow } from '../simulation/follower.ts';
import { World } from '../simulation/world.ts';

const TRIGGER = "STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='1 seconds')";

async function withViews() {
  const world = new World();
  await world.sql(`CREATE TABLE t (k INT, v STRING); INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'c');
    CREATE VIEW big COMMENT 'not 1' AS SELECT * FROM t WHERE k > 1 -- a comment
    ; CREATE VIEW loud (n, \`the\`\`text\`) AS SELECT k, upper(v) FROM default.big b WHERE b.k < 9`);
  return world;
}

test('a view reads its tables as they are now, and keeps the columns that it was made with', async () => {
  const world = await withViews();
  await world.sql("ALTER TABLE t ADD COLUMN w INT; INSERT INTO t VALUES (4, 'd', 0)");
  expect(await world.sql('SELECT * FROM BIG WHERE big.k = 4')).toEqual([{ k: 4, v: 'd' }]);
  expect(await world.sql('SELECT l.* FROM loud l JOIN loud ON l.n = loud.n + 2')).toEqual([{ n: 4, 'the`text': 'D' }]);
  await world.sql(
    'CREATE OR REPLACE VIEW big AS SELECT * FROM t WHERE k = 1; CREATE VIEW IF NOT EXISTS big AS SELECT 1',
  );
  expect(await world.column('SELECT n FROM loud')).toEqual([1]);
});

test("a name from WITH hides a view, but not a view's table", async () => {
  const world = await withViews();
  expect(await world.column('WITH big AS (SELECT 7) SELECT * FROM big')).toEqual([7]);
  expect(await world.column('WITH t AS (SELECT 7 k, 8 v), big AS (SELECT 9) SELECT n FROM loud')).toEqual([2, 3]);
});

test('SHOW VIEWS and DESCRIBE tell of views, and DROP VIEW forgets them', async () => {
  const world = await withViews();
  expect(await world.column('DESCRIBE loud')).toEqual(['n', 'the`text']);
  expect(await world.sql('DESCRIBE EXTENDED big')).toContainEqual({
    col_name: 'Comment',
    data_type: 'not 1',
    comment: null,
  });
  await world.sql('DROP VIEW loud; DROP VIEW IF EXISTS loud');
  expect(await world.sql('SHOW VIEWS')).toEqual([{ name: 'big', query: 'SELECT * FROM t WHERE k > 1' }]);
});

test('streams and streaming queries go on once their view is dropped', async () => {
  const world = await withViews();
  const reader = await follow(world, 'SELECT n FROM loud');
  await world.sql(`CREATE TABLE files (k INT) WITH ('format'='csv', 'path'='in'); CREATE TABLE sink (n INT) WITH ('streaming'='true');
    CREATE VIEW known AS SELECT k FROM files f WHERE EXISTS (SELECT 1 FROM big WHERE big.k = f.k);
    START STREAM s ON TABLE sink ${TRIGGER} AS SELECT k * 10 n FROM known; DROP VIEW known; DROP VIEW loud; DROP VIEW big;
    INSERT INTO t VALUES (5, 'e')`);
  await world.write('in/a.csv', '1\n2\n4\n5\n');
  expect(await world.column('AWAIT STREAM s; SELECT * FROM sink')).toEqual([20, 50]);
  expect((await reader.drain()).map(([, n]) => n)).toEqual([2, 3, 5]);
});

test('an error is placed in the text that was written', async () => {
  const world = await withViews();
  await expect(world.sql('SELECT 1 FROM loud, big WHERE nope')).rejects.toMatchObject({ line: 1, column: 31 });
  await expect(world.sql('DROP TABLE t;\nSELECT 1 FROM loud')).rejects.toMatchObject({
    message: expect.stringContaining('Table "t"'),
    line: 2,
    column: 15,
  });
});

test.each([
  ['CREATE OR REPLACE VIEW big AS SELECT * FROM loud', 'big reads loud reads big'],
  ['CREATE VIEW big AS SELECT 1', 'already exists'],
  ['CREATE OR REPLACE VIEW t AS SELECT 1', '"t" is a table'],
  ['CREATE TABLE big (k INT)', '"big" is a view'],
  ['CREATE VIEW v (a) AS SELECT 1, 2', 'names 1 columns'],
  ['CREATE VIEW v AS SELECT k, k FROM t', 'given twice'],
  ['CREATE VIEW v AS SELECT nope FROM t', 'no column "nope"'],
  ['CREATE OR REPLACE TEMP VIEW v AS SELECT 1', 'TEMP'],
  ["INSERT INTO big VALUES (1, 'a')", '"big" is a view'],
  ['SELECT * FROM big VERSION AS OF 1', 'AS OF on a view'],
  ['DROP TABLE IF EXISTS big', 'use DROP VIEW'],
  ['DROP VIEW t', 'Use DROP TABLE'],
  ['DROP VIEW bug', 'Did you mean "big"'],
])('%s is refused', async (sql, reason) => {
  await expect((await withViews()).sql(sql)).rejects.toThrow(reason);
});

test('EXPLAIN shows the columns read and the conditions that reach each table, and runs nothing', async () => {
  const world = await withViews();
  await world.sql(
    "CREATE TABLE files (k INT, v STRING) WITH ('format'='csv', 'path'='in'); CREATE TABLE sink (k INT) WITH ('streaming'='true')",
  );
  const plan = async (sql) => (await world.column(`EXPLAIN ${sql}`)).map((line) => line.trim());
  expect(await plan('SELECT * FROM (SELECT k, count(*) n FROM big GROUP BY k) WHERE k IN (2, 3) AND n > 0')).toEqual(
    expect.arrayContaining(['Aggregate count(*) by k', 'Scan t, columns: k; filter: ((k > 1) AND (k IN (2, 3)))']),
  );
  expect(await plan('INSERT OVERWRITE sink SELECT count(*) FROM t')).toEqual(
    expect.arrayContaining(['Overwrite sink', 'Scan t, columns: none']),
  );
  expect(
    await plan(`START STREAM s ON TABLE sink ${TRIGGER} AS SELECT k FROM files JOIN t USING (k) WHERE files.v = 'a'`),
  ).toEqual(expect.arrayContaining(["Stream files, columns: k; filter: (v = 'a')", 'Scan t, columns: k']));
  await expect(
    plan(`START STREAM s ON TABLE sink ${TRIGGER} AS SELECT rank() OVER (ORDER BY k) k FROM files`),
  ).rejects.toThrow('window function');
  expect([await world.sql('SHOW STREAMS'), await world.sql('SELECT * FROM sink')]).toEqual([[], []]);
});

test('a stream keeps totals by ROLLUP, and refuses a subquery that would read it twice', async () => {
  const world = await withViews();
  await world.sql(
    `CREATE TABLE files (k INT) WITH ('format'='csv', 'path'='in'); CREATE TABLE sink (k INT, n BIGINT) WITH ('streaming'='true')`,
  );
  const start = `START STREAM s ON TABLE sink ${TRIGGER.replace(')', ", 'outputMode'='complete')")} AS`;
  await expect(world.sql(`${start} SELECT k, (SELECT count(*) FROM t WHERE k = f.k) n FROM files f`)).rejects.toThrow(
    'correlated subquery',
  );
  await world.write('in/a.csv', '1\n2\n');
  await world.sql(`${start} SELECT k, count(*) n FROM files GROUP BY ROLLUP (k); AWAIT STREAM s`);
  await world.write('in/b.csv', '2\n');
  expect(await world.column('AWAIT STREAM s; SELECT n FROM sink ORDER BY k')).toEqual([3, 1, 2]);
});

test('each random call in a view has values of its own', async () => {
  const view = 'CREATE VIEW ids AS SELECT max(uuid()) AS a, max(uuid()) AS b FROM range(1)';
  expect(await new World().sql(`${view}; SELECT a = b AS same FROM ids`)).toEqual([{ same: false }]);
});
