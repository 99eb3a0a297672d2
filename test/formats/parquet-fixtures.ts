/** Random schemas and rows, and short ways to write and read them as Parquet. */
import fc from 'fast-check';
import { allColumns, batchOf, rowsOf } from '../../src/columns/batch.ts';
import { arrayOf, decimal, mapOf, structOf } from '../../src/columns/types.ts';
import { bytesSource, FILE_START } from '../../src/formats/format.ts';
import { parquetFormat } from '../../src/formats/parquet/format.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { Options } from '../../src/options.ts';

/** `fields({ id: INT })` is a schema. */
export const fields = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));

export function write(schema, rows, batchRows = rows.length) {
  const writer = new ParquetWriter(schema);
  for (let at = 0; at < rows.length; at += batchRows) writer.write(batchOf(schema, rows.slice(at, at + batchRows)));
  return writer.finish();
}

/** `file` is bytes or a source. Bad records are collected, and `action` is taken on them. */
export async function read(schema, file, { action = 'null', onBatch = undefined, ...request } = {}) {
  const bad = [];
  const rows = [];
  const onBadRecord = ({ line, column, cause }) => {
    bad.push({ line, column, cause });
    return action;
  };
  const reader = parquetFormat(schema, new Options({}, 'a test'))(
    file instanceof Uint8Array ? bytesSource(file) : file,
    {
      ...allColumns(schema),
      from: FILE_START,
      maxBytes: Infinity,
      final: true,
      onBadRecord,
      ...request,
    },
  );
  for (;;) {
    const step = await reader.next();
    if (step.done) return { rows, bad, ...step.value };
    if (step.value.length === 0) throw new Error('The reader yielded an empty batch.');
    if (onBatch) onBatch(step.value);
    else for (const row of rowsOf(step.value)) rows.push(row);
  }
}

/** A source that notes each range asked of it. */
export function watched(bytes) {
  const ranges = [];
  const source = bytesSource(bytes);
  const read = (start, end) => {
    ranges.push({ start, end });
    return source.read(start, end);
  };
  return { ...source, read, ranges };
}

const signed = (bits) => fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 });
/** Years 1 to 9999, which every peer can show. */
const micros = fc.bigInt(-62_135_596_800_000_000n, 253_402_300_799_999_999n);

const SIMPLE_VALUES = {
  boolean: fc.boolean(),
  tinyint: signed(8),
  smallint: signed(16),
  int: signed(32),
  bigint: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  float: fc.float(),
  double: fc.double(),
  string: fc.string({ unit: 'binary', maxLength: 24 }),
  binary: fc.uint8Array({ maxLength: 80 }),
  date: fc.integer({ min: -719_162, max: 2_932_896 }),
  timestamp: micros,
  timestamp_ntz: micros,
};

export const LEAF_TYPES = [
  ...Object.keys(SIMPLE_VALUES).map((kind) => ({ kind })),
  ...[decimal(9, 2), decimal(10, 0), decimal(18, 18), decimal(19, 4), decimal(38, 10)],
];

export const numbered = (types) => types.map((type, i) => ({ name: `f${i}`, type }));

function anyType(depth) {
  const leaf = fc.constantFrom(...LEAF_TYPES);
  if (depth === 0) return leaf;
  const inner = anyType(depth - 1);
  return fc.oneof(
    leaf,
    inner.map(arrayOf),
    fc.tuple(inner, inner).map(([key, value]) => mapOf(key, value)),
    fc.array(inner, { minLength: 1, maxLength: 3 }).map((types) => structOf(numbered(types))),
  );
}

function present(type) {
  switch (type.kind) {
    case 'decimal':
      return fc.bigInt(1n - 10n ** BigInt(type.precision), 10n ** BigInt(type.precision) - 1n);
    case 'array':
      return fc.array(nullable(type.element), { maxLength: 3 });
    case 'map':
      return fc.array(fc.tuple(present(type.key), nullable(type.value)), { maxLength: 3 });
    case 'struct':
      return anyRow(type.fields);
    default:
      return SIMPLE_VALUES[type.kind];
  }
}

const nullable = (type) => fc.option(present(type), { freq: 5 });

export const anyRow = (schema) => fc.tuple(...schema.map(({ type }) => nullable(type))).map((row) => [...row]);

/** Rows are drawn from a pool, so that some tables get dictionaries and others do not. */
export const anyTable = fc
  .array(anyType(3), { minLength: 1, maxLength: 3 })
  .map(numbered)
  .chain((schema) =>
    fc
      .tuple(
        fc.array(anyRow(schema), { minLength: 1, maxLength: 30 }),
        fc.array(fc.nat(), { maxLength: 300, size: 'max' }),
      )
      .map(([pool, draws]) => ({ schema, rows: draws.map((draw) => pool[draw % pool.length]) })),
  );
