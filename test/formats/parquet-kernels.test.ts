/** The codec's WebAssembly, which small tables never reach, against hyparquet and the formats' specifications. */
import fc from 'fast-check';
import { parquetReadObjects } from 'hyparquet';
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { describe, expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import { concatBytes } from '../../src/columns/concat.ts';
import { rowRange } from '../../src/columns/take.ts';
import { BIGINT, BINARY, BOOLEAN, DOUBLE, decimal, FLOAT, INT, STRING } from '../../src/columns/types.ts';
import { utf8 } from '../../src/columns/values.ts';
import { FileFault } from '../../src/formats/parquet/fault.ts';
import { Indices } from '../../src/formats/parquet/indices.ts';
import { SnappyCompressor, snappyDecompress } from '../../src/formats/parquet/snappy.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { fields, read, write } from './parquet-fixtures.ts';

const range = (length, row) => Array.from({ length }, (_, i) => row(i));
/** Scatters the bits of `i`. */
const mix = (i) => Math.imul(Math.imul(i + 1, 0x2c1b3c6d) ^ (Math.imul(i + 1, 0x2c1b3c6d) >>> 15), 0x297a2d39) >>> 8;
const same = (a, b) => Buffer.compare(a, b) === 0;
const inflate = (bytes, size) => snappyDecompress(bytes, size, (length) => new Uint8Array(length));
const selecting = (passes) => {
  let first = 0;
  const select = ({ length }) => {
    first += length;
    return rowRange(0, length).filter((row) => passes(first - length + row));
  };
  return { columns: [], select };
};

describe('Snappy', () => {
  /** Patterns of every period, repeated for any length, some of them past a block's end. */
  const anyPage = fc
    .array(
      fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }), fc.nat(300), fc.constantFrom(1, 9, 400)),
    )
    .map((pieces) =>
      concatBytes(
        pieces.map(([pattern, length, scale]) => {
          const period = scale === 9 ? Math.min(pattern.length, 1 + (length % 20)) : pattern.length;
          return new Uint8Array(length * scale).map((_, i) => pattern[i % period]);
        }),
      ),
    )
    .filter((page) => page.length > 0);

  test('hyparquet reads what we compress, and we read what either does', () => {
    const agree = fc.property(anyPage, (page) => {
      const ours = concatBytes(new SnappyCompressor().compress(page));
      const theirs = new Uint8Array(page.length);
      snappyUncompress(ours, theirs);
      return [theirs, inflate(ours, page.length), inflate(snappyCompress(page), page.length)].every((each) =>
        same(each, page),
      );
    });
    fc.assert(agree, { seed: 1, numRuns: 100 });
  });

  test.each([
    ['one byte', [0b01, 2]],
    ['two bytes', [(3 << 2) | 0b10, 2, 0]],
    ['four bytes', [(3 << 2) | 0b11, 2, 0, 0, 0]],
  ])("the specification's xababab, with a distance in %s", (_, copy) => {
    expect(inflate(Uint8Array.of(7, 2 << 2, ...utf8('xab'), ...copy), 7)).toEqual(utf8('xababab'));
  });

  test.each([
    ['a distance of zero', [5, 0, 97, 1, 0]],
    ['a copy from before the start', [5, 0, 97, 1, 2]],
    ['a literal that is cut off', [5, 4 << 2, 97]],
    ['a literal of four gigabytes', [5, 63 << 2, 255, 255, 255, 255, 97]],
    ['a copy that is cut off', [5, 0, 97, (3 << 2) | 2, 1]],
    ['too much output', [4, 0, 97, 1, 1]],
    ['too little output', [6, 0, 97, 1, 1]],
  ])('%s is a fault', (_, bytes) => {
    expect(() => inflate(Uint8Array.from(bytes), bytes[0])).toThrow(FileFault);
  });
});

