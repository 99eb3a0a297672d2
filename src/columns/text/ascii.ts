/** The bytes that text parsers look for, and the padding they allow around a value. */

export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const BACKSLASH = 0x5c;
/** Set in a small letter, clear in its capital. */
export const LOWER_CASE = 0x20;

export function isDigit(byte: number): boolean {
  return (byte - 0x30) >>> 0 <= 9;
}

/** As in Java's `trim`, spaces and control characters are padding. */
export function trimStart(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] <= 0x20) at++;
  return at;
}

export function trimEnd(bytes: Uint8Array, start: number, end: number): number {
  let at = end;
  while (at > start && bytes[at - 1] <= 0x20) at--;
  return at;
}

export function skipDigits(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && isDigit(bytes[at])) at++;
  return at;
}

/** The number that a run of digits spells. */
export function digitsValue(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) value = value * 10 + (bytes[at] - 0x30);
  return value;
}

/** Whether the bytes spell `word`, which is small letters, in any case. */
export function isWord(bytes: Uint8Array, start: number, end: number, word: string): boolean {
  if (end - start !== word.length) return false;
  for (let i = 0; i < word.length; i++) {
    if ((bytes[start + i] | LOWER_CASE) !== word.charCodeAt(i)) return false;
  }
  return true;
}

/** The value of an `e-12` that fills the range; 0 for an empty range, and NaN for anything else. */
export function exponentOf(bytes: Uint8Array, start: number, end: number): number {
  if (start === end) return 0;
  if ((bytes[start] | LOWER_CASE) !== 0x65 || start + 1 === end) return Number.NaN;
  const sign = bytes[start + 1];
  const first = sign === MINUS || sign === PLUS ? start + 2 : start + 1;
  if (first === end || skipDigits(bytes, first, end) !== end) return Number.NaN;
  const size = Math.min(digitsValue(bytes, first, end), 1e9);
  return sign === MINUS ? -size : size;
}
