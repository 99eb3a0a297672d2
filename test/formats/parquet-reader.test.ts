import { brotliCompressSync } from 'node:zlib';
import fc from 'fast-check';
import { parquetMetadata } from 'hyparquet';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, test } from 'vitest';
import { batchOf, rowsOf } from '../../src/columns/batch.ts';
import { concatBytes } from '../../src/columns/concat.ts';
import { rowRange } from '../../src/columns/take.ts';
import {
  arrayOf,
  BIGINT,
  BINARY,
  DOUBLE,
  decimal,
  FLOAT,
  INT,
  mapOf,
  STRING,
  structOf,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  TINYINT,
} from '../../src/columns/types.ts';
import { utf8, valuesOf } from '../../src/columns/values.ts';
import { allocate, byteSize } from '../../src/columns/vector.ts';
import { bytesSource, FILE_START } from '../../src/formats/format.ts';
import { writeChunk } from '../../src/formats/parquet/chunk-writer.ts';
import { MAGIC, writeFooter } from '../../src/formats/parquet/footer-writer.ts';
import { readParquetSchema } from '../../src/formats/parquet/format.ts';
import { layOut } from '../../src/formats/parquet/layout.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { anyRow, anyTable, fields, LEAF_TYPES, numbered, read, watched, write } from './parquet-fixtures.ts';

const range = (length, row) => Array.from({ length }, (_, i) => row(i));
const where = (column, passes) => ({
  columns: [column],
  select: ({ columns }) => Int32Array.from(valuesOf(columns[0]).flatMap((value, row) => (passes(value) ? [row] : []))),
});
const fileFault = (cause) => [{ line: undefined, column: undefined, cause: expect.stringContaining(cause) }];

/** A file of one leaf under any schema elements. Each page is `[repetitions, definitions, values]`. */
function fileOfLevels(elements, rows, pages) {
  const count = (kinds) => elements.filter(({ repetition_type }) => kinds.includes(repetition_type)).length;
  const leaf = {
    element: elements.at(-1),
    path: elements.map(({ name }) => name),
    maxDefinition: count(['OPTIONAL', 'REPEATED']),
    maxRepetition: count(['REPEATED']),
  };
  const shreds = pages.map(([repetitions, definitions, values]) => ({
    count: definitions.length,
    repetitions: Uint8Array.from(repetitions),
    definitions: Uint8Array.from(definitions),
    values: batchOf(
      fields({ n: INT }),
      values.map((value) => [value]),
    ).columns[0],
  }));
  const chunk = writeChunk(leaf, shreds);
  const layout = { elements: [{ name: 'schema', num_children: 1 }, ...elements], leaves: [leaf] };
  return concatBytes([MAGIC, ...chunk.parts, ...writeFooter(layout, [{ rows, chunks: [chunk] }])]);
}

describe('matching columns', () => {
  const point = structOf(fields({ x: INT, Y: INT }));
  const { bytes } = write(fields({ ID: INT, id: INT, Name: STRING, at: point }), [
    [1, 2, 'a', [3, 4]],
    [5, 6, 'b', null],
  ]);

  test('names match exactly, else ignoring case, and missing ones are NULL', async () => {
    const schema = fields({ name: STRING, id: INT, other: arrayOf(INT), at: structOf(fields({ y: INT, z: INT })) });
    expect((await read(schema, bytes)).rows).toEqual([
      ['a', 2, null, [4, null]],
      ['b', 6, null, null],
    ]);
  });

  test('a struct with none of its declared fields keeps its own NULLs', async () => {
    expect((await read(fields({ at: structOf(fields({ z: INT })) }), bytes)).rows).toEqual([[[null]], [null]]);
  });

  test('a request for no column counts the rows', async () => {
    expect((await read(fields({ id: INT }), bytes, { columns: [] })).rows).toEqual([[], []]);
  });

  test.each([
    [fields({ price: INT }), `none of the table's columns; it has "ID", "id", "Name", "at"`],
    [fields({ Id: INT }), `"Id" could be the file's "ID" or its "id"`],
    [fields({ name: INT }), 'column "name" is STRING in the file, which cannot be read as INT'],
    [
      fields({ at: structOf(fields({ x: STRING })) }),
      'column "at.x" is INT in the file, which cannot be read as STRING',
    ],
    [fields({ at: mapOf(INT, INT) }), 'is STRUCT<x: INT, Y: INT> in the file, which cannot be read as MAP<INT, INT>'],
  ])('a file that cannot match is at fault as a whole: %#', async (schema, cause) => {
    expect(await read(schema, bytes)).toMatchObject({ rows: [], bad: fileFault(cause), end: 'sealed' });
  });
});

