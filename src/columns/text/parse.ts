/** Chooses the parser for a type, as strict as files are read: `1.5` is no INT, and `yes` is no BOOLEAN. */

import { type DataType, isNested } from '../types.ts';
import { utf8, type Value, valueAt } from '../values.ts';
import { allocate, type FixedVector } from '../vector.ts';
import { isWord, trimEnd, trimStart } from './ascii.ts';
import { parseDate, parseTimestamp, parseTimestampNtz } from './datetime.ts';
import { parseDecimal } from './decimal.ts';
import { parseDouble, parseFloat32 } from './float.ts';
import { parseInt32, parseInt64 } from './integer.ts';
import { UTC, type Zone } from './zone.ts';

/** Stores the value of `bytes[start .. end)` at `row` of `values`, which must be those of a vector of its type. */
export type ScalarParser = (
  bytes: Uint8Array,
  start: number,
  end: number,
  values: FixedVector['values'],
  row: number,
) => boolean;

function parseBoolean(bytes: Uint8Array, start: number, end: number, out: Uint8Array, row: number): boolean {
  const first = trimStart(bytes, start, end);
  const last = trimEnd(bytes, first, end);
  out[row] = isWord(bytes, first, last, 'true') ? 1 : 0;
  return out[row] === 1 || isWord(bytes, first, last, 'false');
}

/** For the types of fixed width. To any other, no text is valid. */
export function scalarParser(type: DataType, zone = UTC): ScalarParser {
  return parserOf(type, zone) as ScalarParser;
}

function parserOf(
  type: DataType,
  zone: Zone,
): (bytes: Uint8Array, start: number, end: number, out: never, row: number) => boolean {
  switch (type.kind) {
    case 'boolean':
      return parseBoolean;
    case 'tinyint':
    case 'smallint': {
      const limit = type.kind === 'tinyint' ? 128 : 32768;
      return (bytes, start, end, out: Int32Array, row) =>
        parseInt32(bytes, start, end, out, row) && out[row] >= -limit && out[row] < limit;
    }
    case 'int':
      return parseInt32;
    case 'bigint':
      return parseInt64;
    case 'float':
      return parseFloat32;
    case 'double':
      return parseDouble;
    case 'decimal':
      return (bytes, start, end, out, row) => parseDecimal(bytes, start, end, out, row, type);
    case 'date':
      return (bytes, start, end, out, row) => parseDate(bytes, start, end, out, row, true);
    case 'timestamp':
      return (bytes, start, end, out, row) => parseTimestamp(bytes, start, end, out, row, true, zone);
    case 'timestamp_ntz':
      return (bytes, start, end, out, row) => parseTimestampNtz(bytes, start, end, out, row, true);
    default:
      return () => false;
  }
}

/** The slow way, for one value. `undefined` if the text is not of the type. */
export function parseValue(type: DataType, text: string, zone = UTC): Value | undefined {
  if (type.kind === 'string') return text;
  const bytes = utf8(text);
  if (type.kind === 'binary') return bytes;
  if (isNested(type)) return undefined;
  const vector = allocate(type, 1) as FixedVector;
  return scalarParser(type, zone)(bytes, 0, bytes.length, vector.values, 0) ? valueAt(vector, 0) : undefined;
}
