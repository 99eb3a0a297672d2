/**
 * Dates and timestamps in the spellings of Spark's CAST: `[+-]yyyy[-m[-d[( |T)h[:m[:s[.fraction][zone]]]]]]`, in
 * `zone` unless one is written. A time with no date, which Spark puts on today's, is invalid.
 *
 * `strict` is for files, where CAST's leniency would hide a fault. It refuses a bare number (a year, to CAST), a date
 * followed by anything but a time, and a zone on a TIMESTAMP_NTZ. It also takes ISO 8601's zone after the minutes.
 */
import { COLON, DOT, digitsValue, MINUS, PLUS, SPACE, skipDigits, trimEnd, trimStart } from './ascii.ts';
import { daysFromCivil, isCivilDate, SECONDS_PER_DAY, setTimestamp } from './calendar.ts';
import { UTC, type Zone, zoneOffset } from './zone.ts';

const LETTER_T = 0x54;
const scratch = new Int32Array(2);

export function parseDate(
  bytes: Uint8Array,
  start: number,
  end: number,
  out: Int32Array,
  row: number,
  strict = false,
): boolean {
  if (end - start === 10 && readIsoDate(bytes, start, out, row)) return true;
  const first = trimStart(bytes, start, end);
  const last = trimEnd(bytes, first, end);
  const at = readDate(bytes, first, last, out, row, strict);
  if (at < 0) return false;
  return at === last || !strict || readTimestamp(bytes, first, last, scratch, 0, true, UTC);
}

export function parseTimestamp(
  bytes: Uint8Array,
  start: number,
  end: number,
  out: Int32Array,
  row: number,
  strict = false,
  zone = UTC,
): boolean {
  return (
    readIsoTimestamp(bytes, start, end, out, row, zone) || readTimestamp(bytes, start, end, out, row, strict, zone)
  );
}

/** Unless `strict`, a zone is checked and then dropped. */
export function parseTimestampNtz(
  bytes: Uint8Array,
  start: number,
  end: number,
  out: Int32Array,
  row: number,
  strict = false,
): boolean {
  return readIsoTimestamp(bytes, start, end, out, row, UTC) || readTimestamp(bytes, start, end, out, row, strict);
}

/** The microseconds that the digits after a point spell. Those past the sixth are dropped. */
export function fractionMicros(bytes: Uint8Array, start: number, end: number): number {
  let micros = 0;
  for (let at = start; at < start + 6; at++) micros = micros * 10 + (at < end ? bytes[at] - 0x30 : 0);
  return micros;
}

/** Negative, even when another pair is added to it, unless both bytes are digits. */
function twoDigits(bytes: Uint8Array, at: number): number {
  const tens = bytes[at] - 0x30;
  const ones = bytes[at + 1] - 0x30;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? -10000 : tens * 10 + ones;
}

/** The usual spelling, `yyyy-MM-dd`, with no loop. */
function readIsoDate(bytes: Uint8Array, at: number, out: Int32Array, row: number): boolean {
  const year = twoDigits(bytes, at) * 100 + twoDigits(bytes, at + 2);
  const month = twoDigits(bytes, at + 5);
  const day = twoDigits(bytes, at + 8);
  if (year < 0 || bytes[at + 4] !== MINUS || bytes[at + 7] !== MINUS || !isCivilDate(year, month, day)) return false;
  out[row] = daysFromCivil(year, month, day);
  return true;
}

function readIsoTimestamp(
  bytes: Uint8Array,
  at: number,
  end: number,
  out: Int32Array,
  row: number,
  zone: Zone,
): boolean {
  if (end - at !== 19 || bytes[at + 13] !== COLON || bytes[at + 16] !== COLON) return false;
  if ((bytes[at + 10] !== SPACE && bytes[at + 10] !== LETTER_T) || !readIsoDate(bytes, at, out, 2 * row)) return false;
  const hour = twoDigits(bytes, at + 11);
  const minute = twoDigits(bytes, at + 14);
  const second = twoDigits(bytes, at + 17);
  if (hour >>> 0 > 23 || minute >>> 0 > 59 || second >>> 0 > 59) return false;
  const local = out[2 * row] * SECONDS_PER_DAY + (hour * 3600 + minute * 60 + second);
  return setTimestamp(out, row, local - zone.offsetOfLocal(local), 0);
}

/** Stores the days, and returns where the date ends: at `end`, or at the space or T after a whole date. Else -1. */
function readDate(bytes: Uint8Array, start: number, end: number, out: Int32Array, row: number, strict: boolean) {
  if (start === end) return -1;
  const first = bytes[start] === MINUS || bytes[start] === PLUS ? start + 1 : start;
  let at = skipDigits(bytes, first, end);
  if (at - first < 4 || at - first > 7 || (strict && at === end)) return -1;
  const year = bytes[start] === MINUS ? 0 - digitsValue(bytes, first, at) : digitsValue(bytes, first, at);
  let month = 1;
  let day = 1;
  for (let part = 0; part < 2 && at < end; part++) {
    const next = skipDigits(bytes, at + 1, end);
    if (bytes[at] !== MINUS || next - at > 3) return -1;
    if (part === 0) month = digitsValue(bytes, at + 1, next);
    else day = digitsValue(bytes, at + 1, next);
    at = next;
  }
  if (!isCivilDate(year, month, day) || (at < end && bytes[at] !== SPACE && bytes[at] !== LETTER_T)) return -1;
  const days = daysFromCivil(year, month, day);
  out[row] = days;
  return out[row] === days ? at : -1;
}

function readTimestamp(
  bytes: Uint8Array,
  start: number,
  paddedEnd: number,
  out: Int32Array,
  row: number,
  strict: boolean,
  zone?: Zone,
): boolean {
  const first = trimStart(bytes, start, paddedEnd);
  const end = trimEnd(bytes, first, paddedEnd);
  let at = readDate(bytes, first, end, out, 2 * row, strict);
  if (at < 0) return false;
  let seconds = out[2 * row] * SECONDS_PER_DAY;
  let parts = 0;
  for (let unit = 3600; parts < 3 && at < end && (parts === 0 || bytes[at] === COLON); unit /= 60, parts++) {
    const next = skipDigits(bytes, at + 1, end);
    const value = digitsValue(bytes, at + 1, next);
    if (next === at + 1 || next - at > 3 || value > (parts === 0 ? 23 : 59)) return false;
    seconds += value * unit;
    at = next;
  }
  let micros = 0;
  if (parts === 3 && at < end && bytes[at] === DOT) {
    const next = skipDigits(bytes, at + 1, end);
    micros = fractionMicros(bytes, at + 1, next);
    at = next;
  }
  if (at < end) {
    if (parts < (strict ? 2 : 3) || (strict && !zone)) return false;
    const offset = zoneOffset(bytes, trimStart(bytes, at, end), end, seconds);
    if (Number.isNaN(offset)) return false;
    if (zone) seconds -= offset;
  } else if (zone) seconds -= zone.offsetOfLocal(seconds);
  return setTimestamp(out, row, seconds, micros);
}
