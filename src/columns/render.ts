/** Values as text: as Spark's CAST AS STRING gives them, and as JSON for the API and the command. */

import { civilFromDays, SECONDS_PER_DAY, splitTimestamp } from './text/calendar.ts';
import { intervalText } from './text/interval.ts';
import { UTC } from './text/zone.ts';
import type { DataType } from './types.ts';
import { fromUtf8, type Value } from './values.ts';

type List = readonly Value[];

/** NULL is `null`, as inside an array, map or struct. */
export function valueToText(type: DataType, value: Value, zone = UTC): string {
  if (value === null) return 'null';
  switch (type.kind) {
    case 'float':
      return formatFloat(value as number);
    case 'double':
      return formatDouble(value as number);
    case 'decimal':
      return formatDecimalAsJava(value as bigint, type.scale);
    case 'binary':
      return fromUtf8(value as Uint8Array);
    case 'date':
      return formatDate(value as number);
    case 'interval':
      return intervalText({ ...type, amount: BigInt(value as number | bigint) });
    case 'timestamp':
      return formatTimestamp(value as bigint, zone);
    case 'timestamp_ntz':
      return formatTimestamp(value as bigint);
    case 'array':
      return `[${(value as List).map((item) => valueToText(type.element, item, zone)).join(', ')}]`;
    case 'map': {
      const entry = ([key, item]: List) =>
        `${valueToText(type.key, key, zone)} -> ${valueToText(type.value, item, zone)}`;
      return `{${(value as readonly List[]).map(entry).join(', ')}}`;
    }
    case 'struct':
      return `{${type.fields.map((field, i) => valueToText(field.type, (value as List)[i], zone)).join(', ')}}`;
    default:
      return String(value);
  }
}

/** JSON text, since no JavaScript number holds all of a BIGINT's digits. */
export function valueToJson(type: DataType, value: Value, zone = UTC): string {
  if (value === null) return 'null';
  switch (type.kind) {
    case 'boolean':
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
      return String(value);
    case 'float':
    case 'double':
      return Number.isFinite(value) ? valueToText(type, value) : `"${value}"`;
    case 'binary':
      return `"${base64(value as Uint8Array)}"`;
    case 'array':
      return `[${(value as List).map((item) => valueToJson(type.element, item, zone)).join(',')}]`;
    case 'map': {
      const name = (key: Value) => (key instanceof Uint8Array ? base64(key) : valueToText(type.key, key, zone));
      const entry = ([key, item]: List) => `${JSON.stringify(name(key))}:${valueToJson(type.value, item, zone)}`;
      return `{${(value as readonly List[]).map(entry).join(',')}}`;
    }
    case 'struct': {
      const values = type.fields.map((field, i) => valueToJson(field.type, (value as List)[i], zone));
      return `{${type.fields.map((field, i) => `${JSON.stringify(field.name)}:${values[i]}`).join(',')}}`;
    }
    default:
      return JSON.stringify(valueToText(type, value, zone));
  }
}

/** Plain digits, never an exponent. */
export function formatDecimal(unscaled: bigint, scale: number): string {
  if (unscaled < 0n) return `-${formatDecimal(-unscaled, scale)}`;
  const digits = String(unscaled).padStart(scale + 1, '0');
  return scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Java's BigDecimal turns to an exponent below 0.000001. */
function formatDecimalAsJava(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).length;
  const exponent = digits - 1 - scale;
  return exponent >= -6 ? formatDecimal(unscaled, scale) : `${formatDecimal(unscaled, digits - 1)}E${exponent}`;
}

/** Java's `Double.toString`: plain from 0.001 up to 10,000,000, and always with a fraction. */
export function formatDouble(value: number): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const shortest = value.toExponential();
  return (shortest.includes('.') ? shortest : value.toExponential(1)).replace(/e\+?/, 'E');
}

/** The fewest digits, two at least, that read back as the same FLOAT. */
export function formatFloat(value: number): string {
  for (let digits = 2; digits <= 9 && value !== 0; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return formatDouble(rounded);
  }
  return formatDouble(value);
}

/** Years outside 0000 to 9999 carry a sign, as in ISO 8601. */
export function formatDate(days: number): string {
  const { year, month, day } = civilFromDays(days);
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return `${sign}${pad(Math.abs(year), 4)}-${pad(month, 2)}-${pad(day, 2)}`;
}

/** On the zone's clocks, with as much of a fraction as it needs. */
export function formatTimestamp(timestamp: bigint, zone = UTC): string {
  const [instant, micros] = splitTimestamp(timestamp);
  const local = instant + zone.offsetOfInstant(instant);
  const days = Math.floor(local / SECONDS_PER_DAY);
  const seconds = local - days * SECONDS_PER_DAY;
  const time = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60].map((part) => pad(part, 2));
  return `${formatDate(days)} ${time.join(':')}${`.${pad(micros, 6)}`.replace(/\.?0*$/, '')}`;
}

function pad(value: number, width: number): string {
  return String(value).padStart(width, '0');
}

export function base64(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(text);
}
