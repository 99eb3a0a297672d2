/** Parses dates and timestamps by a pattern. As in Spark, case is ignored and missing parts are 1970-01-01 00:00's. */
import { COLON, digitsValue, isDigit, isWord, LOWER_CASE, skipDigits, trimEnd, trimStart } from './ascii.ts';
import { daysFromCivil, daysInMonth, isCivilDate, SECONDS_PER_DAY, setTimestamp } from './calendar.ts';
import { fractionMicros } from './datetime.ts';
import { compilePattern, Part, type Step } from './pattern.ts';
import { UTC, zoneOffset } from './zone.ts';

export type PatternParser = (bytes: Uint8Array, start: number, end: number, out: Int32Array, row: number) => boolean;

/** After the parts comes where the zone lies: its offset depends on all of them. */
const ZONE_START = 9;
const ZONE_END = 10;
const SLOTS = 11;
const UNSET = -1;
const ZONE_PUNCTUATION = [...'+-:/_'].map((mark) => mark.charCodeAt(0));

/** Throws for a pattern that it cannot follow. */
export function patternParser(
  pattern: string,
  kind: 'date' | 'timestamp' | 'timestamp_ntz',
  zone = UTC,
): PatternParser {
  const steps = compilePattern(pattern);
  const usual = kind === 'timestamp' ? zone : UTC;
  // One set of slots for each depth of optional section, to go back to when the section does not match.
  const parts = new Int32Array(SLOTS * pattern.split('[').length);
  const part = (slot: number, otherwise: number) => (parts[slot] === UNSET ? otherwise : parts[slot]);
  return (bytes, start, paddedEnd, out, row) => {
    for (let slot = 0; slot < SLOTS; slot++) parts[slot] = UNSET;
    const end = trimEnd(bytes, start, paddedEnd);
    if (end === start || follow(steps, bytes, trimStart(bytes, start, end), end, parts, 1) !== end) return false;
    const year = part(Part.year, 1970);
    const month = part(Part.month, 1);
    const day = part(Part.day, 1);
    const dayOfYear = part(Part.dayOfYear, 1);
    if (!isCivilDate(year, month, day) || (dayOfYear === 366 && daysInMonth(year, 2) === 28)) return false;
    const days = daysFromCivil(year, month, day) + dayOfYear - 1;
    const hour = part(Part.hour, 0) + 12 * part(Part.pm, 0);
    const local = days * SECONDS_PER_DAY + hour * 3600 + part(Part.minute, 0) * 60 + part(Part.second, 0);
    const zoned = parts[ZONE_START] !== UNSET;
    const offset = zoned ? zoneOffset(bytes, parts[ZONE_START], parts[ZONE_END], local) : usual.offsetOfLocal(local);
    if (Number.isNaN(offset) || (zoned && kind === 'timestamp_ntz')) return false;
    if (kind !== 'date') return setTimestamp(out, row, local - offset, part(Part.micros, 0));
    out[row] = days;
    return true;
  };
}

/** Where the steps end, or -1 if the text does not match them. */
function follow(steps: Step[], bytes: Uint8Array, start: number, end: number, parts: Int32Array, depth: number) {
  let at = start;
  for (let i = 0; i < steps.length && at >= 0; i++) at = followStep(steps[i], bytes, at, end, parts, depth);
  return at;
}

function followStep(step: Step, bytes: Uint8Array, at: number, end: number, parts: Int32Array, depth: number): number {
  switch (step.kind) {
    case 'number': {
      const next = Math.min(skipDigits(bytes, at, end) - step.reserved, at + step.mostDigits);
      const value = digitsValue(bytes, at, next);
      if (next - at < step.fewestDigits || value < step.least || value > step.most) return -1;
      return setPart(parts, step.part, (value % step.modulus) + step.base) ? next : -1;
    }
    case 'literal':
      if (at + step.bytes.length > end) return -1;
      for (let i = 0; i < step.bytes.length; i++) {
        const byte = bytes[at + i];
        if (byte !== step.bytes[i] && !(isLetter(byte) && (byte ^ LOWER_CASE) === step.bytes[i])) return -1;
      }
      return at + step.bytes.length;
    case 'name':
      for (let i = 0; i < step.names.length; i++) {
        const next = at + step.names[i].length;
        if (next > end || !isWord(bytes, at, next, step.names[i])) continue;
        return setPart(parts, step.part, i + step.base) ? next : -1;
      }
      return -1;
    case 'fraction': {
      const next = skipDigits(bytes, at, Math.min(at + step.mostDigits, end));
      return next > at && setPart(parts, Part.micros, fractionMicros(bytes, at, next)) ? next : -1;
    }
    case 'zone': {
      let next = at;
      while (next < end && isZoneByte(bytes[next])) next++;
      parts[ZONE_START] = at;
      parts[ZONE_END] = next;
      return next > at && bytes[at] !== COLON ? next : -1;
    }
    case 'optional': {
      parts.copyWithin(depth * SLOTS, 0, SLOTS);
      const next = follow(step.steps, bytes, at, end, parts, depth + 1);
      if (next < 0) parts.copyWithin(0, depth * SLOTS, (depth + 1) * SLOTS);
      return next < 0 ? at : next;
    }
  }
}

/** A part that the pattern gives twice must agree with itself. */
function setPart(parts: Int32Array, part: number, value: number): boolean {
  if (parts[part] === UNSET) parts[part] = value;
  return parts[part] === value;
}

function isLetter(byte: number): boolean {
  return ((byte | LOWER_CASE) - 0x61) >>> 0 < 26;
}

function isZoneByte(byte: number): boolean {
  return isLetter(byte) || isDigit(byte) || ZONE_PUNCTUATION.includes(byte);
}
