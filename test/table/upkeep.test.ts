/** Compaction, expiry and the removal of orphans, asked for and unasked. */
import { describe, expect, test } from 'vitest';
import { sweep } from '../../src/stream/sweep.ts';
import { rememberedHead } from '../../src/table/commit-lock.ts';
import { loadSnapshot } from '../../src/table/snapshot.ts';
import { planCompaction, TIERED } from '../../src/table/upkeep/compaction-plan.ts';
import { CONTINUOUS, lines, numbersWorld, range, startNumbers } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const T = 'file:///state/warehouse/t/';
const SINK = 'file:///state/warehouse/sink/';
const HOUR = 3_600_000;
const ONE_VERSION = "'snapshot.num-retained.min'='1'";
const UUID = '12345678-1234-4234-8234-123456789abc';

const versionsOf = (world: World, table = T) =>
  world.urls(`${table}_delta_log/`).flatMap((url) => /(\d{20})\.json$/.exec(url)?.slice(1).map(Number) ?? []);
const filesOf = (world: World, table = T) => world.urls(table).filter((url) => !url.includes('/_delta_log/'));
const put = (world: World, path: string) => world.write(T + path, 'x', { event: false });

async function tableOf(rows: number, properties = ONE_VERSION) {
  const world = new World();
  await world.sql(`CREATE TABLE t (n INT) WITH (${properties})`);
  for (const n of range(0, rows)) await world.sql(`INSERT INTO t VALUES (${n})`);
  return world;
}

async function idle(world: World, hours: number) {
  for (const _ of range(0, hours * 4)) {
    world.now += HOUR / 4;
    await sweep(world.platform());
    await world.pass(1);
  }
}

describe('OPTIMIZE', () => {
  test('merges the files of each partition, keeps the order of rows, and changes no data', async () => {
    const world = new World();
    await world.sql('CREATE TABLE t (n INT, p INT) PARTITIONED BY (p)');
    for (const n of [5, 2, 3, 8, 1, 4]) await world.sql(`INSERT INTO t VALUES (${n}, ${n % 2})`);
    expect(await world.sql('OPTIMIZE t')).toMatchObject([{ files_removed: 6, files_added: 2 }]);
    expect(await world.column('SELECT n FROM t WHERE p = 1')).toEqual([5, 3, 1]);
    expect(world.text(`${T}_delta_log/${'7'.padStart(20, '0')}.json`)).not.toContain('"dataChange":true');
    expect(await world.sql('OPTIMIZE t')).toMatchObject([{ files_removed: 0, files_added: 0 }]);
    expect(versionsOf(world)).toEqual(range(0, 8));
  });

  test('keeps buckets apart and purges deletion vectors', async () => {
    const world = new World();
    await world.sql(`CREATE TABLE t (k INT, v INT, PRIMARY KEY (k) NOT ENFORCED)
      WITH ('bucket'='2', 'delta.enableDeletionVectors'='true');
      INSERT INTO t VALUES ${range(0, 20).map((k) => `(${k}, 0)`)}; INSERT INTO t VALUES (1, 1), (2, 1); OPTIMIZE t`);
    const { files } = await loadSnapshot(world.objects, T);
    expect(new Set(files.map(({ tags }) => tags['headrace.bucket'])).size).toBe(2);
    expect(files.map(({ deletionVector }) => deletionVector ?? null)).toEqual([null, null]);
    await world.sql('INSERT INTO t VALUES (2, 2)');
    expect(await world.sql('SELECT count(*) AS n, sum(v) AS v FROM t')).toEqual([{ n: 20, v: 3 }]);
  });

  test('gets through when a writer changes its inputs whenever the lock is free', async () => {
    const world = new World();
    await world.sql(`CREATE TABLE t (k INT, v INT, PRIMARY KEY (k) NOT ENFORCED)
      WITH ('delta.enableDeletionVectors'='true'); INSERT INTO t VALUES (0, 0), (1, 0); INSERT INTO t VALUES (2, 0)`);
    let v = 0;
    const result = await world.sql('OPTIMIZE t', async ({ name }, send) => {
      if (name === 'objects.put' && !world.items.partitions.get('logs').get(T).includes('"lock"')) {
        await world.sql(`INSERT INTO t VALUES (0, ${++v})`);
      }
      return send();
    });
    expect(result).toMatchObject([{ files_added: 1 }]);
    expect(v).toBe(1);
    expect(await world.column('SELECT v FROM t ORDER BY k')).toEqual([v, 0, 0]);
  });
});

