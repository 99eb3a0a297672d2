/** pyarrow, DuckDB and Spark judge the Parquet files that we write, and write those that we read. */
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { formatDecimal, formatTimestamp } from '../../src/columns/render.ts';
import { arrayOf, INT, isNested, itemType, mapOf, STRING, structOf, typeName } from '../../src/columns/types.ts';
import { bytesSource } from '../../src/formats/format.ts';
import { readParquetSchema } from '../../src/formats/parquet/format.ts';
import { anyRow, anyTable, fields, LEAF_TYPES, numbered, read, write } from '../formats/parquet-fixtures.ts';
import { type Python, startPython } from './peers/python.ts';
import { sharedPath } from './peers/shared.ts';
import { startSpark } from './peers/spark.ts';

const PRELUDE = `
import struct, decimal, pyarrow as pa, pyarrow.parquet as pq
decimal.getcontext().prec = 80
def plain(scalar):
    t = scalar.type
    if not scalar.is_valid: return None
    if pa.types.is_map(t): return [[plain(entry[0]), plain(entry[1])] for entry in scalar.values]
    if pa.types.is_list(t): return [plain(item) for item in scalar.values]
    if pa.types.is_struct(t): return [plain(scalar[i]) for i in range(t.num_fields)]
    if pa.types.is_timestamp(t): return str(scalar.value * 10**6 // {'ms': 10**3, 'us': 10**6, 'ns': 10**9}[t.unit])
    if pa.types.is_date(t): return str(scalar.value)
    value = scalar.as_py()
    if pa.types.is_decimal(t): return str(int(value.scaleb(t.scale)))
    if pa.types.is_integer(t): return str(value)
    if pa.types.is_floating(t): return 'NaN' if value != value else struct.pack('>d', value).hex()
    return value.hex() if isinstance(value, bytes) else value
def rows(table): return [[plain(value) for value in row] for row in zip(*table.columns)]
def by_arrow(path): return rows(pq.ParquetFile(path).read())
def by_duckdb(path): return rows(pa.table(duck().execute('FROM read_parquet(?)', [path]).arrow()))
`;

/** A value as the prelude's `plain` gives it. */
function plain(type, value) {
  if (value === null || type.kind === 'string' || type.kind === 'boolean') return value;
  if (type.kind === 'struct') return type.fields.map((field, i) => plain(field.type, value[i]));
  if (isNested(type)) return value.map((item) => plain(itemType(type), item));
  if (type.kind === 'binary') return Buffer.from(value).toString('hex');
  if (type.kind !== 'float' && type.kind !== 'double') return String(value);
  return Number.isNaN(value) ? 'NaN' : Buffer.from(Float64Array.of(value).buffer).reverse().toString('hex');
}

const plainRows = (schema, rows) => plain(arrayOf(structOf(schema)), rows);

const folder = mkdtempSync(join(tmpdir(), 'headrace-parquet-'));
let python: Python;

beforeAll(async () => {
  python = await startPython();
  await python.run(PRELUDE);
});

afterAll(async () => {
  await python?.stop();
  rmSync(folder, { recursive: true });
});

async function readPath(path) {
  const bytes = new Uint8Array(readFileSync(path));
  const schema = await readParquetSchema(bytesSource(bytes));
  const { rows, bad } = await read(schema, bytes);
  expect(bad).toEqual([]);
  return { schema, rows };
}

async function expectArrowAgrees(path) {
  const { schema, rows } = await readPath(path);
  expect(plainRows(schema, rows)).toEqual(await python.run('result = by_arrow(args)', path));
  return schema;
}

function save(name, bytes) {
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}

describe("Apache's test files", () => {
  const { files } = JSON.parse(readFileSync(sharedPath('data/parquet/expected.json'), 'utf8'));
  const names = readdirSync(sharedPath('data/parquet')).filter((name) => name.endsWith('.parquet'));

  /** A value in the form that expected.json describes. */
  function listed(type, value) {
    if (value === null) return null;
    switch (type.kind) {
      case 'bigint':
        return String(value);
      case 'decimal':
        return formatDecimal(value, type.scale);
      case 'timestamp':
        return formatTimestamp(value);
      case 'binary':
        return Buffer.from(value)
          .toString('latin1')
          .replace(/[^ -~]/g, (c) => `\\x${Buffer.from(c, 'latin1').toString('hex').toUpperCase()}`);
      case 'array':
        return value.map((item) => listed(type.element, item));
      case 'map':
        return value.map((entry) => listed(itemType(type), entry));
      case 'struct':
        return Object.fromEntries(type.fields.map((field, i) => [field.name, listed(field.type, value[i])]));
      default:
        return value;
    }
  }

  test.each(names)('%s matches expected.json, and pyarrow in every row', async (name) => {
    const path = sharedPath('data/parquet', name);
    const { schema, rows } = await readPath(path);
    expect(rows).toHaveLength(files[name].rowCount);
    expect(schema.map(({ name }) => name)).toEqual(files[name].columns.map(({ name }) => name));
    expect(rows.slice(0, 3).map((row) => row.map((value, i) => listed(schema[i].type, value)))).toEqual(
      files[name].firstRows,
    );
    await expectArrowAgrees(path);
  });
});

