/** Spark and delta-rs read keyed tables that the real system wrote: their rows, their old versions and their feeds. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Dev, startDev } from '../cli/command.ts';
import { AMBIGUOUS, FILL, STEPS } from '../statements/merge-cases.ts';
import { type Spark, startSpark } from './peers/spark.ts';

const VECTORS = "'delta.enableDeletionVectors'='true'";
const TABLES = [
  { name: 'rewritten', partitioning: '', properties: "'changelog-file'='true'" },
  { name: 'marked', partitioning: '', properties: `${VECTORS}, 'sequence.field'='v'` },
  { name: 'rewritten_in_parts', partitioning: 'PARTITIONED BY (p)', properties: "'sequence.field'='v'" },
  { name: 'marked_in_parts', partitioning: 'PARTITIONED BY (p)', properties: `${VECTORS}, 'bucket'='2'` },
];

/** Each list is one batch, and so one version, from version 1. Rows are `p, k, v`. */
const BATCHES = [
  ['c x 1 0', 'c x 1 1', 'c x 2 1', 'c x 3 1', 'c y 1 1', 'c y 2 1', 'c y 3 1'],
  ['c x 1 2', 'c x 4 2', 'd y 1 1', 'c y 5 2', 'd y 5 2'],
  ['c x 2 1', 'd y 9 3'],
  ['c y 1 4', 'c x 2 4', 'c x 2 5', 'd x 4 2'],
];
const ROWS_AT = {
  2: ['x 1 2', 'x 2 1', 'x 3 1', 'x 4 2', 'y 2 1', 'y 3 1'],
  4: ['x 1 2', 'x 2 5', 'x 3 1', 'y 1 4', 'y 2 1', 'y 3 1'],
};
const FEED = [
  ...['x 1 1', 'x 2 1', 'x 3 1', 'y 1 1', 'y 2 1', 'y 3 1'].map((row) => `1 insert ${row}`),
  ...['update_preimage x 1 1', 'update_postimage x 1 2', 'insert x 4 2', 'delete y 1 1'].map((row) => `2 ${row}`),
  ...['insert y 1 4', 'update_preimage x 2 1', 'update_postimage x 2 5', 'delete x 4 2'].map((row) => `4 ${row}`),
].sort();

let home: string;
let dev: Dev;
let spark: Spark;

const locationOf = (name: string) => join(home, name);
const texts = (rows: unknown[][]) => rows.map((row) => row.join(' ')).sort();

function debezium(change: string) {
  const [op, p, k, v] = change.split(' ');
  return `${JSON.stringify({ op, [op === 'd' ? 'before' : 'after']: { p, k: +k, v: +v } })}\n`;
}

beforeAll(async () => {
  home = mkdtempSync(join(tmpdir(), 'headrace-keyed-'));
  mkdirSync(join(home, 'in'));
  [dev, spark] = await Promise.all([startDev(home), startSpark()]);
  const columns = 'p STRING, k INT, v INT';
  await dev.sql(`CREATE TABLE source (${columns}) TBLPROPERTIES ('format'='debezium-json', 'path'='${home}/in')`);
  for (const { name, partitioning, properties } of TABLES) {
    await dev.sql(`CREATE TABLE ${name} (${columns}, PRIMARY KEY (p, k)) ${partitioning} LOCATION '${locationOf(name)}'
      TBLPROPERTIES ('streaming'='true', 'snapshot.num-retained.min'='1', ${properties})`);
  }
  for (const [i, batch] of BATCHES.entries()) {
    writeFileSync(join(home, `in/${i}.json`), batch.map(debezium).join(''));
    for (const { name } of TABLES) {
      await dev.sql(`START STREAM ${name} ON TABLE ${name} STMPROPERTIES ('trigger'='Once') AS SELECT * FROM source`);
      await dev.sql(`AWAIT STREAM ${name}`);
    }
  }
});

afterAll(async () => {
  await Promise.all([dev?.stop(), spark?.stop()]);
  rmSync(home, { recursive: true, force: true });
});

const DELTA_RS_ROWS = `
  import pyarrow
  from deltalake import DeltaTable, QueryBuilder
  rows = QueryBuilder().register("t", DeltaTable(args[0], version=args[1])).execute("SELECT p, k, v FROM t")
  result = [list(row.values()) for row in pyarrow.table(rows.read_all()).to_pylist()]
`;

const DELTA_RS_FEED = `
  import pyarrow
  from deltalake import DeltaTable
  feed = pyarrow.table(DeltaTable(args).load_cdf(starting_version=1).read_all())
  result = [[row[name] for name in ["_commit_version", "_change_type", "p", "k", "v"]] for row in feed.to_pylist()]
`;

