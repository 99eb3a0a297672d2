/** String functions. They work on UTF-8 bytes, and count in code points. */
import { BINARY, type DataType, INT, STRING } from '../../columns/types.ts';
import type { BytesVector, Int32Vector } from '../../columns/vector.ts';
import { type Bound, call, constant, type Kernel } from '../expression.ts';
import { integers, perRow, validInAll } from '../kernels/rows.ts';
import { columnOfBytes, copyBytes, countCharacters, isAscii, skipCharacters, slices } from '../kernels/slices.ts';
import { checkMemory } from '../memory.ts';
import { concatArrays } from './collections.ts';
import {
  define,
  type Family,
  type Invocation,
  intArgument,
  MANY,
  type SqlFunction,
  stringArgument,
} from './function.ts';

const TO_THE_END = 2 ** 31 - 1;

const substring: SqlFunction = {
  arity: [2, 3],
  display: ([text, from, count = `${TO_THE_END}`], name) => `${name}(${text}, ${from}, ${count})`,
  bind(invocation) {
    const text = stringOrBinary(invocation);
    const count = invocation.args.length > 2 ? intArgument(invocation, 2) : constant(INT, TO_THE_END);
    const args = [text, intArgument(invocation, 1), count];
    const [position, size] = args.slice(1).map((arg) => (arg.kind === 'constant' ? Number(arg.value) : 0));
    if (position <= 0 || size <= 0) return call('substring', text.type, args, substrings);
    // Fixed-width records are cut at constant places, many times over.
    return call('substring', text.type, args, (vectors, length) => {
      const texts = vectors[0] as BytesVector;
      return isBytewise(texts) ? columnOfBytes(texts, position - 1, size) : substrings(vectors, length);
    });
  },
};

/** `first` is the first of the 26 ASCII letters that change. */
const caseChange = (first: string, change: (text: string) => string): SqlFunction => ({
  arity: [1, 1],
  bind: (invocation) =>
    call(invocation.name, STRING, [stringArgument(invocation, 0)], (args, length) => {
      const text = args[0] as BytesVector;
      return isAscii(text) ? flipCase(text, first.charCodeAt(0)) : perRow(STRING, change)(args, length);
    }),
});

const byteCount = (factor: number): SqlFunction => ({
  arity: [1, 1],
  bind: (invocation) =>
    call(invocation.name, INT, [stringOrBinary(invocation)], ([vector], length) => {
      const { offsets, validity } = vector as BytesVector;
      const values = new Int32Array(length).map((_, row) => factor * (offsets[row + 1] - offsets[row]));
      return integers(values, validity);
    }),
});

export const STRINGS: Family = {
  substring: define(
    'substring(text, start [, count])',
    'Part of a string or BINARY. `start` counts from 1, or from the end if negative.',
    substring,
    'substr',
  ),
  concat: define('concat(value, ...)', 'Joins strings, BINARYs or arrays, as `a || b`. NULL if any is NULL.', {
    arity: [0, MANY],
    bind: bindConcat,
  }),
  length: define(
    'length(text)',
    'How many characters a string has, or bytes a BINARY.',
    { arity: [1, 1], bind: (invocation) => call('length', INT, [stringOrBinary(invocation)], lengths) },
    'len',
    'char_length',
    'character_length',
  ),
  upper: define(
    'upper(text)',
    'The text in capitals.',
    caseChange('a', (text) => text.toUpperCase()),
    'ucase',
  ),
  lower: define(
    'lower(text)',
    'The text in small letters.',
    caseChange('A', (text) => text.toLowerCase()),
    'lcase',
  ),
  octet_length: define('octet_length(text)', 'How many bytes the text takes.', byteCount(1)),
  bit_length: define('bit_length(text)', 'How many bits the text takes.', byteCount(8)),
};

function stringOrBinary(invocation: Invocation): Bound {
  return invocation.args[0].type.kind === 'binary' ? invocation.args[0] : stringArgument(invocation, 0);
}

function isBytewise(text: BytesVector): boolean {
  return text.type.kind === 'binary' || isAscii(text);
}

/** Positions count from 1, and from the end if negative. */
const substrings: Kernel = (args, length) => {
  const [text, { values: positions }, { values: counts }] = args as [BytesVector, Int32Vector, Int32Vector];
  const { data, offsets } = text;
  const bytewise = isBytewise(text);
  const bounds = new Int32Array(2 * length);
  for (let row = 0; row < length; row++) {
    const start = offsets[row];
    const end = offsets[row + 1];
    const position = positions[row];
    const size = bytewise || position >= 0 ? end - start : countCharacters(data, start, end);
    const from = position > 0 ? position - 1 : position < 0 ? size + position : 0;
    const skipped = Math.min(Math.max(from, 0), size);
    const kept = Math.max(Math.min(from + counts[row], size) - skipped, 0);
    const first = bytewise ? start + skipped : skipCharacters(data, start, end, skipped);
    bounds[2 * row] = first;
    bounds[2 * row + 1] = bytewise ? first + kept : skipCharacters(data, first, end, kept);
  }
  return slices(text.type, data, bounds, validInAll(args, length));
};

const lengths: Kernel = ([vector], length) => {
  const { data, offsets, validity } = vector as BytesVector;
  const bytewise = isBytewise(vector as BytesVector);
  const values = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    values[row] = bytewise ? offsets[row + 1] - offsets[row] : countCharacters(data, offsets[row], offsets[row + 1]);
  }
  return integers(values, validity);
};

function flipCase(text: BytesVector, first: number): BytesVector {
  const data = new Uint8Array(text.offsets[text.length]);
  for (let at = text.offsets[0]; at < data.length; at++) {
    data[at] = text.data[at] ^ (+((text.data[at] - first) >>> 0 < 26) << 5);
  }
  return { ...text, data };
}

function bindConcat(invocation: Invocation): Bound {
  const { args } = invocation;
  if (args.some((arg) => arg.type.kind === 'array')) return concatArrays(invocation);
  const binary = args.length > 0 && args.every((arg) => arg.type.kind === 'binary');
  const type = binary ? BINARY : STRING;
  const parts = binary ? args : args.map((_, i) => stringArgument(invocation, i));
  return call('concat', type, parts, (vectors, length) => joinRows(type, vectors as BytesVector[], length));
}

function joinRows(type: DataType, parts: readonly BytesVector[], length: number): BytesVector {
  const size = parts.reduce((sum, part) => sum + part.offsets[length] - part.offsets[0], 0);
  checkMemory(size, 'CONCAT', 'Join fewer or shorter values.');
  const data = new Uint8Array(size);
  const offsets = new Int32Array(length + 1);
  for (let row = 0, to = 0; row < length; row++) {
    for (const part of parts) to = copyBytes(part.data, part.offsets[row], part.offsets[row + 1], data, to);
    offsets[row + 1] = to;
  }
  return { layout: 'bytes', type, length, validity: validInAll(parts, length), offsets, data };
}
