/** Powers, logarithms, trigonometry and the other functions from DOUBLEs to a DOUBLE. */

import { DOUBLE } from '../../columns/types.ts';
import { copyValidity, setNull } from '../../columns/validity.ts';
import type { Float64Vector } from '../../columns/vector.ts';
import { type Bound, call, constant } from '../expression.ts';
import { validInAll } from '../kernels/rows.ts';
import { amountOf } from './dates/intervals.ts';
import { define, type Family, type SqlFunction } from './function.ts';
import { typed } from './row-wise.ts';

type Formula = (x: number, y: number) => number | null;

/** The names that Spark leaves in small letters in a column's name. */
const SMALL = ['ln', 'pow', 'sign', 'rint'];

const display = (args: readonly string[], name: string) =>
  `${SMALL.includes(name) ? name : name.toUpperCase()}(${args.join(', ')})`;

const real = (count: number, formula: Formula): SqlFunction => ({
  ...typed(Array(count).fill(DOUBLE), (args, { name }) => onDoubles(name, args, formula)),
  display,
});

const unary = (formula: (x: number) => number | null) => real(1, formula);
const fixed = (value: number): SqlFunction => ({ arity: [0, 0], bind: () => constant(DOUBLE, value), display });
const logarithm = (formula: (x: number) => number, above = 0) => unary((x) => (x <= above ? null : formula(x)));
const SIGN = unary(Math.sign);

export const REAL_FUNCTIONS: Family = {
  sign: define(
    'sign(x)',
    '-1.0, 0.0 or 1.0, as `x` is negative, zero or positive.',
    { ...SIGN, bind: (invocation) => SIGN.bind({ ...invocation, args: invocation.args.map(amountOf) }) },
    'signum',
  ),
  rint: define('rint(x)', 'The nearest whole DOUBLE, a half to the even side.', unary(nearestEven)),
  sqrt: define('sqrt(x)', 'The square root.', unary(Math.sqrt)),
  cbrt: define('cbrt(x)', 'The cube root.', unary(Math.cbrt)),
  power: define('power(x, y)', '`x` raised to `y`.', real(2, Math.pow), 'pow'),
  hypot: define('hypot(x, y)', 'The square root of `x * x + y * y`.', real(2, Math.hypot)),
  exp: define('exp(x)', 'e raised to `x`.', unary(Math.exp)),
  expm1: define('expm1(x)', '`exp(x) - 1`, precise near 0.', unary(Math.expm1)),
  ln: define('ln(x)', 'The natural logarithm, or NULL unless `x` is positive.', logarithm(Math.log)),
  log: define('log([base,] x)', 'The logarithm to a base, by default e, or NULL unless both are positive.', {
    arity: [1, 2],
    display: (args) => `LOG(${args.length === 1 ? 'E(), ' : ''}${args.join(', ')})`,
    bind(invocation) {
      const args = invocation.args.length === 1 ? [constant(DOUBLE, Math.E), ...invocation.args] : invocation.args;
      return real(2, (base, x) => (base <= 0 || x <= 0 ? null : Math.log(x) / Math.log(base))).bind({
        ...invocation,
        args,
      });
    },
  }),
  log10: define('log10(x)', 'The logarithm to base 10, or NULL unless `x` is positive.', logarithm(Math.log10)),
  log2: define(
    'log2(x)',
    'The logarithm to base 2, or NULL unless `x` is positive.',
    logarithm((x) => Math.log(x) / Math.LN2),
  ),
  log1p: define('log1p(x)', '`ln(1 + x)`, precise near 0.', logarithm(Math.log1p, -1)),
  e: define('e()', 'The base of the natural logarithm.', fixed(Math.E)),
  pi: define('pi()', "The ratio of a circle's circumference to its diameter.", fixed(Math.PI)),
  degrees: define(
    'degrees(radians)',
    'The angle in degrees.',
    unary((x) => x * (180 / Math.PI)),
  ),
  radians: define(
    'radians(degrees)',
    'The angle in radians.',
    unary((x) => x * (Math.PI / 180)),
  ),
  sin: define('sin(radians)', 'The sine.', unary(Math.sin)),
  cos: define('cos(radians)', 'The cosine.', unary(Math.cos)),
  tan: define('tan(radians)', 'The tangent.', unary(Math.tan)),
  cot: define(
    'cot(radians)',
    'The cotangent.',
    unary((x) => 1 / Math.tan(x)),
  ),
  sec: define(
    'sec(radians)',
    'The secant.',
    unary((x) => 1 / Math.cos(x)),
  ),
  csc: define(
    'csc(radians)',
    'The cosecant.',
    unary((x) => 1 / Math.sin(x)),
  ),
  asin: define('asin(x)', 'The angle whose sine is `x`.', unary(Math.asin)),
  acos: define('acos(x)', 'The angle whose cosine is `x`.', unary(Math.acos)),
  atan: define('atan(x)', 'The angle whose tangent is `x`.', unary(Math.atan)),
  // Adding 0 turns -0 into 0, as Spark does.
  atan2: define(
    'atan2(y, x)',
    'The angle from the x axis to the point.',
    real(2, (y, x) => Math.atan2(y + 0, x + 0)),
  ),
  sinh: define('sinh(x)', 'The hyperbolic sine.', unary(Math.sinh)),
  cosh: define('cosh(x)', 'The hyperbolic cosine.', unary(Math.cosh)),
  tanh: define('tanh(x)', 'The hyperbolic tangent.', unary(Math.tanh)),
  asinh: define('asinh(x)', 'The inverse of `sinh`.', unary(Math.asinh)),
  acosh: define('acosh(x)', 'The inverse of `cosh`.', unary(Math.acosh)),
  atanh: define('atanh(x)', 'The inverse of `tanh`.', unary(Math.atanh)),
};

/** `args` are one or two DOUBLEs. */
export function onDoubles(id: string, args: readonly Bound[], formula: Formula): Bound {
  return call(id, DOUBLE, args, (vectors, length) => {
    const [x, y = x] = vectors.map((vector) => (vector as Float64Vector).values);
    const given = validInAll(vectors, length);
    const values = new Float64Array(length);
    let validity: Uint8Array | undefined;
    for (let row = 0; row < length; row++) {
      const result = formula(x[row], y[row]);
      if (result !== null) values[row] = result;
      else {
        validity ??= copyValidity(given, length);
        setNull(validity, row);
      }
    }
    return { layout: 'float64', type: DOUBLE, length, validity: validity ?? given, values };
  });
}

function nearestEven(x: number): number {
  const rounded = Math.round(x);
  return rounded - x === 0.5 && rounded % 2 !== 0 ? rounded - 1 : rounded;
}
