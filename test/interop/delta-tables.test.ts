/** Tables that Spark and delta-rs wrote: we read them, follow their changes and write to them, and they read that. */
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { allColumns } from '../../src/columns/batch.ts';
import { logCheckpointActions, writeLogCheckpoint } from '../../src/table/log-checkpoint.ts';
import { openScan } from '../../src/table/scan.ts';
import { loadSnapshot } from '../../src/table/snapshot.ts';
import { moveIn } from '../runtimes/client.ts';
import { startDev } from '../runtimes/dev-process.ts';
import { CONTINUOUS, range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';
import { changesOf, collect } from '../table/foreign-log.ts';
import { sharedPath } from './peers/shared.ts';
import { FOR_TINY_TABLES, type Spark, startSpark } from './peers/spark.ts';

const home = mkdtempSync(join(tmpdir(), 'headrace-delta-'));
let peers: Spark;

beforeAll(async () => {
  peers = await startSpark(FOR_TINY_TABLES);
});

afterAll(async () => {
  await peers?.stop();
  rmSync(home, { recursive: true });
});

const textOf = (row) => JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? Number(value) : value));
const sorted = (rows) => rows.map(textOf).sort();
const ourRows = async (world, sql = 'SELECT * FROM t') => sorted((await world.sql(sql)).map(Object.values));

/** A copy of the folder in memory, as the table `t`. */
async function attach(path: string) {
  const world = new World();
  world.now = Date.now();
  for (const file of readdirSync(path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())) {
    const name = join(file.parentPath, file.name);
    await world.objects.put(`file://${name}`, readFileSync(name));
  }
  await world.sql(`CREATE TABLE t USING delta LOCATION '${path}'`);
  return { world, location: `file://${path}/` };
}

/** Each retraction must meet its row, and what is left must be the table. */
async function expectChangesToReplay({ objects }: World, location: string) {
  const table = await openScan(objects, location);
  const counts = new Map<string, number>();
  for (const version of range(0, table.head.version + 1)) {
    for (const [kind, ...row] of await changesOf(objects, location, version)) {
      const count = (counts.get(textOf(row)) ?? 0) + (kind.startsWith('+') ? 1 : -1);
      if (count < 0) throw new Error(`Version ${version} retracts ${textOf(row)}, which is not there.`);
      counts.set(textOf(row), count);
    }
  }
  const replayed = [...counts].flatMap(([row, count]) => Array(count).fill(row));
  expect(replayed.sort()).toEqual(sorted(await collect(table.scan(allColumns(table.schema)))));
}

const { tables: PUBLIC } = JSON.parse(readFileSync(sharedPath('data/delta/expected.json'), 'utf8'));

test.each(Object.keys(PUBLIC))(
  'the public table %s has its figures, and the rows that delta-rs finds',
  async (name) => {
    const path = sharedPath('data/delta', name);
    const { world, location } = await attach(path);
    const { version, protocol, metadata, files } = await loadSnapshot(world.objects, location);
    const rowCountByVersion = [];
    for (const each of range(0, version + 1)) {
      rowCountByVersion.push(...(await world.column(`SELECT count(*) FROM t VERSION AS OF ${each}`)));
    }
    const partitions = files.map(({ partitionValues }) => textOf(partitionValues)).filter((text) => text !== '{}');
    expect({
      latestVersion: version,
      protocol,
      liveRowCount: (await ourRows(world)).length,
      liveFileCount: files.length,
      rowCountByVersion,
      columns: JSON.parse(metadata.schemaString).fields.map(({ name, type }) => ({ name, type })),
      partitionColumns: metadata.partitionColumns,
      livePartitionValues: [...new Set(partitions)].sort(),
      configuration: metadata.configuration,
    }).toEqual({ ...PUBLIC[name], livePartitionValues: sorted(PUBLIC[name].livePartitionValues) });
    expect(await ourRows(world)).toEqual(sorted(await peers.deltaRs(path)));
    await expectChangesToReplay(world, location);
  },
);

const create = (properties: Record<string, unknown>, rows: string, layout = '') => {
  const list = Object.entries(properties).map(([key, value]) => `'delta.${key}'='${value}'`);
  return `CREATE TABLE $t USING delta ${layout} TBLPROPERTIES (${list}) AS ${rows}`;
};
const numbered = (from: number, to: number, more = '') =>
  `SELECT CAST(id AS INT) AS id, concat('v', id % 2) AS v ${more} FROM range(${from}, ${to}, 1, 1)`;
const NESTED = ", named_struct('a', id, 'b', array(named_struct('c', id + 1))) AS s, 'x' AS dropped";

