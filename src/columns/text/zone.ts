/** Time zones as Java's `ZoneId` spells them: `Z`, `+05:30`, `UTC+1`, `PST`, `Europe/Paris`. Rules come from `Intl`. */
import { fromUtf8, utf8 } from '../values.ts';
import { COLON, digitsValue, MINUS, PLUS, skipDigits } from './ascii.ts';
import { SECONDS_PER_DAY } from './calendar.ts';

const MAX_OFFSET = 18 * 3600;
const LONGEST_ID = 40;
const MAX_CACHED = 4096;
/** `Intl` takes no instant beyond this. */
const MAX_SECONDS = 8.6e12;

interface Region {
  readonly format: Intl.DateTimeFormat;
  /** Offsets at the start of UTC days: asking `Intl` takes microseconds. */
  readonly offsets: Map<number, number>;
}

const regions = new Map<string, Region | null>();

/** Seconds ahead of UTC that the zone named by the bytes is when its clocks show `local` seconds; NaN if no zone. */
export function zoneOffset(bytes: Uint8Array, start: number, end: number, local: number): number {
  if (start >= end || end - start > LONGEST_ID) return Number.NaN;
  if (end - start === 1) return bytes[start] === 0x5a ? 0 : Number.NaN;
  const at = start + prefixLength(bytes, start, end);
  if (at === end) return 0;
  if (bytes[at] === PLUS || bytes[at] === MINUS) return fixedOffset(bytes, at, end);
  const region = regionNamed(fromUtf8(bytes.subarray(start, end)));
  return region ? regionOffset(region, local) : Number.NaN;
}

/** Seconds ahead of UTC: when the zone's clocks show so many seconds, and so many seconds after 1970 in UTC. */
export interface Zone {
  offsetOfLocal(seconds: number): number;
  offsetOfInstant(seconds: number): number;
}

export function zoneNamed(id: string): Zone | undefined {
  const bytes = utf8(id);
  const offset = zoneOffset(bytes, 0, bytes.length, 0);
  if (Number.isNaN(offset)) return undefined;
  const region = /^(UTC?|GMT|Z)?([+-]|$)/.test(id) ? null : regionNamed(id);
  if (!region) return { offsetOfLocal: () => offset, offsetOfInstant: () => offset };
  return {
    offsetOfLocal: (seconds) => regionOffset(region, seconds),
    offsetOfInstant(seconds) {
      const day = Math.floor(seconds / SECONDS_PER_DAY);
      const before = offsetOnDay(region, day);
      return before === offsetOnDay(region, day + 1) ? before : offsetAt(region, seconds);
    },
  };
}

/** Of `UTC`, `GMT` or `UT`. */
function prefixLength(bytes: Uint8Array, start: number, end: number): number {
  const third = end - start > 2 ? bytes[start + 2] : 0;
  if (bytes[start] === 0x55 && bytes[start + 1] === 0x54) return third === 0x43 ? 3 : 2;
  return bytes[start] === 0x47 && bytes[start + 1] === 0x4d && third === 0x54 ? 3 : 0;
}

/** A sign, then `h`, `hh`, `hhmm`, `hhmmss`, `h:m` or `h:m:s`. */
function fixedOffset(bytes: Uint8Array, start: number, end: number): number {
  const packed = end - start > 3 && skipDigits(bytes, start + 1, end) === end;
  if (packed && (end - start) % 2 === 0) return Number.NaN;
  let seconds = 0;
  let at = start + 1;
  for (let unit = 3600; unit >= 1; unit /= 60) {
    const next = skipDigits(bytes, at, Math.min(at + 2, end));
    const value = digitsValue(bytes, at, next);
    seconds += value * unit;
    if (next === at || value > 59 || seconds > MAX_OFFSET) break;
    if (next === end) return bytes[start] === MINUS ? 0 - seconds : seconds;
    if (!packed && bytes[next] !== COLON) break;
    at = packed ? next : next + 1;
  }
  return Number.NaN;
}

function regionNamed(id: string): Region | null {
  let region = regions.get(id);
  if (region !== undefined) return region;
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone: id, timeZoneName: 'longOffset' });
    region = { format, offsets: new Map() };
  } catch {
    region = null;
  }
  if (regions.size === MAX_CACHED) regions.clear();
  regions.set(id, region);
  return region;
}

/** As in Java, a time that clocks skip or repeat takes the offset from before the change. */
function regionOffset(region: Region, local: number): number {
  const day = Math.floor(local / SECONDS_PER_DAY);
  const before = offsetOnDay(region, day - 1);
  const after = offsetOnDay(region, day + 2);
  if (before === after || offsetAt(region, local - before) === before) return before;
  return offsetAt(region, local - after) === after ? after : before;
}

function offsetOnDay(region: Region, day: number): number {
  const offset = region.offsets.get(day) ?? offsetAt(region, day * SECONDS_PER_DAY);
  if (region.offsets.size === MAX_CACHED) region.offsets.clear();
  region.offsets.set(day, offset);
  return offset;
}

function offsetAt({ format }: Region, seconds: number): number {
  const text = format.format(Math.max(-MAX_SECONDS, Math.min(seconds, MAX_SECONDS)) * 1000);
  const match = /GMT(.)(\d+):(\d+)(?::(\d+))?/.exec(text);
  if (!match) return 0;
  return (match[1] === '+' ? 1 : -1) * (Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0));
}
