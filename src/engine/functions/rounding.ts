/** Rounding down, up, and to the nearest. */
import { BIGINT, type DataType, DOUBLE, decimal, isFloating, MAX_DECIMAL_PRECISION } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import { cast } from '../cast/cast.ts';
import { roundClearOfTie } from '../cast/numbers.ts';
import { asDecimal } from '../coercion.ts';
import { type Bound, call, constant } from '../expression.ts';
import {
  bigIntAt,
  fromExact,
  powerOfTen,
  printedDigits,
  scaleOf,
  shift,
  shiftBigInt,
  toExact,
  unscaledOfDouble,
} from '../kernels/exact.ts';
import { perRow } from '../kernels/rows.ts';
import {
  constantValue,
  define,
  type Family,
  type Invocation,
  intArgument,
  mismatch,
  numberArgument,
  type SqlFunction,
} from './function.ts';
import { floatsLike } from './math.ts';
import { onDoubles } from './real-functions.ts';

/** No double has a digit further from its point, so rounding further out changes nothing more. */
const FURTHEST_DIGIT = 400;

type Direction = 'floor' | 'ceil' | 'even';

/** The DECIMAL that Spark casts each type to, where a function takes only that. */
const AS_DECIMAL: Partial<Record<DataType['kind'], DataType>> = {
  float: decimal(14, 7),
  double: decimal(30, 15),
  string: decimal(38, 18),
  void: decimal(38, 18),
};

const toward = (direction: 'floor' | 'ceil'): SqlFunction => ({
  arity: [1, 2],
  display: (args, name) => `${args.length === 1 && name !== 'ceiling' ? name.toUpperCase() : name}(${args.join(', ')})`,
  bind(invocation) {
    const [arg, { type }] = [numberArgument(invocation, 0), invocation.args[0]];
    if (invocation.args.length === 2) {
      const digits = invocation.args[1].type.kind === 'int' ? digitsArgument(invocation) : null;
      if (digits === null) throw mismatch(invocation, 'an INT that is not NULL as its digits');
      const exact = cast(invocation.args[0], AS_DECIMAL[type.kind] ?? asDecimal(type));
      return roundExact(exact, digits, direction, roundedType(exact.type, digits));
    }
    if (isFloating(arg.type)) return cast(onDoubles(direction, [cast(arg, DOUBLE)], Math[direction]), BIGINT);
    if (type.kind !== 'decimal') return cast(arg, BIGINT);
    return type.scale === 0 ? arg : roundExact(arg, 0, direction, roundedType(type, 0));
  },
});

export const ROUNDING: Family = {
  round: define('round(x [, digits])', 'Rounds to that many decimal places, a half away from zero.', {
    arity: [1, 2],
    bind: bindRound,
    display: ([arg, digits = '0']) => `round(${arg}, ${digits})`,
  }),
  floor: define(
    'floor(x [, digits])',
    'Rounds down, to a whole number or to that many decimal places.',
    toward('floor'),
  ),
  ceil: define(
    'ceil(x [, digits])',
    'Rounds up, to a whole number or to that many decimal places.',
    toward('ceil'),
    'ceiling',
  ),
  bround: define('bround(x [, digits])', 'Rounds to that many decimal places, a half to the even side.', {
    arity: [1, 2],
    display: ([arg, digits = '0']) => `bround(${arg}, ${digits})`,
    bind: bindHalfEven,
  }),
};

function bindHalfEven(invocation: Invocation): Bound {
  const [arg, digits] = [numberArgument(invocation, 0), digitsArgument(invocation)];
  const type = roundedType(arg.type, digits ?? 0);
  if (digits === null) return constant(type, null);
  if (!isFloating(type)) return roundExact(arg, digits, 'even', type);
  const kernel = perRow(type, (value: number) => {
    if (!Number.isFinite(value)) return value;
    const { unscaled, scale } = printedDigits(value);
    return Number(`${rescaled(unscaled, digits - scale, 'even')}e${-digits}`);
  });
  return call(`even ${digits}`, type, [arg], kernel);
}

function roundExact(arg: Bound, digits: number, direction: Direction, type: DataType): Bound {
  const [dropped, zeros] = [Math.min(digits - scaleOf(arg.type), 0), Math.max(-digits, 0)];
  return call(`${direction} ${digits}`, type, [arg], ([vector], length) =>
    fromExact(type, new Float64Array(length).fill(Number.NaN), vector.validity, (row) =>
      shiftBigInt(rescaled(bigIntAt(vector, row), dropped, direction), zeros),
    ),
  );
}

/** Multiplies by `10 ** digits`. */
export function rescaled(value: bigint, digits: number, direction: Direction): bigint {
  if (digits >= 0) return value * powerOfTen(digits);
  const divisor = powerOfTen(-digits);
  const rest = ((value % divisor) + divisor) % divisor;
  const floor = (value - rest) / divisor;
  if (direction !== 'even') return direction === 'ceil' && rest > 0n ? floor + 1n : floor;
  return 2n * rest + (floor & 1n) > divisor ? floor + 1n : floor;
}

function digitsArgument(invocation: Invocation): number | null {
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
function roundedType(type: DataType, digits: number): DataType {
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
