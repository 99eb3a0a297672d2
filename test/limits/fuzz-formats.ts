/** Files and messages. Where a second opinion or a checksum can tell the right answer, it must be that one. */
import { deepStrictEqual } from 'node:assert';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { compress as lz4Frame } from 'lz4js';
import { HEADER_BYTES } from '../../src/formats/kafka/record-batch.ts';
import { seal } from '../../src/platform/kafka/seal.ts';
import { parseType } from '../../src/sql/parse.ts';
import * as parquet from '../formats/parquet-fixtures.ts';
import { read } from '../formats/text-reading.ts';
import { around, zstdFrame } from '../kafka/batches.ts';
import { EARLIEST, KAFKA } from '../kafka/topics.ts';
import { recordBatch, recordsIn } from '../simulation/memory-kafka.ts';
import { range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';
import type { Mutator } from './mutator.ts';
import { answerOf, settled } from './outcomes.ts';

const SCALARS = 'n INT, s STRING, d DECIMAL(20,2), f DOUBLE, day DATE, at TIMESTAMP, b BOOLEAN';
const NESTED = `${SCALARS}, a ARRAY<BIGINT>, m MAP<STRING, STRUCT<x: BINARY>>`;
const ROW = { n: -12, s: 'é"\n', d: 1.25, f: 1e-7, day: '2026-02-28', at: '2026-02-28T01:02:03.5+01:00', b: true };
const OBJECT = { ...ROW, a: [1, null], m: { k: { x: 'AQI=' } } };

const schemaOf = (columns: string) => parseType(columns).fields;
const jsonLines = (values) => Buffer.from(values.map((value) => `${JSON.stringify(value)}\n`).join(''));

/** How the bytes come in chunks must make no difference. */
async function readText(mutator: Mutator, format, columns, bytes, options = {}) {
  const action = mutator.pick(['drop', 'null']);
  const rows = (chunk) =>
    answerOf(async () => (await read(format, schemaOf(columns), bytes, options, { chunk, action })).rows);
  deepStrictEqual(await rows(1 + mutator.below(90)), await rows(1 << 20));
}

export async function csv() {
  const row = '-12,"é"",x",1.25,1e-7,2026-02-28,2026-02-28 01:02:03.5,true\r\n';
  const text = `n,s,d,f,day,at,b\n${row}${row},,,,,,\n${row}`;
  const files = [Buffer.from(text), gzipSync(text), Buffer.from(`\ufeff${text}`, 'utf16le')];
  return (mutator: Mutator) => {
    const options = { header: 'true', multiLine: mutator.pick(['true', 'false']) };
    return readText(mutator, 'csv', SCALARS, mutator.bytes(mutator.pick(files)), options);
  };
}

export async function json() {
  return async (mutator: Mutator) => {
    const lines = jsonLines([OBJECT, mutator.tree(OBJECT), [OBJECT]]);
    const options = { multiLine: mutator.pick(['true', 'false']) };
    await readText(mutator, 'json', NESTED, mutator.below(3) === 0 ? lines : mutator.bytes(lines), options);

    const line = Buffer.from(mutator.bytes(jsonLines([{ s: ROW.s, other: OBJECT }]))).toString();
    const parsed = await Promise.resolve(line)
      .then(JSON.parse)
      .catch(() => undefined);
    if (typeof parsed?.s !== 'string' || /[\r\n]./s.test(line) || !parsed.s.isWellFormed()) return;
    deepStrictEqual((await read('json', schemaOf('s STRING'), line)).rows, [[parsed.s]]);
  };
}

export async function debezium() {
  const fields = [
    { field: 'd', type: 'bytes', name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } },
    { field: 'day', type: 'int32', name: 'io.debezium.time.Date' },
    { field: 'at', type: 'int64', name: 'io.debezium.time.MicroTimestamp' },
    { field: 'a', type: 'array', items: { type: 'int64' } },
  ];
  const row = { ...OBJECT, d: 'AQI=', day: 20_000, at: 1e15 };
  const schema = { type: 'struct', fields: ['before', 'after'].map((field) => ({ type: 'struct', field, fields })) };
  const events = [
    { schema, payload: { op: 'u', before: row, after: row } },
    { op: 'd', before: OBJECT, after: null },
  ];
  return (mutator: Mutator) => {
    const bytes = mutator.below(2) ? jsonLines([mutator.tree(mutator.pick(events))]) : mutator.bytes(jsonLines(events));
    return readText(mutator, 'debezium-json', NESTED, bytes);
  };
}