describe('dictionary indices', () => {
  // A run of five 6s, then the specification's example of 0 to 7 packed in three bits each.
  const indices = () => new Indices(Uint8Array.of(5 << 1, 6, 3, 0b10001000, 0b11000110, 0b11111010), 3, 13);

  test('picks cross runs and calls, and NULLs stay', () => {
    const page = indices();
    expect([...page.lookUp(Int32Array.of(-1, 4, 5, -1, 7), 0, 8)]).toEqual([-1, 6, 0, -1, 2]);
    expect([...page.lookUp(Int32Array.of(0, 2), 10, 8)]).toEqual([5, 7]);
  });

  test('one outside the dictionary is a fault', () => {
    expect(() => indices().lookUp(Int32Array.of(12), 0, 7)).toThrow('outside its dictionary');
  });
});

describe('tables of many pages', () => {
  const text = (n) => `${'shared prefix '.slice(0, n % 15)}${'\0'.repeat(n % 2)}${n % 7 ? n : ''}`;
  const COLUMNS = [
    [BOOLEAN, (n) => n % 3 === 0],
    [INT, (n) => n - 300],
    [BIGINT, (n) => BigInt(n - 300) << 31n],
    [FLOAT, (n) => (n - 300) / 4],
    [DOUBLE, (n) => (300 - n) / 7],
    [decimal(30, 0), (n) => BigInt(n - 300) << 62n],
    [STRING, text],
  ] as const;
  const schema = COLUMNS.map(([type], i) => ({ name: `c${i}`, type }));
  const table = (distinct, nulls) =>
    range(20_000, (i) =>
      COLUMNS.map(([, value], column) => (nulls && mix(i + column) % 5 === 0 ? null : value(mix(i) % distinct))),
    );

  test.each([
    [600, false],
    [600, true],
    [1e6, false],
    [1e6, true],
  ])('of %d distinct values, NULLs %s, give the rows at any positions, and their bounds', async (distinct, nulls) => {
    const rows = table(distinct, nulls);
    const { bytes, statistics } = write(schema, rows, 3000);
    for (const every of [2, 100, 3000]) {
      const passes = (row) => mix(row + 7) % every === 0;
      const found = await read(schema, bytes, { filter: selecting(passes) });
      expect(found.rows.join('\n')).toBe(rows.filter((_, row) => passes(row)).join('\n'));
    }
    for (let column = 1; column < schema.length; column++) {
      const values = rows.map((row) => row[column]).filter((value) => value !== null);
      const sorted = values.toSorted((a, b) => (a < b ? -1 : 1));
      const [min, max] = [sorted[0], sorted.at(-1)];
      expect(statistics[column]).toEqual({ min, max, nullCount: rows.length - values.length });
    }
    const theirs = await parquetReadObjects({ file: bytes.buffer, columns: ['c1', 'c4', 'c6'] });
    expect(theirs.map(Object.values).join('\n')).toBe(rows.map((row) => [row[1], row[4], row[6]]).join('\n'));
  });

  test("hyparquet's dictionaries give the rows at any positions", async () => {
    const data = range(40_000, (i) => (i % 11 === 0 ? null : text(i % 5000 < 2000 ? 3 : mix(i) % 50)));
    const file = parquetWriteBuffer({ columnData: [{ name: 's', data, type: 'STRING' }], rowGroupSize: data.length });
    const passes = (row) => mix(row) % 3 === 0;
    const found = await read(fields({ s: STRING }), new Uint8Array(file), { filter: selecting(passes) });
    expect(found.rows.flat()).toEqual(data.filter((_, row) => passes(row)));
  });

  test('writers that take turns do not share memory', async () => {
    const blobs = fields({ b: BINARY });
    const writers = [0, 1].map(() => new ParquetWriter(blobs));
    const blob = (writer, row) => new Uint8Array(50_000).fill(writer).fill(row, 100);
    for (let row = 0; row < 250; row++) {
      for (const [i, writer] of writers.entries()) if (row >= 40 * i) writer.write(batchOf(blobs, [[blob(i, row)]]));
    }
    for (const [i, writer] of writers.entries()) {
      const { rows } = await read(blobs, writer.finish().bytes);
      expect(rows.filter(([bytes], row) => same(bytes, blob(i, row + 40 * i)))).toHaveLength(250 - 40 * i);
    }
  });
});
