import { describe, expect, test } from 'vitest';
import { openTable } from '../../src/table/delta-table.ts';
import { storeOptions } from '../../src/table/table-options.ts';
import { World } from '../simulation/world.ts';

const KEYED = 'CREATE TABLE t (k INT, p INT, v STRING, b BOOLEAN, PRIMARY KEY (k, p) NOT ENFORCED) PARTITIONED BY (p)';
const MAPPED = "ALTER TABLE t SET TBLPROPERTIES ('delta.columnMapping.mode'='name')";
const [HOUR, DAY] = [3_600_000, 86_400_000];

async function worldWith(sql) {
  const world = new World();
  await world.sql(sql);
  return world;
}

const open = (world, location = 'file:///state/warehouse/t/') => openTable(world.platform(), location);
const propertiesOf = async (world) => Object.fromEntries((await world.sql('SHOW TBLPROPERTIES t')).map(Object.values));

describe('CREATE TABLE', () => {
  test("a key is NOT NULL, turns the feed on, and the other options have Table Store's defaults", async () => {
    const world = await worldWith(`${KEYED} WITH ('bucket-key'='K', 'delta.deletedFileRetentionDuration'='120 min')`);
    expect(storeOptions(await open(world))).toMatchObject({
      primaryKey: [0, 1],
      buckets: 1,
      bucketKey: [0],
      mergeEngine: 'deduplicate',
      changelogMode: 'upsert',
      scan: 'full',
      discoveryMilliseconds: 1000,
      retention: { milliseconds: HOUR, fileMilliseconds: 2 * HOUR, minVersions: 10, maxVersions: 2147483647 },
      foreign: false,
    });
    const details = await (await world.request('/v1/tables/t')).json();
    expect(details.columns.map(({ nullable }) => nullable)).toEqual([false, false, true, true]);
    expect(details.primary_key).toEqual(['k', 'p']);
    expect(details.properties).toEqual({
      'bucket-key': 'K',
      'delta.deletedFileRetentionDuration': 'interval 2 hours',
      'delta.enableChangeDataFeed': 'true',
    });
    expect((await world.sql('DESCRIBE EXTENDED t')).map(Object.values)).toContainEqual(['Primary key', 'k, p', null]);
  });

  test.each([
    ["'write-mode'='append-only'", 'cannot go with a PRIMARY KEY'],
    ["'delta.appendOnly'='true'", 'cannot go with a PRIMARY KEY'],
    ["'write-mode'='change-log', 'delta.appendOnly'='true'", 'disagrees'],
    ["'bucket'='0'", 'above 0'],
    ["'bucket'='5000'", 'at most 1024'],
    ["'bucket-key'='kk'", 'not a column. Did you mean "k"?'],
    ["'bucket-key'='k, p'", 'a partition column'],
    ["'bucket-key'='v'", 'not in the PRIMARY KEY'],
    ["'snapshot.num-retained.min'='0'", 'above 0'],
    ["'snapshot.num-retained.max'='5'", "below 'snapshot.num-retained.min', which is 10"],
    ["'snapshot.time-retained'='soon'", 'a length of time'],
    ["'snapshot.time-retained'='1 h', 'delta.logRetentionDuration'='interval 2 days'", 'disagrees'],
    ["'sequence.field'='x'", 'not a column'],
    ["'sequence.field'='b'", 'of type BOOLEAN'],
    ["'merge-engine'='aggregation'", 'deduplicate, partial-update'],
    ["'log.scan'='from-timestamp'", "needs 'log.scan.timestamp-millis'"],
    ["'log.scan.timestamp-millis'='5'", "needs 'log.scan'='from-timestamp'"],
    ["'delta.enableChangeDataFeed'='false'", "must be 'true'"],
    ["'file.format'='orc'", "'file.format'='orc'"],
    ["'log.system'='pulsar'", 'must be one of kafka'],
    ["'kafka.sasl.password'='x'", `'kafka.sasl.password' of table "t" needs 'log.system'='kafka'`],
    ["'log.consistency'='eventual'", "needs 'log.system'='kafka'"],
    ["'log.format'='json'", "needs 'log.system'='kafka'"],
    ["'headrace.primaryKey'='[]'", 'is not supported'],
  ])('a keyed table WITH (%s) is refused', async (options, message) => {
    const refusal = { message: expect.stringContaining(message), line: 2 };
    await expect(new World().sql(`${KEYED}\nWITH (${options})`)).rejects.toMatchObject(refusal);
  });

  test.each([
    ['(a INT PRIMARY KEY, p INT) PARTITIONED BY (p)', 'lacks the partition column "p"'],
    ['(a INT, p INT PRIMARY KEY) PARTITIONED BY (p)', 'only partition columns'],
    ['(a INT, PRIMARY KEY (b))', 'not a column'],
    ['(a INT PRIMARY KEY, b INT PRIMARY KEY)', 'one PRIMARY KEY'],
    ['(a ARRAY<INT> PRIMARY KEY)', 'of type ARRAY<INT>'],
    ['(a INT PRIMARY KEY, _change_type STRING)', '"_change_type"'],
    ["(a INT PRIMARY KEY) USING csv LOCATION 'in'", 'external'],
    ["(a INT) WITH ('log.changelog-mode'='upsert')", 'needs a PRIMARY KEY'],
    ["(a INT) WITH ('merge-engine'='partial-update')", 'needs a PRIMARY KEY'],
    ["(a INT) WITH ('sequence.field'='a')", 'needs a PRIMARY KEY'],
  ])('CREATE TABLE t %s is refused', async (rest, message) => {
    await expect(new World().sql(`CREATE TABLE t ${rest}`)).rejects.toThrow(message);
  });

  test('an adopted table brings its key and options, and those given must agree', async () => {
    const world = await worldWith(`CREATE TABLE a (k INT PRIMARY KEY, v INT) LOCATION 'x' WITH ('bucket'='2');
      CREATE TABLE t LOCATION 'x' WITH ('bucket'='2', 'merge-engine'='deduplicate');
      INSERT INTO t VALUES (1, 1), (1, 2)`);
    expect(await world.sql('SELECT * FROM a')).toEqual([{ k: 1, v: 2 }]);
    await expect(world.sql("CREATE TABLE u LOCATION 'x' WITH ('bucket'='3')")).rejects.toThrow("'bucket'='2'");
    await expect(world.sql("CREATE TABLE u (k INT PRIMARY KEY, v INT) LOCATION 'x'")).resolves.toEqual([]);
    await world.sql("CREATE TABLE plain (k INT NOT NULL) LOCATION 'y'");
    await expect(world.sql("CREATE TABLE w (k INT PRIMARY KEY) LOCATION 'y'")).rejects.toThrow('without a PRIMARY KEY');
  });

  test("another program's table keeps Delta's retention until it is told otherwise", async () => {
    const world = await worldWith('CREATE TABLE ours (n INT)');
    const [first] = world.urls('file:///state/warehouse/ours/_delta_log/');
    await world.write(`x/_delta_log/${first.slice(-25)}`, world.text(first).replace('"headrace.format"', '"theirs"'));
    await world.sql("CREATE TABLE t LOCATION 'x'");
    const retention = async () => storeOptions(await open(world, 'file:///data/x/')).retention;
    expect(await retention()).toMatchObject({ milliseconds: 30 * DAY, fileMilliseconds: 7 * DAY });
    await world.sql("ALTER TABLE t SET ('snapshot.time-retained'='2 h')");
    expect(await retention()).toMatchObject({ milliseconds: 2 * HOUR, fileMilliseconds: 2 * HOUR });
    expect(await propertiesOf(world)).toEqual({ theirs: '1', 'snapshot.time-retained': '2 h' });
  });
});

