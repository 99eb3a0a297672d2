/** DECIMAL from text, rounded half up to the type's scale. A value too large for its precision is invalid. */
import { type DecimalType, MAX_DECIMAL_PRECISION, MAX_INT64_PRECISION } from '../types.ts';
import { setInt64FromNumber } from '../words.ts';
import { DOT, exponentOf, MINUS, PLUS, skipDigits, trimEnd, trimStart } from './ascii.ts';
import { POWERS_OF_TEN } from './float.ts';

const TWO_TO_32 = 4294967296;
const magnitude = new Uint32Array(4);

/** `out` has two words a row or four, as the type's layout says. */
export function parseDecimal(
  bytes: Uint8Array,
  start: number,
  end: number,
  out: Int32Array,
  row: number,
  type: DecimalType,
): boolean {
  // The usual value needs no rounding and fits a double.
  const negative = start < end && bytes[start] === MINUS;
  const first = negative ? start + 1 : start;
  let digits = 0;
  let point = -1;
  let at = first;
  for (; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (digit >>> 0 <= 9) digits = digits * 10 + digit;
    else if (digit === -2 && point < 0) point = at;
    else break;
  }
  const zeros = type.scale - (point < 0 ? 0 : end - point - 1);
  if (at === end && end - first > (point < 0 ? 0 : 1) && zeros >= 0 && type.precision <= MAX_INT64_PRECISION) {
    const unscaled = digits * POWERS_OF_TEN[zeros];
    if (unscaled < 9e15) {
      setInt64FromNumber(out, row, negative ? 0 - unscaled : unscaled);
      return unscaled < POWERS_OF_TEN[type.precision];
    }
  }
  return parseAnyDecimal(bytes, trimStart(bytes, start, end), trimEnd(bytes, start, end), out, row, type);
}

function parseAnyDecimal(
  bytes: Uint8Array,
  start: number,
  end: number,
  out: Int32Array,
  row: number,
  { precision, scale }: DecimalType,
): boolean {
  if (start >= end) return false;
  const negative = bytes[start] === MINUS;
  const first = negative || bytes[start] === PLUS ? start + 1 : start;
  const point = skipDigits(bytes, first, end);
  const last = point < end && bytes[point] === DOT ? skipDigits(bytes, point + 1, end) : point;
  const whole = point - first;
  const count = last > point ? last - first - 1 : whole;
  const exponent = exponentOf(bytes, last, end);
  if (count === 0 || Number.isNaN(exponent)) return false;

  const kept = Math.min(whole + exponent + scale, count + MAX_DECIMAL_PRECISION + 1);
  let significant = 0;
  let nines = 0;
  for (let word = 0; word < 4; word++) magnitude[word] = 0;
  for (let i = 0; i <= kept; i++) {
    const digit = i < count ? bytes[first + i + (i < whole ? 0 : 1)] - 0x30 : 0;
    if (i < kept) {
      if ((significant > 0 || digit > 0) && ++significant > precision) return false;
      if (digit === 9) nines++;
      multiplyAdd(10, digit);
    } else if (digit >= 5) {
      if (nines === precision) return false;
      multiplyAdd(1, 1);
    }
  }
  if (negative) {
    for (let word = 0; word < 4; word++) magnitude[word] = ~magnitude[word];
    multiplyAdd(1, 1);
  }
  const width = precision <= MAX_INT64_PRECISION ? 2 : 4;
  for (let word = 0; word < width; word++) out[row * width + word] = magnitude[word];
  return true;
}

function multiplyAdd(factor: number, addend: number): void {
  let carry = addend;
  for (let word = 0; word < 4; word++) {
    const product = magnitude[word] * factor + carry;
    magnitude[word] = product;
    carry = Math.floor(product / TWO_TO_32);
  }
}
