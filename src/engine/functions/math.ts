/** The sign of a number or an interval. */

import { countsMonths, type IntervalType, isFloating } from '../../columns/types.ts';
import { allocate, type FixedVector, type Vector } from '../../columns/vector.ts';
import { type Bound, call, constant } from '../expression.ts';
import { bigIntAt, fromExact, toExact } from '../kernels/exact.ts';
import { compare } from './comparisons.ts';
import { CONDITIONALS } from './conditionals.ts';
import { negated } from './dates/intervals.ts';
import { define, type Family, type Invocation, numberArgument, type SqlFunction } from './function.ts';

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
};

function absolute(invocation: Invocation, type: IntervalType): Bound {
  const [arg] = invocation.args;
  const isNegative = compare('<', { ...invocation, args: [arg, constant(type, countsMonths(type.first) ? 0 : 0n)] });
  return CONDITIONALS.if.bind({ ...invocation, args: [isNegative, negated(arg, type), arg] });
}

export function floatsLike({ type, length, validity }: Vector, values: Float64Array): Vector {
  const result = allocate(type, length, validity) as FixedVector;
  result.values.set(values);
  return result;
}
