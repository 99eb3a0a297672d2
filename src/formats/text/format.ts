/** The `text` format: each line is a row of one STRING column, empty lines included. */
import { type Schema, STRING, typeName } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Format } from '../format.ts';
import { bytesDecoder } from '../records/column-decoders.ts';
import { encodingOption } from '../records/encoding.ts';
import { findLines } from '../records/lines.ts';
import { textFileReader } from '../records/read-file.ts';
import type { RecordDecoder } from '../records/records.ts';
import { MAX_RECORDS } from '../records/workspace.ts';

export const textFormat: Format = (schema, options) => {
  const decoder = textDecoder(schema);
  const encoding = encodingOption(options);
  return textFileReader({ encoding, find: findLines, multiLine: false, oversizeAdvice: '', decoder });
};

export function textDecoder(schema: Schema): RecordDecoder {
  if (schema.length !== 1 || schema[0].type.kind !== 'string') {
    const columns = schema.map(({ name, type }) => `${name} ${typeName(type)}`).join(', ');
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      `The text format reads each line into one STRING column, not (${columns}). Declare (value STRING), or use csv.`,
    );
  }
  return {
    schema,
    columns: [bytesDecoder(STRING, false)],
    capacity: MAX_RECORDS,
    split({ space, count, table }) {
      return { space, count, table, faults: new Map(), spans: () => ({ space, cells: table, first: 0, stride: 3 }) };
    },
  };
}
