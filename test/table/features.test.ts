/** Table features: the protocols that we write, column mapping, in-commit timestamps, and where paths may lead. */
import { describe, expect, test } from 'vitest';
import { arrayOf, INT, structOf } from '../../src/columns/types.ts';
import { protocolFor } from '../../src/table/features.ts';
import { dataFileUrl } from '../../src/table/file-paths.ts';
import { history } from '../../src/table/history.ts';
import { loadSnapshot } from '../../src/table/snapshot.ts';
import { column, definition, ForeignWorld, TABLE } from './foreign-log.ts';

const ATTACH = "CREATE TABLE t USING delta LOCATION 't'";

describe('the protocol', () => {
  const schemaOf = (name = 'n') => JSON.stringify({ type: 'struct', fields: [column(name, 'integer')] });
  const FEED = { 'delta.enableChangeDataFeed': 'true' };
  const VECTORS = { 'delta.enableDeletionVectors': 'TRUE' };

  test('is the lowest that has the features', () => {
    expect(protocolFor(schemaOf(), {})).toEqual({ minReaderVersion: 1, minWriterVersion: 2 });
    expect(protocolFor(schemaOf(), FEED)).toEqual({ minReaderVersion: 1, minWriterVersion: 4 });
    const listed = { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: [] };
    expect(protocolFor(schemaOf(), FEED, listed)).toEqual({ ...listed, writerFeatures: ['changeDataFeed'] });
  });

  test('is raised for readers when column mapping begins, though writers have it already', () => {
    const raised = protocolFor(
      schemaOf(),
      { 'delta.columnMapping.mode': 'name' },
      { minReaderVersion: 1, minWriterVersion: 6 },
    );
    expect(raised).toEqual({ minReaderVersion: 2, minWriterVersion: 6 });
  });

  test('loses nothing when it is raised', () => {
    const current = { minReaderVersion: 2, minWriterVersion: 5 };
    expect(protocolFor(schemaOf(), FEED, current)).toBe(current);
    const { readerFeatures, writerFeatures, ...versions } = protocolFor(schemaOf(), VECTORS, current);
    expect(versions).toEqual({ minReaderVersion: 3, minWriterVersion: 7 });
    expect(readerFeatures.sort()).toEqual(['columnMapping', 'deletionVectors']);
    expect(writerFeatures.sort().join(' ')).toBe(
      'appendOnly changeDataFeed checkConstraints columnMapping deletionVectors generatedColumns invariants',
    );
  });

  test("has no feed for a table with one of the feed's own columns", () => {
    expect(() => protocolFor(schemaOf('_Change_Type'), FEED)).toThrow('cannot have a column "_Change_Type"');
  });
});

describe('with column mapping', () => {
  const mapped = (name, type, id) =>
    column(name, type, { 'delta.columnMapping.id': id, 'delta.columnMapping.physicalName': `col-${id}` });
  const item = { type: 'struct', fields: [mapped('x', 'integer', 3)] };
  const fields = [
    mapped('n', 'integer', 1),
    mapped('items', { type: 'array', elementType: item, containsNull: true }, 2),
    mapped('p', 'string', 4),
  ];

  async function tableOf(mode: string, schema, row) {
    const world = new ForeignWorld();
    const add = { ...(await world.parquet('a', schema, [row])), partitionValues: { 'col-4': 'a' } };
    const configuration = { 'delta.columnMapping.mode': mode };
    await world.commit(
      0,
      ...definition({ features: ['columnMapping'], fields, partitionColumns: ['p'], configuration }),
      { add },
    );
    await world.sql(ATTACH);
    return world;
  }

  test.each([
    ['name', { n: 10, items: [{ x: 30 }], p: 'a' }],
    ['id', { n: 20, items: [{ x: 40 }], p: 'a' }],
  ])('by %s, that alone finds a field', async (mode, expected) => {
    const pair = (id) => [
      { name: `col-${id}`, type: INT, fieldId: 90 + id },
      { name: 'n', type: INT, fieldId: id },
    ];
    const schema = [...pair(1), { name: 'col-2', type: arrayOf(structOf(pair(3))), fieldId: 2 }];
    const world = await tableOf(mode, schema, [10, 20, [[30, 40]]]);
    expect(await world.sql('SELECT * FROM t WHERE items[0].x > 0')).toEqual([expected]);

    await world.sql("INSERT INTO t VALUES (1, array(named_struct('x', 2)), 'b')");
    expect(await world.sql("SELECT n, items FROM t WHERE p = 'b'")).toEqual([{ n: 1, items: [{ x: 2 }] }]);
    const { partitionValues, stats } = (await loadSnapshot(world.objects, TABLE)).files[1];
    expect([partitionValues, JSON.parse(stats).minValues]).toEqual([{ 'col-4': 'b' }, { 'col-1': 1 }]);
  });

  test('a file whose columns were all dropped still has rows, but by id it must have ids', async () => {
    const dropped = [{ name: 'col-9', type: INT }];
    expect(await (await tableOf('name', dropped, [1])).rows()).toEqual([[null, null, 'a']]);
    await expect((await tableOf('id', dropped, [1])).rows()).rejects.toThrow('has no field ids');
    await expect(tableOf('hash', dropped, [1])).rejects.toThrow('needs columnMapping by "hash"');
  });
});

test.each([
  [{ schemaString: '{"type":' }, 'is not a schema'],
  [{ schemaString: '{"type":"struct","fields":[{"name":"n","type":{"type":"array"}}]}' }, 'is not a schema'],
  [{ partitionColumns: ['p'] }, 'lacks the partition column "p"'],
  [{ format: { provider: 'orc' } }, 'needs orc files'],
  [definition({ fields: [column('v', 'variant')] })[1].metaData, 'type variant is not supported'],
])('metadata that cannot be used is refused with the reason: %#', async (change, message) => {
  const world = new ForeignWorld();
  const [protocol, { metaData }] = definition({ features: ['variantType'] });
  await world.commit(0, protocol, { metaData: { ...metaData, ...change } });
  await expect(world.rows()).rejects.toThrow(message);
});

test('in-commit timestamps rise even when our clock is behind', async () => {
  const world = new ForeignWorld();
  const [{ protocol }, metaData] = definition({ configuration: { 'delta.enableInCommitTimestamps': 'true' } });
  const ahead = world.now + 60_000;
  const withFeature = { protocol: { ...protocol, writerFeatures: ['inCommitTimestamp'] } };
  await world.commit(0, { commitInfo: { timestamp: 1, inCommitTimestamp: ahead } }, withFeature, metaData);
  await world.sql(`${ATTACH}; INSERT INTO t VALUES (1); INSERT INTO t VALUES (2)`);
  expect((await history(world.objects, TABLE)).map(({ timestamp }) => timestamp - ahead)).toEqual([2, 1, 0]);
});

test.each([
  ['a/../b%20c', 's3://bucket/t/b c'],
  ['p=../a', 's3://bucket/t/p=../a'],
  ['/other/a', 's3://bucket/other/a'],
  ['s3a://other/a', 's3://other/a'],
])('the path %s leads to %s', (path, url) => {
  expect(dataFileUrl('s3://bucket/t/', path)).toBe(url);
});

test.each(['../u/a', 'a/../../t2/a', '%2E%2E%2Fa', 's3://bucket/t/../a', '..'])('the path %s is refused', (path) => {
  expect(() => dataFileUrl('s3://bucket/t/', path)).toThrow("leads outside the table's folder");
});
