import { describe, expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import { STRING } from '../../src/columns/types.ts';
import { vectorOf } from '../../src/columns/values.ts';
import { appendFiles } from '../../src/table/append.ts';
import { DataWriter } from '../../src/table/data-writer.ts';
import { openTable } from '../../src/table/delta-table.ts';
import { rememberedFiles } from '../../src/table/merge/delete-memory.ts';
import { bucketsOf } from '../../src/table/merge/key-hash.ts';
import { CONTINUOUS, lines, range } from '../simulation/numbers.ts';
import {
  type Change,
  LOCATION,
  lastActions,
  lastChanges,
  publish,
  stage,
  strayFiles,
  tableRows,
  tableWorld,
  write,
} from './merging.ts';

const keyed = (properties = "'bucket'='1'", columns = 'k STRING, v INT', rest = '') =>
  tableWorld(`(${columns}, PRIMARY KEY (k)) ${rest} TBLPROPERTIES (${properties})`);

/** Changes as `+I a 1, -D b null`. */
const changes = (text: string) =>
  text.split(', ').map((change) => change.split(' ').map((word, i) => (i < 2 ? word : JSON.parse(word)))) as Change[];

/** As a writer that knows nothing of keys or buckets. */
async function appendUntagged(world, rows) {
  const platform = world.platform();
  const table = await openTable(platform, LOCATION);
  const writer = new DataWriter(platform, table, platform.uuid(), () => {});
  await writer.write(batchOf(table.schema, rows));
  const identity = { kind: 'write', id: platform.uuid(), readVersion: table.head.version } as const;
  await appendFiles(platform, LOCATION, await writer.finish(), identity);
}

async function dataFilesRead(world, sql: string) {
  const urls = new Set();
  await world.sql(sql, ({ name, args }, send) => {
    if (name === 'objects.get' && /\/part-/.test(args[0])) urls.add(args[0]);
    return send();
  });
  return urls.size;
}

describe('what readers are told', () => {
  test('two rows of one key are an insert and an update in the changelog, and one insert in the feed', async () => {
    const world = await keyed("'changelog-file'='true'");
    await world.sql("INSERT INTO t VALUES ('a', 1), ('a', 2)");
    expect(await lastChanges(world)).toEqual(changes('+I a 1, -U a 1, +U a 2'));
    expect(await lastChanges(world, 'feed')).toEqual(changes('+I a 2'));
    await write(world, changes('-U a 99, +U a 3, -D b 1, -D a null'));
    expect(await lastChanges(world)).toEqual(changes('-U a 2, +U a 3, -D a 3'));
    expect(await lastChanges(world, 'feed')).toEqual(changes('-D a 2'));
  });

  test('changes that come to nothing are committed, and touch no file', async () => {
    const world = await keyed();
    await world.sql("INSERT INTO t VALUES ('a', 1), ('b', 2)");
    await write(world, changes('+I a 1, +I b 3, +I b 2, +I c 1, -D c 1, -D d 1'));
    expect(await world.sql('DESCRIBE HISTORY t')).toHaveLength(3);
    for (const kind of ['add', 'remove', 'cdc']) expect(await lastActions(world, kind)).toEqual([]);
  });

  test('a value that differs only in the sign of its zero, or deep inside, is a change', async () => {
    const world = await keyed(undefined, 'k STRING, v ARRAY<STRUCT<d: DOUBLE>>');
    await write(world, [['+I', 'a', [[0]]]]);
    await write(world, [['+I', 'a', [[-0]]]]);
    expect((await lastChanges(world)).map(([, , v]) => v)).toEqual([[[0]], [[-0]]]);
  });
});

describe('sequence.field', () => {
  test.each([
    ['BIGINT', '9007199254740993', '9007199254740992'],
    ['DECIMAL(30,2)', '0.02', '-0.03'],
    ['DOUBLE', '0.5', '0.25'],
    ['DATE', "DATE '2020-01-02'", "DATE '1960-01-01'"],
    ['TIMESTAMP', "TIMESTAMP '2020-01-01 00:00:00.000002'", "TIMESTAMP '2020-01-01 00:00:00.000001'"],
    ['STRING', "'10'", "'9'"],
  ])('keeps the greatest %s, and the later row on a tie', async (type, greater, less) => {
    const world = await keyed("'sequence.field'='s'", `k STRING, v INT, s ${type}`);
    await world.sql(`INSERT INTO t VALUES ('a', 1, ${greater}); INSERT INTO t VALUES ('a', 2, ${less})`);
    expect(await world.column('SELECT v FROM t')).toEqual([1]);
    await world.sql(`INSERT INTO t VALUES ('a', 3, ${greater}), ('a', 4, ${less})`);
    expect(await world.column('SELECT v FROM t')).toEqual([3]);
  });

  test('remembers deletes in few files, through compaction and expiry, until TRUNCATE', async () => {
    const world = await keyed("'sequence.field'='v', 'snapshot.num-retained.min'='1'");
    const keys = range(0, 14).map((i) => `key${i}`);
    for (const key of keys) await write(world, [['-D', key, 5]]);
    world.now += 30 * 86_400_000;
    await world.sql("INSERT INTO t VALUES ('z', 0); OPTIMIZE t; VACUUM t");
    expect(world.urls(`${LOCATION}_delta_log/${'0'.repeat(19)}1`)).toEqual([]);
    const { head } = await openTable(world.platform(), LOCATION);
    expect((await rememberedFiles(world.objects, LOCATION, head)).length).toBeLessThanOrEqual(5);
    await world.sql(`INSERT INTO t VALUES ${keys.map((key) => `('${key}', 4)`)}, ('key3', 5)`);
    expect(await world.column('SELECT k FROM t ORDER BY k')).toEqual(['key3', 'z']);
    await world.sql("TRUNCATE TABLE t; INSERT INTO t VALUES ('key1', 1)");
    expect(await tableRows(world)).toEqual([['key1', 1]]);
  });
});

describe('rows that a merge could not apply are refused before anything is staged', () => {
  test.each([
    ['k STRING, s STRING', "(NULL, '1')", 'Column "k" is in the PRIMARY KEY, and a row has NULL'],
    ['k STRING, s STRING', "('a', NULL)", `Column "s" is the 'sequence.field', but a row has NULL`],
    ['k STRING, s STRING', "('a', '1.5')", '"1.5", which is not an integer'],
    ['k STRING, s DOUBLE', "('a', CAST('NaN' AS DOUBLE))", 'a row has NaN'],
    ['k STRING, s INT, v INT NOT NULL', "('a', 1, NULL)", 'Column "v" is NOT NULL'],
  ])('%s: %s', async (columns, row, message) => {
    const world = await keyed("'sequence.field'='s'", columns);
    await expect(world.sql(`INSERT INTO t VALUES ${row}`)).rejects.toThrow(message);
    expect(world.urls(LOCATION)).toHaveLength(1);
  });

  test('an empty string in a partition column of the key', async () => {
    const world = await tableWorld('(p STRING, k INT, PRIMARY KEY (p, k)) PARTITIONED BY (p)');
    await expect(stage(world, [['+I', '', 1]])).rejects.toThrow('an empty string');
  });

  test('a retraction from an append-only table', async () => {
    const world = await tableWorld("(k STRING, v INT) TBLPROPERTIES ('write-mode'='append-only')");
    await expect(stage(world, changes('+I a 1'), changes('-D a 1'))).rejects.toThrow('The table is append-only');
  });
});

describe('staged rows are published after', () => {
  test.each([
    ['ADD COLUMN', ', PRIMARY KEY (k)', 'ADD COLUMN w INT', ['a', 1, null]],
    ['RENAME COLUMN', ', PRIMARY KEY (k)', 'RENAME COLUMN v TO w', ['a', 1]],
    ['DROP COLUMN', ', PRIMARY KEY (k)', 'DROP COLUMN v', ['a']],
    ['ADD COLUMN to a table without a key', '', 'ADD COLUMN w INT', ['a', 1, null]],
  ])('%s', async (_, key, change, row) => {
    const mapping = change.startsWith('ADD') ? 'none' : 'name';
    const world = await tableWorld(`(k STRING, v INT${key}) TBLPROPERTIES ('delta.columnMapping.mode'='${mapping}')`);
    const staged = await stage(world, changes('+I a 1'));
    await world.sql(`ALTER TABLE t ${change}`);
    await publish(world, staged);
    expect(await tableRows(world)).toEqual([row]);
    expect(strayFiles(world)).toEqual([]);
  });
});

describe('files', () => {
  test("a key's bucket is the one that the manual gives", () => {
    const step = (hash: bigint, word: bigint) => {
      const product = ((hash ^ word) * 0x9e3779b1n) % 2n ** 32n;
      return product ^ (product >> 15n);
    };
    const keys = [vectorOf({ kind: 'bigint' }, [2n ** 32n * 7n + 5n]), vectorOf(STRING, ['abcdef'])];
    const hash = [5n, 7n, 0x64636261n, 0x65n, 0x66n].reduce(step, 0n);
    expect(bucketsOf(keys, 1, 1000)[0]).toBe(Number((hash * 1000n) >> 32n));
  });

  test('only those of the right bucket are read', async () => {
    const world = await keyed("'bucket'='4'");
    await world.sql(`INSERT INTO t VALUES ${range(0, 60).map((i) => `('key${i}', 0)`)}`);
    const tags = (await lastActions(world, 'add')).map((add) => add.tags['headrace.bucket']);
    expect(tags.sort()).toEqual(['0/4', '1/4', '2/4', '3/4']);
    expect(await dataFilesRead(world, "INSERT INTO t VALUES ('key30', 1)")).toBe(1);
  });

  test.each([
    ['INT', (n) => n],
    ['STRING', (n) => `'${'x'.repeat(20)}${n}'`],
    ['DATE', (n) => `DATE '2020-01-${n}'`],
    ['TIMESTAMP', (n) => `TIMESTAMP '2020-01-01 00:00:${n}.0005'`],
  ])('only those whose partition and %s statistics can hold a key are read', async (type, key) => {
    const world = await tableWorld(`(p INT, k ${type}, v INT, PRIMARY KEY (p, k)) PARTITIONED BY (p)`);
    for (const n of [10, 14, 18]) {
      await world.sql(`INSERT INTO t VALUES ${[1, 2].map((p) => `(${p}, ${key(n)}, 0), (${p}, ${key(n + 1)}, 0)`)}`);
    }
    expect(await dataFilesRead(world, `INSERT INTO t VALUES (1, ${key(10)}, 1), (1, ${key(19)}, 1)`)).toBe(2);
    expect(await world.sql('SELECT count(*) AS n, sum(v) AS v FROM t')).toEqual([{ n: 12, v: 2 }]);
  });

  test.each([
    ['BIGINT', ['9007199254740993', '9223372036854775807', '-9007199254740993']],
    ['STRING', [`'${'y'.repeat(40)}'`, "'😀'", "'\uffff'", "''"]],
  ])('a %s key that statistics cannot hold exactly is still found', async (type, keys) => {
    const world = await keyed(undefined, `k ${type}, v INT`);
    for (const v of [1, 2]) for (const key of keys) await world.sql(`INSERT INTO t VALUES (${key}, ${v})`);
    expect(await world.column('SELECT v FROM t')).toEqual(keys.map(() => 2));
  });

  test("another writer's file may hold any key, and twice", async () => {
    const world = await keyed("'bucket'='4', 'sequence.field'='v'");
    await appendUntagged(world, [
      ['a', 3],
      ['a', 1],
      ['b', null],
      ['c', 9],
      ['c', 8],
    ]);
    await write(world, changes('+I a 3, +I b 0, +I c 7'));
    expect(await lastChanges(world)).toEqual(changes('-D a 1, -U a 3, +U a 3, -U b null, +U b 0'));
    expect(await tableRows(world)).toEqual([
      ['a', 3],
      ['b', 0],
      ['c', 8],
      ['c', 9],
    ]);
  });

  test('with deletion vectors, a write leaves the old file and adds only its own rows', async () => {
    const world = await keyed("'delta.enableDeletionVectors'='true'");
    await write(world, changes('+I a 1, +I b 1, +I c 1'));
    const [{ path }] = await lastActions(world, 'add');
    await write(world, changes('+I a 2, -D b 1'));
    const [marked, fresh] = await lastActions(world, 'add');
    expect(marked).toMatchObject({ path, deletionVector: { cardinality: 2 } });
    expect(JSON.parse(fresh.stats).numRecords).toBe(1);
  });

  test('inserts into a table without a key are a plain append', async () => {
    const world = await tableWorld('(k STRING, v INT)');
    expect(await stage(world, changes('+I a 1, +U a 2'))).toMatchObject({ files: [{ dataChange: true }] });
  });
});

test('posted rows are merged', async () => {
  const world = await keyed("'merge-engine'='partial-update'", 'k STRING, v INT, w INT');
  const headers = { 'content-type': 'text/csv' };
  for (const body of ['a,1,\n', 'a,,2\nb,,\n'])
    await world.request('/v1/tables/t/rows', { method: 'POST', headers, body });
  expect(await tableRows(world)).toEqual([
    ['a', 1, 2],
    ['b', null, null],
  ]);
});

test('a stream that rewrites far more than it takes in says so, for as long as that holds', async () => {
  const world = await keyed("'streaming'='true'", 'k INT, v INT');
  await world.write('in/a.csv', lines(range(0, 6000).map((k) => `${k},0`)));
  await world.sql(`CREATE TABLE source (k INT, v INT) TBLPROPERTIES ('format'='csv', 'path'='in');
    START STREAM job ON TABLE t STMPROPERTIES (${CONTINUOUS}) AS SELECT * FROM source`);
  const warningsAfter = async (name: string, text: string) => {
    await world.write(`in/${name}.csv`, text);
    await world.sql('AWAIT STREAM job');
    return (await world.describe('job')).warnings;
  };
  expect(await warningsAfter('b', '6000,0\n')).toBeNull();
  expect(await warningsAfter('c', '5,1\n')).toMatch(
    /rewrote \d{4} unchanged rows.*'delta.enableDeletionVectors'='true'/,
  );
  await world.sql("ALTER TABLE t SET TBLPROPERTIES ('delta.enableDeletionVectors'='true')");
  expect(await warningsAfter('d', '6,1\n')).toBeNull();
});
