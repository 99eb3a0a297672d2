import { describe, expect, test } from 'vitest';
import { World } from '../simulation/world.ts';

describe('CREATE TABLE refuses, and creates nothing for,', () => {
  test.each([
    ["t (n INT) TBLPROPERTIES ('streaming'='yes')", 'must be one of true, false, source, sink'],
    ["t (n INT) TBLPROPERTIES ('streamng'='true')", 'Did you mean "streaming"?'],
    ["t (n INT) TBLPROPERTIES ('path'='in')", "needs a 'format'"],
    ["t (n INT) TBLPROPERTIES ('format'='csv')", '\'path\' of table "t" is missing'],
    ["t (n INT) USING csv OPTIONS (path 'in', heder 'true')", 'Did you mean "header"?'],
    ["t (n INT) USING json OPTIONS (path 'in', header 'true')", '\'header\' of table "t" is not supported'],
    ["t (n INT) USING csv OPTIONS (path 'in', maxFilesPerTrigger '0')", 'must be a whole number above 0'],
    ["t (n INT) USING csv OPTIONS (path 'in', mode 'FAILFAST', bad_records_action 'FORCE')", "that is 'FORCE'"],
    ["t (n INT) USING csv OPTIONS (path 'in', mode 'lenient')", 'one of PERMISSIVE, DROPMALFORMED, FAILFAST'],
    ["t (n INT) USING csv OPTIONS (path 'in', latestFirst 'true')", 'oldest first. Remove it. To have'],
    ["t (n INT) USING csv OPTIONS (path 'in', fileNameOnly 'true')", 'DISTINCT ON'],
    ["t (n INT) USING csv OPTIONS (path 'in', maxFileAge '7d')", "narrow 'path' or 'pathGlobFilter'"],
    ["t (n INT) USING json OPTIONS (path 'in', columnNameOfCorruptRecord 'bad')", 'SHOW BAD RECORDS'],
    ["t (n INT) USING csv OPTIONS (path 'in', colour 'red')", /is not supported\.$/],
    ["t (n INT) USING csv OPTIONS (path 'in', format 'json')", 'two formats'],
    ["t (n INT) USING csv LOCATION 'hdfs://host/in'", 'hdfs:// paths are not supported'],
    ["t (n INT) USING csv LOCATION 's3://id:secret@bucket/in'", /^An s3:\/\/ URL cannot hold credentials/],
    ["t (n INT) USING csv LOCATION 's3://id:sec/ret@bucket/in'", /^An s3:\/\/ URL cannot hold credentials/],
    ["t (n INT) USING csv LOCATION 's3://bucket/a/../b'", 'cannot hold "//", "." or ".."'],
    ["t (n INT NOT NULL) USING csv LOCATION 'in'", 'NOT NULL on column "n"'],
    ["t WITH ('format'='debezium-json', 'path'='in')", 'needs a list of columns'],
    ['t (n INT) STORED BY carbondta', 'USING delta'],
    ["t USING delta LOCATION 'nowhere'", 'There is no Delta table at /data/nowhere/'],
    ["t (n INT) LOCATION 'in'", 'holds files but no Delta table'],
    ['t (n INT, m INT) PARTITIONED BY (mm)', 'Did you mean "m"?'],
    ['t (n INT) PARTITIONED BY (n)', 'a column that it is not partitioned by'],
    ['t (n INT, a ARRAY<INT>) PARTITIONED BY (a)', 'cannot be partitioned by "a"'],
    ['`a/b` (n INT)', 'cannot be the name of a table'],
  ])('%s', async (definition, message) => {
    const world = new World();
    await world.write('in/a.csv', '1\n');
    await expect(world.sql(`CREATE TABLE ${definition}`)).rejects.toThrow(message);
    expect(await world.sql('SHOW TABLES')).toEqual([]);
    expect(world.urls('file:///')).toEqual(['file:///data/in/a.csv']);
  });
});

test('a deployment refuses folders', async () => {
  const world = new World({ root: 's3://state/', workingDirectory: undefined });
  const sql = "SET 'headrace.workingDirectory' = '/'; CREATE TABLE t (n INT) USING csv LOCATION 'etc'";
  await expect(world.sql(sql)).rejects.toThrow('a deployment has no folders');
});