describe('older and unusual layouts', () => {
  const list = { name: 'a', repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 };
  const number = (repetition_type) => ({ name: 'n', type: 'INT32', repetition_type });
  const group = (name) => ({ name, repetition_type: 'REPEATED', num_children: 1 });
  const page = [
    [0, 1, 0, 0],
    [2, 2, 1, 0],
    [7, 8],
  ];

  test.each([
    ['a repeated value', [list, number('REPEATED')], INT, [7, 8]],
    ['a group named array', [list, group('array'), number('REQUIRED')], structOf(fields({ n: INT })), [[7], [8]]],
    ['a group named a_tuple', [list, group('a_tuple'), number('REQUIRED')], structOf(fields({ n: INT })), [[7], [8]]],
    ['a group of any other name', [list, group('bag'), number('REQUIRED')], INT, [7, 8]],
  ])('a list around %s', async (_, elements, element, first) => {
    const file = fileOfLevels(elements, 3, [page]);
    expect((await read(fields({ a: arrayOf(element) }), file)).rows).toEqual([[first], [[]], [null]]);
  });

  test('a bare repeated field is a list, and a row may span pages', async () => {
    const pages = [
      [
        [0, 0, 1],
        [0, 1, 1],
        [1, 2],
      ],
      [[1], [1], [3]],
      [
        [1, 0],
        [1, 1],
        [4, 5],
      ],
    ];
    const { rows } = await read(fields({ n: arrayOf(INT) }), fileOfLevels([number('REPEATED')], 3, pages));
    expect(rows).toEqual([[[]], [[1, 2, 3, 4]], [[5]]]);
  });

  test('MAP_KEY_VALUE marks a map', async () => {
    const schema = fields({ m: mapOf(STRING, INT) });
    const elements = layOut(schema).elements.map(({ logical_type, ...element }) =>
      logical_type?.type === 'MAP' ? { ...element, converted_type: 'MAP_KEY_VALUE' } : element,
    );
    const file = concatBytes([MAGIC, ...writeFooter({ ...layOut(schema), elements }, [])]);
    expect(await readParquetSchema(bytesSource(file))).toEqual(schema);
  });
});

