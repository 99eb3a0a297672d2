/** Time zones as Java's `ZoneId` spells them: `Z`, `+05:30`, `UTC+1`, `PST`, `Europe/Paris`. Rules come from `Intl`. */
import { HeadraceError } from '../../errors.ts';
import { fromUtf8, utf8 } from '../values.ts';
import { COLON, digitsValue, MINUS, PLUS, skipDigits } from './ascii.ts';
import { SECONDS_PER_DAY } from './calendar.ts';

const MAX_OFFSET = 18 * 3600;
const LONGEST_ID = 40;
const MAX_CACHED = 4096;
/** No zone changes its offset twice within this long. */
const SPAN = 4 * SECONDS_PER_DAY;
/** No zone has a change before 1800, and from 2100 the changes repeat with the calendar, every 400 years. */
const [FIRST_CHANGE, SETTLED, CYCLE] = [-62_091, 47_482, 146_097].map((days) => days * SECONDS_PER_DAY);

/** The offset is `before` until the second `change`, and then `after`. */
interface Span {
  readonly before: number;
  readonly change: number;
  readonly after: number;
}

interface Region {
  readonly format: Intl.DateTimeFormat;
  /** Asking `Intl` takes microseconds, so it is asked once for each span. */
  readonly spans: Map<number, Span>;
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
  readonly id: string;
  offsetOfLocal(seconds: number): number;
  offsetOfInstant(seconds: number): number;
}

export const UTC: Zone = { id: 'UTC', offsetOfLocal: () => 0, offsetOfInstant: () => 0 };

export function zoneNamed(id: string): Zone | undefined {
  if (id === UTC.id) return UTC;
  const bytes = utf8(id);
  const offset = zoneOffset(bytes, 0, bytes.length, 0);
  if (Number.isNaN(offset)) return undefined;
  const region = /^(UTC?|GMT|Z)?([+-]|$)/.test(id) ? null : regionNamed(id);
  if (!region) return { id, offsetOfLocal: () => offset, offsetOfInstant: () => offset };
  return {
    id,
    offsetOfLocal: (seconds) => regionOffset(region, seconds),
    offsetOfInstant: (seconds) => offsetAt(region, seconds),
  };
}

export function requireZone(id: string): Zone {
  const zone = zoneNamed(id);
  if (zone) return zone;
  const advice = "Give a region such as 'Europe/Paris', or an offset such as '+05:30'";
  throw new HeadraceError('INVALID_ARGUMENT', `"${id.slice(0, LONGEST_ID)}" is no time zone. ${advice}.`);
}

/** Changes what the zone's clocks show at an instant. As in Java, a time that they repeat keeps the offset it had. */
export function onClocks(zone: Zone, seconds: number, change: (local: number) => number): number {
  const offset = zone.offsetOfInstant(seconds);
  const local = change(seconds + offset);
  if (Number.isNaN(local) || zone.offsetOfInstant(local - offset) === offset) return local - offset;
  return local - zone.offsetOfLocal(local);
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
    region = { format, spans: new Map() };
  } catch {
    region = null;
  }
  if (regions.size === MAX_CACHED) regions.clear();
  regions.set(id, region);
  return region;
}

/** As in Java, a time that clocks skip or repeat takes the offset from before the change. */
function regionOffset(region: Region, local: number): number {
  const before = offsetAt(region, local - SECONDS_PER_DAY);
  const after = offsetAt(region, local + SECONDS_PER_DAY);
  if (before === after || offsetAt(region, local - before) === before) return before;
  return offsetAt(region, local - after) === after ? after : before;
}

function offsetAt(region: Region, instant: number): number {
  const seconds = instant > SETTLED ? SETTLED + ((instant - SETTLED) % CYCLE) : Math.max(instant || 0, FIRST_CHANGE);
  const index = Math.floor(seconds / SPAN);
  const span = region.spans.get(index) ?? findSpan(region, index);
  return seconds < span.change ? span.before : span.after;
}

function findSpan(region: Region, index: number): Span {
  let [last, change] = [index * SPAN, (index + 1) * SPAN];
  const [before, after] = [askIntl(region, last), askIntl(region, change)];
  while (before !== after && change - last > 1) {
    const middle = Math.floor((last + change) / 2);
    if (askIntl(region, middle) === before) last = middle;
    else change = middle;
  }
  const span = { before, change, after };
  region.spans.set(index, span);
  return span;
}

function askIntl({ format }: Region, seconds: number): number {
  const text = format.format(seconds * 1000);
  const match = /GMT(.)(\d+):(\d+)(?::(\d+))?/.exec(text);
  if (!match) return 0;
  return (match[1] === '+' ? 1 : -1) * (Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0));
}
