/** Lengths of time: INTERVAL literals beside + and -, and the functions that count in a unit. */
import { civilFromDays, SECONDS_PER_DAY, setTimestamp } from '../../../columns/text/calendar.ts';
import { BIGINT, DATE, INT, STRING, TIMESTAMP, TIMESTAMP_NTZ, typeName } from '../../../columns/types.ts';
import { HeadraceError, type Position } from '../../../errors.ts';
import type { Interval } from '../../../sql/intervals.ts';
import { excerpt } from '../../../sql/literals.ts';
import { cast } from '../../cast/cast.ts';
import { isDatetime } from '../../coercion.ts';
import { type Bound, call, constant } from '../../expression.ts';
import { intKernel } from '../../kernels/arithmetic.ts';
import { perRow } from '../../kernels/rows.ts';
import { constantValue, define, type Family, type Invocation } from '../function.ts';
import { argumentAs } from '../row-wise.ts';
import { ADD_MONTHS } from './arithmetic.ts';
import { addMonths, addMonthsToSeconds, filled, instantsOf, moved } from './instants.ts';

const DAY = BigInt(SECONDS_PER_DAY) * 1_000_000n;

type Unit = { readonly months: number } | { readonly micros: bigint };

const UNITS = new Map<string, Unit>(
  Object.entries({
    YEAR: { months: 12 },
    QUARTER: { months: 3 },
    MONTH: { months: 1 },
    WEEK: { micros: 7n * DAY },
    DAY: { micros: DAY },
    DAYOFYEAR: { micros: DAY },
    HOUR: { micros: 3_600_000_000n },
    MINUTE: { micros: 60_000_000n },
    SECOND: { micros: 1_000_000n },
    MILLISECOND: { micros: 1000n },
    MICROSECOND: { micros: 1n },
  }),
);

export const TIME_UNITS: Family = {
  timestampadd: define(
    'timestampadd(unit, count, timestamp)',
    'The time so many units later: `YEAR`, `QUARTER`, `MONTH`, `WEEK`, `DAY`, `HOUR`, `MINUTE`, `SECOND`, `MILLISECOND` or `MICROSECOND`.',
    {
      arity: [3, 3],
      bind(invocation) {
        const unit = unitOf(invocation);
        const type = invocation.args[2].type.kind === 'timestamp_ntz' ? TIMESTAMP_NTZ : TIMESTAMP;
        const args = [invocation.args[0], argumentAs(invocation, 1, BIGINT), argumentAs(invocation, 2, type)];
        return call(
          'timestampadd',
          type,
          args,
          perRow(type, (_: string, count: bigint, time: bigint) => add(unit, count, time)),
        );
      },
    },
  ),
  timestampdiff: define(
    'timestampdiff(unit, start, end)',
    'The whole units from one time to another.',
    {
      arity: [3, 3],
      bind(invocation) {
        const unit = unitOf(invocation);
        const args = [invocation.args[0], argumentAs(invocation, 1, TIMESTAMP), argumentAs(invocation, 2, TIMESTAMP)];
        const count = (_: string, start: bigint, end: bigint) =>
          'micros' in unit ? (end - start) / unit.micros : BigInt(Math.trunc(wholeMonths(start, end) / unit.months));
        return call('timestampdiff', BIGINT, args, perRow(BIGINT, count));
      },
    },
    'timediff',
  ),
};

/** `time + interval`, or with a `sign` of -1, `time - interval`. */
export function plusInterval(time: Bound, interval: Interval, sign: 1n | -1n, at: Position): Bound {
  const amount = sign * interval.amount;
  const { kind } = time.type;
  const inMonths = interval.first === 'YEAR' || interval.first === 'MONTH';
  if (kind === 'string' && !inMonths) return cast(plusInterval(cast(time, TIMESTAMP), interval, sign, at), STRING);
  if (!isDatetime(time.type)) {
    const message = `This INTERVAL can be added to a date or timestamp, but not to ${typeName(time.type)}. Add a CAST.`;
    throw new HeadraceError('TYPE_MISMATCH', message, at);
  }
  if (kind === 'date' && inMonths) {
    return ADD_MONTHS.bind({
      name: '+',
      args: [time, constant(INT, Number(amount))],
      argNames: [],
      distinct: false,
      at,
    });
  }
  if (kind === 'date' && interval.last === 'DAY')
    return call('+', DATE, [time, constant(INT, Number(amount / DAY))], intKernel('+', DATE));
  const type = kind === 'date' ? TIMESTAMP : time.type;
  if (inMonths) {
    const months = Number(amount);
    return call(`+ ${amount} months`, type, [time], (args) =>
      moved(type, args, (seconds) => addMonthsToSeconds(seconds, months)),
    );
  }
  const [whole, fraction] = [Number(amount / 1_000_000n), Number(amount % 1_000_000n)];
  return call(`+ ${amount} micros`, type, [cast(time, type)], (args) => {
    const { seconds, micros } = instantsOf(args[0]);
    return filled(type, args, (row, out) => setTimestamp(out, row, seconds[row] + whole, micros[row] + fraction));
  });
}

function unitOf(invocation: Invocation): Unit {
  const name = String(constantValue(invocation, invocation.args[0], 'the unit'));
  const unit = UNITS.get(name.toUpperCase());
  if (unit) return unit;
  const message = `"${excerpt(name)}" is no unit of time. Use one of ${[...UNITS.keys()].join(', ')}.`;
  throw new HeadraceError('INVALID_ARGUMENT', message, invocation.at);
}

function split(time: bigint): [days: number, ofDay: bigint] {
  const ofDay = ((time % DAY) + DAY) % DAY;
  return [Number((time - ofDay) / DAY), ofDay];
}

function add(unit: Unit, count: bigint, time: bigint): bigint | null {
  const fitting = (sum: bigint) => (BigInt.asIntN(64, sum) === sum ? sum : null);
  if ('micros' in unit) return fitting(time + count * unit.micros);
  const [days, ofDay] = split(time);
  const later = addMonths(days, Number(count) * unit.months);
  return Number.isNaN(later) ? null : fitting(BigInt(later) * DAY + ofDay);
}

/** As Java counts: the last day is whole only once it reaches the first's time of day. */
function wholeMonths(start: bigint, end: bigint): number {
  const [[from, fromTime], [to, toTime]] = [split(start), split(end)];
  const last = to > from && toTime < fromTime ? to - 1 : to < from && toTime > fromTime ? to + 1 : to;
  const [a, b] = [civilFromDays(from), civilFromDays(last)];
  return Math.trunc((((b.year - a.year) * 12 + b.month - a.month) * 32 + b.day - a.day) / 32);
}
