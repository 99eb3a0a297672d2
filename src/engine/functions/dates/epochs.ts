/** The present, times made from numbers and turned back into them, and time zones. */
import { daysFromCivil, isCivilDate, SECONDS_PER_DAY, setTimestamp } from '../../../columns/text/calendar.ts';
import { requireZone } from '../../../columns/text/zone.ts';
import {
  BIGINT,
  DATE,
  type DataType,
  decimal,
  INT,
  isIntegral,
  isNumeric,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  typeName,
} from '../../../columns/types.ts';
import { int64ToNumber } from '../../../columns/words.ts';
import type { Position } from '../../../errors.ts';
import { cast } from '../../cast/cast.ts';
import { type Bound, call, constant } from '../../expression.ts';
import { bigIntAt, fromExact, scaleOf, shift, toExact } from '../../kernels/exact.ts';
import { sessionZone } from '../../session-zone.ts';
import { define, type Family, interpreted, mismatch, type SqlFunction } from '../function.ts';
import { argumentAs, typed } from '../row-wise.ts';
import { filled, instantsOf, intsOf, moved, numbers, retyped } from './instants.ts';

export const NOW: Bound = { kind: 'now', type: TIMESTAMP };
const UTC = constant(STRING, 'UTC');
const ownZone = () => constant(STRING, sessionZone().id);

const niladic = (value: () => Bound): SqlFunction => ({ arity: [0, 0], bind: value });

/** Spark casts nothing for these functions. */
const strict = (wanted: string, accepts: (type: DataType) => boolean, bind: (arg: Bound) => Bound): SqlFunction => ({
  arity: [1, 1],
  bind(invocation) {
    const [arg] = invocation.args;
    if (arg.type.kind === 'void' || accepts(arg.type)) return bind(arg);
    throw mismatch(invocation, wanted);
  },
});

const only = (type: DataType, bind: (arg: Bound) => Bound) =>
  strict(
    `a ${typeName(type)}`,
    ({ kind }) => kind === type.kind,
    (arg) => bind(cast(arg, type)),
  );

/** From a count of units of `10 ** digits` microseconds. */
export const fromUnits = (arg: Bound, digits: number) =>
  call(`units ${digits}`, TIMESTAMP, [cast(arg, BIGINT)], ([vector]) => {
    const redo = (row: number) => bigIntAt(vector, row) * 10n ** BigInt(digits);
    return fromExact(TIMESTAMP, shift(toExact(vector), digits), vector.validity, redo, false);
  });

