/** Spark runs the same UPDATE, DELETE and ALTER TABLE as we do, and reads the table that ours leave. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { World } from '../simulation/world.ts';
import { FOR_TINY_TABLES, type Spark, startSpark } from './peers/spark.ts';

const home = mkdtempSync(join(tmpdir(), 'headrace-altered-'));
let peers: Spark;

beforeAll(async () => {
  peers = await startSpark(FOR_TINY_TABLES);
});

afterAll(async () => {
  await peers?.stop();
  rmSync(home, { recursive: true });
});

const sorted = (rows) => rows.map((row) => JSON.stringify(Object.values(row))).sort();

/** Runs the statements on a table of ours, and gives the folder that holds a copy of it. */
async function ours(name: string, statements: string[]) {
  const [world, path] = [new World(), join(home, name)];
  world.now = Date.now();
  await world.sql([`${statements[0]} LOCATION '${path}'`, ...statements.slice(1)].join(';').replaceAll('$t', 't'));
  for (const url of world.urls(`file://${path}/`)) {
    const file = url.slice('file://'.length);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, (await world.objects.get(url)).bytes);
  }
  return { world, path };
}

test('the rows and the change feed are those that Spark makes of the same statements', async () => {
  const statements = [
    `CREATE TABLE $t (a INT, b STRING, p INT) USING delta PARTITIONED BY (p)
      TBLPROPERTIES ('delta.enableChangeDataFeed'='true')`,
    "INSERT INTO $t VALUES (1, 'x', 1), (2, NULL, 1), (3, 'y', 2), (4, 'z', 3), (5, 'y', 2)",
    "UPDATE $t SET a = a * 2.6, p = a WHERE b <> 'z' AND a < 5",
    'DELETE FROM $t WHERE p = 3',
  ];
  const theirs = join(home, 'by_spark');
  for (const statement of statements) await peers.sql(statement.replace('$t', `delta.\`${theirs}\``));
  const { path } = await ours('edited', statements);
  const feed = (folder) =>
    peers.sql(`SELECT a, b, p, _change_type, _commit_version FROM table_changes_by_path('${folder}', 0)`);
  expect(sorted(await feed(path))).toEqual(sorted(await feed(theirs)));
  expect(sorted(await peers.deltaRs(path, 'SELECT a, b, p FROM t'))).toEqual(
    sorted(await peers.sql(`SELECT * FROM delta.\`${theirs}\``)),
  );
});

test.each([
  ['later', '', "ALTER TABLE $t SET TBLPROPERTIES ('delta.columnMapping.mode'='name')"],
  ['at_once', "WITH ('delta.columnMapping.mode'='name')", "ALTER TABLE $t SET ('delta.enableDeletionVectors'='true')"],
])('a table whose columns were mapped %s is read by all, and Spark alters it further', async (name, options, alter) => {
  const { path } = await ours(name, [
    `CREATE TABLE $t (k INT PRIMARY KEY, v STRING, gone INT) ${options}`,
    "INSERT INTO $t VALUES (1, 'a', 1), (2, 'b', 2), (3, 'c', 3)",
    alter,
    'ALTER TABLE $t RENAME COLUMN v TO w',
    'ALTER TABLE $t DROP COLUMN gone',
    'ALTER TABLE $t ADD COLUMN gone INT',
    "ALTER TABLE $t SET ('delta.logRetentionDuration'='36 h')",
    'UPDATE $t SET gone = 9 WHERE k = 2',
    "DELETE FROM $t WHERE w = 'c'",
  ]);
  const expected = ['[1,"a",null]', '[2,"b",9]'];
  expect(sorted(await peers.deltaRs(path))).toEqual(expected);
  expect(sorted(await peers.duckdb('FROM delta_scan(?)', [path]))).toEqual(expected);
  await peers.sql(`ALTER TABLE delta.\`${path}\` ADD COLUMN more INT`);
  expect(sorted(await peers.sql(`SELECT k, w, gone FROM delta.\`${path}\``))).toEqual(expected);
});