describe('ALTER TABLE', () => {
  test('an added column is NULL in earlier rows, and raises the protocol if its type needs that', async () => {
    const world = await worldWith(`CREATE TABLE t (a INT NOT NULL); INSERT INTO t VALUES (1);
      ALTER TABLE t ADD COLUMNS (b STRING COMMENT 'new', c TIMESTAMP_NTZ); ALTER TABLE t ALTER COLUMN a DROP NOT NULL;
      ALTER TABLE t CHANGE a a INT COMMENT 'old'; INSERT INTO t (b) VALUES ('x')`);
    expect((await world.sql('SELECT * FROM t ORDER BY a')).map(Object.values).join(' ')).toBe(',x, 1,,');
    expect((await world.sql('DESCRIBE t')).map(({ comment }) => comment)).toEqual(['old', 'new', null]);
    expect((await open(world)).head.protocol).toMatchObject({ minReaderVersion: 3, readerFeatures: ['timestampNtz'] });
  });

  test.each([
    ['', MAPPED],
    ["WITH ('delta.columnMapping.mode'='name')", 'SELECT 1'],
  ])('a renamed column keeps its values, and a dropped one does not come back %s', async (options, enable) => {
    const world = await worldWith(`CREATE TABLE t (a STRUCT<x: INT>, b INT, k INT PRIMARY KEY) ${options};
      INSERT INTO t VALUES (struct(1), 2, 3); ${enable}; ALTER TABLE t RENAME COLUMN a TO z;
      ALTER TABLE t DROP COLUMNS IF EXISTS (b, nothing); ALTER TABLE t ADD COLUMN b INT;
      INSERT INTO t VALUES (struct(7), 8, 9)`);
    expect(await world.sql('SELECT z.x, k, b FROM t ORDER BY k')).toEqual([
      { x: 1, k: 3, b: null },
      { x: 7, k: 8, b: 9 },
    ]);
    expect((await open(world)).head.protocol).toEqual({ minReaderVersion: 2, minWriterVersion: 5 });
    expect((await propertiesOf(world))['delta.columnMapping.maxColumnId']).toBe('5');
  });

  test('properties are set and unset in both spellings, all or none', async () => {
    const world = await worldWith(`CREATE TABLE t (a INT) WITH ('write-mode'='append-only', 'changelog-file'='true');
      ALTER TABLE t SET TBLPROPERTIES ('Streaming'='true', 'bucket'='4', 'comment'='c');
      ALTER TABLE t RESET ('write-mode'); ALTER TABLE t UNSET TBLPROPERTIES IF EXISTS ('changelog-file', 'x')`);
    await expect(world.sql("ALTER TABLE t SET ('streaming'='false', 'bucket-key'='x')")).rejects.toThrow('"x"');
    expect(await propertiesOf(world)).toEqual({ bucket: '4', comment: 'c', streaming: 'true' });
    expect(await world.sql("SHOW TBLPROPERTIES t ('BUCKET')")).toEqual([{ key: 'bucket', value: '4' }]);
    expect((await open(world)).head.metadata.description).toBe('c');
  });

  test.each([
    ['RENAME COLUMN b TO c', "SET TBLPROPERTIES ('delta.columnMapping.mode'='name')"],
    ['DROP COLUMN b', "SET TBLPROPERTIES ('delta.columnMapping.mode'='name')"],
    ['DROP COLUMN k', 'in the PRIMARY KEY'],
    ['RENAME COLUMN v TO w', "'sequence.field'"],
    ['ALTER COLUMN k DROP NOT NULL', 'stays NOT NULL'],
    ['ALTER COLUMN b SET NOT NULL', 'cannot become NOT NULL'],
    ['ALTER COLUMN k TYPE BIGINT', 'from INT to BIGINT'],
    ['ADD COLUMN V INT', 'already'],
    ['ADD COLUMN n INT NOT NULL', 'earlier rows'],
    ['ADD COLUMN n INT FIRST', 'FIRST or AFTER'],
    ['ADD COLUMN _commit_version INT', 'change data feed'],
    ['DROP PRIMARY KEY', 'Changing the PRIMARY KEY'],
    ["SET ('bucket'='2')", '\'bucket\' of table "t" cannot change'],
    ["SET ('merge-engine'='partial-update')", 'cannot change'],
    ["RESET ('sequence.field')", 'cannot change'],
    ["RESET ('delta.enableChangeDataFeed')", "must be 'true'"],
    ["RESET ('buckit')", 'Did you mean "bucket"?'],
    ["SET ('buckit'='1')", 'Did you mean "bucket"?'],
    [`SET ('delta.columnMapping.mode'='name'); ALTER TABLE t RESET ('delta.columnMapping.mode')`, "must stay 'name'"],
    [`SET ('delta.columnMapping.mode'='name'); ALTER TABLE t RENAME COLUMN b TO V`, 'already'],
  ])('%s is refused with its reason', async (change, message) => {
    const world = await worldWith(`${KEYED} WITH ('sequence.field'='v'); INSERT INTO t VALUES (1, 1, '1', true)`);
    await expect(world.sql(`ALTER TABLE t ${change}`)).rejects.toThrow(message);
  });

  test('what a running stream depends on changes only once it has stopped', async () => {
    const world = await worldWith(`CREATE TABLE s (n INT) USING csv LOCATION 'in';
      CREATE TABLE t (n INT) WITH ('streaming'='true');
      START STREAM j ON TABLE t STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='1 s') AS SELECT * FROM s;
      ALTER TABLE t ALTER COLUMN n COMMENT 'free'; ALTER TABLE t SET ('snapshot.time-retained'='1 d')`);
    const changes = ['t ADD COLUMN m INT', "t RESET ('streaming')", "t SET ('bucket'='2')", "s SET ('header'='true')"];
    for (const change of changes) await expect(world.sql(`ALTER TABLE ${change}`)).rejects.toThrow('STOP STREAM j');
    await world.sql(`STOP STREAM j; ${changes.map((change) => `ALTER TABLE ${change};`).join('')}`);
  });

  test('an external table is checked again, and read by its new definition', async () => {
    const world = await worldWith("CREATE TABLE t (a INT) USING csv LOCATION 'in' OPTIONS (header true)");
    await world.write('in/a.csv', '1|2\n');
    await world.sql("ALTER TABLE t ADD COLUMN b INT; ALTER TABLE t SET ('sep'='|'); ALTER TABLE t RESET ('header')");
    expect(await world.sql('SELECT * FROM t')).toEqual([{ a: 1, b: 2 }]);
    await expect(world.sql("ALTER TABLE t SET ('format'='json')")).rejects.toThrow("'sep'");
    await expect(world.sql("ALTER TABLE t RESET ('path')")).rejects.toThrow('missing');
    await expect(world.sql('ALTER TABLE t DROP COLUMN a')).rejects.toThrow('files decide');
    const elsewhere = "SET headrace.workingDirectory = /other; ALTER TABLE t SET ('sep'=',')";
    await expect(world.sql(elsewhere)).rejects.toThrow('another folder');
  });
});