describe('conversions', () => {
  const convert = (from, value, to) => read(fields({ v: to }), write(fields({ v: from }), [[value], [null]]).bytes);

  test.each([
    [INT, -5, BIGINT, -5n],
    [INT, -5, DOUBLE, -5],
    [INT, -5, decimal(38, 20), -5n * 10n ** 20n],
    [BIGINT, -(2n ** 31n), INT, -(2 ** 31)],
    [BIGINT, 2n ** 60n, DOUBLE, 2 ** 60],
    [INT, -128, TINYINT, -128],
    [FLOAT, 0.10000000149011612, DOUBLE, 0.10000000149011612],
    [decimal(5, 2), -12345n, decimal(20, 4), -1234500n],
    [decimal(38, 2), -(2n ** 53n) - 1n, decimal(18, 2), -(2n ** 53n) - 1n],
    [decimal(5, 2), 12340n, decimal(4, 1), 1234n],
    [BINARY, utf8('é'), STRING, 'é'],
    [TIMESTAMP, -1n, TIMESTAMP_NTZ, -1n],
  ])('a value that fits is kept: %#', async (from, value, to, expected) => {
    expect(await convert(from, value, to)).toMatchObject({ rows: [[expected], [null]], bad: [] });
  });

  test.each([
    [BIGINT, 2n ** 31n, INT, '"2147483648" does not fit INT'],
    [INT, 128, TINYINT, '"128" does not fit TINYINT'],
    [BIGINT, 2n ** 53n + 1n, DOUBLE, '"9007199254740993" does not fit DOUBLE'],
    [DOUBLE, 0.1, FLOAT, '"0.1" does not fit FLOAT'],
    [decimal(9, 2), -100000000n, decimal(8, 2), '"-1000000.00" does not fit DECIMAL(8,2)'],
    [decimal(5, 2), 12345n, decimal(9, 1), '"123.45" does not fit DECIMAL(9,1)'],
    [BINARY, Uint8Array.of(97, 0xff), STRING, '"a\ufffd" is not valid UTF-8'],
  ])('a value that does not fit is a bad record: %#', async (from, value, to, cause) => {
    expect(await convert(from, value, to)).toMatchObject({
      rows: [[null], [null]],
      bad: [{ line: 1, column: 'v', cause }],
    });
  });

  test('a character split between two values is valid in neither', async () => {
    const { bytes } = write(fields({ v: BINARY }), [[Uint8Array.of(0xc3)], [Uint8Array.of(0xa9)]]);
    expect((await read(fields({ v: STRING }), bytes)).bad.map(({ line }) => line)).toEqual([1, 2]);
  });
});

describe('filters and bad records', () => {
  const huge = 2n ** 40n;
  const rows = range(200, (i) => [BigInt(i), [1n, i % 100 === 3 ? huge : 2n], i % 100 === 3 || i === 50 ? huge : 0n]);
  const { bytes } = write(fields({ id: BIGINT, list: arrayOf(BIGINT), n: BIGINT }), rows);
  const schema = fields({ id: INT, list: arrayOf(INT), n: INT });

  test('a filter keeps the same rows as filtering afterwards', async () => {
    const property = fc.asyncProperty(anyTable, fc.integer({ min: 1, max: 9 }), async ({ schema, rows }, step) => {
      const whole = [...schema, { name: 'id', type: INT }];
      const { bytes } = write(
        whole,
        rows.map((row, id) => [...row, id]),
      );
      const request = { columns: schema.map((_, i) => i), filter: where(schema.length, (id) => id % step === 1) };
      expect((await read(whole, bytes, request)).rows).toEqual(rows.filter((_, id) => id % step === 1));
    });
    await fc.assert(property, { seed: 3, numRuns: 60 });
  });

  test('a filter may skip whole pages and batches', async () => {
    const schema = fields({ id: INT, text: STRING, list: arrayOf(INT) });
    const rows = range(60_000, (i) => [i, i % 3 ? `t${i % 900}` : null, range(i % 3, () => i)]);
    const passes = (id) => id === 7 || (id > 33_000 && id % 5000 < 10);
    const result = await read(schema, write(schema, rows, 10_000).bytes, { filter: where(0, passes) });
    expect(result).toMatchObject({ rows: rows.filter(([id]) => passes(id)), records: 60_000 });
  });

  test('batches stay valid while later pages are read', async () => {
    const schema = fields({ id: INT, text: STRING });
    const rows = range(50_000, (i) => [i, `text${i}`]);
    const passes = (id) => id < 20_000 || id % 3 === 0;
    const batches = [];
    await read(schema, write(schema, rows, 16_384).bytes, {
      filter: where(0, passes),
      onBatch: (batch) => batches.push(batch),
    });
    expect(batches.flatMap(rowsOf)).toEqual(rows.filter(([id]) => passes(id)));
  });

  test('each bad row is reported once, in order, by its first bad column', async () => {
    const result = await read(schema, bytes, { columns: [2, 1, 0] });
    expect(result.bad.map(({ line, column }) => `${line} ${column}`)).toEqual(['4 list', '51 n', '104 list']);
    expect([result.rows[3], result.rows[50]]).toEqual([
      [null, null, 3],
      [null, [1, 2], 50],
    ]);
  });

  test('dropped rows go', async () => {
    const result = await read(schema, bytes, { action: 'drop', filter: where(0, (id) => id > 1 && id < 6) });
    expect(result.rows.map(([id]) => id)).toEqual([2, 4, 5]);
    expect(result.bad).toHaveLength(1);
  });

  test('errors of the handler, the filter and the source pass through', async () => {
    const error = new RangeError('passing');
    const fail = () => {
      throw error;
    };
    await expect(read(schema, bytes, { onBadRecord: fail })).rejects.toBe(error);
    await expect(read(schema, bytes, { filter: { columns: [0], select: fail } })).rejects.toBe(error);
    await expect(read(schema, { ...bytesSource(bytes), read: fail })).rejects.toBe(error);
  });
});

