/** Remainders, arithmetic that gives NULL for an overflow, and the tests for NaN. */

import { BIGINT, BOOLEAN, DOUBLE, decimal, INT, isIntegral, MAX_DECIMAL_PRECISION } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import type { Float64Vector } from '../../columns/vector.ts';
import { cast } from '../cast/cast.ts';
import { commonType } from '../coercion.ts';
import { type Bound, call, constant } from '../expression.ts';
import { exactKernel } from '../kernels/arithmetic.ts';
import { booleans } from '../kernels/rows.ts';
import { ARITHMETIC } from './arithmetic.ts';
import { compare } from './comparisons.ts';
import { CONDITIONALS } from './conditionals.ts';
import { amountOf } from './dates/intervals.ts';
import { define, type Family, type Invocation, type SqlFunction } from './function.ts';
import { argumentAs, rowWise, typed } from './row-wise.ts';

/** It holds the product of any two BIGINTs. */
const WIDEST = decimal(MAX_DECIMAL_PRECISION, 0);
const LARGEST_FACTORIAL = 20;

const spelt = (operator: '/' | '%'): SqlFunction => ({ arity: [2, 2], bind: ARITHMETIC[operator].bind });

const checked = (operator: '+' | '-' | '*'): SqlFunction => ({
  arity: [2, 2],
  bind(invocation) {
    const wrapping = ARITHMETIC[operator].bind(invocation);
    const { type } = wrapping;
    if (!isIntegral(type)) return wrapping;
    const args = invocation.args.map((arg) => cast(arg, type));
    return cast(call(operator, WIDEST, args, exactKernel(operator, type, type, WIDEST)), type, { kind: 'try' });
  },
});

const BUCKET = rowWise(
  [DOUBLE, DOUBLE, DOUBLE, BIGINT],
  BIGINT,
  (x: number, from: number, to: number, count: bigint) => {
    if (count <= 0n || count === 2n ** 63n - 1n || Number.isNaN(x) || from === to || ![from, to].every(Number.isFinite))
      return null;
    if (from < to ? x < from : x > from) return 0n;
    if (from < to ? x >= to : x <= to) return count + 1n;
    const place = (Number(count) * (x - from)) / (to - from);
    return Number.isFinite(place) ? BigInt(Math.trunc(place)) + 1n : null;
  },
);

export const NUMBERS: Family = {
  mod: define('mod(a, b)', 'The same as `a % b`.', spelt('%')),
  pmod: define('pmod(a, b)', 'The remainder, which is never negative for a positive `b`.', {
    arity: [2, 2],
    bind: bindPmod,
  }),
  try_add: define('try_add(a, b)', '`a + b`, or NULL if it overflows.', checked('+')),
  try_subtract: define('try_subtract(a, b)', '`a - b`, or NULL if it overflows.', checked('-')),
  try_multiply: define('try_multiply(a, b)', '`a * b`, or NULL if it overflows.', checked('*')),
  try_divide: define('try_divide(a, b)', 'The same as `a / b`.', spelt('/')),
  try_mod: define('try_mod(a, b)', 'The same as `a % b`.', spelt('%')),
  factorial: define(
    'factorial(n)',
    'The product of 1 to `n`, or NULL unless `n` is from 0 to 20.',
    rowWise([INT], BIGINT, (n: number) => (n < 0 || n > LARGEST_FACTORIAL ? null : factorial(BigInt(n)))),
  ),
  width_bucket: define(
    'width_bucket(x, from, to, count)',
    'Which of so many equal buckets `x` falls in, from 1. It is 0 before the first, and `count + 1` after the last.',
    { ...BUCKET, bind: (invocation) => BUCKET.bind(withAmounts(invocation)) },
  ),
  isnan: define(
    'isnan(x)',
    'Whether `x` is NaN. False for NULL.',
    typed([DOUBLE], ([arg]) => isNotANumber(arg)),
  ),
  nanvl: define('nanvl(x, fallback)', '`x`, or the fallback in place of NaN.', {
    arity: [2, 2],
    bind(invocation) {
      const doubles = [0, 1].map((i) => argumentAs(invocation, i, DOUBLE));
      const [first, second] = invocation.args.map((arg) => arg.type.kind);
      const [x, fallback] = first === 'float' && (second === 'float' || second === 'void') ? invocation.args : doubles;
      return CONDITIONALS.if.bind({ ...invocation, args: [isNotANumber(doubles[0]), fallback, x] });
    },
  }),
};

/** Three intervals of one kind count as their months or microseconds. */
function withAmounts(invocation: Invocation): Invocation {
  const range = invocation.args.slice(0, 3);
  if (
    commonType(
      range.map((arg) => arg.type),
      false,
    )?.kind !== 'interval'
  )
    return invocation;
  return { ...invocation, args: [...range.map(amountOf), invocation.args[3]] };
}

function factorial(n: bigint): bigint {
  return n === 0n ? 1n : n * factorial(n - 1n);
}

function isNotANumber(arg: Bound): Bound {
  return call('isnan', BOOLEAN, [arg], ([vector], length) => {
    const { values, validity } = vector as Float64Vector;
    const found = new Uint8Array(length);
    for (let row = 0; row < length; row++) found[row] = +(Number.isNaN(values[row]) && isValid(validity, row));
    return booleans(found, null);
  });
}

/** Java adds narrow integers as INTs, so those do not wrap on the way. */
function bindPmod(invocation: Invocation): Bound {
  const on = (...args: Bound[]) => ({ ...invocation, args });
  const [rest, divisor] = [ARITHMETIC['%'].bind(invocation), invocation.args[1]];
  const wide = ['tinyint', 'smallint'].includes(rest.type.kind) ? cast(rest, INT) : rest;
  const raised = ARITHMETIC['%'].bind(on(ARITHMETIC['+'].bind(on(wide, divisor)), divisor));
  return CONDITIONALS.if.bind(on(compare('<', on(rest, constant(INT, 0))), cast(raised, rest.type), rest));
}
