/** Casts to and from STRING. */

import { formatDecimal, valueToText } from '../../columns/render.ts';
import { DOT, isDigit, LOWER_CASE, MINUS, PLUS, skipDigits, trimEnd, trimStart } from '../../columns/text/ascii.ts';
import { parseDate, parseTimestamp, parseTimestampNtz } from '../../columns/text/datetime.ts';
import { type ScalarParser, scalarParser } from '../../columns/text/parse.ts';
import { type DataType, isFloating, isIntegral, STRING } from '../../columns/types.ts';
import { copyValidity, isValid, setNull } from '../../columns/validity.ts';
import type { Value } from '../../columns/values.ts';
import { allocate, type BytesVector, type FixedVector } from '../../columns/vector.ts';
import { perRow } from '../kernels/rows.ts';
import { sessionZone } from '../session-zone.ts';
import type { Caster, CastMode } from './cast.ts';

const TRUE_WORDS = ['t', 'true', 'y', 'yes', '1'];
const FALSE_WORDS = ['f', 'false', 'n', 'no', '0'];
const ZERO = Uint8Array.of(0x30);
const [LETTER_D, LETTER_F] = [0x64, 0x66];

/** Only CAST gives a tiny DECIMAL an exponent. */
export function toText(from: DataType, mode: CastMode['kind']): Caster {
  if (from.kind === 'binary') return (vector) => ({ ...vector, type: STRING });
  const zone = sessionZone();
  const kernel = perRow(STRING, (value: Value) =>
    from.kind === 'decimal' && mode !== 'cast'
      ? formatDecimal(value as bigint, from.scale)
      : valueToText(from, value, zone),
  );
  return (vector) => kernel([vector], vector.length);
}

export function fromText(to: DataType, mode: CastMode['kind']): Caster {
  if (to.kind === 'binary') return (vector) => ({ ...vector, type: to });
  const parse = parserFor(to, mode);
  return (vector) => {
    const { data, offsets, length, validity: given } = vector as BytesVector;
    const result = allocate(to, length) as FixedVector;
    let validity: Uint8Array | undefined;
    for (let row = 0; row < length; row++) {
      if (!isValid(given, row) || parse(data, offsets[row], offsets[row + 1], result.values, row)) continue;
      validity ??= copyValidity(given, length);
      setNull(validity, row);
    }
    return { ...result, validity: validity ?? given };
  };
}

/** A stored value is read as strictly as a file's. */
function parserFor(to: DataType, mode: CastMode['kind']): ScalarParser {
  const zone = sessionZone();
  const strict = scalarParser(to, zone);
  if (to.kind === 'boolean') return parseBooleanWord;
  if (mode === 'store') return strict;
  if (isFloating(to)) return withJavaSuffix(strict);
  if (isIntegral(to) && mode === 'cast') return withFraction(strict);
  if (to.kind === 'date') return parseDate as ScalarParser;
  if (to.kind === 'timestamp')
    return (bytes, start, end, out, row) => parseTimestamp(bytes, start, end, out as Int32Array, row, false, zone);
  return to.kind === 'timestamp_ntz' ? (parseTimestampNtz as ScalarParser) : strict;
}

const parseBooleanWord: ScalarParser = (bytes, start, end, out, row) => {
  const first = trimStart(bytes, start, end);
  const last = trimEnd(bytes, first, end);
  const word = last - first > 5 ? '' : String.fromCharCode(...bytes.subarray(first, last)).toLowerCase();
  out[row] = +TRUE_WORDS.includes(word);
  return out[row] === 1 || FALSE_WORDS.includes(word);
};

/** `1.9` is 1, and `.9` is 0. */
function withFraction(parse: ScalarParser): ScalarParser {
  return (bytes, start, end, out, row) => {
    if (parse(bytes, start, end, out, row)) return true;
    const first = trimStart(bytes, start, end);
    const last = trimEnd(bytes, first, end);
    const digits = bytes[first] === MINUS || bytes[first] === PLUS ? first + 1 : first;
    const point = skipDigits(bytes, digits, last);
    if (point >= last || bytes[point] !== DOT || skipDigits(bytes, point + 1, last) < last) return false;
    return point === digits ? parse(ZERO, 0, 1, out, row) : parse(bytes, first, point, out, row);
  };
}

/** Java reads `1.5d` and `1.5f`. */
function withJavaSuffix(parse: ScalarParser): ScalarParser {
  return (bytes, start, end, out, row) => {
    if (parse(bytes, start, end, out, row)) return true;
    const last = trimEnd(bytes, start, end) - 1;
    const suffix = bytes[last] | LOWER_CASE;
    const afterNumber = last > start && (isDigit(bytes[last - 1]) || bytes[last - 1] === DOT);
    return afterNumber && (suffix === LETTER_D || suffix === LETTER_F) && parse(bytes, start, last, out, row);
  };
}
