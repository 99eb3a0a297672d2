/** Correctly rounded DOUBLE and FLOAT from text, in Java's decimal spellings and Spark's `inf` and `nan`. */
import { fromUtf8 } from '../values.ts';
import { DOT, exponentOf, isWord, LOWER_CASE, MINUS, PLUS, trimEnd, trimStart } from './ascii.ts';

/** The powers of ten that a double holds exactly. */
export const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** Below this, one more digit still gives an exact double. */
const EXACT_HEAD = 9e14;
const MAX_TAIL_DIGITS = 7;
const wide = new Float64Array(1);

export function parseDouble(bytes: Uint8Array, start: number, end: number, out: Float64Array, row: number): boolean {
  // The usual value is a few digits and a point. Two exact doubles divide with a single, correct rounding.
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
  if (at < end || end - first > 16 || digits > 9e15 || end - first <= (point < 0 ? 0 : 1)) {
    return parseAnyDouble(bytes, trimStart(bytes, start, end), trimEnd(bytes, start, end), out, row);
  }
  const value = point < 0 ? digits : digits / POWERS_OF_TEN[end - point - 1];
  out[row] = negative ? -value : value;
  return true;
}

export function parseFloat32(bytes: Uint8Array, start: number, end: number, out: Float32Array, row: number): boolean {
  if (!parseDouble(bytes, start, end, wide, 0)) return false;
  const value = wide[0];
  const rounded = Math.fround(value);
  // Rounding twice goes wrong only when the double lies just halfway between two floats.
  const mirrored = 2 * value - Math.max(-(2 ** 128), Math.min(rounded, 2 ** 128));
  const halfway = rounded !== value && Math.abs(value) < 2 ** 128 && Math.fround(mirrored) === mirrored;
  out[row] = halfway ? breakTie(fromUtf8(bytes.subarray(start, end)), value) : rounded;
  return true;
}

function parseAnyDouble(bytes: Uint8Array, start: number, end: number, out: Float64Array, row: number): boolean {
  if (start >= end) return false;
  const sign = bytes[start] === MINUS ? -1 : 1;
  const first = sign < 0 || bytes[start] === PLUS ? start + 1 : start;
  let head = 0;
  let tail = 0;
  let tailDigits = 0;
  let point = -1;
  let at = first;
  for (; at < end; at++) {
    const digit = bytes[at] - 0x30;
    if (digit >>> 0 > 9) {
      if (bytes[at] !== DOT || point >= 0) break;
      point = at;
    } else if (head < EXACT_HEAD) {
      head = head * 10 + digit;
    } else {
      tail = tail * 10 + digit;
      tailDigits++;
    }
  }
  if (at - first <= (point < 0 ? 0 : 1)) {
    const infinite = isWord(bytes, first, end, 'inf') || isWord(bytes, first, end, 'infinity');
    out[row] = infinite ? sign * Number.POSITIVE_INFINITY : Number.NaN;
    return infinite || isWord(bytes, first, end, 'nan');
  }
  const suffix = bytes[end - 1] | LOWER_CASE;
  const last = at < end && (suffix === 0x64 || suffix === 0x66) ? end - 1 : end;
  const power = exponentOf(bytes, at, last) - (point < 0 ? 0 : at - point - 1);
  if (Number.isNaN(power)) return false;
  let value = Number.NaN;
  if (tailDigits === 0 && Math.abs(power) <= 22) {
    value = power < 0 ? head / POWERS_OF_TEN[-power] : head * POWERS_OF_TEN[power];
  } else if (tailDigits <= MAX_TAIL_DIGITS && power <= 0 && power >= -22) {
    value = divideLong(head, POWERS_OF_TEN[tailDigits], tail, POWERS_OF_TEN[-power]);
  }
  out[row] = sign * (Number.isNaN(value) ? Number(fromUtf8(bytes.subarray(first, last))) : value);
  return true;
}

/** `(head * shift + tail) / divisor` at twice a double's precision, or NaN if that leaves the rounding in doubt. */
function divideLong(head: number, shift: number, tail: number, divisor: number): number {
  const high = head * shift;
  const low = productError(head, shift) + tail;
  const quotient = high / divisor;
  const correction = (high - quotient * divisor - productError(quotient, divisor) + low) / divisor;
  const above = quotient + correction * (1 + 1e-9);
  return above === quotient + correction * (1 - 1e-9) ? above : Number.NaN;
}

/** What rounding takes from `a * b`, exactly (Dekker's product). */
export function productError(a: number, b: number): number {
  const splitter = 134217729;
  const aHigh = a * splitter - (a * splitter - a);
  const bHigh = b * splitter - (b * splitter - b);
  return aHigh * bHigh - a * b + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** Nudges `halfway` to the side on which the exact value of `text` lies. */
function breakTie(text: string, halfway: number): number {
  const [, whole, fraction, exponent = '0'] = /(?=[\d.])(\d*)\.?(\d*)(?:e([+-]?\d+))?/i.exec(text) as RegExpExecArray;
  // No such midpoint has over 150 digits, so later ones count only by being there.
  const digits = (whole + fraction).replace(/^0+/, '');
  const kept = digits.slice(0, 150) + (/[1-9]/.test(digits.slice(150)) ? '1' : '0');
  const power = Number(exponent) - fraction.length + digits.length - kept.length;
  const exact = (BigInt(kept) * 10n ** BigInt(Math.max(power, 0))) << 150n;
  const middle = BigInt(Math.abs(halfway) * 2 ** 150) * 10n ** BigInt(Math.max(-power, 0));
  return exact === middle ? halfway : halfway * (exact > middle ? 1 + 2 ** -40 : 1 - 2 ** -40);
}
