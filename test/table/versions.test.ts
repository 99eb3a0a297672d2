/** Log checkpoints, old versions and their times. */
import { describe, expect, test } from 'vitest';
import { BIGINT, BOOLEAN, INT, mapOf, STRING, structOf } from '../../src/columns/types.ts';
import { removeOf } from '../../src/table/actions.ts';
import { earliestVersion, firstVersionFrom, history, versionAt } from '../../src/table/history.ts';
import { logCheckpointActions, writeLogCheckpoint } from '../../src/table/log-checkpoint.ts';
import { loadHead, loadSnapshot } from '../../src/table/snapshot.ts';
import { range } from '../simulation/numbers.ts';
import { definition, ForeignWorld, logUrl, TABLE } from './foreign-log.ts';

/** Version `v` is committed at `1000 * (v + 1)`, and sets the `txn` of "app" to `v`. */
async function logOf(count: number, checkpoints: number[] = []) {
  const world = new ForeignWorld();
  for (const version of range(0, count)) {
    const commitInfo = { timestamp: 1000 * (version + 1), operation: 'WRITE', operationParameters: { by: ['p'] } };
    await world.commit(version, { commitInfo }, { txn: { appId: 'app', version } }, ...(version ? [] : definition()));
    if (checkpoints.includes(version)) await checkpoint(world);
  }
  return world;
}

async function checkpoint({ objects }, tombstoneCutoff?: number) {
  const snapshot = await loadSnapshot(objects, TABLE);
  await writeLogCheckpoint(objects, TABLE, snapshot.version, logCheckpointActions(snapshot, tombstoneCutoff));
}

const expire = (world, before: number) =>
  world.objects.delete(world.urls(TABLE).filter((url) => url < logUrl(before, '')));

describe('an old version', () => {
  test('is read from the log checkpoint before it, without listing the log from its start', async () => {
    const world = await logOf(700, [100, 650, 680]);
    const requests = [];
    const { objects } = world.platform((request, send) => requests.push(request) && send());
    expect((await loadHead(objects, TABLE, 652)).transactions).toEqual([{ appId: 'app', version: 652 }]);
    expect(requests.map(({ name }) => name)).toEqual(['objects.list', ...Array(3).fill('objects.get')]);
    expect(requests[0].args[1].startAfter > logUrl(100)).toBe(true);
    for (const version of [0, 99, 100, 640, 699]) {
      expect((await loadHead(objects, TABLE, version)).transactions[0].version).toBe(version);
    }
  });

  test('that has expired, or is yet to come, is refused with the range that can be read', async () => {
    const world = await logOf(9, [4, 6]);
    expect(await earliestVersion(world.objects, TABLE)).toBe(0);
    await expire(world, 3);
    expect(await earliestVersion(world.objects, TABLE)).toBe(4);
    expect(await world.rows(4)).toEqual([]);
    for (const version of [0, 3])
      await expect(world.rows(version)).rejects.toThrow('has expired. Versions 4 to 8 can be');
    await expect(world.rows(9)).rejects.toThrow('does not exist yet. Versions 4 to 8 can be read');
  });

  test('whose file is gone has expired, unless the latest version needs that file too', async () => {
    const world = await logOf(1);
    const [a, b] = [await world.numbers('a', [1]), await world.numbers('b', [2])];
    await world.commit(1, { add: a });
    await world.commit(2, { add: b }, { remove: removeOf(a, 0, true) });
    await world.commit(3, { commitInfo: {} });
    await world.objects.delete([`${TABLE}a`, `${TABLE}b`]);
    await expect(world.rows(1)).rejects.toThrow('has expired: its file /data/t/a is gone. Versions 2 to 3');
    await expect(world.rows(2)).rejects.toThrow('it is missing');
  });
});

test('a reader that loses its commits to expiry starts again from the new log checkpoint', async () => {
  const world = await logOf(5);
  const { objects } = world.platform(async ({ args }, send) => {
    if (args[0] === logUrl(0)) await checkpoint(world).then(() => expire(world, 4));
    return send();
  });
  expect((await loadSnapshot(objects, TABLE)).version).toBe(4);
});