async function expectRows(name: string, version: number | undefined, expected: string[]) {
  const asOf = version === undefined ? '' : `VERSION AS OF ${version}`;
  const ours = await dev.sql(`SELECT p, k, v FROM ${name} ${asOf}`);
  expect({
    headrace: texts(ours.map((row) => row.map((cell) => JSON.parse(cell)))),
    spark: texts(await spark.sql(`SELECT p, k, v FROM delta.\`${locationOf(name)}\` ${asOf}`)),
    deltaRs: texts(await spark.run(DELTA_RS_ROWS, [locationOf(name), version ?? null])),
  }).toEqual({ headrace: expected, spark: expected, deltaRs: expected });
}

describe.each(TABLES)('the table $name', ({ name }) => {
  test('has the same rows in every reader', () => expectRows(name, undefined, ROWS_AT[4]));

  test('keeps its old versions and its feed through OPTIMIZE and VACUUM', async () => {
    await dev.sql(`OPTIMIZE ${name}`);
    await dev.sql(`VACUUM ${name}`);
    await expectRows(name, 2, ROWS_AT[2]);
    const changes = `table_changes_by_path('${locationOf(name)}', 1)`;
    expect({
      spark: texts(await spark.sql(`SELECT _commit_version, _change_type, p, k, v FROM ${changes}`)),
      deltaRs: texts(await spark.run(DELTA_RS_FEED, locationOf(name))),
    }).toEqual({ spark: FEED, deltaRs: FEED });
  });

  test('takes more changes, and is whole, once its old versions have expired', async () => {
    await dev.sql(`INSERT INTO ${name} VALUES ('x', 1, 9)`);
    await dev.sql(`VACUUM ${name} RETAIN 0 HOURS`);
    await expect(dev.sql(`SELECT * FROM ${name} VERSION AS OF 2`)).rejects.toThrow('expired');
    await expectRows(name, undefined, ['x 1 9', ...ROWS_AT[4].slice(1)]);
  });
});

test("a delete is remembered past delta-rs's checkpoint, which has taken the log's place", async () => {
  const code = `
    import glob, os, pyarrow
    from deltalake import DeltaTable, write_deltalake
    numbers = lambda value: pyarrow.array([value], pyarrow.int32())
    write_deltalake(args, pyarrow.table({"p": ["z"], "k": numbers(1), "v": numbers(1)}), mode="append")
    table = DeltaTable(args)
    table.create_checkpoint()
    for path in glob.glob(args + "/_delta_log/0*"):
      if int(os.path.basename(path)[:20]) < table.version(): os.remove(path)
  `;
  await spark.run(code, locationOf('rewritten_in_parts'));
  await dev.sql("INSERT INTO rewritten_in_parts VALUES ('y', 9, 2), ('z', 1, 2)");
  await expectRows('rewritten_in_parts', undefined, ['x 1 9', ...ROWS_AT[4].slice(1), 'z 1 2']);
});

describe('MERGE and INSERT OVERWRITE', () => {
  test("leave the rows and give the counts that Spark's do", async () => {
    await spark.sql(
      `CREATE TABLE t (p STRING, k INT, v INT) USING delta PARTITIONED BY (p) LOCATION '${locationOf('theirs')}'`,
    );
    await spark.sql(FILL);
    for (const { sql, counts, rows } of STEPS) {
      expect((await spark.sql(sql))[0]).toEqual(counts);
      expect(texts(await spark.deltaRs(locationOf('theirs'), 'SELECT p, k, v FROM t'))).toEqual(rows);
    }
    await expect(spark.sql(AMBIGUOUS)).rejects.toThrow('DELTA_MULTIPLE_SOURCE_ROW_MATCHING_TARGET_ROW_IN_MERGE');
  });

  test.each([
    ['merged_keyless', '', `${VECTORS}, 'delta.enableChangeDataFeed'='true'`],
    ['merged_keyed', ', PRIMARY KEY (p, k)', ''],
  ])('write %s so that Spark and delta-rs read it', async (name, key, properties) => {
    const location = locationOf(name);
    await dev.sql(
      `CREATE TABLE t (p STRING, k INT, v INT${key}) PARTITIONED BY (p) LOCATION '${location}' WITH (${properties})`,
    );
    await dev.sql(FILL);
    for (const { sql, rows } of STEPS) {
      await dev.sql(sql);
      expect(texts(await spark.deltaRs(location, 'SELECT p, k, v FROM t'))).toEqual(rows);
    }
    await dev.sql('DROP TABLE t');
    expect(texts(await spark.sql(`SELECT p, k, v FROM delta.\`${location}\``))).toEqual(STEPS[1].rows);
  });
});
