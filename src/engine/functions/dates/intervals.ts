/** Intervals: adding them to times and to one another, scaling them, making them and taking them apart. */
import { SECONDS_PER_DAY, setTimestamp } from '../../../columns/text/calendar.ts';
import { FIELD_SIZES, fieldsOf } from '../../../columns/text/interval.ts';
import { onClocks, UTC, type Zone } from '../../../columns/text/zone.ts';
import {
  BIGINT,
  countsMonths,
  DATE,
  DAY_TO_SECOND,
  type DataType,
  decimal,
  fitsInterval,
  INT,
  type IntervalField,
  type IntervalType,
  interval,
  isDatetime,
  isFloating,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  TINYINT,
  widestInterval,
  YEAR_TO_MONTH,
} from '../../../columns/types.ts';
import type { Vector } from '../../../columns/vector.ts';
import { cast } from '../../cast/cast.ts';
import { amountType, intervalsOf, refuseOverflow } from '../../cast/intervals.ts';
import { widerType } from '../../coercion.ts';
import { type Bound, call } from '../../expression.ts';
import { intKernel, type Operator } from '../../kernels/arithmetic.ts';
import { bigIntAt, fromExact, powerOfTen, roundedBigQuotient, scaleOf, toExact } from '../../kernels/exact.ts';
import { perRow, validInAll } from '../../kernels/rows.ts';
import { sessionZone } from '../../session-zone.ts';
import { define, type Family, type Invocation, mismatch, numberArgument } from '../function.ts';
import { typed } from '../row-wise.ts';
import { ADD_MONTHS } from './arithmetic.ts';
import { addMonthsToSeconds, filled, instantsOf, intsOf, moved, retyped } from './instants.ts';

const TRY_NAMES = { '+': 'TRY_ADD', '-': 'TRY_SUBTRACT', '*': 'TRY_MULTIPLY', '/': 'TRY_DIVIDE' };

export const INTERVALS: Family = {
  make_ym_interval: define(
    'make_ym_interval([years[, months]])',
    'An INTERVAL YEAR TO MONTH.',
    typed(
      [
        [INT, 0],
        [INT, 0],
      ],
      (args, { name }) => weightedSum(name, YEAR_TO_MONTH, args, [12n, 1n]),
    ),
  ),
  make_dt_interval: define(
    'make_dt_interval([days[, hours[, minutes[, seconds]]]])',
    'An INTERVAL DAY TO SECOND. The seconds may have a fraction.',
    {
      ...typed(
        [
          [INT, 0],
          [INT, 0],
          [INT, 0],
          [decimal(18, 6), 0n],
        ],
        (args, { name }) =>
          weightedSum(name, DAY_TO_SECOND, args, [FIELD_SIZES.DAY, FIELD_SIZES.HOUR, FIELD_SIZES.MINUTE, 1n]),
      ),
      display: (args, name) => `${name}(${[...args, ...['0', '0', '0', '0.000000'].slice(args.length)].join(', ')})`,
    },
  ),
};

/** The parts of `timestamp + INTERVAL ...`, where the interval is a constant of days or shorter units. */
export function constantShift(bound: Bound): { operand: Bound; micros: bigint } | undefined {
  if (bound.kind !== 'call') return undefined;
  const [, micros] = /^\+ (-?\d+) micros$/.exec(bound.id) ?? [];
  return micros === undefined ? undefined : { operand: bound.args[0], micros: BigInt(micros) };
}