test('tiers rewrite a row a logarithmic number of times, and leave few files', () => {
  const file = (rows) => ({ partitionValues: {}, size: 500 + rows, stats: `{"numRecords":${rows}}`, rows });
  let files = [];
  let rewritten = 0;
  for (const _ of range(0, 2000)) {
    files.push(...range(0, 10).map(() => file(1)));
    for (const group of planCompaction(files, TIERED)) {
      const rows = group.reduce((sum, each) => sum + each.rows, 0);
      rewritten += rows;
      files = files.flatMap((each) => (each === group[0] ? file(rows) : group.includes(each) ? [] : each));
    }
    expect(files.length).toBeLessThan(40);
  }
  expect(rewritten / 20_000).toBeLessThan(Math.log(20_000) / Math.log(4));
});

describe('with no one asking', () => {
  test('a table that takes a commit every second keeps a bounded number of files and versions', async () => {
    const world = new World();
    await world.sql(`CREATE TABLE t (n INT) WITH ('snapshot.time-retained'='30 s', 'delta.checkpointInterval'='20')`);
    for (const n of range(0, 150)) {
      await world.sql(`INSERT INTO t VALUES (${n})`);
      await world.pass(1);
      expect(world.urls(T).length).toBeLessThan(150);
    }
    expect(await world.column('SELECT n FROM t')).toEqual(range(0, 150));
    const [oldest] = versionsOf(world);
    expect(versionsOf(world).length).toBeGreaterThan(30);
    for (const version of versionsOf(world)) await world.sql(`SELECT sum(n) FROM t VERSION AS OF ${version}`);
    await expect(world.sql(`SELECT * FROM t VERSION AS OF ${oldest - 1}`)).rejects.toThrow('has expired');
    expect(world.logged).toEqual([]);
  });

  test('a quiet table is compacted, expired and rid of orphans, and then costs no request to S3', async () => {
    const world = await tableOf(12);
    await put(world, `part-00000-write-3-${UUID}.snappy.parquet`);
    await put(world, 'notes.txt');
    await idle(world, 60);
    expect(filesOf(world)).toEqual([`${T}notes.txt`, expect.stringContaining('write-12-')]);
    expect(versionsOf(world)).toHaveLength(1);
    expect(await world.column('SELECT n FROM t')).toEqual(range(0, 12));
    const requests = [];
    world.intercept = ({ name, args }, send) => {
      if (name.startsWith('objects.') && JSON.stringify(args).includes(T)) requests.push(name);
      return send();
    };
    await idle(world, 48);
    expect(requests).toEqual([]);
  });

  test.each([
    ["'snapshot.num-retained.min'='4'", 2, range(3, 7)],
    ["'snapshot.num-retained.min'='1', 'snapshot.num-retained.max'='3'", 0.25, range(4, 7)],
    [ONE_VERSION, 0.75, range(0, 7)],
    [`${ONE_VERSION}, 'delta.deletedFileRetentionDuration'='interval 1 day'`, 5, range(0, 7)],
  ])('%s after %s hours', async (properties, hours, versions) => {
    const world = await tableOf(6, properties);
    await idle(world, hours);
    expect(versionsOf(world)).toEqual(versions);
  });

  test("another program's table is neither compacted nor expired, and VACUUM leaves its log", async () => {
    const world = await tableOf(0);
    const first = `${T}_delta_log/${'0'.repeat(20)}.json`;
    await world.write(first, world.text(first).replace('headrace.format', 'other'), { event: false });
    for (const n of range(0, 12)) await world.sql(`INSERT INTO t VALUES (${n})`);
    const before = world.urls(T);
    world.now += 1000 * HOUR;
    await idle(world, 26);
    expect(world.urls(T)).toEqual(before);
    expect(await world.sql('OPTIMIZE t; INSERT INTO t VALUES (12); VACUUM t')).toMatchObject([{ files_deleted: 0 }]);
    world.now += 8 * 24 * HOUR;
    expect(await world.sql('VACUUM t')).toMatchObject([{ files_deleted: 12, versions_expired: 0 }]);
    expect(versionsOf(world)[0]).toBe(0);
    expect(await world.column('SELECT n FROM t')).toEqual(range(0, 13));
  });
});