describe('positions and requests', () => {
  const schema = fields({ id: INT });
  const ids = range(100_000, (i) => Math.imul(i, 0x9e3779b1));
  const columnData = [{ name: 'id', type: 'INT32', data: ids }];
  const bytes = new Uint8Array(parquetWriteBuffer({ columnData, rowGroupSize: 1000 }));

  test('a budget stops between row groups, and reading goes on from there', async () => {
    const first = await read(schema, bytes, { maxBytes: 1 });
    expect(first).toMatchObject({
      end: 'budget',
      position: { offset: 1, line: 1000 },
      bytesConsumed: bytes.length,
      records: 1000,
    });
    const rest = await read(schema, bytes, { from: first.position });
    expect(rest).toMatchObject({ end: 'sealed', position: { offset: 100, line: 100_000 }, records: 99_000 });
    expect([...first.rows, ...rest.rows].flat()).toEqual(ids);
  });

  test('many small row groups take one request after the footer', async () => {
    const source = watched(bytes);
    await read(schema, source);
    expect(source.ranges).toHaveLength(2);
  });

  test('only the leaves that are needed are fetched', async () => {
    const stored = fields({ s: structOf(fields({ a: INT, b: INT })), c: INT });
    const source = watched(
      write(
        stored,
        ids.map((id) => [[id, id], id]),
      ).bytes,
    );
    await read(fields({ s: structOf(fields({ b: INT })), c: INT }), source, { columns: [0] });
    const chunk = parquetMetadata(await source.read(0, source.size)).row_groups[0].columns[1].meta_data;
    const start = Number(chunk.data_page_offset);
    expect(source.ranges.slice(1, -1)).toEqual([{ start, end: start + Number(chunk.total_compressed_size) }]);
  });

  test('a large row group is fetched in windows and yielded in bounded batches', async () => {
    const length = 6_000_000;
    const values = rowRange(0, length).map((i) => Math.imul(i, 0x9e3779b1));
    const writer = new ParquetWriter(schema);
    writer.write({ length, columns: [{ ...allocate(INT, 0), length, values }] });
    const source = watched(writer.finish().bytes);
    const batches = [];
    await read(schema, source, { onBatch: (batch) => batches.push(batch.columns[0].values) });
    expect(Math.max(...source.ranges.map(({ start, end }) => end - start))).toBeLessThanOrEqual(8 << 20);
    expect(Math.max(...batches.map((batch) => batch.length))).toBeLessThanOrEqual(65_536);
    expect(
      Buffer.concat(batches.map((batch) => Buffer.from(batch.slice().buffer))).equals(Buffer.from(values.buffer)),
    ).toBe(true);
  });

  test('long dictionary entries do not make a huge batch', async () => {
    const schema = fields({ text: STRING });
    const sizes = [];
    const { bytes } = write(
      schema,
      range(100, () => ['x'.repeat(300_000)]),
    );
    const { records } = await read(schema, bytes, { onBatch: (batch) => sizes.push(byteSize(batch.columns[0])) });
    expect(records).toBe(100);
    expect(Math.max(...sizes)).toBeLessThan(10 << 20);
  });
});

