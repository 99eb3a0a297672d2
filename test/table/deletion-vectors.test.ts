/** Deletion vectors, against the examples of the Delta protocol and the Roaring format. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readDeletedRows, withDeletedRows } from '../../src/table/deletion-vector.ts';
import { deletionVectorUrl } from '../../src/table/file-paths.ts';
import { readDataFile } from '../../src/table/file-reader.ts';
import { decodeRows, encodeRows } from '../../src/table/roaring.ts';
import { openScan } from '../../src/table/scan.ts';
import { widenedStatistics } from '../../src/table/statistics.ts';
import { range } from '../simulation/numbers.ts';
import { collect, definition, ForeignWorld, TABLE } from './foreign-log.ts';

const INLINE = {
  storageType: 'i',
  pathOrInlineDv: 'wi5b=000010000siXQKl0rr91000f55c8Xg0@@D72lkbi5=-{L',
  sizeInBytes: 40,
  cardinality: 6,
};
const INLINE_ROWS = [3, 4, 7, 11, 18, 29];

async function tableOf(count: number, fields = {}) {
  const world = new ForeignWorld();
  const add = { ...(await world.numbers('a.parquet', range(0, count))), ...fields };
  await world.commit(0, ...definition({ features: ['deletionVectors'] }), { add });
  return { world, add, table: await openScan(world.objects, TABLE) };
}

test("the protocol's inline example hides its six rows", async () => {
  const { world } = await tableOf(30, { deletionVector: INLINE });
  expect((await world.rows()).flat()).toEqual(range(0, 30).filter((n) => !INLINE_ROWS.includes(n)));
});

test("the protocol's relative example names its file", () => {
  expect(
    deletionVectorUrl('s3://mytable/', { ...INLINE, storageType: 'u', pathOrInlineDv: 'ab^-aqEH.-t@S}K{vb[*k^' }),
  ).toBe('s3://mytable/ab/deletion_vector_d2c639aa-8816-431a-aaf6-d3fe2512ff61.bin');
});

test('a run container is a start and a length less one', () => {
  const frame = 'd1d33964 0100000000000000 00000000';
  const bitmap = '3b300000 01 0100 0400 0200 0a00 0200 feff 0100';
  const bytes = Buffer.from(`${frame}${bitmap}`.replaceAll(' ', ''), 'hex');
  expect([...decodeRows(bytes, 5)]).toEqual([10, 11, 12, 65534, 65535].map((low) => 65536 + low));
  expect(decodeRows(bytes, 4)).toBeUndefined();
  expect(decodeRows(bytes.subarray(0, -1), 5)).toBeUndefined();
});

test('any set of rows comes back from its bitmap, on either side of the size at which arrays end', () => {
  const stretch = fc.tuple(fc.nat(2 ** 31 - 20_000), fc.constantFrom(1, 7, 4096, 4097, 6000), fc.constantFrom(1, 3));
  const holds = fc.property(fc.array(stretch, { minLength: 1, maxLength: 3 }), (stretches) => {
    const all = stretches.flatMap(([start, count, step]) => range(0, count).map((i) => start + i * step));
    const rows = Int32Array.from(new Set(all)).sort();
    return decodeRows(encodeRows(rows), rows.length).join() === rows.join();
  });
  fc.assert(holds, { seed: 1, numRuns: 40 });
});

test('positions, chosen rows, a filter and deleted rows combine across batches', async () => {
  const { world, table, add } = await tableOf(40_000);
  const deleted = Int32Array.of(0, 16_384, 20_000, 39_999);
  const [, { add: now }] = await withDeletedRows(world.platform(), table, 'label', [{ add, rows: deleted }]);
  const even = {
    columns: [0],
    select: ({ length, columns }) => Int32Array.from(range(0, length).filter((i) => columns[0].values[i] % 2 === 0)),
  };
  const rows = Int32Array.of(0, 2, 3, 16_384, 16_386, 39_998, 39_999);
  const read = readDataFile(world.objects, table, now, { columns: [0], filter: even }, { rows, positions: true });
  expect(await collect(read)).toEqual([2, 16_386, 39_998].map((n) => [n, n]));
  expect(await collect(readDataFile(world.objects, table, now, { columns: [] }))).toHaveLength(39_996);
});

test('deleting more rows keeps the earlier ones deleted, shares one file, and removes a file with none left', async () => {
  const { world, table, add } = await tableOf(30, { deletionVector: INLINE });
  const [b, c] = [await world.numbers('b.parquet', [100, 101]), await world.numbers('c.parquet', [200])];
  await world.commit(1, { add: b }, { add: c });
  const actions = await withDeletedRows(world.platform(), table, 'label', [
    { add, rows: Int32Array.of(0, 4) },
    { add: b, rows: Int32Array.of(1) },
    { add: c, rows: Int32Array.of(0) },
  ]);
  await world.commit(2, ...actions.reverse());
  expect(world.urls(TABLE).filter((url) => url.endsWith('.bin'))).toEqual([expect.stringContaining('label')]);
  expect(actions.flatMap(({ add }) => (add ? JSON.parse(add.stats).numRecords : []))).toEqual([2, 30]);
  expect((await world.rows()).flat()).toEqual([100, ...range(1, 30).filter((n) => !INLINE_ROWS.includes(n))]);
  expect(await world.changes(2)).toEqual([200, 101, 0].map((n) => ['-D', n]));
});

test('a vector is read from an absolute path, and is refused when it is damaged', async () => {
  const { world, table, add } = await tableOf(5);
  const [, { add: now }] = await withDeletedRows(world.platform(), table, 'label', [{ add, rows: Int32Array.of(2) }]);
  const { bytes } = await world.objects.get(deletionVectorUrl(TABLE, now.deletionVector));
  const read = (fields) => {
    const deletionVector = {
      ...now.deletionVector,
      storageType: 'p',
      pathOrInlineDv: 'file:/data/a%20b.bin',
      ...fields,
    };
    return readDeletedRows(world.objects, TABLE, { ...add, deletionVector });
  };
  await expect(read({})).rejects.toThrow('it is missing');
  await world.write('a b.bin', bytes);
  expect([...(await read({}))]).toEqual([2]);
  await expect(read({ cardinality: 2 })).rejects.toThrow('is malformed');
  await expect(read({ cardinality: 2 ** 31 })).rejects.toThrow('more than 16777216 deleted rows');
  await expect(read({ sizeInBytes: 9 })).rejects.toThrow('the size that the log gives');
  await expect(read({ storageType: 'x' })).rejects.toThrow('storage type "x"');
  bytes[bytes.length - 6] ^= 1;
  await world.write('a b.bin', bytes);
  await expect(read({})).rejects.toThrow('fails its checksum');
});

test('statistics become wide and keep every digit', () => {
  const bounds = '"minValues":{"tightBounds":true,"s":"{","n":9007199254740993}';
  const wide = `{"numRecords":2,${bounds},"tightBounds":false}`;
  expect(widenedStatistics(`{"numRecords":2,${bounds},"tightBounds":true}`, 2)).toBe(wide);
  expect(widenedStatistics(`{"numRecords":2,${bounds}}`, 2)).toBe(wide);
});
