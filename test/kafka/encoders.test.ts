/** The quick encoders against `to_json`, which Spark judges, and against the decoders. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { batchOf, rowsOf } from '../../src/columns/batch.ts';
import { fromUtf8, valuesOf } from '../../src/columns/values.ts';
import { jsonWriter } from '../../src/engine/functions/documents/json-writer.ts';
import { AvroDecoder } from '../../src/formats/avro/decoder.ts';
import { avroRecordWriter } from '../../src/formats/avro/encoder.ts';
import { avroSchemaFor, parseAvroSchema } from '../../src/formats/avro/schema.ts';
import { MessageRows } from '../../src/formats/kafka/message-rows.ts';
import { readMessages } from '../../src/formats/kafka/messages.ts';
import { messageDecoder, messageEncoder, rowByRow } from '../../src/formats/messages/formats.ts';
import { Options } from '../../src/options.ts';
import { parseType } from '../../src/sql/parse.ts';
import { recordBatch } from '../simulation/memory-kafka.ts';

const short = fc.tuple(fc.integer(), fc.nat(9)).map(([digits, scale]) => digits / 10 ** scale);
const text = fc.string({ unit: fc.constantFrom(...'a ,"\\\n\r\t\x1fé😀'), minLength: 1 });
const within = (limit: bigint) => fc.bigInt(1n - limit, limit - 1n);
const micros = fc.bigInt(-60_000_000_000_000_000n, 250_000_000_000_000_000n);
const SCALARS = {
  BOOLEAN: fc.boolean(),
  INT: fc.integer(),
  BIGINT: fc.oneof(within(2n ** 63n), within(2n ** 54n)),
  FLOAT: fc.oneof(fc.float(), short.map(Math.fround)),
  DOUBLE: fc.oneof(fc.double(), short),
  'DECIMAL(8,2)': within(10n ** 8n),
  'DECIMAL(18,5)': within(10n ** 18n),
  'DECIMAL(38,6)': within(10n ** 38n),
  STRING: text,
  DATE: fc.integer({ min: -700_000, max: 2_900_000 }),
  TIMESTAMP: micros,
  TIMESTAMP_NTZ: micros,
};
const NESTED = {
  BINARY: fc.uint8Array({ minLength: 1 }),
  'ARRAY<STRUCT<s: STRING, d: DOUBLE>>': fc.array(fc.option(fc.tuple(fc.option(text), fc.option(short)))),
  'MAP<STRING, ARRAY<INT>>': fc.uniqueArray(fc.tuple(text, fc.option(fc.array(fc.option(fc.integer())))), {
    selector: ([key]) => key,
  }),
};
const options = (properties = {}) => new Options(properties, 'the test');

function table(types) {
  const type = parseType(
    Object.keys(types)
      .map((name, i) => `c${i} ${name}`)
      .join(),
  );
  const rows = fc.sample(fc.tuple(...Object.values(types).map((values) => fc.option(values))), {
    seed: 6,
    numRuns: 500,
  });
  return { type, schema: type.fields, rows, batch: batchOf(type.fields, rows) };
}

test.each([{}, { timezone: 'Asia/Kolkata', ignorenullfields: 'false' }, { dateformat: `d"M"yyyy` }])(
  'JSON with %j is what to_json gives',
  (given) => {
    const inMilliseconds = micros.map((value) => value - (value % 1000n));
    const maps = { 'MAP<INT, INT>': fc.constant([[1, 2]]) };
    const { type, schema, rows, batch } = table({
      ...SCALARS,
      ...NESTED,
      ...maps,
      TIMESTAMP: inMilliseconds,
      TIMESTAMP_NTZ: inMilliseconds,
    });
    const written = valuesOf(messageEncoder('json', schema, options(given))(batch)).map(fromUtf8);
    expect(written).toEqual(rows.map(jsonWriter(type, options(given))));
  },
);

test.each(['csv', 'json', 'debezium-json', 'avro'])('what is written as %s reads back', (format) => {
  const { schema, rows, batch } = table(format === 'csv' ? SCALARS : { ...SCALARS, ...NESTED });
  const avro = parseAvroSchema(avroSchemaFor(schema));
  const [encode, decoder] =
    format === 'avro'
      ? [rowByRow(({ columns }) => avroRecordWriter(avro, schema, columns)), new AvroDecoder(schema, avro)]
      : [messageEncoder(format, schema, options()), messageDecoder(format, schema, options())];
  const records = recordBatch(valuesOf(encode(batch)).map((value) => ({ value })));
  const columns = [...schema.keys()];
  const reader = new MessageRows({ schema, sources: columns, decoder }, { columns }, (_, { cause }) =>
    expect.unreachable(cause),
  );
  const read = [...readMessages({ records, aborted: [] }, 0, rows.length, 'test')].flatMap((messages) => [
    ...reader.of(messages, 't', 0),
  ]);
  expect(read.flatMap(rowsOf)).toEqual(rows);
});
