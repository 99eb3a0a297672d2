/** What FROM_JSON and FROM_CSV share: a schema and options given as arguments, and how they read a scalar's text. */

import { COMMA } from '../../../columns/text/ascii.ts';
import { parseDate, parseTimestamp, parseTimestampNtz } from '../../../columns/text/datetime.ts';
import { type ScalarParser, scalarParser } from '../../../columns/text/parse.ts';
import { type DataType, mapOf, STRING, sameType, typeName } from '../../../columns/types.ts';
import { fromUtf8 } from '../../../columns/values.ts';
import type { BytesVector, Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { PATTERN_OPTIONS } from '../../../formats/records/column-decoders.ts';
import { zoneOption } from '../../../formats/zone-option.ts';
import { Options } from '../../../options.ts';
import { excerpt } from '../../../sql/literals.ts';
import { parseType } from '../../../sql/parse.ts';
import { sessionZone } from '../../session-zone.ts';
import { exactParser } from '../dates/text.ts';
import { constantValue, type Invocation, mismatch } from '../function.ts';

export type TextParsers = (type: DataType) => ScalarParser;

/** The field that gets the text of a record that does not fit. */
export const CORRUPT_RECORD = '_corrupt_record';

export function schemaArgument(invocation: Invocation): DataType {
  const { name, args, at } = invocation;
  const text = constantValue(invocation, args[1], 'the schema');
  if (typeof text !== 'string')
    throw mismatch({ ...invocation, args: [args[1]] }, "a schema such as 'id INT, name STRING'");
  try {
    const type = parseType(text);
    const corrupt = type.kind === 'struct' ? type.fields.find((field) => field.name === CORRUPT_RECORD) : undefined;
    if (!corrupt || (name === 'from_json' && corrupt.type.kind === 'string')) return type;
    throw new HeadraceError('UNSUPPORTED', `The field ${CORRUPT_RECORD} is supported only as a STRING of FROM_JSON.`);
  } catch (error) {
    if (!(error instanceof HeadraceError)) throw error;
    throw new HeadraceError(error.code, `In the schema of ${name.toUpperCase()}: ${error.message}`, at);
  }
}

export function optionsArgument(invocation: Invocation, index: number): Options {
  const arg = invocation.args[index];
  const entries = (arg ? (constantValue(invocation, arg, 'the options') ?? []) : []) as readonly (readonly [
    string,
    string,
  ])[];
  if (arg && (arg.type.kind !== 'map' || (entries.length > 0 && !sameType(arg.type, mapOf(STRING, STRING))))) {
    throw mismatch({ ...invocation, args: [arg] }, "options such as map('dateFormat', 'dd/MM/yyyy')");
  }
  const properties = Object.fromEntries(entries.map(([key, value]) => [key.toLowerCase(), String(value)]));
  return new Options(
    properties,
    invocation.name.toUpperCase(),
    new Map(Object.keys(properties).map((key) => [key, invocation.at])),
  );
}

/** What to do about a row of `texts` that does not fit `type`. */
export function modeOption(
  { name }: Invocation,
  type: DataType,
  options: Options,
): (texts: Vector, row: number) => void {
  if (options.choice('mode', ['PERMISSIVE', 'FAILFAST']) !== 'FAILFAST') return () => {};
  return (texts, row) => {
    const { data, offsets } = texts as BytesVector;
    const text = excerpt(fromUtf8(data.subarray(offsets[row], offsets[row + 1])));
    const advice = "Fix the text, or leave out 'mode' to get NULL";
    throw new HeadraceError('BAD_DATA', `${name.toUpperCase()} cannot read "${text}" as ${typeName(type)}. ${advice}.`);
  };
}

export function textParsers(options: Options): TextParsers {
  const zone = zoneOption(options, sessionZone());
  const usual = {
    date: parseDate,
    timestamp: (bytes: Uint8Array, start: number, end: number, out: Int32Array, row: number) =>
      parseTimestamp(bytes, start, end, out, row, false, zone),
    timestamp_ntz: (bytes: Uint8Array, start: number, end: number, out: Int32Array, row: number) =>
      parseTimestampNtz(bytes, start, end, out, row, true),
  };
  const dated = new Map<string, ScalarParser>();
  for (const [kind, name] of PATTERN_OPTIONS) {
    const pattern = options.text(name);
    dated.set(kind, (pattern === undefined ? usual[kind] : exactParser(pattern, kind, zone)) as ScalarParser);
  }
  return (type) =>
    dated.get(type.kind) ?? (type.kind === 'decimal' ? withCommas(scalarParser(type)) : scalarParser(type));
}

/** `1,000.5` */
function withCommas(parse: ScalarParser): ScalarParser {
  return (bytes, start, end, out, row) => {
    if (parse(bytes, start, end, out, row)) return true;
    const digits = bytes.subarray(start, end).filter((byte) => byte !== COMMA);
    return parse(digits, 0, digits.length, out, row);
  };
}
