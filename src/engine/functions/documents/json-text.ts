/** JSON held in strings, read in place with the grammar of the `json` format and the leniency of Spark's functions. */
import { concatBytes } from '../../../columns/concat.ts';
import { formatDouble } from '../../../columns/render.ts';
import { BACKSLASH, isDigit, QUOTE } from '../../../columns/text/ascii.ts';
import { isValid } from '../../../columns/validity.ts';
import { fromUtf8, utf8 } from '../../../columns/values.ts';
import type { BytesVector, Vector } from '../../../columns/vector.ts';
import {
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  OPEN_ARRAY,
  OPEN_OBJECT,
  skipColon,
  skipComma,
  skipPlain,
  skipSpace,
  skipString,
  skipValue,
  undoEscapes,
} from '../../../formats/json/syntax.ts';

const APOSTROPHE = 0x27;
const CLOSERS = [QUOTE, CLOSE_ARRAY, CLOSE_OBJECT];

/** In place of a start: there is no text but white space, or it is no JSON. */
export const ABSENT = -1;
export const MALFORMED = -2;

/** Value `i` is `bytes[bounds[2 * i] .. bounds[2 * i + 1])`. */
export interface Texts {
  readonly bytes: Uint8Array;
  readonly bounds: Int32Array;
}

/**
 * Each row's first JSON value, checked; as in Spark, what follows it is ignored. A value with 'single quotes' or, if
 * it `allowsControls`, with line breaks in its strings, is respelt after the others.
 */
export function documentsOf(vector: Vector, allowsControls: boolean): Texts {
  const { data, offsets, length, validity } = vector as BytesVector;
  const bounds = new Int32Array(2 * length).fill(ABSENT);
  const parts = [data];
  for (let row = 0, size = data.length; row < length; row++) {
    const end = offsets[row + 1];
    const start = skipSpace(data, offsets[row], end);
    if (start === end || !isValid(validity, row)) continue;
    bounds[2 * row] = start;
    bounds[2 * row + 1] = skipValue(data, start, end, 0);
    const next = bounds[2 * row + 1];
    // A number or word needs white space to end it: `1x` is not 1.
    const runsOn = next >= 0 && next < end && !CLOSERS.includes(data[next - 1]) && skipSpace(data, next, end) === next;
    if (runsOn) bounds[2 * row] = MALFORMED;
    if (next >= 0) continue;
    const respelt = standardized(data.subarray(start, end), allowsControls);
    const last = skipValue(respelt, 0, respelt.length, 0);
    bounds.set(last < 0 ? [MALFORMED, MALFORMED] : [size, size + last], 2 * row);
    if (last < 0) continue;
    parts.push(respelt);
    size += respelt.length;
  }
  return { bytes: parts.length === 1 ? data : concatBytes(parts), bounds };
}

function standardized(text: Uint8Array, allowsControls: boolean): Uint8Array {
  const needsWork = (byte: number) => byte === APOSTROPHE || (allowsControls && byte < 0x20);
  if (!text.some(needsWork)) return text;
  const out = new Uint8Array(6 * text.length);
  let to = 0;
  for (let at = 0, open = 0; at < text.length; at++) {
    const byte = text[at];
    if (open === 0 ? byte === QUOTE || byte === APOSTROPHE : byte === open) {
      open = open === 0 ? byte : 0;
      out[to++] = QUOTE;
    } else if (open !== 0 && byte < 0x20 && allowsControls) {
      out.set(utf8(`\\u${byte.toString(16).padStart(4, '0')}`), to);
      to += 6;
    } else {
      const next = byte === BACKSLASH ? text[++at] : byte;
      if (next === QUOTE || (byte === BACKSLASH && next !== APOSTROPHE)) out[to++] = BACKSLASH;
      out[to++] = next;
    }
  }
  return out.slice(0, to);
}

/** Visits the values in a checked array or object until `visit` gives true. A name lies from `name` to `nameEnd`. */
export function eachPart(
  bytes: Uint8Array,
  open: number,
  end: number,
  visit: (start: number, end: number, name: number, nameEnd: number) => unknown,
): void {
  const close = bytes[open] === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
  for (let at = skipSpace(bytes, open + 1, end); bytes[at] !== close; ) {
    const nameEnd = close === CLOSE_OBJECT ? skipString(bytes, at, end) : at;
    const start = close === CLOSE_OBJECT ? skipColon(bytes, nameEnd, end) : at;
    const next = skipValue(bytes, start, end, 0);
    if (visit(start, next, at, nameEnd) === true) return;
    at = skipComma(bytes, next, end, close);
  }
}

export function hasEscapes(bytes: Uint8Array, start: number, end: number): boolean {
  return skipPlain(bytes, start + 1, end) < end - 1;
}

/** The text of a string, whose bounds take in its quotes. */
export function unquoted(bytes: Uint8Array, start: number, end: number): Uint8Array {
  if (!hasEscapes(bytes, start, end)) return bytes.subarray(start + 1, end - 1);
  const text = new Uint8Array(end - start);
  return text.subarray(0, undoEscapes(bytes, start + 1, end - 1, text, 0));
}

/** Whether a string spells `name`, in the same case. */
export function spells(bytes: Uint8Array, start: number, end: number, name: Uint8Array): boolean {
  if (end - start - 2 < name.length) return false;
  if (hasEscapes(bytes, start, end)) return fromUtf8(unquoted(bytes, start, end)) === fromUtf8(name);
  let same = 0;
  while (same < name.length && bytes[start + 1 + same] === name[same]) same++;
  return same === name.length && same === end - start - 2;
}

/** Spark writes the digits of an escape in capitals. */
export function quoted(text: string): string {
  return JSON.stringify(text).replace(/\\(?:u(\w{4})|.)/g, (sequence, digits?: string) =>
    digits ? `\\u${digits.toUpperCase()}` : sequence,
  );
}

const escaped = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).toUpperCase()}`;

/** A checked value as Spark writes it again: no white space, surrogates escaped, and a fraction as a DOUBLE prints. */
export function rewritten(bytes: Uint8Array, start: number, end: number): string {
  if (bytes[start] === QUOTE) return quoted(fromUtf8(unquoted(bytes, start, end))).replace(/[\ud800-\udfff]/g, escaped);
  if (bytes[start] === OPEN_ARRAY || bytes[start] === OPEN_OBJECT) {
    const parts: string[] = [];
    eachPart(bytes, start, end, (from, to, name, nameEnd) => {
      parts.push(`${name === nameEnd ? '' : `${rewritten(bytes, name, nameEnd)}:`}${rewritten(bytes, from, to)}`);
    });
    return bytes[start] === OPEN_ARRAY ? `[${parts}]` : `{${parts}}`;
  }
  const text = fromUtf8(bytes.subarray(start, end));
  if (!(isDigit(bytes[end - 1]) ? /[.eE]/ : /^-?[NI]/).test(text)) return text === '-0' ? '0' : text;
  return Number.isFinite(Number(text)) ? formatDouble(Number(text)) : `"${Number(text)}"`;
}
