/**
 * Decodes JSON values into a vector by the rules of Spark's FROM_JSON, which are not those of a file: a name matches
 * in its own case only, a string is no number, and an element that does not fit costs its whole array or map.
 */
import { QUOTE } from '../../../columns/text/ascii.ts';
import { setTimestamp } from '../../../columns/text/calendar.ts';
import { parseDate } from '../../../columns/text/datetime.ts';
import { parseInt32, parseInt64 } from '../../../columns/text/integer.ts';
import { type ScalarParser, scalarParser } from '../../../columns/text/parse.ts';
import {
  type ArrayType,
  type DataType,
  itemType,
  type MapType,
  STRING,
  type StructType,
} from '../../../columns/types.ts';
import { allValid, isValid, setNull } from '../../../columns/validity.ts';
import { fromUtf8, utf8, type Value, vectorOf } from '../../../columns/values.ts';
import { allocate, type FixedVector, type Vector } from '../../../columns/vector.ts';
import { int64ToNumber } from '../../../columns/words.ts';
import { NULL_START, OPEN_ARRAY, OPEN_OBJECT } from '../../../formats/json/syntax.ts';
import { grown } from '../../kernels/key-table.ts';
import { slices } from '../../kernels/slices.ts';
import { checkMemory } from '../../memory.ts';
import { ABSENT, eachPart, hasEscapes, rewritten, spells, type Texts, unquoted } from './json-text.ts';
import type { TextParsers } from './reading.ts';

/** A value with a fault is NULL, unless only a field of a struct within it was lost. */
export interface Decoded {
  readonly vector: Vector;
  readonly faults: Uint8Array;
}

const NOT_FINITE = new Map([
  ['NaN', Number.NaN],
  ...['Infinity', '+Infinity', '+INF'].map((word) => [word, Number.POSITIVE_INFINITY] as const),
  ...['-Infinity', '-INF'].map((word) => [word, Number.NEGATIVE_INFINITY] as const),
]);

export function decodeJson(type: DataType, texts: Texts, parsers: TextParsers): Decoded {
  switch (type.kind) {
    case 'struct':
      return decodeStructs(type, texts, parsers);
    case 'array':
    case 'map':
      return decodeLists(type, texts, parsers);
    case 'string':
      return decodeStrings(texts);
    case 'binary': {
      const values = new Array<Value>(texts.bounds.length >> 1).fill(null);
      const { faults } = eachValue(texts, (row, start, end) => {
        if (texts.bytes[start] === QUOTE) values[row] = fromBase64(fromUtf8(unquoted(texts.bytes, start, end)));
        return values[row] !== null;
      });
      return { vector: vectorOf(type, values), faults };
    }
    default: {
      const vector = allocate(type, texts.bounds.length >> 1) as FixedVector;
      const [bare, inQuotes] = [bareParser(type), quotedParser(type, parsers)];
      const { bytes } = texts;
      const { validity, faults } = eachValue(texts, (row, start, end) => {
        if (bytes[start] !== QUOTE) return bare(bytes, start, end, vector.values, row);
        const text = unquoted(bytes, start, end);
        return text.length > 0 && inQuotes(text, 0, text.length, vector.values, row);
      });
      return { vector: { ...vector, validity }, faults };
    }
  }
}

/** `read` is given each value but `null`, and says whether it is of the type. */
function eachValue({ bytes, bounds }: Texts, read: (row: number, start: number, end: number) => boolean) {
  const length = bounds.length >> 1;
  const validity = allValid(length);
  const faults = new Uint8Array(length);
  for (let row = 0; row < length; row++) {
    const start = bounds[2 * row];
    const given = start >= 0 && bytes[start] !== NULL_START;
    if (given && read(row, start, bounds[2 * row + 1])) continue;
    setNull(validity, row);
    faults[row] = +given;
  }
  return { length, validity, faults };
}

function decodeStrings(texts: Texts): Decoded {
  const { bytes } = texts;
  const bounds = new Int32Array(texts.bounds.length);
  const others = new Map<number, Value>();
  const { length, validity, faults } = eachValue(texts, (row, start, end) => {
    if (bytes[start] !== QUOTE) others.set(row, rewritten(bytes, start, end));
    else if (hasEscapes(bytes, start, end)) others.set(row, unquoted(bytes, start, end));
    else [bounds[2 * row], bounds[2 * row + 1]] = [start + 1, end - 1];
    return true;
  });
  if (others.size === 0) return { vector: slices(STRING, bytes, bounds, validity), faults };
  const values = Array.from(
    { length },
    (_, row) => others.get(row) ?? bytes.subarray(bounds[2 * row], bounds[2 * row + 1]),
  );
  return { vector: { ...vectorOf(STRING, values), validity }, faults };
}

