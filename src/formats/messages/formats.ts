/** The formats of one message: how its value becomes rows, and how a row becomes a value. */
import type { Batch } from '../../columns/batch.ts';
import { isRetraction } from '../../columns/row-kinds.ts';
import { BINARY, type Schema } from '../../columns/types.ts';
import type { BytesVector } from '../../columns/vector.ts';
import type { Options } from '../../options.ts';
import { ByteWriter } from '../byte-writer.ts';
import { CsvDecoder, csvColumns } from '../csv/decoder.ts';
import { dialectOptions } from '../csv/dialect.ts';
import { csvRecordWriter } from '../csv/encoder.ts';
import { DebeziumDecoder } from '../debezium/decoder.ts';
import { TIMESTAMP_UNITS } from '../debezium/spellings.ts';
import { JsonDecoder } from '../json/decoder.ts';
import { JsonEncoder } from '../json/encoder.ts';
import { spellingOptions } from '../records/column-decoders.ts';
import { isLineEnd } from '../records/lines.ts';
import type { RecordDecoder } from '../records/records.ts';
import { scalarWriters, type ValueWriter } from '../records/scalar-writers.ts';

export const TEXT_FORMATS = ['csv', 'json', 'debezium-json'] as const;
export type TextFormat = (typeof TEXT_FORMATS)[number];

/** Gives one value for each row. The result is valid until the next call. */
export type MessageEncoder = (batch: Batch) => BytesVector;

/** Checks the schema, and reads the format's options. */
export function messageDecoder(format: TextFormat, schema: Schema, options: Options): RecordDecoder {
  const spellings = spellingOptions(options);
  switch (format) {
    case 'json':
      return new JsonDecoder(schema, spellings, '');
    case 'debezium-json':
      return new DebeziumDecoder(schema, { spellings, unit: options.choice('timestampUnit', TIMESTAMP_UNITS) }, '');
    case 'csv': {
      // StreamSQL fills up a short message with NULL.
      const dialect = { ...dialectOptions(options, 'message'), padsRecords: true };
      return withoutLineEnds(new CsvDecoder(schema, csvColumns(schema, dialect, spellings), dialect));
    }
  }
}

/** Checks the schema, and reads the format's options. */
export function messageEncoder(format: TextFormat, schema: Schema, options: Options): MessageEncoder {
  if (format === 'csv') {
    const [dialect, scalars] = [dialectOptions(options, 'message'), scalarWriters(options)];
    csvColumns(schema, dialect, spellingOptions(options));
    return rowByRow(({ columns }) => csvRecordWriter(columns, dialect, scalars));
  }
  const json = new JsonEncoder(options, format === 'json');
  return rowByRow(({ columns, kinds }) => {
    const write = json.object(schema, columns);
    return format === 'json' ? write : asEvent(write, kinds);
  });
}

export function rowByRow(writerFor: (batch: Batch) => ValueWriter): MessageEncoder {
  const out = new ByteWriter();
  // Kept between batches: once no such closure lives, a collection discards their compiled code.
  let write: ValueWriter;
  return (batch) => {
    const { length } = batch;
    write = writerFor(batch);
    const offsets = new Int32Array(length + 1);
    out.length = 0;
    for (let row = 0; row < length; row++) {
      write(out, row);
      offsets[row + 1] = out.length;
    }
    return { layout: 'bytes', type: BINARY, length, validity: null, offsets, data: out.written() };
  };
}

/** As Flink writes them: an update is a delete and then an insert. */
function asEvent(write: ValueWriter, kinds?: Uint8Array): ValueWriter {
  return (out, row) => {
    const retracts = kinds !== undefined && isRetraction(kinds[row]);
    out.ascii(retracts ? '{"before":' : '{"before":null,"after":');
    write(out, row);
    out.ascii(retracts ? ',"after":null,"op":"d"}' : ',"op":"c"}');
  };
}

/** A producer that sends lines may leave them their ends. */
function withoutLineEnds(decoder: RecordDecoder): RecordDecoder {
  const { schema, columns, capacity } = decoder;
  return {
    schema,
    columns,
    capacity,
    split(records, wanted) {
      const { space, table, count } = records;
      for (let end = 1; end < 3 * count; end += 3) {
        while (table[end] > table[end - 1] && isLineEnd(space.bytes[table[end] - 1])) table[end]--;
      }
      return decoder.split(records, wanted);
    },
  };
}
