import { describe, expect, test } from 'vitest';
import { follow } from '../simulation/follower.ts';
import { pausingAtEachRequest } from '../simulation/sweeps.ts';
import { World } from '../simulation/world.ts';
import { AMBIGUOUS, FILL, STEPS } from './merge-cases.ts';

const DYNAMIC = 'SET spark.sql.sources.partitionOverwriteMode = dynamic';

async function worldWith(sql) {
  const world = new World();
  await world.sql(sql);
  return world;
}

const rowsOf = async (world) => (await world.sql('SELECT * FROM t')).map((row) => Object.values(row).join(' ')).sort();

describe.each([
  ['', ''],
  ['', "'delta.enableDeletionVectors'='true', 'delta.enableChangeDataFeed'='true'"],
  [', PRIMARY KEY (p, k)', "'bucket'='2', 'delta.columnMapping.mode'='name'"],
  [', PRIMARY KEY (p, k)', "'delta.enableDeletionVectors'='true', 'changelog-file'='true'"],
])('a table (p, k, v%s) WITH (%s)', (key, options) => {
  const filled = () =>
    worldWith(`CREATE TABLE t (p STRING, k INT, v INT${key}) PARTITIONED BY (p) WITH (${options}); ${FILL}`);

  test('each MERGE and INSERT OVERWRITE is one commit, and its changes add up to the table', async () => {
    const world = await filled();
    const seen = await rowsOf(world);
    const reader = await follow(
      world,
      "SELECT * FROM t /*+ OPTIONS('log.scan'='latest', 'log.changelog-mode'='all') */",
    );
    const steps = [
      ...STEPS,
      {
        sql: `${DYNAMIC}; INSERT OVERWRITE t VALUES ('x', 2, 2), ('w', 3, 3)`,
        rows: ['w 3 3', 'x 2 2', 'y 4 44', 'y 9 90', 'z 6 60'],
      },
      {
        sql: `${DYNAMIC}; INSERT OVERWRITE t SELECT p, k, v + 1 FROM t WHERE k = 9`,
        rows: ['w 3 3', 'x 2 2', 'y 9 91', 'z 6 60'],
      },
      {
        sql: 'UPDATE t SET v = (SELECT max(v) FROM t u WHERE u.k > t.k) WHERE k IN (SELECT min(k) FROM t)',
        rows: ['w 3 3', 'x 2 91', 'y 9 91', 'z 6 60'],
      },
      {
        sql: 'DELETE FROM t WHERE EXISTS (SELECT 1 FROM t u WHERE u.v = t.v AND u.k < t.k)',
        rows: ['w 3 3', 'x 2 91', 'z 6 60'],
      },
      {
        sql: 'MERGE INTO t USING (VALUES 3, 3) s(k) ON t.k = s.k WHEN MATCHED THEN DELETE',
        counts: [1, 0, 1, 0],
        rows: ['x 2 91', 'z 6 60'],
      },
      { sql: "WITH s AS (SELECT 1 v, 2 k, 'q' p) INSERT OVERWRITE TABLE t BY NAME SELECT * FROM s", rows: ['q 2 1'] },
      { sql: 'UPDATE t SET v = (SELECT max(5) ignore)', rows: ['q 2 5'] },
      { sql: "INSERT OVERWRITE t SELECT 'a', 1, 1 WHERE false", rows: [] },
    ];
    for (const { sql, counts, rows } of steps) {
      const [result] = await world.sql(sql);
      if (counts) expect(Object.values(result)).toEqual(counts);
      expect(await rowsOf(world), sql).toEqual(rows);
      for (const [kind, ...row] of await reader.drain()) {
        if (kind.startsWith('+')) seen.push(row.join(' '));
        else expect(seen.splice(seen.indexOf(row.join(' ')), 1)).toEqual([row.join(' ')]);
      }
      expect(seen.sort(), sql).toEqual(rows);
    }
    expect(await world.sql('DESCRIBE HISTORY t')).toHaveLength(2 + steps.length);
  });

  test('a MERGE that fails or changes nothing leaves no version', async () => {
    const world = await filled();
    await expect(world.sql(AMBIGUOUS)).rejects.toThrow('Several source rows match one row');
    await world.sql('MERGE INTO t USING t s ON t.k = s.k WHEN NOT MATCHED THEN INSERT *');
    expect(await world.sql('DESCRIBE HISTORY t')).toHaveLength(2);
  });
});

