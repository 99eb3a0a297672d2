/** Numbers and times as people read them. */

const WHOLE = new Intl.NumberFormat('en');
const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const DOLLARS = new Intl.NumberFormat('en', { style: 'currency', currency: 'USD' });
const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];

export const count = (value: number) => WHOLE.format(value);
export const compact = (value: number) => COMPACT.format(Math.round(value * 100) / 100);
export const dollars = (value: number) => DOLLARS.format(value);
export const counted = (value: number, noun: string) => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

/** In UTC, as the statements give times. */
export const dateTime = (time: number) => new Date(time).toISOString().slice(0, 19).replace('T', ' ');
export const timeOfDay = (time: number) => dateTime(time).slice(11);

export function bytes(value: number): string {
  const power = Math.floor(Math.log10(Math.max(value, 1)) / 3);
  return `${Number((value / 1000 ** power).toPrecision(3))} ${BYTE_UNITS[power]}`;
}

export function duration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  return milliseconds < 60_000 ? `${Number((milliseconds / 1000).toFixed(1))} s` : span(milliseconds / 1000);
}

export function span(seconds: number): string {
  const whole = Math.max(0, Math.floor(seconds));
  const minutes = Math.floor(whole / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes === 0) return `${whole} s`;
  if (hours === 0) return `${minutes} min ${whole % 60} s`;
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}