export async function avro() {
  const record = (name, fields) => ({
    type: 'record',
    name,
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  });
  const schema = record('R', {
    n: 'int',
    s: { type: 'enum', name: 'E', symbols: ['A', 'B'] },
    d: { type: 'bytes', logicalType: 'decimal', precision: 4, scale: 1 },
    at: { type: 'long', logicalType: 'timestamp-millis' },
    a: { type: 'array', items: ['null', 'long'] },
    m: { type: 'map', values: record('M', { x: { type: 'fixed', name: 'F', size: 2 } }) },
    next: ['null', 'R'],
  });
  const value = Buffer.from('360204ff8501040206000002026b01020000', 'hex');
  return async (mutator: Mutator) => {
    const world = new World();
    await world.kafka.send('in', [{ value }, ...range(0, 20).map(() => ({ value: mutator.bytes(value) }))]);
    const given = JSON.stringify(mutator.below(2) === 0 ? schema : mutator.tree(schema));
    const options = `${KAFKA}, ${EARLIEST}, 'record_format'='avro', 'avroSchema'='${given}', 'bad_records_action'='IGNORE'`;
    await settled(world, `CREATE TABLE t (${NESTED}) WITH (${options}); SELECT * FROM t`);
  };
}

/** One LZ4 block that is all literals. */
function lz4Block(bytes: Uint8Array) {
  const rest = bytes.length - 15;
  const length = rest < 0 ? [bytes.length << 4] : [0xf0, ...Array(Math.floor(rest / 255)).fill(255), rest % 255];
  return Uint8Array.from([...length, ...bytes]);
}

/** Our own files with nested columns, and another writer's in every codec and encoding. */
export async function parquetFiles() {
  const own = fc.sample(parquet.anyTable, { seed: 9, numRuns: 12 });
  const files = own.map(({ schema, rows }) => ({ schema, bytes: parquet.write(schema, rows.slice(0, 40)).bytes }));
  const compressors = { GZIP: gzipSync, BROTLI: brotliCompressSync, ZSTD: zstdFrame, LZ4_RAW: lz4Block, LZ4: lz4Block };
  const columns = [
    ['INT', 'INT32', 'DELTA_BINARY_PACKED', (i) => i * i],
    ['BIGINT', 'INT64', 'DELTA_BINARY_PACKED', (i) => BigInt(i) ** 9n],
    ['DOUBLE', 'DOUBLE', 'BYTE_STREAM_SPLIT', (i) => i / 3],
    ['BOOLEAN', 'BOOLEAN', 'RLE', (i) => i > 20],
    ['STRING', 'STRING', 'DELTA_LENGTH_BYTE_ARRAY', (i) => `é${i}`],
    ['STRING', 'STRING', 'DELTA_BYTE_ARRAY', (i) => `text${i}`],
    ['STRING', 'STRING', 'RLE_DICTIONARY', (i) => `${i % 3}`],
  ];
  for (const codec of ['UNCOMPRESSED', 'SNAPPY', ...Object.keys(compressors)]) {
    for (const [ours, type, encoding, make] of columns) {
      const data = range(0, 40).map((i) => (i % 7 === 0 ? null : make(i)));
      const written = parquetWriteBuffer({ columnData: [{ name: 'c', type, encoding, data }], codec, compressors });
      const file = { schema: schemaOf(`c ${ours}`), bytes: new Uint8Array(written) };
      deepStrictEqual((await parquet.read(file.schema, file.bytes)).rows.flat(), data);
      files.push(file);
    }
  }
  return async (mutator: Mutator) => {
    const { schema, bytes } = mutator.pick(mutator.below(3) === 0 ? files.slice(0, own.length) : files);
    await answerOf(() => parquet.read(schema, mutator.bytes(bytes)));
  };
}

export async function recordBatches() {
  const records = range(0, 4).map((i) => ({ key: `k${i}`, value: 'value '.repeat(9 * i), headers: [['h', 'x']] }));
  const plain = recordBatch(records).subarray(HEADER_BYTES);
  const batches = [
    ...['none', 'gzip', 'snappy'].map((codec) => recordBatch(records, 0, codec)),
    around(lz4Frame(plain), 'lz4', records.length),
    around(zstdFrame(plain), 'zstd', records.length),
  ];
  const values = (bytes) => recordsIn({ records: bytes, aborted: [] }, 0).map(({ value }) => value);
  const expected = records.map(({ value }) => value);
  for (const batch of batches) deepStrictEqual(values(batch), expected);
  return async (mutator: Mutator) => {
    const batch = mutator.bytes(mutator.pick(batches));
    // The offset lies outside the checksum, and may put any of the records before the start.
    const found = (await answerOf(() => values(batch))) ?? [];
    deepStrictEqual(found, expected.slice(expected.length - found.length));
    if (batch.length < HEADER_BYTES) return;
    seal(batch);
    await answerOf(() => values(batch));
  };
}