export const EPOCHS: Family = {
  current_timestamp: define(
    'current_timestamp()',
    'When the query or batch began.',
    niladic(() => NOW),
    'now',
  ),
  current_date: define(
    'current_date()',
    'The date on which the query or batch began.',
    { ...niladic(() => cast(NOW, DATE)), display: () => 'current_date()' },
    'curdate',
  ),
  localtimestamp: define(
    'localtimestamp()',
    'When the query or batch began, as a TIMESTAMP_NTZ.',
    niladic(() => cast(NOW, TIMESTAMP_NTZ)),
  ),
  current_timezone: define('current_timezone()', "The session's time zone.", niladic(ownZone)),
  make_date: define(
    'make_date(year, month, day)',
    'The date, or NULL if there is none such.',
    typed([INT, INT, INT], (args) =>
      call('make_date', DATE, args, (vectors) => {
        const [years, months, days] = vectors.map(intsOf);
        return numbers(DATE, vectors, (row) => civilDays(years[row], months[row], days[row]));
      }),
    ),
  ),
  make_timestamp: define(
    'make_timestamp(year, month, day, hour, minute, second[, zone])',
    'The TIMESTAMP, or NULL if there is none such. The second may have a fraction.',
    maker(TIMESTAMP, 7),
    'make_timestamp_ltz',
    'try_make_timestamp',
    'try_make_timestamp_ltz',
  ),
  make_timestamp_ntz: define(
    'make_timestamp_ntz(year, month, day, hour, minute, second)',
    'The TIMESTAMP_NTZ, or NULL if there is none such.',
    maker(TIMESTAMP_NTZ, 6),
    'try_make_timestamp_ntz',
  ),
  timestamp_seconds: define(
    'timestamp_seconds(number)',
    'The time so many seconds from 1970. They may have a fraction.',
    strict(
      'a number with at most 6 digits after the point',
      (type) => isNumeric(type) && scaleOf(type) <= 6,
      (arg) => (isIntegral(arg.type) ? fromUnits(arg, 6) : cast(arg, TIMESTAMP)),
    ),
  ),
  timestamp_millis: define(
    'timestamp_millis(integer)',
    'The time so many milliseconds from 1970.',
    strict('an integer', isIntegral, (arg) => fromUnits(arg, 3)),
  ),
  timestamp_micros: define(
    'timestamp_micros(integer)',
    'The time so many microseconds from 1970.',
    strict('an integer', isIntegral, (arg) => retyped(cast(arg, BIGINT), TIMESTAMP)),
  ),
  date_from_unix_date: define(
    'date_from_unix_date(days)',
    'The date so many days from 1970.',
    typed([INT], ([days]) => retyped(days, DATE)),
  ),
  unix_seconds: define(
    'unix_seconds(timestamp)',
    'The seconds from 1970, rounded down.',
    only(TIMESTAMP, (arg) => cast(arg, BIGINT)),
  ),
  unix_millis: define(
    'unix_millis(timestamp)',
    'The milliseconds from 1970, rounded down.',
    only(TIMESTAMP, (arg) =>
      call('unix_millis', BIGINT, [arg], ([vector]) => {
        const { seconds, micros } = instantsOf(vector);
        const millis = (row: number) => Math.floor(micros[row] / 1000);
        const all = shift(seconds.slice(), 3).map((whole, row) => whole + millis(row));
        return fromExact(BIGINT, all, vector.validity, (row) => BigInt(seconds[row]) * 1000n + BigInt(millis(row)));
      }),
    ),
  ),
  unix_micros: define(
    'unix_micros(timestamp)',
    'The microseconds from 1970.',
    only(TIMESTAMP, (arg) => retyped(arg, BIGINT)),
  ),
  unix_date: define(
    'unix_date(date)',
    'The days from 1970.',
    only(DATE, (arg) => retyped(arg, INT)),
  ),
  from_utc_timestamp: define(
    'from_utc_timestamp(timestamp, zone)',
    "What the zone's clocks show at this time in UTC.",
    typed([TIMESTAMP, STRING], ([time, zone], { at }) => rezoned(time, UTC, zone, at)),
  ),
  to_utc_timestamp: define(
    'to_utc_timestamp(timestamp, zone)',
    "The time in UTC when the zone's clocks show this.",
    typed([TIMESTAMP, STRING], ([time, zone], { at }) => rezoned(time, zone, UTC, at)),
  ),
  convert_timezone: define(
    'convert_timezone([from, ]to, timestamp)',
    "What one zone's clocks show when another's show this, as a TIMESTAMP_NTZ.",
    {
      arity: [2, 3],
      display: (args, name) => `${name}(${(args.length === 2 ? ['current_timezone()', ...args] : args).join(', ')})`,
      bind(invocation) {
        const whole = { ...invocation, args: [ownZone(), ...invocation.args].slice(-3) };
        const [from, to, time] = [STRING, STRING, TIMESTAMP_NTZ].map((type, i) => argumentAs(whole, i, type));
        return rezoned(time, from, to, invocation.at);
      },
    },
  ),
};

/** NaN if there is no such DATE. */
function civilDays(year: number, month: number, day: number): number {
  const days = Math.abs(year) < 1e7 && isCivilDate(year, month, day) ? daysFromCivil(year, month, day) : Number.NaN;
  return days === (days | 0) ? days : Number.NaN;
}

function maker(type: DataType, most: number): SqlFunction {
  const { bind } = typed([INT, INT, INT, INT, INT, decimal(16, 6), STRING], (args, { at }) => {
    const zones = interpreted(args[6], at, requireZone);
    return call('make_timestamp', type, args, (vectors) => {
      const [years, months, days, hours, minutes, seconds] = vectors.slice(0, 6).map(intsOf);
      const zoneAt = zones(vectors[6]);
      return filled(type, vectors, (row, out) => {
        const micros = int64ToNumber(seconds, row);
        // Second 60, with no fraction, is the start of the next minute.
        if (hours[row] >>> 0 > 23 || minutes[row] >>> 0 > 59 || micros < 0 || micros > 60e6) return false;
        const minute =
          civilDays(years[row], months[row], days[row]) * SECONDS_PER_DAY + hours[row] * 3600 + minutes[row] * 60;
        const local = minute + Math.floor(micros / 1e6);
        return !Number.isNaN(local) && setTimestamp(out, row, local - zoneAt(row).offsetOfLocal(local), micros % 1e6);
      });
    });
  });
  const zoned = (args: readonly Bound[]) => (args.length > 6 ? args : [...args, type === TIMESTAMP ? ownZone() : UTC]);
  return { arity: [6, most], bind: (invocation) => bind({ ...invocation, args: zoned(invocation.args) }) };
}

function rezoned(time: Bound, from: Bound, to: Bound, at: Position): Bound {
  const [sources, targets] = [from, to].map((zone) => interpreted(zone, at, requireZone));
  return call('rezone', time.type, [time, from, to], (args) => {
    const [sourceAt, targetAt] = [sources(args[1]), targets(args[2])];
    return moved(time.type, args, (local, row) => {
      const instant = local - sourceAt(row).offsetOfLocal(local);
      return instant + targetAt(row).offsetOfInstant(instant);
    });
  });
}