function decodeStructs(type: StructType, texts: Texts, parsers: TextParsers): Decoded {
  const { bytes } = texts;
  checkMemory(4 * texts.bounds.length * type.fields.length, 'FROM_JSON', 'Read fewer fields, or shorter arrays.');
  const names = type.fields.map(({ name }) => utf8(name));
  const places = names.map(() => new Int32Array(texts.bounds.length).fill(ABSENT));
  let slot = 0;
  const { length, validity, faults } = eachValue(texts, (row, start, end) => {
    if (bytes[start] !== OPEN_OBJECT) return false;
    eachPart(bytes, start, end, (from, to, name, nameEnd) => {
      // Members mostly come in the order of the fields, so the search starts after the last match.
      for (let tried = 0; tried < names.length; tried++) {
        slot = (slot + 1) % names.length;
        if (!spells(bytes, name, nameEnd, names[slot])) continue;
        places[slot][2 * row] = from;
        places[slot][2 * row + 1] = to;
        break;
      }
    });
    return true;
  });
  const fields = type.fields.map((field, i) => {
    const decoded = decodeJson(field.type, { bytes, bounds: places[i] }, parsers);
    for (let row = 0; row < length; row++) faults[row] |= decoded.faults[row];
    return decoded.vector;
  });
  return { vector: { layout: 'struct', type, length, validity, fields }, faults };
}

/** With `wraps`, an object stands for an array of itself. */
export function decodeLists(type: ArrayType | MapType, texts: Texts, parsers: TextParsers, wraps = false): Decoded {
  const { bytes } = texts;
  const offsets = new Int32Array((texts.bounds.length >> 1) + 1);
  let [names, bounds] = [new Int32Array(64), new Int32Array(64)];
  let at = 0;
  const add = (start: number, end: number, name = 0, nameEnd = 0) => {
    if (at + 2 > bounds.length) {
      checkMemory(16 * at, 'FROM_JSON', 'Read shorter arrays.');
      [names, bounds] = [grown(names, at + 2), grown(bounds, at + 2)];
    }
    names[at] = name;
    bounds[at++] = start;
    names[at] = nameEnd;
    bounds[at++] = end;
  };
  const { length, validity, faults } = eachValue(texts, (row, start, end) => {
    if (bytes[start] === (type.kind === 'map' ? OPEN_OBJECT : OPEN_ARRAY)) eachPart(bytes, start, end, add);
    else if (wraps && bytes[start] === OPEN_OBJECT) add(start, end);
    else return false;
    offsets[row + 1] = at >> 1;
    return true;
  });
  const parts = decodeJson(
    type.kind === 'map' ? type.value : type.element,
    { bytes, bounds: bounds.subarray(0, at) },
    parsers,
  );
  for (let row = 0; row < length; row++) {
    offsets[row + 1] = Math.max(offsets[row], offsets[row + 1]);
    for (let item = offsets[row]; item < offsets[row + 1]; item++) {
      faults[row] |= parts.faults[item];
      if (parts.faults[item] && !isValid(parts.vector.validity, item)) setNull(validity, row);
    }
  }
  let items = parts.vector;
  if (type.kind === 'map') {
    const keys = decodeStrings({ bytes, bounds: names.subarray(0, at) }).vector;
    items = {
      layout: 'struct',
      type: itemType(type),
      length: keys.length,
      validity: null,
      fields: [{ ...keys, validity: null }, items],
    };
  }
  return { vector: { layout: 'list', type, length, validity, offsets, items }, faults };
}

/** For numbers, `true` and `false`. */
function bareParser(type: DataType): ScalarParser {
  switch (type.kind) {
    case 'date':
    case 'timestamp_ntz':
      return () => false;
    case 'timestamp':
      return (bytes, start, end, values, row) => {
        const out = values as Int32Array;
        return parseInt64(bytes, start, end, out, row) && setTimestamp(out, row, int64ToNumber(out, row), 0);
      };
    case 'tinyint':
      // Spark also takes an unsigned byte.
      return (bytes, start, end, out, row) => {
        if (!parseInt32(bytes, start, end, out as Int32Array, row) || out[row] < -128 || out[row] > 255) return false;
        out[row] = (out[row] << 24) >> 24;
        return true;
      };
    default:
      return scalarParser(type);
  }
}

function quotedParser(type: DataType, parsers: TextParsers): ScalarParser {
  const parse = parsers(type);
  switch (type.kind) {
    case 'float':
    case 'double':
      return (bytes, _, __, out, row) => {
        const value = NOT_FINITE.get(fromUtf8(bytes));
        out[row] = value ?? 0;
        return value !== undefined;
      };
    case 'date':
      // Without a pattern, Spark also reads a number of days, as its old versions wrote.
      if (parse !== parseDate) return parse;
      return (bytes, start, end, out, row) =>
        parse(bytes, start, end, out, row) || parseInt32(bytes, start, end, out as Int32Array, row);
    case 'decimal':
    case 'timestamp':
    case 'timestamp_ntz':
      return parse;
    default:
      return () => false;
  }
}

function fromBase64(text: string): Uint8Array | null {
  const valid = text.length % 4 === 0 && !/[^A-Za-z\d+/]/.test(text.replace(/={1,2}$/, ''));
  return valid ? Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)) : null;
}
