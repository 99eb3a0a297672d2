/**
 * JSON's grammar (RFC 8259, with Spark's NaN and Infinity) over bytes. Each `skip` function takes where a thing starts
 * and returns where it ends, or, if it is malformed, the complement (`~`) of where it goes wrong.
 */
import {
  BACKSLASH,
  COLON,
  COMMA,
  DOT,
  LOWER_CASE,
  MINUS,
  PLUS,
  QUOTE,
  skipDigits,
  ZERO,
} from '../../columns/text/ascii.ts';
import { putCodePoint } from '../records/utf8.ts';

export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
/** The first letter of `null`, and of no other value. */
export const NULL_START = 0x6e;

export const MAX_DEPTH = 500;
/** Returned in place of a position. */
export const TOO_DEEP = -(2 ** 30);

const LETTER_U = 0x75;
const WORDS = ['null', 'true', 'false', 'NaN', 'Infinity', '-Infinity'];

/** What the letter after a backslash stands for; 0 if nothing. */
const ESCAPED = new Uint8Array(256);
for (const [i, letter] of [...'"\\/bfnrt'].entries()) ESCAPED[letter.charCodeAt(0)] = '"\\/\b\f\n\r\t'.charCodeAt(i);

export function skipSpace(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] <= 0x20 && isSpace(bytes[at])) at++;
  return at;
}

function isSpace(byte: number): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x09 || byte === 0x0d;
}

export function skipValue(bytes: Uint8Array, at: number, end: number, depth: number): number {
  if (at >= end) return ~end;
  if (bytes[at] === QUOTE) return skipString(bytes, at, end);
  if (bytes[at] === OPEN_OBJECT || bytes[at] === OPEN_ARRAY) return skipNested(bytes, at, end, depth + 1);
  const next = skipNumber(bytes, at, end);
  return next < 0 ? skipWord(bytes, at, end) : next;
}

/** Inside a string, where the first quote, backslash or control character is. */
export function skipPlain(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  for (; at < end; at++) {
    const byte = bytes[at];
    if (byte === QUOTE || byte === BACKSLASH || byte < 0x20) break;
  }
  return at;
}

export function skipString(bytes: Uint8Array, start: number, end: number): number {
  if (start >= end || bytes[start] !== QUOTE) return ~start;
  for (let at = skipPlain(bytes, start + 1, end); at < end; at = skipPlain(bytes, at, end)) {
    if (bytes[at] === QUOTE) return at + 1;
    if (bytes[at] !== BACKSLASH || at + 1 === end) return ~at;
    if (ESCAPED[bytes[at + 1]] !== 0) at += 2;
    else if (unicodeEscape(bytes, at, end) >= 0) at += 6;
    else return ~at;
  }
  return ~end;
}

/** From the end of a name to the start of its value. */
export function skipColon(bytes: Uint8Array, start: number, end: number): number {
  const at = skipSpace(bytes, start, end);
  return at < end && bytes[at] === COLON ? skipSpace(bytes, at + 1, end) : ~at;
}

/** From the end of an item to the start of the next, or to the `close` that follows the last. */
export function skipComma(bytes: Uint8Array, start: number, end: number, close: number): number {
  const at = skipSpace(bytes, start, end);
  if (at === end || bytes[at] !== COMMA) return at < end && bytes[at] === close ? at : ~at;
  const next = skipSpace(bytes, at + 1, end);
  return next < end && bytes[next] !== close ? next : ~next;
}

function skipNested(bytes: Uint8Array, start: number, end: number, depth: number): number {
  if (depth > MAX_DEPTH) return TOO_DEEP;
  const close = bytes[start] === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
  let at = skipSpace(bytes, start + 1, end);
  while (at >= 0 && (at === end || bytes[at] !== close)) {
    if (close === CLOSE_OBJECT) {
      at = skipString(bytes, at, end);
      if (at >= 0) at = skipColon(bytes, at, end);
    }
    if (at >= 0) at = skipValue(bytes, at, end, depth);
    if (at >= 0) at = skipComma(bytes, at, end, close);
  }
  return at < 0 ? at : at + 1;
}

function skipNumber(bytes: Uint8Array, start: number, end: number): number {
  let digits = bytes[start] === MINUS ? start + 1 : start;
  let at = digits < end && bytes[digits] === ZERO ? digits + 1 : skipDigits(bytes, digits, end);
  if (at > digits && at < end && bytes[at] === DOT) {
    digits = at + 1;
    at = skipDigits(bytes, digits, end);
  }
  if (at > digits && at < end && (bytes[at] | LOWER_CASE) === 0x65) {
    digits = at + 1 < end && (bytes[at + 1] === PLUS || bytes[at + 1] === MINUS) ? at + 2 : at + 1;
    at = skipDigits(bytes, digits, end);
  }
  return at > digits ? at : ~at;
}

function skipWord(bytes: Uint8Array, at: number, end: number): number {
  for (const word of WORDS) {
    let same = 0;
    while (same < word.length && at + same < end && bytes[at + same] === word.charCodeAt(same)) same++;
    if (same === word.length) return at + same;
  }
  return ~at;
}

/** The code unit of a `\uXXXX`, or a negative number. */
function unicodeEscape(bytes: Uint8Array, at: number, end: number): number {
  if (at + 6 > end || bytes[at] !== BACKSLASH || bytes[at + 1] !== LETTER_U) return -1;
  let unit = 0;
  for (let i = at + 2; i < at + 6; i++) {
    const digit = bytes[i] - ZERO;
    const letter = (bytes[i] | LOWER_CASE) - 0x61;
    unit = (unit << 4) | (digit >>> 0 <= 9 ? digit : letter >>> 0 <= 5 ? letter + 10 : -1);
  }
  return unit;
}

/** Copies the inside of a valid string to `target` in `out`, and returns where the copy ends. It never grows. */
export function undoEscapes(bytes: Uint8Array, start: number, end: number, out: Uint8Array, target: number): number {
  let to = target;
  for (let at = start; at < end; ) {
    if (bytes[at] !== BACKSLASH) {
      out[to++] = bytes[at++];
    } else if (bytes[at + 1] !== LETTER_U) {
      out[to++] = ESCAPED[bytes[at + 1]];
      at += 2;
    } else {
      const unit = unicodeEscape(bytes, at, end);
      const low = unit >> 10 === 0xd800 >> 10 ? unicodeEscape(bytes, at + 6, end) : -1;
      const paired = low >> 10 === 0xdc00 >> 10;
      to = putCodePoint(out, to, paired ? 0x10000 + ((unit & 0x3ff) << 10) + (low & 0x3ff) : unit);
      at += paired ? 12 : 6;
    }
  }
  return to;
}
