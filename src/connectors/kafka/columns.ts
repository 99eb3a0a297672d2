/** Which part of a message each column of a Kafka table is. */
import { type Field, type Schema, sameName, sameType, typeName } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import { METADATA_TYPES, type Metadata } from '../../formats/kafka/metadata-columns.ts';
import { TEXT_FORMATS } from '../../formats/messages/formats.ts';
import type { Options } from '../../options.ts';

const RECORD_FORMATS = [...TEXT_FORMATS, 'avro'] as const;
const METADATA = Object.keys(METADATA_TYPES) as Metadata[];

export type RecordFormat = (typeof RECORD_FORMATS)[number];

export interface KafkaColumns {
  readonly schema: Schema;
  /** For each column: which metadata it is, or its position in `record`. */
  readonly sources: readonly (Metadata | number)[];
  /** The columns that the value holds. Absent if the table has only Spark's, and so the value as it is. */
  readonly record?: { readonly format: RecordFormat; readonly schema: Schema };
}

/** Beside a record's own columns, metadata is named with a leading `_`. */
export function kafkaColumns(declared: Schema, options: Options): KafkaColumns {
  const named = (prefix: string, { name }: Field) => METADATA.find((each) => sameName(prefix + each, name));
  const format =
    options.choice('record_format', RECORD_FORMATS) ?? (declared.every((it) => named('', it)) ? undefined : 'csv');
  const prefix = format ? '_' : '';
  const fieldOf = (name: Metadata): Field => ({ name: prefix + name, type: METADATA_TYPES[name] });
  const given = declared.length > 0 || format ? declared : METADATA.filter((name) => name !== 'headers').map(fieldOf);
  const hasHeaders = given.some((field) => named(prefix, field) === 'headers');
  const includeHeaders = options.flag('includeHeaders') ?? hasHeaders;
  if (hasHeaders && !includeHeaders)
    throw options.invalid('includeHeaders', `contradicts its column "${prefix}headers"`);
  const schema = includeHeaders && !hasHeaders ? [...given, fieldOf('headers')] : given;

  const own = schema.filter((field) => !named(prefix, field));
  if (format && own.length === 0) throw options.invalid('record_format', 'needs a list of the columns of its records');
  const sources = schema.map((field) => {
    const metadata = named(prefix, field);
    if (metadata) checkType(field, metadata, format === undefined);
    return metadata ?? own.indexOf(field);
  });
  return { schema, sources, record: format && { format, schema: own } };
}

function checkType({ name, type }: Field, metadata: Metadata, mayBeOwn: boolean): void {
  const wanted = METADATA_TYPES[metadata];
  if (sameType(type, wanted) || (wanted.kind === 'binary' && type.kind === 'string')) return;
  const types = typeName(wanted) + (wanted.kind === 'binary' ? ' or STRING' : '');
  const otherwise = mayBeOwn ? "set 'record_format' to read it from the value" : 'rename it';
  const message = `Column "${name}" is the Kafka message's ${metadata}. Declare it as ${types}, or ${otherwise}.`;
  throw new HeadraceError('TYPE_MISMATCH', message);
}