const mapped = (mode: string) => ({
  name: `mapped_by_${mode}`,
  spark: [
    create({ 'columnMapping.mode': mode }, numbered(0, 4, NESTED), 'PARTITIONED BY (v)'),
    'ALTER TABLE $t RENAME COLUMN s.a TO renamed',
    'ALTER TABLE $t RENAME COLUMN v TO `the part`',
    'ALTER TABLE $t DROP COLUMN dropped',
    "ALTER TABLE $t SET TBLPROPERTIES ('delta.enableChangeDataFeed'='true')",
  ],
  inserted: "(-1, 'v1', named_struct('renamed', 7, 'b', array(named_struct('c', 8))))",
  feedSince: 4,
});

/** `logged` must match a file of the log, so that a case cannot pass without the feature that it is named for. */
const WRITTEN = [
  {
    name: 'deletion_vectors',
    spark: [
      create({ enableDeletionVectors: true }, numbered(0, 76_000)),
      'DELETE FROM $t WHERE id BETWEEN 10 AND 65530 OR (id > 65535 AND id % 10 > 0)',
      "UPDATE $t SET v = 'new' WHERE id IN (3, 70000)",
    ],
    logged: /deletion_vector_/,
  },
  mapped('name'),
  mapped('id'),
  ...['json', 'parquet'].map((format) => ({
    name: `v2_checkpoint_in_${format}`,
    spark: [
      `SET spark.databricks.delta.checkpointV2.topLevelFileFormat = ${format}`,
      create(
        {
          checkpointPolicy: 'v2',
          checkpointInterval: 1,
          enableInCommitTimestamps: true,
          'checkpoint.writeStatsAsJson': format === 'json',
          'checkpoint.writeStatsAsStruct': true,
          'feature.domainMetadata': 'supported',
        },
        numbered(0, 3),
      ),
      `INSERT INTO $t ${numbered(3, 5)}`,
    ],
    logged: new RegExp(`checkpoint\\.[\\w-]{36}\\.${format}.*_sidecars`, 's'),
  })),
  {
    name: 'overwritten_with_a_checkpoint_in_parts',
    spark: [
      'SET spark.databricks.delta.checkpoint.partSize = 2',
      create({ checkpointInterval: 1 }, numbered(0, 4), 'PARTITIONED BY (v)'),
      `INSERT OVERWRITE $t ${numbered(2, 7)}`,
      'RESET spark.databricks.delta.checkpoint.partSize',
    ],
    logged: /checkpoint\.0000000002\./,
  },
  {
    name: 'merged_with_a_feed',
    spark: [
      create({ enableChangeDataFeed: true, enableDeletionVectors: true }, numbered(0, 6), 'PARTITIONED BY (v)'),
      `MERGE INTO $t t USING (${numbered(4, 8)}) s ON t.id = s.id WHEN MATCHED AND s.id = 4 THEN DELETE
        WHEN MATCHED THEN UPDATE SET v = 'moved' WHEN NOT MATCHED THEN INSERT *`,
    ],
    logged: /_change_data/,
    feedSince: 0,
  },
  {
    name: 'by_delta_rs',
    python: `
      import deltalake, pyarrow
      rows = lambda ids: pyarrow.table({"id": pyarrow.array(ids, "int32"), "v": [f"v {i % 2}" for i in ids]})
      feed = {"delta.enableChangeDataFeed": "true"}
      deltalake.write_deltalake(args, rows(range(4)), partition_by=["v"], configuration=feed)
      deltalake.write_deltalake(args, rows(range(1, 8)), mode="overwrite")
      table = deltalake.DeltaTable(args)
      table.delete("id = 5")
      table.merge(rows([6, 9]), "t.id = s.id", source_alias="s", target_alias="t") \\
        .when_matched_update({"v": "'moved'"}).when_not_matched_insert_all().execute()
      table.create_checkpoint()`,
    logged: /_change_data.*checkpoint\.parquet/s,
    feedSince: 0,
  },
];

const KINDS = { insert: '+I', update_preimage: '-U', update_postimage: '+U', delete: '-D' };

