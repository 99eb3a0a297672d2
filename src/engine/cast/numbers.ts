/** Casts among booleans, integers, floats and DECIMALs, which follow Java's conversions. */
import { parseValue } from '../../columns/text/parse.ts';
import { BINARY, type DataType, type DecimalType, isFloating } from '../../columns/types.ts';
import { allocate, type FixedVector, type Float64Vector, type Vector } from '../../columns/vector.ts';
import {
  bigIntAt,
  fromExact,
  INTEGER_BITS,
  powerOfTen,
  scaleOf,
  shift,
  shiftBigInt,
  toExact,
  unscaledOfDouble,
} from '../kernels/exact.ts';
import { booleans, perRow } from '../kernels/rows.ts';
import type { Caster } from './cast.ts';

/** Without `wrap`, a value too large for an integer type is NULL. */
export function betweenNumbers(from: DataType, to: DataType, wrap: boolean): Caster {
  if (to.kind === 'boolean') return isNonZero;
  if (isFloating(to)) return (vector) => toFloating(vector, to);
  if (isFloating(from)) {
    return (vector) => (to.kind === 'decimal' ? floatToDecimal(vector, to) : floatToInteger(vector, to, wrap));
  }
  if (to.kind === 'decimal') {
    const digits = to.scale - scaleOf(from);
    return (vector) =>
      fromExact(to, shift(toExact(vector), digits), vector.validity, (row) =>
        shiftBigInt(bigIntAt(vector, row), digits),
      );
  }
  const divisor = powerOfTen(scaleOf(from));
  return (vector) => {
    const values = toExact(vector);
    for (let row = 0, by = Number(divisor); by > 1 && row < values.length; row++)
      values[row] = Math.trunc(values[row] / by);
    return fromExact(to, values, vector.validity, (row) => bigIntAt(vector, row) / divisor, wrap);
  };
}

/** Big-endian. */
export function integerBytes(from: DataType): Caster {
  const size = (INTEGER_BITS[from.kind] ?? 0) / 8;
  const kernel = perRow(BINARY, (value: number | bigint) =>
    Uint8Array.from({ length: size }, (_, i) => Number(BigInt.asUintN(8, BigInt(value) >> BigInt(8 * (size - 1 - i))))),
  );
  return (vector) => kernel([vector], vector.length);
}

export function isNonZero(vector: Vector): Vector {
  const numbers = toExact(vector);
  const values = new Uint8Array(vector.length);
  for (let row = 0; row < values.length; row++) values[row] = +(numbers[row] !== 0);
  return booleans(values, vector.validity);
}

function toFloating(vector: Vector, to: DataType): Vector {
  const result = allocate(to, vector.length, vector.validity) as FixedVector;
  if (vector.layout !== 'int64' && vector.layout !== 'int128') {
    result.values.set((vector as FixedVector).values.subarray(0, vector.length));
    return result;
  }
  // Two exact numbers divide with one rounding. Through a double, a FLOAT is sure of that only for fewer digits.
  const scale = scaleOf(vector.type);
  const [maxScale, limit] = to.kind === 'double' || scale === 0 ? [22, 2 ** 53] : [10, 2 ** 24];
  const values = toExact(vector);
  const divisor = Number(powerOfTen(scale));
  for (let row = 0; row < values.length; row++) {
    if (Math.abs(values[row]) < limit && scale <= maxScale) result.values[row] = values[row] / divisor;
    else result.values[row] = Number(parseValue(to, `${bigIntAt(vector, row)}e-${scale}`));
  }
  return result;
}

/** Java saturates at the bounds of an INT or BIGINT, takes NaN for 0, and only then narrows. */
export function floatToInteger(vector: Vector, to: DataType, wrap: boolean): Vector {
  const floats = (vector as Float64Vector).values;
  const values = new Float64Array(vector.length);
  const limit = wrap && (INTEGER_BITS[to.kind] ?? 64) < 64 ? 2 ** 31 : Number.POSITIVE_INFINITY;
  for (let row = 0; row < values.length; row++)
    values[row] = Math.max(-limit, Math.min(Math.trunc(floats[row]), limit - 1));
  const saturated = (row: number) => {
    const value = floats[row];
    if (!wrap && !(Math.abs(value) <= 2 ** 63)) return null;
    return Number.isNaN(value) ? 0n : value >= 2 ** 63 ? 2n ** 63n - 1n : BigInt(Math.max(value, -(2 ** 63)));
  };
  return fromExact(to, values, vector.validity, saturated, wrap);
}

/** Spark rounds the digits that the double prints as. Only near a tie can that differ from rounding the double. */
function floatToDecimal(vector: Vector, to: DecimalType): Vector {
  const floats = (vector as Float64Vector).values;
  const values = new Float64Array(vector.length);
  const factor = Number(powerOfTen(to.scale));
  for (let row = 0; row < values.length; row++) values[row] = roundClearOfTie(floats[row] * factor);
  const printed = (row: number) => (Number.isFinite(floats[row]) ? unscaledOfDouble(floats[row], to.scale) : null);
  return fromExact(to, values, vector.validity, printed);
}

/** NaN if a few rounding errors in `value` could change the answer. */
export function roundClearOfTie(value: number): number {
  const rounded = Math.round(value);
  return 0.5 - Math.abs(value - rounded) > Math.abs(value) * 1e-15 ? rounded : Number.NaN;
}
