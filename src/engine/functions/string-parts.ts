/** Functions that are made of parts of strings, or join them. */
import { arrayOf, INT, STRING } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { type BytesVector, byteSize, type ListVector, type Vector } from '../../columns/vector.ts';
import { cast } from '../cast/cast.ts';
import { type Bound, call, constant, type Kernel } from '../expression.ts';
import { copyBytes } from '../kernels/slices.ts';
import { ARITHMETIC } from './arithmetic.ts';
import { compare } from './comparisons.ts';
import { CONDITIONALS } from './conditionals.ts';
import { define, type Family, type Invocation, intArgument, MANY, mismatch, stringArgument } from './function.ts';
import { checkSize } from './limits.ts';
import { MATH } from './math.ts';
import { typed } from './row-wise.ts';
import { STRINGS } from './strings.ts';

const [ZERO, ONE] = [constant(INT, 0), constant(INT, 1)];

export const STRING_PARTS: Family = {
  left: define('left(text, n)', 'The first `n` characters, or bytes of a BINARY.', {
    arity: [2, 2],
    bind: (invocation) => STRINGS.substring.bind({ ...invocation, args: invocation.args.toSpliced(1, 0, ONE) }),
  }),
  right: define(
    'right(text, n)',
    'The last `n` characters.',
    typed([STRING, INT], ([text, count], invocation) => {
      const none = compare('<=', { ...invocation, args: [count, ZERO] });
      const start = MATH.negative.bind({ ...invocation, name: 'negative', args: [count] });
      const size = CONDITIONALS.if.bind({ ...invocation, args: [none, ZERO, count] });
      return STRINGS.substring.bind({ ...invocation, args: [text, start, size] });
    }),
  ),
  overlay: define(
    'overlay(text PLACING part FROM start [FOR count])',
    'The text with the part in place of `count` characters, by default as many as the part has.',
    {
      arity: [3, 4],
      bind: bindOverlay,
      display: ([a, b, start, count = '-1']) => `overlay(${a}, ${b}, ${start}, ${count})`,
    },
  ),
  elt: define('elt(n, text, ...)', 'The nth of the texts, counted from 1, or NULL.', {
    arity: [2, MANY],
    bind(invocation) {
      const [n, choices] = [intArgument(invocation, 0), invocation.args.slice(1)];
      const binary = choices.every((arg) => arg.type.kind === 'binary');
      const args = choices.flatMap((choice, i) => [
        compare('=', { ...invocation, args: [n, constant(INT, i + 1)] }),
        binary ? choice : stringArgument(invocation, i + 1),
      ]);
      return CONDITIONALS.when.bind({ ...invocation, args });
    },
  }),
  concat_ws: define('concat_ws(separator, value, ...)', 'Joins strings and arrays of them, and leaves NULLs out.', {
    arity: [1, MANY],
    bind(invocation) {
      const args = invocation.args.map((arg, i) =>
        i > 0 && arg.type.kind === 'array' ? cast(arg, arrayOf(STRING)) : stringArgument(invocation, i),
      );
      return call('concat_ws', STRING, args, joined);
    },
  }),
};

function bindOverlay(invocation: Invocation): Bound {
  const binaries = invocation.args.slice(0, 2).filter((arg) => arg.type.kind === 'binary').length;
  if (binaries === 1) throw mismatch(invocation, 'two strings or two BINARYs');
  const [text, part] = [0, 1].map((i) => (binaries ? invocation.args[i] : stringArgument(invocation, i)));
  const on = (...args: Bound[]) => ({ ...invocation, args });
  const [start, whole] = [intArgument(invocation, 2), STRINGS.length.bind(on(part))];
  const given = invocation.args.length > 3 ? intArgument(invocation, 3) : undefined;
  const count = given ? CONDITIONALS.if.bind(on(compare('<', on(given, ZERO)), whole, given)) : whole;
  const before = STRINGS.substring.bind(on(text, ONE, ARITHMETIC['-'].bind(on(start, ONE))));
  const after = STRINGS.substring.bind(on(text, ARITHMETIC['+'].bind(on(start, count))));
  return STRINGS.concat.bind(on(before, part, after));
}

const joined: Kernel = (args, length) => {
  const [separator, ...parts] = args as [BytesVector, ...(BytesVector | ListVector)[]];
  const countAt = (part: Vector, row: number) =>
    part.layout === 'list' ? part.offsets[row + 1] - part.offsets[row] : 1;
  let size = parts.reduce((sum, part) => sum + byteSize(part), 0);
  for (const part of parts) {
    for (let row = 0; row < length; row++)
      size += countAt(part, row) * (separator.offsets[row + 1] - separator.offsets[row]);
  }
  checkSize('concat_ws', size);
  const data = new Uint8Array(size);
  const offsets = new Int32Array(length + 1);
  for (let row = 0, to = 0; row < length; row++) {
    let written = 0;
    for (const part of parts) {
      if (!isValid(part.validity, row)) continue;
      const texts = part.layout === 'list' ? (part.items as BytesVector) : part;
      const first = part.layout === 'list' ? part.offsets[row] : row;
      for (let item = first, end = first + countAt(part, row); item < end; item++) {
        if (!isValid(texts.validity, item)) continue;
        if (written++ > 0) to = copyBytes(separator.data, separator.offsets[row], separator.offsets[row + 1], data, to);
        to = copyBytes(texts.data, texts.offsets[item], texts.offsets[item + 1], data, to);
      }
    }
    offsets[row + 1] = to;
  }
  return { layout: 'bytes', type: STRING, length, validity: separator.validity, offsets, data };
};