describe('damage', () => {
  const schema = numbered([...LEAF_TYPES.slice(3, 9), arrayOf(mapOf(STRING, structOf(numbered([INT, STRING]))))]);
  const pool = fc.sample(anyRow(schema), { seed: 4, numRuns: 30 });
  const { bytes } = write(
    schema,
    range(130, (i) => pool[i % pool.length]),
  );

  test('an empty file waits, or has no rows once final', async () => {
    const empty = new Uint8Array(0);
    expect(await read(schema, empty, { final: false })).toMatchObject({ end: 'waiting', bad: [] });
    expect(await read(schema, empty)).toMatchObject({ end: 'complete', rows: [], bad: [] });
  });

  test.each([1, 4, 100, bytes.length - 1])('a file cut to %i bytes waits, or is at fault once final', async (size) => {
    const cut = bytes.subarray(0, size);
    expect(await read(schema, cut, { final: false })).toMatchObject({
      end: 'waiting',
      position: FILE_START,
      bytesConsumed: 0,
      bad: [],
    });
    expect(await read(schema, cut)).toMatchObject({ end: 'sealed', rows: [], bad: fileFault('no Parquet footer') });
    await expect(readParquetSchema(bytesSource(cut))).rejects.toMatchObject({ code: 'BAD_DATA' });
  });

  test('changed bytes give rows or a fault, never an error', async () => {
    // Uncompressed pages let changes reach the decoders.
    const column = (name, type, encoding, value) => ({
      name,
      type,
      encoding,
      data: range(200, (i) => (i % 9 ? value(i) : null)),
    });
    const columnData = [
      column('f0', 'INT32', 'DELTA_BINARY_PACKED', (i) => i * i),
      column('f1', 'INT64', 'RLE_DICTIONARY', (i) => BigInt(i % 5)),
      column('f3', 'DOUBLE', 'BYTE_STREAM_SPLIT', (i) => i / 3),
      column('f4', 'STRING', 'DELTA_BYTE_ARRAY', (i) => `text${i}`),
    ];
    const files = [bytes, new Uint8Array(parquetWriteBuffer({ columnData, codec: 'UNCOMPRESSED' }))];
    const change = fc.tuple(fc.noBias(fc.nat()), fc.oneof(fc.nat(255), fc.constant(255)), fc.constantFrom(1, 1, 1, 4));
    let faults = 0;
    const property = fc.asyncProperty(
      fc.constantFrom(...files),
      fc.array(change, { minLength: 1, maxLength: 3 }),
      async (file, changes) => {
        const changed = file.slice();
        for (const [at, byte, length] of changes) changed.fill(byte, at % file.length, (at % file.length) + length);
        const { end, bad } = await read(schema, changed);
        expect(end).toBe('sealed');
        faults += bad.filter(({ line }) => line === undefined).length;
      },
    );
    await fc.assert(property, { seed: 5, numRuns: 1500, endOnFailure: true });
    expect(faults).toBeGreaterThan(100);
  });
});

test('a Brotli page that holds more than it states is a fault of the file', async () => {
  const columnData = [{ name: 'n', type: 'INT32', data: [1, 2, 3] }];
  const withSurplus = (surplus) => {
    const BROTLI = (page) => brotliCompressSync(concatBytes([page, new Uint8Array(surplus)]));
    const bytes = parquetWriteBuffer({ columnData, codec: 'BROTLI', compressors: { BROTLI } });
    return read(fields({ n: INT }), new Uint8Array(bytes));
  };
  expect((await withSurplus(0)).rows).toEqual([[1], [2], [3]]);
  expect(await withSurplus(1)).toMatchObject({ rows: [], bad: fileFault('a page has the wrong size') });
});
