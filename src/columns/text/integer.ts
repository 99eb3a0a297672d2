/**
 * Integers from text. Like every parser in this folder, these read `bytes[start .. end)`, allow padding, store the value
 * at `row` of a vector's `values`, and say whether the text was valid. Nothing is allocated, not even a boxed number.
 */
import { MINUS, PLUS, trimEnd, trimStart } from './ascii.ts';

const TWO_TO_31 = 2147483648;
const TWO_TO_32 = 4294967296;

export function parseInt32(bytes: Uint8Array, start: number, end: number, out: Int32Array, row: number): boolean {
  let at = trimStart(bytes, start, end);
  const last = trimEnd(bytes, at, end);
  if (at === last) return false;
  const sign = bytes[at];
  if ((sign === MINUS || sign === PLUS) && ++at === last) return false;
  let value = 0;
  for (; at < last; at++) {
    const digit = bytes[at] - 0x30;
    if (digit >>> 0 > 9) return false;
    value = value * 10 + digit;
  }
  if (value > (sign === MINUS ? TWO_TO_31 : TWO_TO_31 - 1)) return false;
  out[row] = sign === MINUS ? 0 - value : value;
  return true;
}

export function parseInt64(bytes: Uint8Array, start: number, end: number, out: Int32Array, row: number): boolean {
  let at = trimStart(bytes, start, end);
  const last = trimEnd(bytes, at, end);
  if (at === last) return false;
  const sign = bytes[at];
  if ((sign === MINUS || sign === PLUS) && ++at === last) return false;
  let low = 0;
  let high = 0;
  for (; at < last; at++) {
    const digit = bytes[at] - 0x30;
    if (digit >>> 0 > 9) return false;
    low = low * 10 + digit;
    high *= 10;
    // Carry just before a double would lose a digit.
    if (low > 9e14) {
      high += Math.floor(low / TWO_TO_32);
      low >>>= 0;
    }
  }
  high += Math.floor(low / TWO_TO_32);
  low >>>= 0;
  if (high >= TWO_TO_31 && !(sign === MINUS && high === TWO_TO_31 && low === 0)) return false;
  out[2 * row] = sign === MINUS ? 0 - low : low;
  out[2 * row + 1] = sign === MINUS ? ~high + (low === 0 ? 1 : 0) : high;
  return true;
}