describe.each(WRITTEN)('the table $name', ({ name, spark = [], python, logged, feedSince, inserted }) => {
  const path = join(home, name);
  const table = `delta.\`${path}\``;
  /** Structs as the lists of their fields, which is how Spark's rows arrive. */
  const positional = (value) => (value && typeof value === 'object' ? Object.values(value).map(positional) : value);
  const rowsNow = async () => sorted(positional(await world.sql('SELECT * FROM t')));
  let world: World;
  let location: string;

  beforeAll(async () => {
    for (const statement of spark) await peers.sql(statement.replace('$t', table));
    if (python) await peers.run(python, path);
    ({ world, location } = await attach(path));
  });

  test('has the rows that Spark finds, and its changes replay to them', async () => {
    if (logged) expect(world.urls(location).join('\n')).toMatch(logged);
    expect(await rowsNow()).toEqual(sorted(await peers.sql(`SELECT * FROM ${table}`)));
    await expectChangesToReplay(world, location);
    const { files } = await loadSnapshot(world.objects, location);
    for (const { stats } of files) expect(Object.keys(JSON.parse(stats).maxValues)).not.toEqual([]);
  });

  test('takes our INSERT, DELETE and log checkpoint, and the other engines agree on it', async () => {
    const before = await world.column('SELECT id FROM t');
    await world.sql(`INSERT INTO t VALUES ${inserted ?? "(-1, 'v1')"}; DELETE FROM t WHERE id = 2`);
    const ids = [-1, ...before.filter((id) => id !== 2)];
    expect(sorted(await world.column('SELECT id FROM t'))).toEqual(sorted(ids));
    await expectChangesToReplay(world, location);

    const snapshot = await loadSnapshot(world.objects, location);
    await writeLogCheckpoint(world.objects, location, snapshot.version, logCheckpointActions(snapshot));
    // Under another name, since Spark remembers a log that it has read.
    const copy = `${path}_after`;
    for (const url of world.urls(location).filter((url) => !url.endsWith('.crc'))) {
      const file = join(copy, url.slice(location.length));
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, (await world.objects.get(url)).bytes);
    }
    const rows = await rowsNow();
    expect(sorted(await peers.sql(`SELECT * FROM delta.\`${copy}\``))).toEqual(rows);
    expect(sorted(positional(await peers.deltaRs(copy)))).toEqual(rows);
    // DuckDB may read a partition column as NULL under column mapping, whoever wrote it: duckdb-delta issue 343.
    const columns = name.startsWith('mapped') ? 'id, s' : '*';
    expect(sorted(positional(await peers.duckdb(`SELECT ${columns} FROM delta_scan(?)`, [copy])))).toEqual(
      sorted(positional(await world.sql(`SELECT ${columns} FROM t`))),
    );
    expect(await peers.duckdb('SELECT id FROM delta_scan(?) WHERE id < 0', [copy])).toEqual([[-1]]);
    if (feedSince === undefined) return;

    const theirs = await peers.sql(
      `SELECT _commit_version, _change_type, id FROM table_changes_by_path('${copy}', ${feedSince})`,
    );
    const ours = [];
    for (const version of range(feedSince, snapshot.version + 1)) {
      for (const [kind, id] of await changesOf(world.objects, location, version)) ours.push([version, kind, id]);
    }
    expect(sorted(ours)).toEqual(sorted(theirs.map(([version, type, id]) => [version, KINDS[type], id])));
  });
});

test('delta-rs and a running stream append to one table at once, and no row is lost', async () => {
  const path = join(home, 'both');
  const APPEND = `
    import deltalake, pyarrow
    path, numbers = args
    for n in numbers:
      rows = pyarrow.table({"n": pyarrow.array([n], "int32")})
      retries = deltalake.CommitProperties(max_commit_retries=100)
      deltalake.write_deltalake(path, rows, mode="append", commit_properties=retries)`;
  await peers.run(APPEND, [path, [-1]]);
  mkdirSync(join(home, 'in'));
  const dev = await startDev(home);
  try {
    await dev.sql(`
      CREATE TABLE source (n INT) TBLPROPERTIES ('format'='csv', 'path'='${home}/in', 'maxFilesPerTrigger'='1');
      CREATE TABLE sink USING delta LOCATION '${path}' TBLPROPERTIES ('streaming'='true');
      START STREAM job ON TABLE sink STMPROPERTIES (${CONTINUOUS}) AS SELECT n FROM source`);
    for (const round of range(0, 5)) {
      const theirs = peers.run(APPEND, [path, range(8 * round, 8 * round + 8)]);
      for (const n of range(40 + 6 * round, 46 + 6 * round)) {
        moveIn(join(home, `in/${n}.csv`), `${n}\n`);
        await sleep(20);
      }
      await Promise.all([theirs, dev.sql('AWAIT STREAM job')]);
    }
    expect((await dev.sql('SELECT n FROM sink ORDER BY n')).map(({ n }) => n)).toEqual(range(-1, 70));
  } finally {
    await dev.kill('SIGTERM');
    await dev.gone;
  }
  expect((await peers.deltaRs(path, 'SELECT n FROM t ORDER BY n')).flat()).toEqual(range(-1, 70));
});
