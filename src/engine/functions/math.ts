/** Functions of one number. */

import { countsMonths, type DataType, decimal, type IntervalType, MAX_DECIMAL_PRECISION } from '../../columns/types.ts';
import { allocate, type FixedVector, type Vector } from '../../columns/vector.ts';
import { roundClearOfTie } from '../cast/numbers.ts';
import { isFloating } from '../coercion.ts';
import { type Bound, call, constant } from '../expression.ts';
import { bigIntAt, fromExact, scaleOf, shift, shiftBigInt, toExact, unscaledOfDouble } from '../kernels/exact.ts';
import { compare } from './comparisons.ts';
import { CONDITIONALS } from './conditionals.ts';
import { negated } from './dates/intervals.ts';
import {
  constantValue,
  define,
  type Family,
  type Invocation,
  intArgument,
  numberArgument,
  type SqlFunction,
} from './function.ts';

/** No double has a digit further from its point, so rounding further out changes nothing more. */
const FURTHEST_DIGIT = 400;

/** Negates all values, or only the negative ones. */
const signChange = (all: boolean): SqlFunction => ({
  arity: [1, 1],
  bind(invocation) {
    const [given] = invocation.args;
    if (given.type.kind === 'interval') return all ? negated(given, given.type) : absolute(invocation, given.type);
    const arg = numberArgument(invocation, 0);
    return call(invocation.name, arg.type, [arg], ([vector]) => {
      const values = toExact(vector);
      for (let row = 0; row < values.length; row++) values[row] = all ? -values[row] : Math.abs(values[row]);
      if (isFloating(arg.type)) return floatsLike(vector, values);
      return fromExact(arg.type, values, vector.validity, (row) => {
        const value = bigIntAt(vector, row);
        return all || value < 0n ? -value : value;
      });
    });
  },
});

export const MATH: Family = {
  negative: define('negative(x)', 'The number with its sign changed, as `-x`.', {
    ...signChange(true),
    display: ([arg]) => `(- ${arg})`,
  }),
  positive: define('positive(x)', 'The number as it is, as `+x`.', {
    arity: [1, 1],
    bind: (invocation) =>
      invocation.args[0].type.kind === 'interval' ? invocation.args[0] : numberArgument(invocation, 0),
    display: ([arg]) => `(+ ${arg})`,
  }),
  abs: define('abs(x)', 'The number without its sign.', signChange(false)),
  round: define('round(x [, digits])', 'Rounds to that many decimal places, a half away from zero.', {
    arity: [1, 2],
    bind: bindRound,
    display: ([arg, digits = '0']) => `round(${arg}, ${digits})`,
  }),
};

function absolute(invocation: Invocation, type: IntervalType): Bound {
  const [arg] = invocation.args;
  const isNegative = compare('<', { ...invocation, args: [arg, constant(type, countsMonths(type.first) ? 0 : 0n)] });
  return CONDITIONALS.if.bind({ ...invocation, args: [isNegative, negated(arg, type), arg] });
}

export function digitsArgument(invocation: Invocation): number | null {
  const given = invocation.args.length > 1 ? constantValue(invocation, intArgument(invocation, 1), 'its scale') : 0;
  return given === null ? null : Math.max(-FURTHEST_DIGIT, Math.min(Number(given), FURTHEST_DIGIT));
}

function bindRound(invocation: Invocation): Bound {
  const [arg, digits] = [numberArgument(invocation, 0), digitsArgument(invocation)];
  const type = roundedType(arg.type, digits ?? 0);
  if (digits === null) return constant(type, null);
  if (isFloating(type)) return call(`round ${digits}`, type, [arg], ([vector]) => roundFloats(vector, digits));
  const dropped = Math.min(digits - scaleOf(arg.type), 0);
  const zeros = Math.max(-digits, 0);
  return call(`round ${digits}`, type, [arg], ([vector]) =>
    fromExact(type, shift(shift(toExact(vector), dropped), zeros), vector.validity, (row) =>
      shiftBigInt(shiftBigInt(bigIntAt(vector, row), dropped), zeros),
    ),
  );
}

/** Rounding up may add a digit. */
export function roundedType(type: DataType, digits: number): DataType {
  if (type.kind !== 'decimal') return type;
  const whole = Math.max(type.precision - type.scale, -digits) + 1;
  const scale = Math.max(Math.min(type.scale, digits), 0);
  return decimal(Math.min(whole + scale, MAX_DECIMAL_PRECISION), scale);
}

/** As in Spark, it is the printed digits that are rounded: 2.675 goes up, though the double is a little less. */
function roundFloats(vector: Vector, digits: number): Vector {
  const values = toExact(vector);
  const factor = digits >= 0 && digits <= 22 ? Number(`1e${digits}`) : Number.NaN;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isFinite(values[row])) continue;
    const quick = roundClearOfTie(values[row] * factor) / factor + 0;
    values[row] = Number.isNaN(quick) ? Number(`${unscaledOfDouble(values[row], digits)}e${-digits}`) : quick;
  }
  return floatsLike(vector, values);
}

function floatsLike({ type, length, validity }: Vector, values: Float64Array): Vector {
  const result = allocate(type, length, validity) as FixedVector;
  result.values.set(values);
  return result;
}
