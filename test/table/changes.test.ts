/** What a commit changed, by the protocol's rules for change data readers. */
import { expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import { ROW_KIND_NAMES } from '../../src/columns/row-kinds.ts';
import { STRING } from '../../src/columns/types.ts';
import { removeOf } from '../../src/table/actions.ts';
import { ChangeWriter, changeFilesOf } from '../../src/table/change-writer.ts';
import { withDeletedRows } from '../../src/table/deletion-vector.ts';
import { readCommit } from '../../src/table/log.ts';
import { openScan } from '../../src/table/scan.ts';
import { column, definition, ForeignWorld, NUMBERS, TABLE } from './foreign-log.ts';

const FEED = [...NUMBERS, { name: '_change_type', type: STRING }];
const PARTITIONED = { fields: [column('p', 'string'), column('n', 'integer')], partitionColumns: ['p'] };

async function oneFile() {
  const world = new ForeignWorld();
  const add = await world.numbers('a.parquet', [1, 2]);
  await world.commit(0, ...definition({ features: ['deletionVectors'] }), { add });
  return { world, add };
}

test('an overwrite deletes before it inserts, and a compaction changes nothing', async () => {
  const { world, add } = await oneFile();
  const [b, c] = [await world.numbers('b.parquet', [2]), await world.numbers('c.parquet', [2])];
  await world.commit(1, { add: b }, { remove: { path: add.path, dataChange: true } });
  await world.commit(2, { add: { ...c, dataChange: false } }, { remove: removeOf(b, 0, false) });
  expect((await world.changes(1)).join(' ')).toBe('-D,1 -D,2 +I,2');
  expect(await world.changes(2)).toEqual([]);
});

test('rows that a deletion vector gives up come back as inserts', async () => {
  const { world, add } = await oneFile();
  const table = await openScan(world.objects, TABLE);
  const actions = await withDeletedRows(world.platform(), table, 'label', [{ add, rows: Int32Array.of(1) }]);
  await world.commit(1, ...actions);
  await world.commit(2, { add }, { remove: removeOf(actions[1].add, 0, true) });
  expect([await world.changes(1), await world.changes(2)]).toEqual([[['-D', 2]], [['+I', 2]]]);
  expect((await world.rows()).flat()).toEqual([1, 2]);
});

test("another writer's feed stands for the whole commit, with its retractions first", async () => {
  const { world, add } = await oneFile();
  const feed = async (name, ...rows) => ({ cdc: await world.parquet(`_change_data/${name}`, FEED, rows) });
  const files = [
    await feed('a', [3, 'update_postimage'], [2, 'delete']),
    await feed('b', [4, 'insert'], [1, 'update_preimage']),
  ];
  await world.commit(1, { remove: removeOf(add, 0, true) }, ...files);
  expect((await world.changes(1)).join(' ')).toBe('-D,2 -U,1 +U,3 +I,4');
  await world.commit(2, await feed('c', [1, 'upsert']));
  await expect(world.changes(2)).rejects.toThrow('no known change type');
  await world.remove(`${TABLE}_change_data/c`);
  await expect(world.changes(2)).rejects.toThrow('can be read whole, but its changes have expired');
  await world.remove(`${TABLE}_change_data/a`);
  await expect(world.changes(1)).rejects.toThrow(/Version 1 .* has expired: its file .*_change_data\/a is gone/);
});

test('a removed file whose action gives no partition has that of the version before', async () => {
  const world = new ForeignWorld();
  const add = { ...(await world.numbers('a.parquet', [1])), partitionValues: { p: 'x' } };
  await world.commit(0, ...definition(PARTITIONED), { add });
  await world.commit(1, { remove: { path: add.path, dataChange: true } });
  expect(await world.changes(1)).toEqual([['-D', 'x', 1]]);
});

test.each([
  [true, '+I,x,1 +I,y,5 -U,x,1 +U,x,2', 3],
  [false, '+I,x,2 +I,y,5', 2],
])('with changelog %s, readers get %s', async (changelog, expected, fileCount) => {
  const world = new ForeignWorld();
  await world.commit(0, ...definition(PARTITIONED));
  const table = await openScan(world.objects, TABLE);
  const batch = (...rows) => ({
    ...batchOf(
      table.schema,
      rows.map((row) => row.slice(1)),
    ),
    kinds: Uint8Array.from(rows, ([kind]) => ROW_KIND_NAMES.indexOf(kind)),
  });
  const writer = new ChangeWriter(world.platform(), table, 'label', { feed: true, changelog });
  await writer.writeChangelog(batch(['+I', 'x', 1], ['+I', 'y', 5], ['-U', 'x', 1], ['+U', 'x', 2]));
  await writer.writeFeed(batch(['+I', 'x', 2], ['+I', 'y', 5]));
  const { actions, info } = await writer.finish();
  await world.commit(1, { commitInfo: { ...info, engineInfo: 'Headrace' } }, ...actions);
  expect((await world.changes(1)).join(' ')).toBe(expected);
  const files = changeFilesOf(TABLE, await readCommit(world.objects, TABLE, 1));
  expect(files).toHaveLength(fileCount);
  expect(files.sort()).toEqual(world.urls(TABLE).filter((url) => url.includes('label')));
  await writer.abort();
  expect(world.urls(TABLE).filter((url) => url.includes('label'))).toEqual([]);
});
