/**
 * Integers and unscaled DECIMALs worked as doubles, which needs no BigInt while they stay below 2^53. Past that a value
 * becomes NaN, which spreads through arithmetic by itself, and `fromExact` redoes only those rows the slow way.
 */
import type { DataType } from '../../columns/types.ts';
import { copyValidity, isValid, setNull } from '../../columns/validity.ts';
import { allocate, type FixedVector, slotsPerRow, type Validity, type Vector } from '../../columns/vector.ts';
import { setWordsFromBigInt, wordsToBigInt } from '../../columns/words.ts';

const TWO_TO_32 = 4294967296;
const EXACT_BELOW = 2 ** 53;

export const INTEGER_BITS: Partial<Record<DataType['kind'], number>> = {
  tinyint: 8,
  smallint: 16,
  int: 32,
  bigint: 64,
};

export function scaleOf(type: DataType): number {
  return type.kind === 'decimal' ? type.scale : 0;
}

export function powerOfTen(power: number): bigint {
  return 10n ** BigInt(power);
}

/** `vector` holds booleans, integers, DECIMALs or timestamps. */
export function toExact(vector: Vector): Float64Array {
  const { values, layout, length } = vector as FixedVector;
  const exact = new Float64Array(length);
  if (layout !== 'int64' && layout !== 'int128') {
    exact.set(values.subarray(0, length));
    return exact;
  }
  readWords(values as Int32Array, slotsPerRow(layout), exact);
  return exact;
}

/** The word loops stand alone, so that each meets one kind of array. */
function readWords(words: Int32Array, width: number, exact: Float64Array): void {
  for (let row = 0, at = 0; row < exact.length; row++, at += width) {
    const high = words[at + 1];
    const value = high * TWO_TO_32 + (words[at] >>> 0);
    exact[row] = value;
    const wide = width === 4 && (words[at + 2] !== high >> 31 || words[at + 3] !== high >> 31);
    if (wide || Math.abs(value) >= EXACT_BELOW) exact[row] = Number.NaN;
  }
}

/** Says whether every value was below `limit` in size. The others are left out. */
function writeWords(values: Float64Array, limit: number, words: Int32Array, width: number): boolean {
  let all = true;
  for (let row = 0, at = 0; row < values.length; row++, at += width) {
    const value = values[row];
    if (Math.abs(value) < limit) {
      const high = Math.floor(value / TWO_TO_32) | 0;
      words[at] = value | 0;
      if (width > 1) words[at + 1] = high;
      if (width > 2) words[at + 2] = words[at + 3] = high >> 31;
    } else all = false;
  }
  return all;
}

export function bigIntAt(vector: Vector, row: number): bigint {
  const { values, layout } = vector as FixedVector;
  const width = slotsPerRow(layout);
  return width === 1 ? BigInt(values[row]) : wordsToBigInt(values as Int32Array, row, width);
}

/** Multiplies by `10 ** digits` in place. Dropped digits round half away from zero. */
export function shift(values: Float64Array, digits: number): Float64Array {
  if (digits === 0) return values;
  const factor = Number(powerOfTen(Math.abs(digits)));
  for (let row = 0; row < values.length; row++) {
    const value = digits > 0 ? values[row] * factor : values[row];
    if (!(Math.abs(value) < EXACT_BELOW)) values[row] = Number.NaN;
    else values[row] = digits > 0 ? value : roundedQuotient(value, factor);
  }
  return values;
}

export function shiftBigInt(value: bigint, digits: number): bigint {
  return digits >= 0 ? value * powerOfTen(digits) : roundedBigQuotient(value, powerOfTen(-digits));
}

export function roundedQuotient(dividend: number, divisor: number): number {
  const quotient = Math.trunc(dividend / divisor);
  const away = 2 * Math.abs(dividend - quotient * divisor) >= Math.abs(divisor);
  return away ? quotient + Math.sign(dividend) * Math.sign(divisor) : quotient;
}

export function roundedBigQuotient(dividend: bigint, divisor: bigint): bigint {
  return dividend / divisor + ((dividend % divisor) * 2n) / divisor;
}

/**
 * A vector of integers, DECIMALs or timestamps. `redo` gives the rows that `values` does not hold exactly. A value too
 * large for `type` is NULL, unless `wrap` keeps an integer's low bits.
 */
export function fromExact(
  type: DataType,
  values: Float64Array,
  given: Validity,
  redo: (row: number) => bigint | null,
  wrap = type.kind !== 'decimal',
): Vector {
  const { length } = values;
  const vector = allocate(type, length) as FixedVector;
  const words = vector.values as Int32Array;
  const width = slotsPerRow(vector.layout);
  const bits = INTEGER_BITS[type.kind] ?? 64;
  const bigLimit = type.kind === 'decimal' ? powerOfTen(type.precision) : 1n << BigInt(bits - 1);
  const limit = Math.min(Number(bigLimit), EXACT_BELOW);
  if (writeWords(values, limit, words, width)) return { ...vector, validity: given };
  const least = type.kind === 'decimal' ? 1n - bigLimit : -bigLimit;
  const validity = copyValidity(given, length);
  for (let row = 0; row < length; row++) {
    if (Math.abs(values[row]) < limit || !isValid(given, row)) continue;
    const big = Math.abs(values[row]) < EXACT_BELOW ? BigInt(values[row]) : redo(row);
    if (big === null || (!wrap && (big >= bigLimit || big < least))) setNull(validity, row);
    else setWordsFromBigInt(words, row, width, wrap ? BigInt.asIntN(bits, big) : big);
  }
  return { ...vector, validity };
}

/** The DECIMAL that a finite double prints as, unscaled at `scale`. */
export function unscaledOfDouble(value: number, scale: number): bigint {
  const printed = printedDigits(value);
  return shiftBigInt(printed.unscaled, scale - printed.scale);
}

/** How many whole units of `seconds` each timestamp is from 1970, rounded down. */
export function unitsSinceEpoch(vector: Vector, seconds: number): Float64Array {
  const { values, length } = vector as FixedVector;
  const quotients = new Float64Array(length);
  for (let row = 0; row < length; row++) {
    // Long division by 1e6, word by word, so that no step leaves the exact range.
    const upper = Math.floor(values[2 * row + 1] / 1e6);
    const rest = (values[2 * row + 1] - upper * 1e6) * TWO_TO_32 + (values[2 * row] >>> 0);
    quotients[row] = Math.floor((upper * TWO_TO_32 + Math.floor(rest / 1e6)) / seconds);
  }
  return quotients;
}

/** The fewest decimal digits that read back as a finite double. */
export function printedDigits(value: number): { unscaled: bigint; scale: number } {
  const [mantissa, exponent] = value.toExponential().split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  return { unscaled: BigInt(whole + fraction), scale: fraction.length - Number(exponent) };
}