const NESTED_TYPES = [arrayOf(arrayOf(INT)), mapOf(STRING, structOf(fields({ a: arrayOf(STRING), b: INT })))];
const everyType = numbered([...LEAF_TYPES, ...NESTED_TYPES]);

/** Map keys must differ for DuckDB, and a NaN would leave a column without bounds. */
function sample(count, distinct) {
  const usable = anyRow(everyType).filter(
    (row) => !row.some(Number.isNaN) && new Map(row.at(-1)).size === (row.at(-1)?.length ?? 0),
  );
  const pool = fc.sample(usable, { seed: 6, numRuns: distinct });
  return Array.from({ length: count }, (_, i) => pool[(i * i + (i >> 1)) % distinct]);
}

describe('files that we write', () => {
  describe.each([
    ['plain', 300, 997],
    ['dictionary', 5000, 40],
  ])('with %s pages', (name, count, distinct) => {
    const rows = sample(count, distinct);
    const file = write(everyType, rows, 700);
    const path = save(`${name}.parquet`, file.bytes);

    test.each(['by_arrow', 'by_duckdb'])('read the same %s', async (reader) => {
      expect(await python.run(`result = ${reader}(args)`, path)).toEqual(plainRows(everyType, rows));
    });

    test('have the types that were declared', async () => {
      const described = await python.duckdb('SELECT column_type FROM (DESCRIBE FROM read_parquet(?))', [path]);
      expect(described.flat()).toEqual([
        ...['BOOLEAN', 'TINYINT', 'SMALLINT', 'INTEGER', 'BIGINT', 'FLOAT', 'DOUBLE', 'VARCHAR', 'BLOB', 'DATE'],
        ...['TIMESTAMP WITH TIME ZONE', 'TIMESTAMP'],
        ...LEAF_TYPES.filter(({ kind }) => kind === 'decimal').map(typeName),
        ...['INTEGER[][]', 'MAP(VARCHAR, STRUCT(a VARCHAR[], b INTEGER))'],
      ]);
    });

    test("have the statistics that pyarrow computes, in the footer and in the writer's result", async () => {
      const code = `
        import pyarrow.compute as pc
        file = pq.ParquetFile(args[0])
        result = []
        for i, column in enumerate(file.read().columns[:args[1]]):
            bounds = pc.min_max(column)
            stored = file.metadata.row_group(0).column(i).statistics
            agrees = (stored.min, stored.max, stored.null_count) == (bounds[0].as_py(), bounds[1].as_py(), column.null_count)
            result.append([agrees, column.null_count, plain(bounds[0]), plain(bounds[1])])`;
      const expected = LEAF_TYPES.map((type, i) => {
        const { nullCount, min, max } = file.statistics[i];
        const isUnbounded = type.kind === 'boolean' || type.kind === 'binary';
        return [true, nullCount, ...[min, max].map((bound) => (isUnbounded ? expect.anything() : plain(type, bound)))];
      });
      expect(await python.run(code, [path, LEAF_TYPES.length])).toEqual(expected);
    });
  });

  test('read the same by pyarrow whatever their nesting', async () => {
    const property = fc.asyncProperty(anyTable, async ({ schema, rows }) => {
      const path = save('random.parquet', write(schema, rows).bytes);
      expect(await python.run('result = by_arrow(args)', path)).toEqual(plainRows(schema, rows));
    });
    await fc.assert(property, { seed: 7, numRuns: 100 });
  });

  test.each(['by_arrow', 'by_duckdb'])('may have no rows, %s', async (reader) => {
    expect(await python.run(`result = ${reader}(args)`, save('empty.parquet', write(everyType, []).bytes))).toEqual([]);
  });
});

