import fc from 'fast-check';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { describe, expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import {
  arrayOf,
  BIGINT,
  BINARY,
  BOOLEAN,
  DOUBLE,
  decimal,
  FLOAT,
  INT,
  mapOf,
  STRING,
  structOf,
  VOID,
} from '../../src/columns/types.ts';
import { bytesSource } from '../../src/formats/format.ts';
import { readParquetSchema } from '../../src/formats/parquet/format.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { anyTable, fields, read, write } from './parquet-fixtures.ts';

const range = (length, row) => Array.from({ length }, (_, i) => row(i));
const chunksOf = ({ bytes }) =>
  parquetMetadata(bytes).row_groups.flatMap(({ columns }) => columns.map((c) => c.meta_data));

const containsMap = (type) => JSON.stringify(type).includes('"map"');
const same = (value) => value;
const parsers = { timestampFromMicroseconds: same, dateFromDays: same };

/** hyparquet gives structs as objects, NULLs as undefined at times, and decimals as doubles. */
function expectAgreement(type, theirs, ours) {
  if (ours === null) expect(theirs ?? null).toBeNull();
  else if (type.kind === 'struct')
    type.fields.forEach((field, i) => void expectAgreement(field.type, theirs[field.name], ours[i]));
  else if (type.kind === 'array') {
    expect(theirs.length).toBe(ours.length);
    ours.forEach((item, i) => void expectAgreement(type.element, theirs[i], item));
  } else if (type.kind === 'decimal')
    expect(ours === 0n ? theirs + 1 : (theirs * 10 ** type.scale) / Number(ours)).toBeCloseTo(1, 12);
  else expect(theirs).toEqual(ours);
}

describe('round trips', () => {
  test('any table reads back as it was written, in batches of any size', async () => {
    const property = fc.asyncProperty(
      anyTable,
      fc.integer({ min: 1, max: 300 }),
      async ({ schema, rows }, batchRows) => {
        const file = write(schema, rows, batchRows);
        expect(file.rows).toBe(rows.length);
        expect(await readParquetSchema(bytesSource(file.bytes))).toEqual(schema);
        expect(await read(schema, file.bytes)).toEqual(expect.objectContaining({ rows, bad: [], end: 'sealed' }));
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 120 });
  });

  test("hyparquet's reader agrees", async () => {
    // hyparquet turns a map into an object, which loses the keys' types and order.
    const tables = anyTable.filter(({ schema }) => !containsMap(schema));
    const property = fc.asyncProperty(tables, async ({ schema, rows }) => {
      const theirs = await parquetReadObjects({ file: write(schema, rows).bytes.buffer, utf8: false, parsers });
      expectAgreement(arrayOf(structOf(schema)), theirs, rows);
    });
    await fc.assert(property, { seed: 2, numRuns: 60 });
  });

  test('many pages of lists, runs and NULLs read back', async () => {
    const schema = fields({ list: arrayOf(INT), runs: BIGINT, sparse: STRING });
    const rows = range(40_000, (i) => [
      i % 7 ? range(i % 4, (j) => i + j) : null,
      BigInt(i >> 6),
      i % 1000 < 900 ? null : `s${i}`,
    ]);
    expect((await read(schema, write(schema, rows, 5000).bytes)).rows).toEqual(rows);
  });

  test('a value of many megabytes reads back', async () => {
    const schema = fields({ text: STRING });
    const text = 'abcdefg'.repeat(1_500_000);
    const { rows } = await read(schema, write(schema, [[text], ['x']]).bytes);
    expect([rows[0][0] === text, rows[1]]).toEqual([true, ['x']]);
  });

  test('VOID is stored as NULLs', async () => {
    const schema = fields({ nothing: VOID, list: arrayOf(VOID) });
    const rows = [
      [null, [null, null]],
      [null, []],
    ];
    expect((await read(schema, write(schema, rows).bytes)).rows).toEqual(rows);
  });
});

describe('statistics', () => {
  test('bounds are exact, and strings compare as UTF-8 bytes', () => {
    const schema = fields({ text: STRING, big: BIGINT, wide: decimal(38, 0), real: DOUBLE });
    const rows = [
      ['\uffff', 2n ** 31n, -(10n ** 37n), -Infinity],
      ['😀', 1n, 2n ** 95n, 0.5],
      ['a'.repeat(999), 2n ** 31n - 1n, 2n ** 95n - 1n, null],
    ];
    const file = write(schema, rows);
    expect(file.statistics).toEqual([
      { nullCount: 0, min: 'a'.repeat(999), max: '😀' },
      { nullCount: 0, min: 1n, max: 2n ** 31n },
      { nullCount: 0, min: -(10n ** 37n), max: 2n ** 95n },
      { nullCount: 1, min: -Infinity, max: 0.5 },
    ]);
    expect(chunksOf(file)[0].statistics.min_value).toBeUndefined();
  });

  test('nested, binary, boolean, all-NULL and NaN columns have no bounds', () => {
    const schema = fields({ a: arrayOf(INT), b: BINARY, c: BOOLEAN, d: INT, e: FLOAT });
    const rows = [
      [[null], Uint8Array.of(1), true, null, 1],
      [null, null, false, null, NaN],
      [[], null, true, null, 2],
    ];
    expect(write(schema, rows).statistics).toEqual([1, 2, 0, 3, 0].map((nullCount) => ({ nullCount })));
  });

  test('bounds and NaN carry across row groups', () => {
    const schema = fields({ n: INT, real: DOUBLE });
    const file = write(
      schema,
      range(300_000, (i) => [i % 10 ? -i : null, i === 5 ? NaN : i]),
      65_536,
    );
    expect(chunksOf(file).length).toBeGreaterThan(schema.length);
    expect(file.statistics).toEqual([{ nullCount: 30_000, min: -299_999, max: -1 }, { nullCount: 0 }]);
  });

  test('the footer gives a least zero as -0 and a greatest as +0', () => {
    const [{ statistics }] = chunksOf(write(fields({ zero: DOUBLE }), [[0]]));
    expect([statistics.min_value, statistics.max_value]).toEqual([-0, 0]);
  });
});

describe('layout', () => {
  test('only a column with many repeats gets a dictionary', () => {
    const file = write(
      fields({ id: STRING, city: STRING }),
      range(10_000, (i) => [`id${i}`, `city${i % 50}`]),
    );
    expect(chunksOf(file).map(({ encodings }) => encodings.includes('RLE_DICTIONARY'))).toEqual([false, true]);
  });

  test('single-row batches make the same file as one batch', () => {
    const schema = fields({ id: INT });
    const rows = range(3000, (i) => [i]);
    expect(write(schema, rows, 1).bytes).toEqual(write(schema, rows).bytes);
  });

  test('size counts the rows held', () => {
    const schema = fields({ id: BIGINT });
    const writer = new ParquetWriter(schema);
    expect(writer.size).toBe(0);
    writer.write(
      batchOf(
        schema,
        range(50, (i) => [BigInt(i)]),
      ),
    );
    expect(writer.size).toBe(400);
  });

  test('what Parquet cannot hold is refused by name', () => {
    expect(() => new ParquetWriter(fields({ s: structOf([]) }))).toThrow('empty STRUCT "s"');
    expect(() => write(fields({ m: mapOf(INT, INT) }), [[[[null, 1]]]])).toThrow('column "m" has a NULL key');
  });
});
