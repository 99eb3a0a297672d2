/** Stores Avro's numbers, times and decimals in columns of fixed width. */
import { formatDecimal } from '../../columns/render.ts';
import { setMilliseconds } from '../../columns/text/calendar.ts';
import type { DataType, DecimalType } from '../../columns/types.ts';
import { MAX_INT64_PRECISION } from '../../columns/types.ts';
import type { FixedVector } from '../../columns/vector.ts';
import { nanosToMicros, setInt64FromNumber, setWordsFromBigInt, wordsToBigInt } from '../../columns/words.ts';
import type { AvroCursor } from './cursor.ts';
import { type Avro, isDecimal, microsPerUnit } from './schema.ts';

/** Stores the value at the cursor. If it does not fit, returns it as text. */
type Store = (cursor: AvroCursor, view: DataView, values: FixedVector['values'], row: number) => string | undefined;

/** What a double holds exactly. */
const QUICK_DECIMAL_BYTES = 6;
/** Far more than 38 digits take, so that no value makes a huge BigInt. */
const LONGEST_DECIMAL_BYTES = 64;

/** `undefined` if the types do not match. A number may widen as Avro's own rules let it, or narrow if it fits. */
export function storeFor(avro: Avro, type: DataType): Store | undefined {
  const isInteger = avro.kind === 'int' || avro.kind === 'long';
  switch (type.kind) {
    case 'boolean':
      return avro.kind === 'boolean' ? storing(({ bytes, at }) => Math.min(bytes[at], 1)) : undefined;
    case 'tinyint':
    case 'smallint':
    case 'int':
      return isInteger ? integer({ tinyint: 2 ** 7, smallint: 2 ** 15, int: 2 ** 31 }[type.kind]) : undefined;
    case 'date':
      return avro.kind === 'int' ? integer(2 ** 31) : undefined;
    case 'bigint':
      return isInteger ? storeLong : undefined;
    case 'float':
    case 'double':
      if (isInteger) return storing((cursor) => cursor.long());
      if (avro.kind === 'float') return storing(({ at }, view) => view.getFloat32(at, true));
      return avro.kind === 'double' && type.kind === 'double'
        ? storing(({ at }, view) => view.getFloat64(at, true))
        : undefined;
    case 'timestamp':
    case 'timestamp_ntz':
      return timestamp(microsPerUnit(avro));
    case 'decimal':
      return isDecimal(avro) && avro.scale <= type.scale ? decimal(avro.kind === 'bytes', avro.scale, type) : undefined;
    default:
      return undefined;
  }
}

function storing(read: (cursor: AvroCursor, view: DataView) => number): Store {
  return (cursor, view, values, row) => {
    values[row] = read(cursor, view);
    return undefined;
  };
}

function integer(limit: number): Store {
  return (cursor, _, values, row) => {
    const value = cursor.long();
    if (value < -limit || value >= limit) return String(wordsToBigInt(Int32Array.of(cursor.low, cursor.high), 0, 2));
    values[row] = value;
    return undefined;
  };
}

const storeLong: Store = (cursor, _, values, row) => {
  cursor.long();
  values[2 * row] = cursor.low;
  values[2 * row + 1] = cursor.high;
  return undefined;
};

function timestamp(unit: number | undefined): Store | undefined {
  if (unit === undefined || unit === 1) return unit === undefined ? undefined : storeLong;
  return (cursor, view, values, row) => {
    const words = values as Int32Array;
    if (unit > 1) {
      const count = cursor.long();
      return Number.isSafeInteger(count) && setMilliseconds(words, row, count) ? undefined : `${count} milliseconds`;
    }
    storeLong(cursor, view, values, row);
    nanosToMicros(words, row);
    return undefined;
  };
}

/** Big-endian two's complement. */
function decimal(hasLength: boolean, scale: number, type: DecimalType): Store {
  const isShort = type.precision <= MAX_INT64_PRECISION;
  const [factor, limit] = [type.scale - scale, type.precision].map((digits) => 10n ** BigInt(digits));
  const [quickFactor, quickLimit] = [Number(factor), Math.min(Number(limit), Number.MAX_SAFE_INTEGER)];
  return (cursor, _, values, row) => {
    if (hasLength) cursor.long();
    const { bytes, at, end } = cursor;
    if (end === at || end - at > LONGEST_DECIMAL_BYTES) return `a decimal of ${end - at} bytes`;
    if (isShort && end - at <= QUICK_DECIMAL_BYTES) {
      let value = (bytes[at] << 24) >> 24;
      for (let i = at + 1; i < end; i++) value = value * 256 + bytes[i];
      setInt64FromNumber(values as Int32Array, row, value * quickFactor);
      if (Math.abs(value * quickFactor) < quickLimit) return undefined;
    }
    let value = BigInt((bytes[at] << 24) >> 24);
    for (let i = at + 1; i < end; i++) value = (value << 8n) | BigInt(bytes[i]);
    if (value * factor <= -limit || value * factor >= limit) return formatDecimal(value, scale);
    setWordsFromBigInt(values as Int32Array, row, isShort ? 2 : 4, value * factor);
    return undefined;
  };
}