/** An operator with an interval on either side. */
export function bindIntervals(name: Operator, invocation: Invocation): Bound {
  const commutes =
    (name === '+' && invocation.args[1].type.kind !== 'interval') ||
    (name === '*' && invocation.args[0].type.kind !== 'interval');
  const args = commutes ? invocation.args.toReversed() : invocation.args;
  const [left, right] = args;
  const instead = TRY_NAMES[name === '%' || name === 'div' ? '/' : name];
  const orNull = invocation.name.startsWith('try_');
  if ((name === '*' || name === '/') && left.type.kind === 'interval') {
    const type = widestInterval(left.type);
    const factor = numberArgument({ ...invocation, args }, 1);
    const kernel = perRow(type, scaling(name, type, factor.type));
    return call(invocation.name, type, [left, factor], (vectors, length) =>
      orNull ? kernel(vectors, length) : refuseOverflow(kernel(vectors, length), validInAll(vectors, length), instead),
    );
  }
  const type = widerType(left.type, right.type, false);
  if (type?.kind === 'interval' && name === 'div') {
    const quotient = (a: number | bigint, b: number | bigint) => (BigInt(b) === 0n ? null : BigInt(a) / BigInt(b));
    return call(name, BIGINT, [cast(left, type), cast(right, type)], perRow(BIGINT, quotient));
  }
  if (name === '+' || name === '-') {
    const sign = name === '+' ? 1n : -1n;
    if (type?.kind === 'interval')
      return weightedSum(
        invocation.name,
        type,
        [cast(left, type), cast(right, type)],
        [1n, sign],
        orNull ? null : instead,
      );
    const sum = right.type.kind === 'interval' && plusInterval(left, right, right.type, sign, invocation);
    if (sum) return sum;
  }
  throw mismatch(
    invocation,
    name === '+' || name === '-' ? 'an INTERVAL with a date, a timestamp or an INTERVAL of its kind' : 'numbers',
  );
}

/** `end - start`, by the session's clocks: a day is a day, whether it has 23 hours or 25. */
export function timeBetween(invocation: Invocation): Bound {
  const kinds = invocation.args.map((arg) => arg.type.kind);
  const type = [TIMESTAMP_NTZ, TIMESTAMP, DATE].find(({ kind }) => kinds.includes(kind)) ?? DATE;
  const times = invocation.args.map((arg) => cast(arg, type));
  if (type === DATE) return weightedSum('days between', interval('DAY'), times, [FIELD_SIZES.DAY, -FIELD_SIZES.DAY]);
  return weightedSum(
    'time between',
    DAY_TO_SECOND,
    times.map((time) => cast(time, TIMESTAMP_NTZ)),
    [1n, -1n],
  );
}

export function negated(arg: Bound, type: IntervalType): Bound {
  return weightedSum('negative', type, [arg], [-1n]);
}

/** `undefined` if the type has no such field. */
export function intervalPart(arg: Bound, from: IntervalType, field: IntervalField): Bound | undefined {
  if (!fieldsOf(from).includes(field)) return undefined;
  const cycle = { YEAR: 0n, MONTH: 12n, DAY: 0n, HOUR: 24n, MINUTE: 60n, SECOND: 60_000_000n }[field];
  const [type, size] = field === 'SECOND' ? [decimal(8, 6), 1n] : [cycle ? TINYINT : INT, FIELD_SIZES[field]];
  const [unit, period] = [Number(size), Number(cycle) || Number.POSITIVE_INFINITY];
  return call(`${field} of interval`, type, [arg], ([vector]) => {
    const parts = toExact(vector).map((amount) => Math.trunc(amount / unit) % period);
    const count = (row: number) => bigIntAt(vector, row) / size;
    return fromExact(type, parts, vector.validity, (row) => (cycle ? count(row) % cycle : count(row)));
  });
}

/** An interval as its months or microseconds, and anything else as it is. */
export function amountOf(arg: Bound): Bound {
  return arg.type.kind === 'interval' ? retyped(arg, amountType(arg.type)) : arg;
}

/** As in Spark, whole days are added on the zone's clocks, and the rest as time that passes. */
export function addSeconds(zone: Zone, seconds: number, added: number): number {
  const rest = added % SECONDS_PER_DAY;
  return zone === UTC || rest === added
    ? seconds + added
    : onClocks(zone, seconds, (local) => local + added - rest) + rest;
}

export const zoneFor = (type: DataType) => (type.kind === 'timestamp' ? sessionZone() : UTC);