describe('batch queries', () => {
  async function withHistory() {
    const world = await worldWith("CREATE TABLE t (n INT); CREATE TABLE files (n INT) USING csv LOCATION 'in'");
    for (const sql of ['INSERT INTO t VALUES (1)', 'UPDATE t SET n = 2', 'ALTER TABLE t ADD COLUMN m INT']) {
      world.now += 60_000;
      await world.sql(sql);
    }
    return world;
  }

  test('DESCRIBE HISTORY lists the newest first, and AS OF reads the rows and columns of then', async () => {
    const world = await withHistory();
    const history = await world.sql('DESCRIBE HISTORY t LIMIT 2');
    expect(history.map(({ version, operation }) => `${version} ${operation}`)).toEqual(['3 ADD COLUMNS', '2 UPDATE']);
    for (const [clause, n] of [
      ['VERSION AS OF 1', 1],
      ['FOR SYSTEM_VERSION AS OF 2 AS x', 2],
      ["TIMESTAMP AS OF '2026-01-01 00:01:59.999' x", 1],
      ["FOR SYSTEM_TIME AS OF TIMESTAMP '2026-01-01 00:02:00'", 2],
      [`TIMESTAMP AS OF '${history[1].timestamp}'`, 2],
      ["VERSION AS OF 1 /*+ OPTIONS('log.scan'='latest') */", 1],
    ]) {
      expect(await world.sql(`SELECT * FROM t ${clause}`)).toEqual([{ n }]);
    }
  });

  test.each([
    ['t VERSION AS OF 9', 'does not exist yet'],
    ['t VERSION AS OF 1.5', 'a whole number'],
    ["t TIMESTAMP AS OF '2025-01-01'", 'did not exist yet'],
    ["t TIMESTAMP AS OF '2030-01-01'", 'a time to come'],
    ["t TIMESTAMP AS OF 'noon'", 'needs a time'],
    ['t TIMESTAMP AS OF 5', 'needs a time'],
    ["t /*+ OPTIONS('log.scan'='lastest') */", 'must be one of'],
    ["t /*+ OPTIONS('bucket'='2') */", "'bucket' of the OPTIONS hint"],
    ['files VERSION AS OF 0', 'external'],
    ["files /*+ OPTIONS('header'='true') */", 'external'],
  ])('FROM %s is refused', async (from, message) => {
    await expect((await withHistory()).sql(`SELECT * FROM ${from}`)).rejects.toThrow(message);
  });

  test("a query over change events has to look at each row's kind", async () => {
    const world = await worldWith("CREATE TABLE t (n INT) WITH ('format'='debezium-json', 'path'='in')");
    await world.write('in/a.json', '{"op":"u","before":{"n":1},"after":{"n":2}}\n{"op":"d","before":{"n":2}}\n');
    expect((await world.sql('SELECT * FROM t')).map(Object.values).join(' ')).toBe('-U,1 +U,2 -D,2');
    expect(await world.column("SELECT sum(n)::INT FROM t WHERE _op LIKE '-%'")).toEqual([3]);
    await expect(world.sql('SELECT n FROM t')).rejects.toThrow('_op');
  });
});