test('MERGE takes equal rows of a keyless table one by one, and sets NULL under partial-update', async () => {
  const world = await worldWith(`CREATE TABLE t (k INT, v INT); INSERT INTO t VALUES (1, 1), (1, 1), (1, 2);
    MERGE INTO t USING (SELECT 1 k) s ON t.k = s.k WHEN MATCHED THEN UPDATE SET v = v + 1`);
  expect(await rowsOf(world)).toEqual(['1 2', '1 2', '1 3']);
  await world.sql(`DROP TABLE t; CREATE TABLE t (k INT PRIMARY KEY, v INT) WITH ('merge-engine'='partial-update');
    INSERT INTO t VALUES (1, 1); MERGE INTO t USING (SELECT 1 k, NULL v) s ON t.k = s.k WHEN MATCHED THEN UPDATE SET *`);
  expect(await rowsOf(world)).toEqual(['1 ']);
});

test.each([
  ['MERGE INTO t USING (SELECT 1 k) s ON t.k = s.k WHEN MATCHED THEN UPDATE SET v = v + 100', ['1 102', '2 2']],
  ['INSERT OVERWRITE t SELECT k, v + 100 FROM t WHERE k = 1', ['1 102']],
])('%s comes wholly before or after a batch of a stream', async (sql, streamFirst) => {
  const arrange = async () => {
    const world =
      await worldWith(`CREATE TABLE t (k INT PRIMARY KEY, v INT) WITH ('streaming'='true'); INSERT INTO t VALUES (1, 1);
      CREATE TABLE files (k INT, v INT) WITH ('format'='csv', 'path'='in'); START STREAM s ON TABLE t STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='1 seconds') AS SELECT * FROM files`);
    await world.deliver();
    return world;
  };
  await pausingAtEachRequest(
    arrange,
    (world, intercept) => world.sql(sql, intercept),
    async (world, resume) => {
      // Long enough for the statement's lock to lapse.
      world.now += 120_000;
      await world.write('in/a.csv', '1,2\n2,2\n');
      await world.sql("AWAIT STREAM s TIMEOUT '10 minutes'");
      await resume();
      expect([streamFirst, ['1 2', '2 2']]).toContainEqual(await rowsOf(world));
    },
  );
});

const USING = 'MERGE INTO t USING (SELECT 1 k) s ON t.k = s.k';

test.each([
  [`${USING} WHEN MATCHED THEN UPDATE SET *`, 'needs column "v" in the source'],
  [`${USING} WHEN MATCHED THEN UPDATE SET k = 2`, 'is in the PRIMARY KEY'],
  [`${USING} WHEN MATCHED THEN UPDATE SET v = k`, 'Several columns are called "k"'],
  [`${USING} WHEN MATCHED THEN DELETE WHEN MATCHED THEN UPDATE SET v = 1`, 'never reached'],
  [`${USING} WHEN MATCHED THEN INSERT *`, 'takes only DELETE, or UPDATE'],
  [`${USING} WHEN NOT MATCHED THEN INSERT (k, v) VALUES (s.k, t.v)`, 'no table or column "t"'],
  [`${USING} WHEN NOT MATCHED THEN INSERT (k, v) VALUES (1)`, '1 values for 2 columns'],
  [`${USING} WHEN NOT MATCHED BY SOURCE THEN UPDATE SET v = s.k`, 'no table or column "s"'],
  ['INSERT OVERWRITE t PARTITION (v = 1) VALUES (1)', 'not partitioned by "v"'],
  ['INSERT OVERWRITE a VALUES (1)', 'append-only'],
  ['MERGE INTO a USING t ON true WHEN MATCHED THEN DELETE', 'append-only'],
])('%s is refused', async (sql, reason) => {
  const world = await worldWith(`CREATE TABLE t (k INT PRIMARY KEY, v INT); INSERT INTO t VALUES (1, 1);
    CREATE TABLE a (k INT) WITH ('write-mode'='append-only')`);
  await expect(world.sql(sql)).rejects.toThrow(reason);
});