test('names ignore case, and a taken one is refused unless IF NOT EXISTS', async () => {
  const world = new World();
  await world.sql(
    'CREATE TABLE Things (n INT); INSERT INTO THINGS VALUES (1); CREATE TABLE IF NOT EXISTS things (s STRING)',
  );
  await expect(world.sql('CREATE TABLE things (n INT)')).rejects.toMatchObject({ code: 'ALREADY_EXISTS', status: 409 });
  expect(await world.sql('SELECT * FROM default.things')).toEqual([{ n: 1 }]);
  expect(await world.sql('SHOW TABLES')).toEqual([
    { name: 'things', kind: 'managed', format: 'delta', location: '/state/warehouse/things', streaming: false },
  ]);
});

test('an empty source folder gets a warning', async () => {
  const world = new World();
  await world.sql("CREATE TABLE t (n INT) USING csv LOCATION 'in'");
  expect(world.warnings).toEqual(['Table "t" has no files yet in /data/in.']);
});

test('DESCRIBE gives the columns, and EXTENDED the rest, with secrets hidden', async () => {
  const world = new World();
  await world.sql(`CREATE TABLE t (n DECIMAL(8,2) COMMENT 'net') PARTITIONED BY (day DATE);
    CREATE TABLE k (n INT) WITH ('format'='jdbc', 'sasl.jaas.config'='hunter2')`);
  expect(await world.sql('DESCRIBE t')).toEqual([
    { col_name: 'n', data_type: 'DECIMAL(8,2)', comment: 'net' },
    { col_name: 'day', data_type: 'DATE', comment: null },
  ]);
  expect(await world.sql('DESCRIBE EXTENDED t')).toContainEqual({
    col_name: 'Partitioned by',
    data_type: 'day',
    comment: null,
  });
  expect(JSON.stringify(await world.sql('DESCRIBE EXTENDED k'))).not.toContain('hunter2');
  expect(await (await world.request('/v1/tables/k')).text()).not.toContain('hunter2');
});

test('a table with a LOCATION outlives DROP, and opens again with no column list', async () => {
  const world = new World();
  await world.sql(
    "CREATE TABLE t (n INT, p STRING) PARTITIONED BY (p) LOCATION 'lake/t'; INSERT INTO t VALUES (1, 'a'); DROP TABLE t",
  );
  await expect(world.sql("CREATE TABLE u (n BIGINT) LOCATION 'lake/t'")).rejects.toThrow(
    'with the columns n INT, p STRING',
  );
  expect(await world.sql("CREATE TABLE u USING delta LOCATION 'lake/t'; SELECT * FROM u")).toEqual([{ n: 1, p: 'a' }]);
});

test('a warehouse folder that already held rows is adopted, and DROP leaves it', async () => {
  const world = new World();
  await world.sql(
    "CREATE TABLE t (n INT) LOCATION '/state/warehouse/u'; INSERT INTO t VALUES (1); CREATE TABLE u (n INT); DROP TABLE u",
  );
  expect(await world.column('SELECT n FROM t')).toEqual([1]);
});

describe('INSERT', () => {
  test('fills the columns that it does not name with NULL, and reads the table that it writes', async () => {
    const world = new World();
    await world.sql(
      "CREATE TABLE t (n INT, s STRING); INSERT INTO t (s) VALUES ('a'); INSERT INTO t SELECT 1, s FROM t",
    );
    expect(await world.sql('SELECT * FROM t ORDER BY n')).toEqual([
      { n: null, s: 'a' },
      { n: 1, s: 'a' },
    ]);
  });

  test.each([
    ['VALUES (1), (NULL)', 'Column "n" is NOT NULL'],
    ['VALUES (1), (3000000000)', '3000000000'],
    ["VALUES ('x')", '"n"'],
  ])('%s fails and adds nothing', async (rows, message) => {
    const world = new World();
    await expect(world.sql(`CREATE TABLE t (n INT NOT NULL); INSERT INTO t ${rows}`)).rejects.toThrow(message);
    expect(world.urls('file:///state/warehouse/t/')).toHaveLength(1);
  });

  test('refuses files that are only read', async () => {
    const sql = "CREATE TABLE t (n INT) USING csv LOCATION 'in'; INSERT INTO t VALUES (1)";
    await expect(new World().sql(sql)).rejects.toThrow('is only read');
  });
});

test('SET refuses what it would not honour', async () => {
  const world = new World();
  await expect(world.sql("SET 'execution.runtime-mode' = 'automatic'")).rejects.toMatchObject({ code: 'UNSUPPORTED' });
  await expect(world.sql('SET spark.sql.ansi.enable = false')).rejects.toThrow(
    'Did you mean "spark.sql.ansi.enabled"?',
  );
  expect(await world.sql('SET spark.sql.session.timezone')).toEqual([
    { key: 'spark.sql.session.timeZone', value: 'UTC' },
  ]);
});
