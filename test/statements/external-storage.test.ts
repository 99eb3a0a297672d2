/** Statements that change what an external table holds, and the hints after SELECT. */
import { expect, test } from 'vitest';
import { World } from '../simulation/world.ts';

const FILES = "(n INT, day INT) PARTITIONED BY (day) TBLPROPERTIES ('format'='csv', 'path'='out', 'streaming'='true')";

test('INSERT OVERWRITE replaces all files, or those of the partitions that it writes', async () => {
  const world = new World();
  await world.sql(`CREATE TABLE t ${FILES}; INSERT INTO t VALUES (1, 1), (2, 2)`);
  const dynamic = 'SET spark.sql.sources.partitionOverwriteMode = dynamic';
  await expect(world.sql('INSERT OVERWRITE t PARTITION (day = 2) VALUES (3)')).rejects.toThrow(dynamic);
  expect(
    await world.column(`${dynamic}; INSERT OVERWRITE t PARTITION (day = 2) VALUES (3); SELECT n FROM t ORDER BY n`),
  ).toEqual([1, 3]);
  expect(await world.column('INSERT OVERWRITE t SELECT n + 1, 3 FROM t; SELECT n FROM t ORDER BY n')).toEqual([2, 4]);
});

test('only PURGE deletes a folder, and never that of a table that is only read', async () => {
  const world = new World();
  await world.write('out/day=1/a.csv', '1\n');
  await world.write('outside.csv', '2\n');
  await world.sql("CREATE TABLE source (n INT) USING csv LOCATION 'out'");
  for (const statement of ['DROP TABLE source PURGE', 'TRUNCATE TABLE source', 'INSERT OVERWRITE source VALUES (1)']) {
    await expect(world.sql(statement)).rejects.toThrow('only read');
  }
  await world.sql(`CREATE TABLE t ${FILES}; DROP TABLE t`);
  expect(await world.column('SELECT n FROM source')).toEqual([1]);
  await world.sql(
    `CREATE TABLE t ${FILES}; DROP TABLE t PURGE; CREATE TABLE d (n INT) LOCATION 'd'; DROP TABLE d PURGE`,
  );
  expect(world.urls('')).toEqual(['file:///data/outside.csv']);
});

test.each(['DROP TABLE t PURGE', 'TRUNCATE TABLE t', 'INSERT OVERWRITE t VALUES (1, 1)'])(
  '%s spares the working directory',
  async (statement) => {
    const world = new World();
    await world.write('notes.csv', '1\n');
    await expect(world.sql(`CREATE TABLE t ${FILES.replace('out', '.')}; ${statement}`)).rejects.toThrow(
      'working directory',
    );
    expect(world.urls('')).toEqual(['file:///data/notes.csv']);
  },
);

test.each([
  ['SELECT /*+ SHUFFLE_HASH(t) */ 1', 'hint SHUFFLE_HASH is not supported'],
  ['SELECT /*+ BROADCAST(tt) */ 1 FROM VALUES (1) t', 'Did you mean "t"'],
  ['SELECT /*+ CACHE(OFF_HEAP) */ 1', 'takes one of'],
  ['SELECT /*+ REPARTITION(3, n) */ 1', 'takes a number of files'],
  [`CREATE TABLE t ${FILES.replace("'format'", "'partitionPattern'='x', 'format'")}`, 'must name just the columns'],
])('%s is refused', async (statement, message) => {
  await expect(new World().sql(statement)).rejects.toThrow(message);
});

test.each(['INNER', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI'])('BROADCAST changes no row of a %s join', async (type) => {
  const world = new World();
  const rows = (hint: string) =>
    world.sql(
      `SELECT ${hint} * FROM VALUES (1), (2), (NULL) a(x) ${type} JOIN VALUES (2), (3) b(y) ON x = y ORDER BY ${/SEMI|ANTI/.test(type) ? 'x' : 'x, y'}`,
    );
  expect(await rows('/*+ BROADCAST(a) */')).toEqual(await rows(''));
});

test('a table of files that can be written is listed as one, and its INSERT is explained', async () => {
  const world = new World();
  await world.sql(`CREATE TABLE t ${FILES}; CREATE TABLE source (n INT) USING csv LOCATION 'in'`);
  expect(await world.sql('SHOW TABLES')).toMatchObject([{ streaming: false }, { name: 't', streaming: true }]);
  expect((await world.column('EXPLAIN INSERT INTO t VALUES (1, 1)'))[0]).toBe('Insert into t');
  await expect(world.sql('EXPLAIN INSERT INTO source VALUES (1)')).rejects.toThrow('only read');
  expect(world.urls('out')).toEqual([]);
});

test('a stream is not left with the old definition of its sink or of a table that it joins', async () => {
  const world = new World();
  await world.sql(`CREATE TABLE t ${FILES}; CREATE TABLE source (n INT) USING csv LOCATION 'in'; CREATE TABLE days (day INT);
    START STREAM job ON TABLE t STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='1 second') AS SELECT * FROM source, days`);
  const alter = "ALTER TABLE t SET TBLPROPERTIES ('sep'=';')";
  await expect(world.sql(alter)).rejects.toThrow('STOP STREAM job first');
  await world.sql(`STOP STREAM job; ${alter}; DROP TABLE days; CREATE TABLE days (day INT)`);
  const { error } = await (await world.request('/v1/streams/job/start', { method: 'POST' })).json();
  expect(error.message).toContain('Table "days" has been dropped');
});
