/** Operators and functions on the bits of integers. */
import { BIGINT, type DataType, INT, isIntegral, TINYINT } from '../../columns/types.ts';
import { allocate, type Int32Vector, slotsPerRow } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { cast } from '../cast/cast.ts';
import { commonType } from '../coercion.ts';
import { type Bound, call, constant } from '../expression.ts';
import { INTEGER_BITS } from '../kernels/exact.ts';
import { perRow, validInAll } from '../kernels/rows.ts';
import { define, type Family, type Invocation, infix, mismatch, type SqlFunction } from './function.ts';
import { argumentAs } from './row-wise.ts';

export const WORD_OPERATORS = {
  '&': (a: number, b: number) => a & b,
  '|': (a: number, b: number) => a | b,
  '^': (a: number, b: number) => a ^ b,
};

const operator = (name: keyof typeof WORD_OPERATORS): SqlFunction => ({
  arity: [2, 2],
  display: infix,
  bind: (invocation) => wordByWord(name, integerArguments(invocation)),
});

/** As in Java, the count is taken modulo the width. */
const shift = (
  ofInt: (value: number, count: number) => number,
  ofLong: (value: bigint, count: bigint) => bigint,
): SqlFunction => ({
  arity: [2, 2],
  display: (args, name) => (/^\w/.test(name) ? `${name}(${args.join(', ')})` : infix(args, name)),
  bind(invocation) {
    const type = invocation.args[0].type.kind === 'bigint' ? BIGINT : INT;
    const kernel = perRow(type, (value: number | bigint, count: number) =>
      typeof value === 'number' ? ofInt(value, count) | 0 : BigInt.asIntN(64, ofLong(value, BigInt(count & 63))),
    );
    return call(invocation.name, type, [argumentAs(invocation, 0, type), argumentAs(invocation, 1, INT)], kernel);
  },
});

export const BITWISE: Family = {
  '&': define('a & b', 'The bits set in both integers.', operator('&')),
  '|': define('a | b', 'The bits set in either integer.', operator('|')),
  '^': define('a ^ b', 'The bits set in just one of the integers.', operator('^')),
  '~': define('~a', 'The integer with every bit flipped.', {
    arity: [1, 1],
    display: ([arg]) => `~${arg}`,
    bind(invocation) {
      const [arg] = integerArguments(invocation);
      return wordByWord('^', [arg, cast(constant(INT, -1), arg.type)]);
    },
  }),
  shiftleft: define(
    'shiftleft(a, n)',
    'The bits moved `n` places up.',
    shift(
      (a, n) => a << n,
      (a, n) => a << n,
    ),
    '<<',
  ),
  shiftright: define(
    'shiftright(a, n)',
    'The bits moved `n` places down, keeping the sign.',
    shift(
      (a, n) => a >> n,
      (a, n) => a >> n,
    ),
    '>>',
  ),
  shiftrightunsigned: define(
    'shiftrightunsigned(a, n)',
    'The bits moved `n` places down, with zeros coming in.',
    shift(
      (a, n) => a >>> n,
      (a, n) => BigInt.asUintN(64, a) >> n,
    ),
    '>>>',
  ),
  bit_count: define('bit_count(a)', 'How many bits are set.', {
    arity: [1, 1],
    bind(invocation) {
      const [arg] = invocation.args[0].type.kind === 'boolean' ? invocation.args : integerArguments(invocation);
      const count = (value: number | bigint | boolean) =>
        BigInt.asUintN(64, BigInt(value)).toString(2).replaceAll('0', '').length;
      return call('bit_count', INT, [arg], perRow(INT, count));
    },
  }),
  bit_get: define(
    'bit_get(a, position)',
    'The bit at a position, counted from 0 at the low end.',
    {
      arity: [2, 2],
      bind(invocation) {
        const [arg] = integerArguments({ ...invocation, args: [invocation.args[0]] });
        const kernel = perRow(TINYINT, (value: number | bigint, position: number) => bitAt(arg.type, value, position));
        return call('bit_get', TINYINT, [arg, argumentAs(invocation, 1, INT)], kernel);
      },
    },
    'getbit',
  ),
};

/** The arguments, in the integer type that they meet in. */
export function integerArguments(invocation: Invocation): Bound[] {
  const common = commonType(invocation.args.map((arg) => arg.type));
  const type = common?.kind === 'void' ? INT : common;
  if (!type || !isIntegral(type)) throw mismatch(invocation, 'integers');
  return invocation.args.map((arg) => cast(arg, type));
}

function wordByWord(name: keyof typeof WORD_OPERATORS, args: readonly Bound[]): Bound {
  const [{ type }, combine] = [args[0], WORD_OPERATORS[name]];
  return call(name, type, args, (vectors, length) => {
    const [a, b] = vectors.map((vector) => (vector as Int32Vector).values);
    const result = allocate(type, length, validInAll(vectors, length)) as Int32Vector;
    for (let i = 0, end = length * slotsPerRow(result.layout); i < end; i++) result.values[i] = combine(a[i], b[i]);
    return result;
  });
}

function bitAt(type: DataType, value: number | bigint, position: number): number {
  const bits = INTEGER_BITS[type.kind] ?? 64;
  if (position >= 0 && position < bits) return Number((BigInt(value) >> BigInt(position)) & 1n);
  throw new HeadraceError('BAD_DATA', `BIT_GET has no bit ${position}. Give a position from 0 to ${bits - 1}.`);
}
