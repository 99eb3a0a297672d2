/** The proleptic Gregorian calendar. Years are astronomical (there is a year 0), and days count from 1970-01-01. */

export const SECONDS_PER_DAY = 86400;

const DAYS_PER_ERA = 146097;
/** From 0000-03-01. A year that starts in March has its leap day last. */
const DAYS_TO_1970 = 719468;
/** Added so that years are positive, and dividing them can truncate. */
const SHIFT_ERAS = 25000;

export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return (year & 3) === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

export function isCivilDate(year: number, month: number, day: number): boolean {
  return month >= 1 && month <= 12 && day >= 1 && (day <= 28 || day <= daysInMonth(year, month));
}

/** For years of up to seven digits. */
export function daysFromCivil(year: number, month: number, day: number): number {
  const shifted = (month <= 2 ? year - 1 : year) + SHIFT_ERAS * 400;
  const centuries = (shifted / 100) | 0;
  const leapDays = (shifted >> 2) - centuries + (centuries >> 2);
  const dayOfYear = (((153 * (month <= 2 ? month + 9 : month - 3) + 2) / 5) | 0) + day - 1;
  return (shifted - SHIFT_ERAS * 400) * 365 + (leapDays - SHIFT_ERAS * 97) + dayOfYear - DAYS_TO_1970;
}

export function civilFromDays(days: number): CivilDate {
  const era = Math.floor((days + DAYS_TO_1970) / DAYS_PER_ERA);
  const dayOfEra = days + DAYS_TO_1970 - era * DAYS_PER_ERA;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36524) | 0) + ((dayOfEra / 146096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (yearOfEra * 365 + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const fromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  return {
    year: era * 400 + yearOfEra + (fromMarch >= 10 ? 1 : 0),
    month: fromMarch < 10 ? fromMarch + 3 : fromMarch - 9,
    day: dayOfYear - (((153 * fromMarch + 2) / 5) | 0) + 1,
  };
}

/** Stores `seconds * 1e6 + micros`, which a double cannot hold, as two words. False if 64 bits cannot either. */
export function setTimestamp(out: Int32Array, row: number, seconds: number, micros: number): boolean {
  // 2^26 * 1e6 = 15625 * 2^32
  const upper = Math.floor(seconds / 67108864);
  const low = (seconds - upper * 67108864) * 1e6 + micros;
  const carry = Math.floor(low / 4294967296);
  const high = upper * 15625 + carry;
  out[2 * row] = low - carry * 4294967296;
  out[2 * row + 1] = high;
  return high >= -2147483648 && high <= 2147483647;
}

/** Likewise, for a safe integer of milliseconds. */
export function setMilliseconds(out: Int32Array, row: number, milliseconds: number): boolean {
  const seconds = Math.floor(milliseconds / 1000);
  return setTimestamp(out, row, seconds, (milliseconds - seconds * 1000) * 1000);
}

/** A timestamp's whole seconds, rounded down, and the microseconds after them. */
export function splitTimestamp(time: bigint): [seconds: number, micros: number] {
  const micros = ((time % 1_000_000n) + 1_000_000n) % 1_000_000n;
  return [Number((time - micros) / 1_000_000n), Number(micros)];
}

export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');

export const DAY_NAMES = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');