describe('VACUUM', () => {
  test('deletes what DRY RUN names, and says what keeps the rest', async () => {
    const world = await tableOf(3);
    const small = filesOf(world).map((url) => url.slice('file://'.length));
    await world.sql('OPTIMIZE t; INSERT INTO t VALUES (3)');
    expect(await world.sql('VACUUM t')).toMatchObject([{ files_deleted: 0, kept_by: 'snapshot.time-retained' }]);
    const before = world.urls(T);
    expect(await world.column('VACUUM t RETAIN 0 HOURS DRY RUN')).toEqual(small);
    expect(world.urls(T)).toEqual(before);
    expect(await world.sql('VACUUM t RETAIN 0 HOURS')).toEqual([
      { files_deleted: 3, versions_expired: 5, oldest_version: 5, kept_by: 'snapshot.num-retained.min' },
    ]);
    expect(await world.column('SELECT n FROM t')).toEqual(range(0, 4));
  });

  test("spares what is hidden, nested, a source's, or staged by a stream that it does not know", async () => {
    const world = await tableOf(1);
    const spared = [
      '_other/a.parquet',
      '.git/config',
      'sub/_hidden',
      'inner/A.parquet',
      'inner/_delta_log/00000000000000000000.json',
      'landing/a.csv',
      '_headrace/later/a.bin',
      `part-00000-${UUID}-1-${UUID}.snappy.parquet`,
    ];
    for (const path of [...spared, 'junk.parquet', 'sub/junk']) await put(world, path);
    await world.sql(`CREATE TABLE s (n INT) WITH ('format'='csv', 'path'='${T}landing')`);
    world.now += 24 * HOUR;
    expect(await world.sql('VACUUM t')).toMatchObject([{ files_deleted: 0 }]);
    world.now += 1000 * HOUR;
    expect(await world.sql('VACUUM t')).toMatchObject([{ files_deleted: 2 }]);
    expect(world.urls(T)).toEqual(expect.arrayContaining(spared.map((path) => T + path)));
  });

  test.each(['false', 'true'])('keeps the side files of a keyed table (deletion vectors: %s)', async (vectors) => {
    const world = new World();
    await world.sql(`CREATE TABLE t (k INT, s INT, PRIMARY KEY (k) NOT ENFORCED) WITH ('sequence.field'='s',
      'changelog-file'='true', 'delta.enableDeletionVectors'='${vectors}', 'snapshot.num-retained.min'='2');
      INSERT INTO t VALUES ${range(0, 30).map((k) => `(${k}, 5)`)}`);
    for (const k of range(0, 20)) {
      await world.sql(`DELETE FROM t WHERE k = ${k}`);
      if (k % 3 === 0) await world.sql('VACUUM t RETAIN 0 HOURS');
      expect(await world.column(`SELECT count(*) FROM t VERSION AS OF ${versionsOf(world).at(-2)}`)).toEqual([30 - k]);
    }
    expect(await world.column('VACUUM t RETAIN 0 HOURS; VACUUM t RETAIN 0 HOURS DRY RUN')).toEqual([]);
    expect(filesOf(world).length).toBeLessThan(20);
    await world.sql(`INSERT INTO t VALUES ${range(0, 20).map((k) => `(${k}, 1)`)}`);
    expect(await world.column('SELECT k FROM t ORDER BY k')).toEqual(range(20, 30));
  });

  test('does not pass a stream that is behind', async () => {
    const world = await tableOf(1);
    const start = `START STREAM copy ON TABLE u STMPROPERTIES (${CONTINUOUS}) AS
      SELECT n FROM t /*+ OPTIONS('log.scan'='full') */`;
    await world.sql(`CREATE TABLE u (n INT) WITH ('streaming'='true'); ${start}; AWAIT STREAM copy; STOP STREAM copy;
      INSERT INTO t VALUES (1); INSERT INTO t VALUES (2); OPTIMIZE t; INSERT INTO t VALUES (3)`);
    expect(await world.sql('VACUUM t RETAIN 0 HOURS')).toMatchObject([{ oldest_version: 1, kept_by: 'stream copy' }]);
    expect(await world.column(`${start}; AWAIT STREAM copy; SELECT n FROM u`)).toEqual(range(0, 4));
    expect(await world.sql('VACUUM t RETAIN 0 HOURS')).toMatchObject([{ oldest_version: 5 }]);
  });

  test('removes a stray commit below the floor, which misleads no one meanwhile', async () => {
    const world = await tableOf(2);
    const strays = world.urls(`${T}_delta_log/`).map((url) => [url, world.text(url)]);
    await world.sql('DELETE FROM t WHERE n = 0; VACUUM t RETAIN 0 HOURS');
    for (const [url, text] of strays) await world.write(url, text, { event: false });
    expect(await world.column('DESCRIBE HISTORY t')).toEqual([3]);
    await expect(world.sql('SELECT * FROM t VERSION AS OF 2')).rejects.toThrow('has expired');
    expect(await world.column('VACUUM t; SELECT n FROM t')).toEqual([1]);
    expect(versionsOf(world)).toEqual([3]);
  });

  test('leaves a table alone that was put back from an older copy', async () => {
    const world = await tableOf(2);
    const copy = world.urls(T).map((url) => [url, world.objects.objects.get(url)] as const);
    await world.sql('INSERT INTO t VALUES (2); OPTIMIZE t; INSERT INTO t VALUES (3); VACUUM t RETAIN 0 HOURS');
    await world.objects.delete(world.urls(T));
    for (const [url, object] of copy) world.objects.objects.set(url, object);
    expect(await world.column('VACUUM t; INSERT INTO t VALUES (9); SELECT n FROM t')).toEqual([0, 1, 9]);
    expect(versionsOf(world)).toEqual(range(0, 4));
  });
});

