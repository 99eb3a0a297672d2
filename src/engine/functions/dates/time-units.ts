/** The functions that count in a unit of time. */
import { civilFromDays, SECONDS_PER_DAY, splitTimestamp } from '../../../columns/text/calendar.ts';
import { onClocks, type Zone } from '../../../columns/text/zone.ts';
import { BIGINT, TIMESTAMP, TIMESTAMP_NTZ } from '../../../columns/types.ts';
import { HeadraceError } from '../../../errors.ts';
import { excerpt } from '../../../sql/literals.ts';
import { cast } from '../../cast/cast.ts';
import { call } from '../../expression.ts';
import { perRow } from '../../kernels/rows.ts';
import { constantValue, define, type Family, type Invocation } from '../function.ts';
import { argumentAs } from '../row-wise.ts';
import { addMonthsToSeconds } from './instants.ts';
import { addSeconds, zoneFor } from './intervals.ts';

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
        const zone = zoneFor(type);
        return call(
          'timestampadd',
          type,
          args,
          perRow(type, (_: string, count: bigint, time: bigint) => add(unit, count, time, zone)),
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
        const times = [1, 2].map((i) => cast(argumentAs(invocation, i, TIMESTAMP), TIMESTAMP_NTZ));
        const args = [invocation.args[0], ...times];
        const count = (_: string, start: bigint, end: bigint) =>
          'micros' in unit ? (end - start) / unit.micros : BigInt(Math.trunc(wholeMonths(start, end) / unit.months));
        return call('timestampdiff', BIGINT, args, perRow(BIGINT, count));
      },
    },
    'timediff',
  ),
};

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

function add(unit: Unit, count: bigint, time: bigint, zone: Zone): bigint | null {
  const [seconds, micros] = splitTimestamp(time);
  const added = 'micros' in unit ? count * unit.micros : 0n;
  const later =
    'micros' in unit
      ? addSeconds(zone, seconds, Number(added / 1_000_000n))
      : onClocks(zone, seconds, (local) => addMonthsToSeconds(local, Number(count) * unit.months));
  if (Number.isNaN(later)) return null;
  const sum = BigInt(later) * 1_000_000n + BigInt(micros) + (added % 1_000_000n);
  return BigInt.asIntN(64, sum) === sum ? sum : null;
}

/** As Java counts: the last day is whole only once it reaches the first's time of day. */
function wholeMonths(start: bigint, end: bigint): number {
  const [[from, fromTime], [to, toTime]] = [split(start), split(end)];
  const last = to > from && toTime < fromTime ? to - 1 : to < from && toTime > fromTime ? to + 1 : to;
  const [a, b] = [civilFromDays(from), civilFromDays(last)];
  return Math.trunc((((b.year - a.year) * 12 + b.month - a.month) * 32 + b.day - a.day) / 32);
}
