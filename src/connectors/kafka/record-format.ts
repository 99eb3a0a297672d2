/** A table's `record_format`, with what Avro asks of a schema registry on the way. */
import type { Batch } from '../../columns/batch.ts';
import type { Schema } from '../../columns/types.ts';
import { type BytesVector, nulls } from '../../columns/vector.ts';
import { AvroDecoder, schemaIdOf } from '../../formats/avro/decoder.ts';
import { avroRecordWriter } from '../../formats/avro/encoder.ts';
import { AvroFault, avroSchemaFor, parseAvroSchema } from '../../formats/avro/schema.ts';
import { type Messages, SPAN_WORDS, VALUE } from '../../formats/kafka/messages.ts';
import { messageDecoder, messageEncoder, rowByRow } from '../../formats/messages/formats.ts';
import type { RecordDecoder } from '../../formats/records/records.ts';
import type { Options } from '../../options.ts';
import type { Platform } from '../../platform/platform.ts';
import type { KafkaColumns } from './columns.ts';
import { SchemaRegistry } from './schema-registry.ts';

type RecordColumns = NonNullable<KafkaColumns['record']>;

export interface RecordReader {
  readonly decoder: RecordDecoder;
  /** Awaited before the messages are decoded. `tick` is awaited between requests. */
  prepare?(platform: Platform, messages: Messages, tick: () => Promise<void>): Promise<void>;
}

/** The values are valid until the next call. */
export type RecordWriter = (platform: Platform, batch: Batch, topic: string) => Promise<BytesVector>;

export function recordReader({ format, schema }: RecordColumns, options: Options): RecordReader {
  if (format !== 'avro') return { decoder: messageDecoder(format, schema, options) };
  const registry = SchemaRegistry.from(options);
  if (!registry)
    return fitting(options, () => ({ decoder: new AvroDecoder(schema, parseAvroSchema(avroText(schema, options))) }));
  const decoder = new AvroDecoder(schema);
  return {
    decoder,
    async prepare(platform, { count, bytes, spans }, tick) {
      for (let cell = VALUE; cell < count * SPAN_WORDS; cell += SPAN_WORDS) {
        const id = spans[cell] < 0 ? -1 : schemaIdOf(bytes, spans[cell], spans[cell + 1]);
        if (id < 0 || decoder.knows(id)) continue;
        decoder.learn(id, await registry.schema(platform, id));
        await tick();
      }
    },
  };
}

export function recordWriter({ format, schema }: RecordColumns, options: Options): RecordWriter {
  if (format !== 'avro') {
    const encode = messageEncoder(format, schema, options);
    return async (_, batch) => encode(batch);
  }
  const registry = SchemaRegistry.from(options);
  const text = avroText(schema, options);
  const avro = fitting(options, () => parseAvroSchema(text));
  const noRows = schema.map(({ type }) => nulls(type, 0));
  fitting(options, () => avroRecordWriter(avro, schema, noRows));
  const ids = new Map<string, number>();
  let frame = new Uint8Array(0);
  const encode = rowByRow(({ columns }) => {
    const write = avroRecordWriter(avro, schema, columns);
    return (out, row) => {
      out.copy(frame);
      write(out, row);
    };
  });
  return async (platform, batch, topic) => {
    if (registry) {
      const id = ids.get(topic) ?? (await registry.register(platform, topic, text));
      ids.set(topic, id);
      frame = Uint8Array.of(0, id >> 24, id >> 16, id >> 8, id);
    }
    return encode(batch);
  };
}

function avroText(schema: Schema, options: Options): string {
  return options.text('avroSchema') ?? avroSchemaFor(schema);
}

function fitting<T>(options: Options, make: () => T): T {
  try {
    return make();
  } catch (error) {
    throw error instanceof AvroFault
      ? options.invalid('avroSchema', `does not suit its columns: ${error.message}`)
      : error;
  }
}