describe('a shared sink', () => {
  test('takes several streams, and DROP TABLE sees each', async () => {
    const world = await numbersWorld();
    await world.write('in/a.csv', lines([1]));
    await world.sql(startNumbers());
    await expect(world.sql(startNumbers(CONTINUOUS, 'two'))).rejects.toThrow("'streaming.shared'='true'");
    await world.sql(`STOP STREAM job; ALTER TABLE sink SET TBLPROPERTIES ('streaming.shared'='true');
      ${startNumbers()}; ${startNumbers(CONTINUOUS, 'two')}; AWAIT STREAM job; AWAIT STREAM two`);
    expect(await world.column('SELECT n FROM sink')).toEqual([1, 1]);
    await expect(world.sql('STOP STREAM two; DROP TABLE sink')).rejects.toThrow('Stream "job" is writing');
  });

  test('forgets the transactions of streams that were dropped', async () => {
    const world = await numbersWorld();
    await world.write('in/a.csv', lines([1]));
    for (const _ of range(0, 12)) await world.sql(`${startNumbers()}; AWAIT STREAM job; DROP STREAM job`);
    await idle(world, 2);
    expect((await rememberedHead(world.platform(), SINK)).transactions).toEqual([]);
    expect((await loadSnapshot(world.objects, SINK)).transactions.length).toBeLessThan(10);
  });
});
