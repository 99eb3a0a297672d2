/** Writes scalars as text, as Spark spells them. Usual values go straight from their column, with no string made. */
import { formatDecimal, formatDouble, formatFloat, valueToText } from '../../columns/render.ts';
import { COLON, DOT, MINUS, ZERO } from '../../columns/text/ascii.ts';
import { civilFromDays, SECONDS_PER_DAY } from '../../columns/text/calendar.ts';
import { type PatternFormatter, patternFormatter } from '../../columns/text/pattern-formatter.ts';
import { UTC } from '../../columns/text/zone.ts';
import { utf8, valueAt } from '../../columns/values.ts';
import { type FixedVector, slotsPerRow } from '../../columns/vector.ts';
import { int64ToNumber, wordsToBigInt } from '../../columns/words.ts';
import type { Options } from '../../options.ts';
import type { ByteWriter } from '../byte-writer.ts';
import { zoneOption } from '../zone-option.ts';
import { numberStyle } from './number-spellings.ts';

/** Writes one row, which is not NULL, of the vector that it was made for. */
export type ValueWriter = (out: ByteWriter, row: number) => void;

export type ScalarWriters = (vector: FixedVector) => ValueWriter;

const POWERS_OF_TEN = Array.from({ length: 23 }, (_, i) => Number(`1e${i}`));
/** With these, a number below 10,000,000 has under 16 digits, so no other as short reads back the same. */
const QUICK_DECIMALS = 7;
/** The days of the years 1000 to 9999. */
const [FIRST_DAY, LAST_DAY] = [-354285, 2932896];

/** The digits of 00 to 99, as little-endian pairs. */
const PAIRS = Uint16Array.from({ length: 100 }, (_, i) => ZERO + Math.floor(i / 10) + ((ZERO + (i % 10)) << 8));
const LETTER_T = 0x54;

/** Whether the options spell a date or a timestamp in their own way, which may be with any character. */
export function hasPatterns(options: Options): boolean {
  return ['dateFormat', 'timestampFormat', 'timestampNTZFormat'].some((name) => options.text(name) !== undefined);
}

/** Reads the options that say how dates and timestamps are written. By default a timestamp keeps its microseconds. */
export function scalarWriters(options: Options): ScalarWriters {
  const styled = numberStyle(options);
  if (styled) {
    throw options.invalid(styled.decimal === ',' ? 'decimalSeparator' : 'thousandsSeparator', 'is only for reading');
  }
  const zone = zoneOption(options);
  const timeWriter = (name: string, suffix: string, inZone = UTC) => {
    const pattern = options.text(name);
    const [short, long] = ['SSS', 'SSSSSS'].map((fraction) =>
      patternFormatter(pattern ?? `yyyy-MM-dd'T'HH:mm:ss.${fraction}${suffix && 'XXX'}`, inZone),
    );
    const format: PatternFormatter = (seconds, micros) => (micros % 1000 === 0 ? short : long)(seconds, micros);
    return (words: Int32Array) => timestampWriter(words, format, pattern === undefined && inZone === UTC, suffix);
  };
  const timestamp = timeWriter('timestampFormat', 'Z', zone);
  const withoutZone = timeWriter('timestampNTZFormat', '');
  const datePattern = options.text('dateFormat');
  const formatDay = patternFormatter(datePattern ?? 'yyyy-MM-dd');

  return (vector) => {
    const { type, layout, values } = vector;
    const words = values as Int32Array;
    switch (type.kind) {
      case 'boolean':
        return (out, row) => out.ascii(values[row] ? 'true' : 'false');
      case 'tinyint':
      case 'smallint':
      case 'int':
        return (out, row) => writeScaled(out, words[row], 0);
      case 'bigint':
      case 'decimal': {
        const scale = type.kind === 'decimal' ? type.scale : 0;
        return (out, row) => {
          const value = layout === 'int64' ? int64ToNumber(words, row) : Number.NaN;
          if (Number.isSafeInteger(value)) writeScaled(out, value, scale);
          else out.ascii(formatDecimal(wordsToBigInt(words, row, slotsPerRow(layout)), scale));
        };
      }
      case 'float':
      case 'double':
        return (out, row) => writeFloating(out, values[row], type.kind === 'float');
      case 'date':
        return (out, row) => {
          if (datePattern === undefined && isUsualDay(words[row])) writeDay(out, words[row]);
          else out.copy(utf8(formatDay(words[row] * SECONDS_PER_DAY, 0)));
        };
      case 'timestamp':
        return timestamp(words);
      case 'timestamp_ntz':
        return withoutZone(words);
      default:
        return (out, row) => out.ascii(valueToText(type, valueAt(vector, row)));
    }
  };
}