test('a time finds the version at or before it, and the first at or after it', async () => {
  const world = await logOf(6, [3]);
  const { objects } = world;
  const each = (find, times) => Promise.all(times.map((time) => find(objects, TABLE, time)));
  expect(await each(versionAt, [1000, 1999, 2000, 6000, 9000])).toEqual([0, 0, 1, 5, 5]);
  expect(await each(firstVersionFrom, [0, 1000, 1001, 6000, 6001])).toEqual([0, 0, 1, 5, 6]);
  await expect(versionAt(objects, TABLE, 999)).rejects.toThrow('did not exist yet at 1970-01-01T00:00:00.999Z');
  await expire(world, 3);
  expect([await versionAt(objects, TABLE, 4000), await firstVersionFrom(objects, TABLE, 4000)]).toEqual([3, 3]);
  for (const find of [versionAt, firstVersionFrom]) {
    await expect(find(objects, TABLE, 3000)).rejects.toThrow('has expired. Versions 3 to 5 can be read, from 1970');
  }
});

test('history goes back as far as the log does, and dates a bare commit by its file', async () => {
  const world = await logOf(4, [2]);
  await world.commit(4, { txn: { appId: 'app', version: 4 } });
  await expire(world, 2);
  expect(await history(world.objects, TABLE, 2)).toEqual([
    { version: 4, timestamp: world.now, operation: null, parameters: {}, metrics: {} },
    { version: 3, timestamp: 4000, operation: 'WRITE', parameters: { by: '["p"]' }, metrics: {} },
  ]);
  expect((await history(world.objects, TABLE)).map(({ version }) => version)).toEqual([4, 3, 2]);
});

test('our log checkpoint keeps live domains, deletion vectors and recent tombstones', async () => {
  const world = await logOf(1);
  const domain = (name, removed) => ({ domainMetadata: { domain: name, configuration: '{}', removed } });
  const deletionVector = { storageType: 'p', pathOrInlineDv: 's3://b/v', offset: 1, sizeInBytes: 34, cardinality: 1 };
  const add = await world.numbers('a', [1, 2]);
  await world.commit(1, domain('kept', false), domain('gone', false), {
    remove: removeOf({ ...add, path: 'old' }, 5, true),
  });
  await world.commit(2, domain('gone', true), { add: { ...add, deletionVector } }, { remove: removeOf(add, 10, true) });
  await checkpoint(world, 10);
  await expire(world, 2);
  expect(await loadSnapshot(world.objects, TABLE)).toMatchObject({
    domains: [{ domain: 'kept' }],
    files: [{ path: 'a', deletionVector }],
    tombstones: [{ path: 'a', size: add.size }],
  });
});

test('a V2 checkpoint is read with its sidecars and parsed statistics, and one that lacks a part is passed over', async () => {
  const world = new ForeignWorld();
  const struct = (types) => structOf(Object.entries(types).map(([name, type]) => ({ name, type })));
  const type = struct({
    path: STRING,
    partitionValues: mapOf(STRING, STRING),
    size: BIGINT,
    modificationTime: BIGINT,
    dataChange: BOOLEAN,
    stats_parsed: struct({ numRecords: BIGINT, maxValues: struct({ n: INT }) }),
  });
  await world.numbers('a', [7]);
  await world.parquet(
    '_delta_log/_sidecars/s.parquet',
    [{ name: 'add', type }],
    [[['a', [], 1n, 0n, false, [1n, [7]]]]],
  );
  const top = logUrl(5, 'checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json');
  await world.log(top, ...definition({ features: ['v2Checkpoint'] }), { sidecar: { path: 's.parquet' } });
  await world.commit(6, { commitInfo: {} });
  await world.write(logUrl(6, 'checkpoint.0000000001.0000000002.parquet'), 'half');
  expect(await world.rows()).toEqual([[7]]);
  expect((await loadSnapshot(world.objects, TABLE)).files[0].stats).toBe('{"numRecords":1,"maxValues":{"n":7}}');
  await world.remove(`${TABLE}_delta_log/_sidecars/s.parquet`);
  await expect(world.rows()).rejects.toThrow('s.parquet: the file is missing');
});
