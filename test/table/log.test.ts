/** What we write to a Delta log and how we read one, against the protocol. Other engines judge it in test/interop. */
import { describe, expect, test } from 'vitest';
import { range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const TABLE = 'file:///state/warehouse/t/';
const commitUrl = (version: number) => `${TABLE}_delta_log/${String(version).padStart(20, '0')}.json`;
const actionsOf = (world, version) =>
  world
    .text(commitUrl(version))
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const addsOf = (world, version) => actionsOf(world, version).flatMap(({ add }) => add ?? []);
const commit = (world, version, ...actions) =>
  world.write(commitUrl(version), actions.map((action) => JSON.stringify(action)).join('\n'), { event: false });

test('statistics keep every digit, stay bounds when shortened, and leave out what has none', async () => {
  const world = new World();
  await world.sql(`CREATE TABLE t (big BIGINT, d DECIMAL(38,2), s STRING, ts TIMESTAMP, f DOUBLE, day DATE);
    INSERT INTO t VALUES
      (9007199254740993, 123456789012345678901234567890.12, '${'é'.repeat(40)}', '1969-12-31 23:59:59.9995', 'NaN', '2026-01-31'),
      (NULL, NULL, NULL, NULL, 1, NULL)`);
  const [{ stats }] = addsOf(world, 1);
  expect(stats).toContain('"big":9007199254740993,"d":123456789012345678901234567890.12');
  const { numRecords, minValues, maxValues, nullCount } = JSON.parse(stats);
  expect(numRecords).toBe(2);
  expect(minValues).toMatchObject({ s: 'é'.repeat(32), ts: '1969-12-31T23:59:59.999Z', day: '2026-01-31' });
  expect(maxValues).toMatchObject({ s: `${'é'.repeat(32)}\u{10FFFF}`, ts: '1970-01-01T00:00:00.000Z' });
  expect(maxValues).not.toHaveProperty('f');
  expect(nullCount).toEqual({ big: 1, d: 1, s: 1, ts: 1, f: 0, day: 1 });
});

test.each([
  ['STRING', 'a:b', 'p=a%253Ab/', 'a:b'],
  ['STRING', '../..', 'p=..%252F../', '../..'],
  ['STRING', 'x'.repeat(300), `p=${'x'.repeat(198)}/`, 'x'.repeat(300)],
  ['TIMESTAMP', '2026-01-31 12:00:00.5', 'p=2026-01-31T12%253A00%253A00.500000Z/', '2026-01-31T12:00:00.500000Z'],
  ['DECIMAL(20,10)', '0.0000000001', 'p=0.0000000001/', '0.0000000001'],
])('a %s partition value is escaped in the path and plain in the log', async (type, value, folder, logged) => {
  const world = new World();
  await world.sql(`CREATE TABLE t (n INT, p ${type}) PARTITIONED BY (p); INSERT INTO t VALUES (1, '${value}')`);
  const [{ path, partitionValues }] = addsOf(world, 1);
  expect(path.slice(0, folder.length)).toBe(folder);
  expect(partitionValues).toEqual({ p: logged });
  expect(await world.column(`SELECT n FROM t WHERE p = CAST('${value}' AS ${type})`)).toEqual([1]);
});

test('an empty partition value becomes NULL, as the protocol has it, with a warning', async () => {
  const world = new World();
  await world.sql("CREATE TABLE t (n INT, p STRING) PARTITIONED BY (p); INSERT INTO t VALUES (1, ''), (2, NULL)");
  expect(world.warnings).toEqual([expect.stringContaining('holds as NULL')]);
  expect(addsOf(world, 1)).toMatchObject([
    { partitionValues: { p: null }, path: expect.stringMatching(/^p=__HIVE_DEFAULT/) },
  ]);
});

test('a table reads from its log checkpoint once the commits before it are gone, with or without the pointer', async () => {
  const world = new World();
  await world.sql("CREATE TABLE t (n INT, p INT) PARTITIONED BY (p) WITH ('delta.checkpointInterval'='3')");
  for (const n of range(0, 4)) {
    await world.sql(`INSERT INTO t VALUES (${n}, ${n % 2 ? 'NULL' : n})`);
    await world.deliver();
  }
  expect(JSON.parse(world.text(`${TABLE}_delta_log/_last_checkpoint`))).toEqual({ version: 3, size: 5 });
  for (const version of range(0, 3)) await world.remove(commitUrl(version));
  expect(await world.column('SELECT p FROM t ORDER BY n')).toEqual([0, null, 2, null]);
  await world.remove(`${TABLE}_delta_log/_last_checkpoint`);
  world.items.partitions.delete('logs');
  expect(await world.column('INSERT INTO t VALUES (4, 4); SELECT n FROM t ORDER BY n')).toEqual(range(0, 5));
});

describe("another writer's commit", () => {
  async function twoRows() {
    const world = new World();
    await world.sql('CREATE TABLE t (n INT); INSERT INTO t VALUES (1); INSERT INTO t VALUES (2)');
    return world;
  }

  test('is built on, and its removals hold', async () => {
    const world = await twoRows();
    await commit(world, 3, { remove: { path: addsOf(world, 1)[0].path, dataChange: true } }, { future: {} });
    expect(await world.column('INSERT INTO t VALUES (3); SELECT n FROM t ORDER BY n')).toEqual([2, 3]);
  });

  test.each([
    [{ minReaderVersion: 3, minWriterVersion: 7, readerFeatures: ['typeWidening'] }, 'SELECT * FROM t', 'typeWidening'],
    [
      { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ['rowTracking'] },
      'INSERT INTO t VALUES (3)',
      'rowTracking',
    ],
  ])('that needs a feature we lack is refused by its name', async (protocol, sql, feature) => {
    const world = await twoRows();
    await commit(world, 3, { protocol });
    await expect(world.sql(sql)).rejects.toThrow(`needs ${feature}`);
  });

  test('that adds a constraint stops our writes and not our reads', async () => {
    const world = await twoRows();
    const { metaData } = actionsOf(world, 0).find((action) => action.metaData);
    await commit(world, 3, { metaData: { ...metaData, configuration: { 'delta.constraints.small': 'n < 3' } } });
    await expect(world.sql('INSERT INTO t VALUES (3)')).rejects.toThrow('needs checkConstraints');
    expect(await world.column('SELECT count(*) FROM t')).toEqual([2]);
  });

  test.each([
    ['a cut-off line', (world) => world.write(commitUrl(2), '{"add":{"pa', { event: false }), 'line 1'],
    ['a missing version', (world) => world.remove(commitUrl(1)), 'that version is missing'],
    ['a missing data file', (world) => world.remove(TABLE + addsOf(world, 1)[0].path), 'it is missing'],
  ])('with %s is an error, not fewer rows', async (_, damage, message) => {
    const world = await twoRows();
    await damage(world);
    await expect(world.sql('SELECT * FROM t')).rejects.toThrow(message);
  });

  test('that deletes the log is noticed before we write', async () => {
    const world = await twoRows();
    await world.objects.delete(world.urls(TABLE));
    await expect(world.sql('INSERT INTO t VALUES (3)')).rejects.toThrow('is gone');
    expect(world.urls(TABLE)).toEqual([]);
  });
});