/** `width` digits of a value below 2^31, two at a time. */
function writeDigits(out: ByteWriter, value: number, width: number): void {
  const bytes = out.reserve(width);
  const { view, length: start } = out;
  let rest = value | 0;
  for (let at = start + width - 2; at >= start; at -= 2) {
    const hundredth = (rest / 100) | 0;
    view.setUint16(at, PAIRS[rest - hundredth * 100], true);
    rest = hundredth;
  }
  if (width & 1) bytes[start] = ZERO + rest;
  out.length = start + width;
}

function writeWhole(out: ByteWriter, value: number, leastWidth: number): void {
  let width = leastWidth;
  while (value >= POWERS_OF_TEN[width]) width++;
  const low = width > 9 ? value % 1e9 : value;
  if (width > 9) writeDigits(out, (value - low) / 1e9, width - 9);
  writeDigits(out, low, Math.min(width, 9));
}

/** A safe integer, with a point before its last `scale` digits. */
function writeScaled(out: ByteWriter, unscaled: number, scale: number): void {
  if (unscaled < 0) out.byte(MINUS);
  writeWhole(out, Math.abs(unscaled), scale + 1);
  if (scale === 0) return;
  const bytes = out.reserve(1);
  const point = out.length - scale;
  for (let at = out.length++; at > point; at--) bytes[at] = bytes[at - 1];
  bytes[point] = DOT;
}

function writeFloating(out: ByteWriter, value: number, isFloat: boolean): void {
  const size = Math.abs(value);
  for (let scale = 1; scale <= QUICK_DECIMALS && size >= 1e-3 && size < 1e7; scale++) {
    const unscaled = Math.round(size * POWERS_OF_TEN[scale]);
    const back = unscaled / POWERS_OF_TEN[scale];
    if ((isFloat ? Math.fround(back) : back) !== size) continue;
    writeScaled(out, value < 0 ? -unscaled : unscaled, scale);
    return;
  }
  out.ascii(isFloat ? formatFloat(value) : formatDouble(value));
}

function isUsualDay(days: number): boolean {
  return days >= FIRST_DAY && days <= LAST_DAY;
}

/** A character and two digits. */
function writeField(out: ByteWriter, before: number, value: number): void {
  out.reserve(4);
  out.view.setInt32(out.length, before | (PAIRS[value] << 8), true);
  out.length += 3;
}

function writeDay(out: ByteWriter, days: number): void {
  const { year, month, day } = civilFromDays(days);
  writeDigits(out, year, 4);
  writeField(out, MINUS, month);
  writeField(out, MINUS, day);
}

function timestampWriter(words: Int32Array, format: PatternFormatter, isUsual: boolean, suffix: string): ValueWriter {
  return (out, row) => {
    // 2^32 microseconds are 4294 seconds and 967296 microseconds, which keeps both parts exact.
    const rest = words[2 * row + 1] * 967_296 + (words[2 * row] >>> 0);
    const carried = Math.floor(rest / 1e6);
    const seconds = words[2 * row + 1] * 4294 + carried;
    const micros = rest - carried * 1e6;
    const days = Math.floor(seconds / SECONDS_PER_DAY);
    if (!isUsual || !isUsualDay(days)) {
      out.copy(utf8(format(seconds, micros)));
      return;
    }
    const second = (seconds - days * SECONDS_PER_DAY) | 0;
    writeDay(out, days | 0);
    writeField(out, LETTER_T, (second / 3600) | 0);
    writeField(out, COLON, ((second / 60) | 0) % 60);
    writeField(out, COLON, second % 60);
    out.byte(DOT);
    if ((micros | 0) % 1000 === 0) writeDigits(out, micros / 1000, 3);
    else writeDigits(out, micros, 6);
    out.ascii(suffix);
  };
}
