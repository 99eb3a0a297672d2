/** Decodes a column of scalars from where their text lies. No object, string or BigInt is made for a good value. */

import { trimStart } from '../../columns/text/ascii.ts';
import { type ScalarParser, scalarParser } from '../../columns/text/parse.ts';
import { patternParser } from '../../columns/text/pattern-parser.ts';
import { UTC } from '../../columns/text/zone.ts';
import { type DataType, isNumeric, typeName } from '../../columns/types.ts';
import { withNull } from '../../columns/validity.ts';
import { fromUtf8 } from '../../columns/values.ts';
import { allocate, type FixedVector, slotsPerRow, type Validity } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import type { Options } from '../../options.ts';
import { zoneOption } from '../zone-option.ts';
import { adviceOnDate, orPlainSpelling } from './date-spellings.ts';
import { adviceOnNumber, numberStyle, styledParser } from './number-spellings.ts';
import type { ColumnDecoder } from './records.ts';
import { decodeUsual, type UsualDecoder, usualDecoder } from './usual-values.ts';
import { isUtf8 } from './utf8.ts';

export const PATTERN_OPTIONS = [
  ['date', 'dateFormat'],
  ['timestamp', 'timestampFormat'],
  ['timestamp_ntz', 'timestampNTZFormat'],
] as const;

const SHOWN_BYTES = 80;
const HIGH_BITS = 0x80808080 | 0;

/** How the text of one type is read. `advice` is a clause to append to the cause when it cannot be. */
export interface Spelling {
  readonly parse: ScalarParser;
  readonly advice: string;
  /** Better advice, where the text shows what it needs. */
  readonly adviceOn?: (text: string) => string | undefined;
  /** Takes the values that it can before `parse` is asked. */
  readonly usual?: UsualDecoder;
  /** `parse` has its own reading of a timestamp that is a JSON number. */
  readonly readsNumbers?: boolean;
  /** For a JSON number, where `parse` expects other separators. */
  readonly parseBare?: ScalarParser;
}

export type Spellings = (type: DataType) => Spelling;

/** Reads the options that say how numbers, dates and timestamps are written. */
export function spellingOptions(options: Options): Spellings {
  const zone = zoneOption(options);
  const dated = new Map<string, Spelling>();
  for (const [kind, name] of PATTERN_OPTIONS) {
    const pattern = options.text(name);
    try {
      const parse =
        pattern === undefined
          ? orPlainSpelling(scalarParser({ kind }, zone), kind, zone)
          : (patternParser(pattern, kind, zone) as ScalarParser);
      const advice = pattern === undefined ? ` (for another spelling, set '${name}')` : ` in '${name}'='${pattern}'`;
      const isUsual = pattern === undefined && (kind !== 'timestamp' || zone === UTC);
      const adviceOn = pattern === undefined ? (text: string) => adviceOnDate(text, kind, name) : undefined;
      dated.set(kind, { parse, advice, adviceOn, usual: isUsual ? usualDecoder({ kind }) : undefined });
    } catch (error) {
      if (!(error instanceof HeadraceError)) throw error;
      throw options.invalid(name, `cannot be used. ${error.message.slice(0, -1)}`);
    }
  }
  const style = numberStyle(options);
  return (type) => {
    const plain = dated.get(type.kind) ?? { parse: scalarParser(type), advice: '', usual: usualDecoder(type) };
    if (!isNumeric(type)) return plain;
    const adviceOn = (text: string) => adviceOnNumber(text, style);
    if (!style) return { ...plain, adviceOn };
    return { parse: styledParser(plain.parse, style), parseBare: plain.parse, advice: '', adviceOn };
  };
}

/** A value as a message quotes it: short, and with its control characters escaped. */
export function shown(bytes: Uint8Array, start: number, end: number): string {
  const text = fromUtf8(bytes.subarray(start, Math.min(end, start + SHOWN_BYTES)));
  return JSON.stringify(end - start > SHOWN_BYTES ? `${text}...` : text);
}

export function notOfType(type: DataType, bytes: Uint8Array, start: number, end: number): string {
  const name = typeName(type);
  return `${shown(bytes, start, end)} is not ${/^[AI]/.test(name) ? 'an' : 'a'} ${name}`;
}

/** Text that is empty, or only padding, is NULL and no fault. */
export function fixedDecoder(type: DataType, { parse, advice, adviceOn, usual }: Spelling): ColumnDecoder {
  return (spans, rows, fail) => {
    const { cells, first, stride } = spans;
    const { bytes } = spans.space;
    const vector = allocate(type, rows.length) as FixedVector;
    const { values } = vector;
    const slots = slotsPerRow(vector.layout);
    let validity: Validity = null;
    const left = decodeUsual(usual, spans, rows, values);
    for (let each = 0; each < left.length; each++) {
      const i = left[each];
      const cell = first + rows[i] * stride;
      const start = cells[cell];
      const end = cells[cell + 1];
      if (start >= 0 && parse(bytes, start, end, values, i)) continue;
      validity = withNull(validity, rows.length, i);
      for (let slot = i * slots; slot < (i + 1) * slots; slot++) values[slot] = 0;
      if (start < 0 || trimStart(bytes, start, end) === end) continue;
      const better = end - start > SHOWN_BYTES ? undefined : adviceOn?.(fromUtf8(bytes.subarray(start, end)).trim());
      fail(i, notOfType(type, bytes, start, end) + (better ?? advice));
    }
    return validity === null ? vector : { ...vector, validity };
  };
}

/** STRING, which must be UTF-8, or BINARY as it lies. */
export function bytesDecoder(type: DataType, emptyIsNull: boolean): ColumnDecoder {
  const shortest = emptyIsNull ? 1 : 0;
  const checked = type.kind === 'string' ? HIGH_BITS : 0;
  return ({ space: { bytes, view }, cells, first, stride }, rows, fail) => {
    const { length } = rows;
    let size = 0;
    for (let i = 0; i < length; i++) {
      const cell = first + rows[i] * stride;
      if (cells[cell] >= 0) size += cells[cell + 1] - cells[cell];
    }
    // Values move four bytes at a time, so the last may overrun.
    const data = new Uint8Array(size + 3);
    const target = new DataView(data.buffer);
    const offsets = new Int32Array(length + 1);
    let validity: Validity = null;
    let to = 0;
    for (let i = 0; i < length; i++) {
      const cell = first + rows[i] * stride;
      const start = cells[cell];
      const end = cells[cell + 1];
      if (start < 0 || end - start < shortest) {
        validity = withNull(validity, length, i);
      } else {
        let seen = 0;
        for (let at = start; at < end; at += 4) {
          const word = view.getInt32(at, true);
          target.setInt32(to + at - start, word, true);
          seen |= word;
        }
        if ((seen & checked) === 0 || isUtf8(bytes, start, end)) {
          to += end - start;
        } else {
          validity = withNull(validity, length, i);
          fail(i, `${shown(bytes, start, end)} is not valid UTF-8 (for another encoding, set 'encoding')`);
        }
      }
      offsets[i + 1] = to;
    }
    return { layout: 'bytes', type, length, validity, offsets, data };
  };
}