/** The sum of the arguments' stored numbers, each times its weight. Without `instead`, what overflows is NULL. */
function weightedSum(
  id: string,
  type: IntervalType,
  args: readonly Bound[],
  weights: readonly bigint[],
  instead: string | null = 'IF',
): Bound {
  return call(id, type, args, (vectors, length) => {
    const sums = new Float64Array(length);
    for (const [i, vector] of vectors.entries()) {
      const [terms, weight] = [toExact(vector), Number(weights[i])];
      for (let row = 0; row < length; row++) {
        const term = terms[row] * weight;
        sums[row] += Math.abs(term) < 2 ** 52 && Math.abs(sums[row]) < 2 ** 52 ? term : Number.NaN;
      }
    }
    const given = validInAll(vectors, length);
    const result = intervalsOf(type, sums, given, (row) =>
      vectors.reduce((sum, vector, i) => sum + bigIntAt(vector, row) * weights[i], 0n),
    );
    return instead === null ? result : refuseOverflow(result, given, instead);
  });
}

/** A half rounds away from zero. NULL if there is no such interval. */
function scaling(name: '*' | '/', type: IntervalType, by: DataType) {
  const unit = powerOfTen(scaleOf(by));
  const scaled = (amount: number | bigint, factor: number | bigint): bigint | null => {
    if (isFloating(by)) {
      const result = name === '*' ? Number(amount) * Number(factor) : Number(amount) / Number(factor);
      return Number.isFinite(result) ? BigInt(Math.sign(result) * Math.round(Math.abs(result))) : null;
    }
    if (name === '*') return roundedBigQuotient(BigInt(amount) * BigInt(factor), unit);
    return BigInt(factor) === 0n ? null : roundedBigQuotient(BigInt(amount) * unit, BigInt(factor));
  };
  return (amount: number | bigint, factor: number | bigint) => {
    const result = scaled(amount, factor);
    return result !== null && fitsInterval(type, result) ? result : null;
  };
}

function plusInterval(
  time: Bound,
  length: Bound,
  { first, last }: IntervalType,
  sign: bigint,
  invocation: Invocation,
): Bound | undefined {
  const { kind } = time.type;
  const type = interval(first, last);
  const signed = sign < 0n ? negated(length, type) : length;
  if (kind === 'string' && !countsMonths(first)) return cast(plusMicros(cast(time, TIMESTAMP), signed), STRING);
  if (!isDatetime(time.type)) return undefined;
  if (kind === 'date' && last === 'DAY') return call('+', DATE, [time, cast(signed, INT)], intKernel('+', DATE));
  if (!countsMonths(first)) return plusMicros(kind === 'date' ? cast(time, TIMESTAMP) : time, signed);
  if (kind === 'date') return ADD_MONTHS.bind({ ...invocation, args: [time, amountOf(signed)] });
  const zone = zoneFor(time.type);
  return call('+ months', time.type, [time, signed], (args) => {
    const months = intsOf(args[1]);
    let added = 0;
    const later = (local: number) => addMonthsToSeconds(local, added);
    return moved(time.type, args, (seconds, row) => {
      added = months[row];
      return onClocks(zone, seconds, later);
    });
  });
}

function plusMicros(time: Bound, length: Bound): Bound {
  const { type } = time;
  const zone = zoneFor(type);
  if (length.kind === 'constant' && typeof length.value === 'bigint') {
    const [whole, fraction] = [Number(length.value / 1_000_000n), Number(length.value % 1_000_000n)];
    return call(`+ ${length.value} micros`, type, [time], (args) => {
      const { seconds, micros } = instantsOf(args[0]);
      return filled(type, args, (row, out) =>
        setTimestamp(out, row, addSeconds(zone, seconds[row], whole), micros[row] + fraction),
      );
    });
  }
  return call('+ interval', type, [time, length], (args): Vector => {
    const [{ seconds, micros }, added] = args.map(instantsOf);
    return filled(type, args, (row, out) => {
      // Whole seconds count toward zero, so that a little less than a day back is no whole day.
      const borrow = +(added.seconds[row] < 0 && added.micros[row] > 0);
      return setTimestamp(
        out,
        row,
        addSeconds(zone, seconds[row], added.seconds[row] + borrow),
        micros[row] + added.micros[row] - borrow * 1e6,
      );
    });
  });
}
