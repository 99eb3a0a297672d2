/** The arithmetic operators: which types they take and give. */
import {
  BIGINT,
  DATE,
  type DataType,
  type DecimalType,
  DOUBLE,
  decimal,
  INT,
  isDatetime,
  isFloating,
  MAX_DECIMAL_PRECISION,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from '../../columns/types.ts';
import { layoutOf } from '../../columns/vector.ts';
import { cast } from '../cast/cast.ts';
import { asDecimal, typeBeside, widerType } from '../coercion.ts';
import { type Bound, call, constant } from '../expression.ts';
import { exactKernel, floatKernel, intKernel, type Operator, powerOfTwoRemainder } from '../kernels/arithmetic.ts';
import { bindIntervals, timeBetween } from './dates/intervals.ts';
import { define, type Family, type Invocation, infix, mismatch, numberArgument, type SqlFunction } from './function.ts';

/** The fraction that a DECIMAL result keeps at least, when it must shrink to 38 digits. */
const MIN_ADJUSTED_SCALE = 6;

const operator = (name: Operator): SqlFunction => ({
  arity: [2, 2],
  display: infix,
  bind(invocation) {
    const types = invocation.args.map((arg) => arg.type);
    if (types.some((type) => type.kind === 'interval')) return bindIntervals(name, invocation);
    return (name === '+' || name === '-') && types.some(isDatetime)
      ? bindDays(name, invocation)
      : bindNumbers(name, invocation);
  },
});

export const ARITHMETIC: Family = {
  '+': define('a + b', 'The sum. A DATE plus an INT is that many days later.', operator('+')),
  '-': define(
    'a - b',
    'The difference. A DATE minus an INT is that many days earlier, and one time minus another is an INTERVAL.',
    operator('-'),
  ),
  '*': define('a * b', 'The product.', operator('*')),
  '/': define('a / b', 'The quotient as a DOUBLE or DECIMAL, or NULL if `b` is 0.', operator('/')),
  '%': define('a % b', 'The remainder, with the sign of `a`, or NULL if `b` is 0.', operator('%')),
  div: define('a div b', 'The whole part of the quotient as a BIGINT, or NULL if `b` is 0.', operator('div')),
};

function bindNumbers(name: Operator, invocation: Invocation): Bound {
  const [left, right] = invocation.args.map((arg, i, args) => {
    const other = args[1 - i].type;
    if (arg.type.kind !== 'void') return numberArgument(invocation, i);
    return cast(arg, other.kind !== 'void' ? numberArgument(invocation, 1 - i).type : name === 'div' ? BIGINT : DOUBLE);
  });
  const wider = widerType(left.type, right.type) ?? DOUBLE;
  if (name === 'div' && isFloating(wider)) throw mismatch(invocation, 'integers or DECIMALs');
  if (wider.kind === 'decimal' || name === 'div') {
    const [a, b] = [asDecimal(typeBeside(left, right.type)), asDecimal(typeBeside(right, left.type))];
    const type = decimalResult(name, a, b);
    return call(name, type, [left, right], exactKernel(name, a, b, type));
  }
  const type = name === '/' ? DOUBLE : wider;
  const args = [cast(left, type), cast(right, type)];
  if (isFloating(type)) return call(name, type, args, floatKernel(name, type));
  if (layoutOf(type) === 'int64') return call(name, type, args, exactKernel(name, type, type, type));
  const divisor = name === '%' && args[1].kind === 'constant' ? Number(args[1].value) : 0;
  if (divisor > 0 && (divisor & (divisor - 1)) === 0)
    return call(`% ${divisor}`, type, [args[0]], powerOfTwoRemainder(divisor));
  return call(name, type, args, intKernel(name, type));
}

function bindDays(name: '+' | '-', invocation: Invocation): Bound {
  const [date, days] =
    name === '+' && invocation.args[1].type.kind === 'date' ? invocation.args.toReversed() : invocation.args;
  // A bare NULL is a length of time when it is added, and a time when it is subtracted.
  const addsNull = name === '+' && invocation.args.some((arg) => arg.type.kind === 'void');
  if (addsNull)
    return constant([date, days].some(({ type }) => type.kind === 'timestamp_ntz') ? TIMESTAMP_NTZ : TIMESTAMP, null);
  if (date.type.kind === 'date' && ['tinyint', 'smallint', 'int'].includes(days.type.kind)) {
    return call(name, DATE, [date, cast(days, INT)], intKernel(name, DATE));
  }
  const isTime = ({ type }: Bound) => isDatetime(type) || type.kind === 'void';
  const textLessDate = date.type.kind === 'string' && days.type.kind === 'date';
  if (name === '-' && (textLessDate || invocation.args.every(isTime))) return timeBetween(invocation);
  throw mismatch(invocation, 'numbers, a DATE and an INT of days, or a time and an INTERVAL');
}

function decimalResult(name: Operator, a: DecimalType, b: DecimalType): DataType {
  const [first, second] = [a.precision - a.scale, b.precision - b.scale];
  switch (name) {
    case '+':
    case '-':
      return adjusted(Math.max(first, second) + 1, Math.max(a.scale, b.scale));
    case '*':
      return adjusted(first + second + 1, a.scale + b.scale);
    case '/':
      return adjusted(first + b.scale, Math.max(MIN_ADJUSTED_SCALE, a.scale + b.precision + 1));
    case '%':
      return adjusted(Math.min(first, second), Math.max(a.scale, b.scale));
    case 'div':
      return BIGINT;
  }
}

function adjusted(whole: number, scale: number): DecimalType {
  if (whole + scale <= MAX_DECIMAL_PRECISION) return decimal(whole + scale, scale);
  return decimal(MAX_DECIMAL_PRECISION, Math.max(MAX_DECIMAL_PRECISION - whole, Math.min(scale, MIN_ADJUSTED_SCALE)));
}