describe('files that others write', () => {
  const rows = sample(1200, 151);
  const original = save('original.parquet', write(everyType, rows).bytes);
  const path = join(folder, 'rewritten.parquet');
  const rewrite = (options) =>
    python.run('pq.write_table(pq.read_table(args[0]), args[1], **args[2])', [
      original,
      path,
      { data_page_size: 500, write_batch_size: 70, row_group_size: 500, write_page_checksum: true, ...options },
    ]);
  const encoded = (kinds, encoding) => ({
    use_dictionary: false,
    store_decimal_as_integer: true,
    column_encoding: Object.fromEntries(
      everyType.filter(({ type }) => kinds.includes(type.kind)).map(({ name }) => [name, encoding]),
    ),
  });
  const CODECS = ['none', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4'];

  describe.each(['1.0', '2.0'])('pyarrow with pages of version %s', (data_page_version) => {
    test.each([
      ...CODECS.map((compression) => [compression, { compression }]),
      ['PLAIN', { use_dictionary: false }],
      ['a dictionary that overflows', { dictionary_pagesize_limit: 200 }],
      ['RLE', encoded(['boolean'], 'RLE')],
      ['DELTA_BINARY_PACKED', encoded(['tinyint', 'int', 'bigint', 'date', 'timestamp'], 'DELTA_BINARY_PACKED')],
      ['DELTA_LENGTH_BYTE_ARRAY', encoded(['string', 'binary'], 'DELTA_LENGTH_BYTE_ARRAY')],
      [
        'DELTA_BYTE_ARRAY',
        { ...encoded(['string', 'binary', 'decimal'], 'DELTA_BYTE_ARRAY'), store_decimal_as_integer: false },
      ],
      ['BYTE_STREAM_SPLIT', encoded(['int', 'bigint', 'float', 'double', 'decimal'], 'BYTE_STREAM_SPLIT')],
      ['INT96', { use_deprecated_int96_timestamps: true }],
    ])('%s', async (_, options) => {
      await rewrite({ data_page_version, ...options });
      const result = await read(everyType, new Uint8Array(readFileSync(path)));
      expect(result.bad).toEqual([]);
      expect(result.rows).toEqual(rows);
    });
  });

  test.each(['V1', 'V2'])('DuckDB with the encodings of %s', async (version) => {
    await python.duckdb(`COPY (FROM '${original}') TO '${path}' (PARQUET_VERSION ${version})`);
    await expectArrowAgrees(path);
  });

  test('unsigned integers, half floats, NULL columns and other time units get types that hold them', async () => {
    const code = `
      columns = [pa.array([0, 2**bits - 1, None], f'uint{bits}') for bits in (8, 16, 32, 64)]
      columns += [pa.array([-1001, 1_790_000_000_123_456_789, None], pa.timestamp('ns'))]
      columns += [pa.array([-1, 253_402_300_799_999, None], pa.timestamp('ms', 'UTC'))]
      columns += [pa.array([1.5, -0.25, None], pa.float32()).cast(pa.float16()), pa.nulls(3)]
      pq.write_table(pa.table(columns, names=list('abcdefgh')), args)`;
    await python.run(code, path);
    const names = (await expectArrowAgrees(path)).map(({ type }) => typeName(type));
    expect(names).toEqual([
      'SMALLINT',
      'INT',
      'BIGINT',
      'DECIMAL(20,0)',
      'TIMESTAMP_NTZ',
      'TIMESTAMP',
      'FLOAT',
      'VOID',
    ]);
  });

  test('a page that fails its checksum is a fault of the file', async () => {
    await rewrite({ compression: 'none', use_dictionary: false, write_statistics: false });
    const bytes = readFileSync(path);
    bytes[bytes.indexOf(rows.find((row) => row[7]?.length > 8)[7])] ^= 1;
    const { bad } = await read(everyType, new Uint8Array(bytes));
    expect(bad).toEqual([{ cause: 'the Parquet file is corrupt: a page fails its checksum' }]);
  });

  test.each(CODECS)('changed bytes in %s pages give rows or a fault, never an error', async (compression) => {
    await rewrite({ compression, write_page_checksum: false, data_page_size: 1 << 20, row_group_size: 5000 });
    const file = new Uint8Array(readFileSync(path));
    const property = fc.asyncProperty(fc.noBias(fc.nat(file.length - 1)), fc.nat(255), async (at, byte) => {
      expect((await read(everyType, file.with(at, byte), { onBatch() {} })).end).toBe('sealed');
    });
    await fc.assert(property, { seed: 8, numRuns: 100, endOnFailure: true });
  });
});

test('what Spark makes of our files reads back the same', async () => {
  const spark = await startSpark({
    'spark.sql.parquet.datetimeRebaseModeInRead': 'CORRECTED',
    'spark.sql.parquet.datetimeRebaseModeInWrite': 'CORRECTED',
    'spark.sql.parquet.int96RebaseModeInWrite': 'CORRECTED',
  });
  const code = `
    import glob
    spark.conf.set('spark.sql.parquet.writeLegacyFormat', args[2])
    spark.read.parquet(args[0]).coalesce(1).write.mode('overwrite').parquet(args[1])
    result = glob.glob(args[1] + '/*.parquet')[0]`;
  try {
    for (const [rows, isLegacy] of [
      [sample(300, 997), false],
      [sample(5000, 40), true],
    ]) {
      const ours = save('for-spark.parquet', write(everyType, rows).bytes);
      const theirs = await spark.run(code, [ours, join(folder, 'spark'), isLegacy]);
      expect(await readPath(theirs)).toEqual({ schema: everyType, rows });
    }
  } finally {
    await spark.stop();
  }
});
