/** How Debezium writes dates, timestamps and decimals. Only a field's schema, or an option, says what a number means. */
import { setTimestamp } from '../../columns/text/calendar.ts';
import { parseInt32, parseInt64 } from '../../columns/text/integer.ts';
import type { ScalarParser } from '../../columns/text/parse.ts';
import type { DataType } from '../../columns/types.ts';
import { fromUtf8, utf8 } from '../../columns/values.ts';
import { int64ToNumber, nanosToMicros } from '../../columns/words.ts';
import { isString } from '../json/cells.ts';
import { OPEN_OBJECT } from '../json/syntax.ts';
import type { Spelling, Spellings } from '../records/column-decoders.ts';

export const TIMESTAMP_UNITS = ['seconds', 'milliseconds', 'microseconds', 'nanoseconds'] as const;

type Unit = (typeof TIMESTAMP_UNITS)[number] | 'days';

/** What the table's options say. */
export interface Defaults {
  readonly spellings: Spellings;
  readonly unit?: Unit;
}

/** A field's logical type in a Kafka Connect schema. */
export interface Logical {
  readonly name?: string;
  readonly scale?: number;
}

const UNITS = new Map<string | undefined, Unit>([
  ['io.debezium.time.Date', 'days'],
  ['io.debezium.time.Timestamp', 'milliseconds'],
  ['io.debezium.time.MicroTimestamp', 'microseconds'],
  ['io.debezium.time.NanoTimestamp', 'nanoseconds'],
  ['org.apache.kafka.connect.data.Date', 'days'],
  ['org.apache.kafka.connect.data.Timestamp', 'milliseconds'],
]);
const MICROSECONDS = { days: 86_400e6, seconds: 1e6, milliseconds: 1000 };

const DECIMAL = 'org.apache.kafka.connect.data.Decimal';
const VARIABLE_DECIMAL = 'io.debezium.data.VariableScaleDecimal';
/** Far more than 38 digits take, so that no value makes a huge BigInt. */
const LONGEST_DECIMAL_BYTES = 256;

const UNIT_ADVICE = " (for a number, set 'timestampUnit' to its unit, such as 'milliseconds' or 'microseconds')";
const BASE64_ADVICE =
  " (if it is base64, set the connector's decimal.handling.mode=string, or send the events' schema)";

export function debeziumSpelling(type: DataType, { name, scale }: Logical, defaults: Defaults): Spelling {
  const spelling = defaults.spellings(type);
  const unit = UNITS.get(name);
  if (type.kind === 'date') return orNumber(spelling, (unit ?? 'days') === 'days' ? parseDays : () => false);
  if (type.kind === 'timestamp' || type.kind === 'timestamp_ntz') {
    const known = unit ?? defaults.unit;
    if (known) return orNumber(spelling, epochParser(known));
    return { ...orNumber(spelling, () => false), advice: UNIT_ADVICE };
  }
  if (name === DECIMAL || name === VARIABLE_DECIMAL)
    return { parse: orUnscaled(spelling.parseBare ?? spelling.parse, scale), advice: '' };
  return type.kind === 'decimal' ? { ...spelling, advice: BASE64_ADVICE } : spelling;
}

function orNumber(spelling: Spelling, parseNumber: ScalarParser): Spelling {
  const parse: ScalarParser = (bytes, start, end, values, row) =>
    (isString(bytes, start) ? spelling.parse : parseNumber)(bytes, start, end, values, row);
  return { ...spelling, parse, readsNumbers: true };
}

const parseDays: ScalarParser = (bytes, start, end, values, row) =>
  parseInt32(bytes, start, end, values as Int32Array, row);

function epochParser(unit: Unit): ScalarParser {
  return (bytes, start, end, values, row) => {
    const words = values as Int32Array;
    if (!parseInt64(bytes, start, end, words, row)) return false;
    if (unit === 'microseconds') return true;
    if (unit === 'nanoseconds') {
      nanosToMicros(words, row);
      return true;
    }
    const count = int64ToNumber(words, row);
    const seconds = unit === 'milliseconds' ? Math.floor(count / 1000) : (count * MICROSECONDS[unit]) / 1e6;
    const micros = unit === 'milliseconds' ? (count - seconds * 1000) * MICROSECONDS[unit] : 0;
    return Number.isSafeInteger(count) && setTimestamp(words, row, seconds, micros);
  };
}

/** A string is the unscaled value in base64, and an object holds one with its own scale. A number is itself. */
function orUnscaled(parse: ScalarParser, fieldScale?: number): ScalarParser {
  return (bytes, start, end, values, row) => {
    const quoted = isString(bytes, start);
    if (!quoted && bytes[start] !== OPEN_OBJECT) return parse(bytes, start, end, values, row);
    if (end - start > LONGEST_DECIMAL_BYTES) return false;
    const text = fromUtf8(bytes.subarray(start, end));
    const scale = quoted ? fieldScale : Number(/"scale"\s*:\s*(-?\d+)/.exec(text)?.[1]);
    const unscaled = signedInteger(quoted ? text : (/"value"\s*:\s*"([^"]*)"/.exec(text)?.[1] ?? ''));
    if (unscaled === undefined || scale === undefined || !Number.isInteger(scale)) return false;
    const plain = utf8(scale === 0 ? `${unscaled}` : `${unscaled}e${-scale}`);
    return parse(plain, 0, plain.length, values, row);
  };
}

/** Big-endian two's complement, as Java's BigInteger writes itself. */
function signedInteger(base64: string): bigint | undefined {
  if (base64.length % 4 !== 0 || !/^[A-Za-z\d+/]+={0,2}$/.test(base64)) return undefined;
  const bytes = atob(base64);
  let value = 0n;
  for (let i = 0; i < bytes.length; i++) value = (value << 8n) | BigInt(bytes.charCodeAt(i));
  return BigInt.asIntN(8 * bytes.length, value);
}
