/** Moving, truncating and subtracting dates and timestamps. */

import {
  civilFromDays,
  DAY_NAMES,
  daysFromCivil,
  daysInMonth,
  SECONDS_PER_DAY,
  setTimestamp,
} from '../../../columns/text/calendar.ts';
import type { Zone } from '../../../columns/text/zone.ts';
import { BOOLEAN, DATE, DOUBLE, INT, STRING, TIMESTAMP } from '../../../columns/types.ts';
import type { BoolVector } from '../../../columns/vector.ts';
import { cast } from '../../cast/cast.ts';
import { call } from '../../expression.ts';
import { intKernel } from '../../kernels/arithmetic.ts';
import { sessionZone } from '../../session-zone.ts';
import { define, type Family, interpreted, mismatch, type SqlFunction } from '../function.ts';
import { argumentAs, typed } from '../row-wise.ts';
import { addMonths, dayOf, filled, floorMod, instantsOf, intsOf, numbers, weekdayOf } from './instants.ts';

type Truncation = (days: number) => number;

/** To the start of a run of so many months. */
const toMonths =
  (months: number): Truncation =>
  (days) => {
    const { year, month } = civilFromDays(days);
    return daysFromCivil(year, month - ((month - 1) % months), 1);
  };

const DATE_LEVELS = new Map<string, Truncation>([
  ...['YEAR', 'YYYY', 'YY'].map((name) => [name, toMonths(12)] as const),
  ...['MONTH', 'MON', 'MM'].map((name) => [name, toMonths(1)] as const),
  ['QUARTER', toMonths(3)],
  ['WEEK', (days) => days - weekdayOf(days)],
]);
/** In microseconds. */
const TIME_LEVELS = new Map(
  Object.entries({ DAY: 864e8, DD: 864e8, HOUR: 36e8, MINUTE: 6e7, SECOND: 1e6, MILLISECOND: 1e3, MICROSECOND: 1 }),
);

const byDays = (sign: '+' | '-', shown: string): SqlFunction => ({
  arity: [2, 2],
  display: (args) => `${shown}(${args.join(', ')})`,
  bind(invocation) {
    const given = invocation.args[1];
    const days = given.kind === 'constant' && given.type.kind === 'string' ? cast(given, INT, { kind: 'try' }) : given;
    const misread = days !== given && days.kind === 'constant' && days.value === null;
    if (misread || !['tinyint', 'smallint', 'int', 'void'].includes(days.type.kind))
      throw mismatch(invocation, 'a date and an INT of days');
    return call(sign, DATE, [argumentAs(invocation, 0, DATE), cast(days, INT)], intKernel(sign, DATE));
  },
});

export const ADD_MONTHS = typed([DATE, INT], (args) =>
  call('add_months', DATE, args, (vectors) => {
    const [days, months] = vectors.map(intsOf);
    return numbers(DATE, vectors, (row) => addMonths(days[row], months[row]));
  }),
);

export const DATE_ARITHMETIC: Family = {
  date_add: define(
    'date_add(date, days)',
    'The date so many days later. With three arguments, it is `timestampadd`.',
    byDays('+', 'date_add'),
    'dateadd',
  ),
  date_sub: define('date_sub(date, days)', 'The date so many days earlier.', byDays('-', 'date_sub')),
  datediff: define(
    'datediff(end, start)',
    'The days from one date to another. With three arguments, it is `timestampdiff`.',
    typed([DATE, DATE], (args) => call('datediff', INT, args, intKernel('-', INT))),
    'date_diff',
  ),
  add_months: define(
    'add_months(date, months)',
    "The date so many months later, or that month's last day.",
    ADD_MONTHS,
  ),
  months_between: define(
    'months_between(end, start[, round])',
    'The months from one time to another, with 31 days to a month in the fraction, rounded to 8 digits by default.',
    typed([TIMESTAMP, TIMESTAMP, [BOOLEAN, true]], (args) => {
      const zone = sessionZone();
      return call('months_between', DOUBLE, args, (vectors) => {
        const [ends, starts] = vectors.slice(0, 2).map((vector) => instantsOf(vector).seconds);
        const rounds = (vectors[2] as BoolVector).values;
        return numbers(DOUBLE, vectors, (row) => {
          const months = monthsBetween(ends[row], starts[row], zone);
          return rounds[row] ? Math.round(months * 1e8) / 1e8 + 0 : months;
        });
      });
    }),
  ),
  last_day: define(
    'last_day(date)',
    'The last day of the month.',
    typed([DATE], (args) =>
      call('last_day', DATE, args, (vectors) => {
        const days = intsOf(vectors[0]);
        return numbers(DATE, vectors, (row) => {
          const { year, month, day } = civilFromDays(days[row]);
          return days[row] + daysInMonth(year, month) - day;
        });
      }),
    ),
  ),
  next_day: define(
    'next_day(date, weekday)',
    'The first later date that is this day of the week, such as `MO`, `Mon` or `Monday`.',
    byWord((word) => {
      const wanted = DAY_NAMES.findIndex((name) =>
        [2, 3, 9].some((size) => name.slice(0, size).toUpperCase() === word),
      );
      return wanted < 0 ? undefined : (days) => days + 1 + floorMod(wanted - weekdayOf(days) - 1, 7);
    }),
  ),
  trunc: define(
    'trunc(date, unit)',
    'The first day of the `YEAR`, `QUARTER`, `MONTH` or `WEEK`. Another unit gives NULL.',
    byWord((word) => DATE_LEVELS.get(word)),
  ),
  date_trunc: define(
    'date_trunc(unit, timestamp)',
    'The start of a unit of `trunc`, or of the `DAY`, `HOUR`, `MINUTE`, `SECOND`, `MILLISECOND` or `MICROSECOND`.',
    typed([STRING, TIMESTAMP], (args, { at }) => {
      const levels = interpreted(
        args[0],
        at,
        (unit) => DATE_LEVELS.get(unit.toUpperCase()) ?? TIME_LEVELS.get(unit.toUpperCase()),
      );
      const zone = sessionZone();
      return call('date_trunc', TIMESTAMP, args, (vectors) => {
        const levelAt = levels(vectors[0]);
        const { seconds, micros } = instantsOf(vectors[1]);
        return filled(TIMESTAMP, vectors, (row, out) => {
          const level = levelAt(row);
          if (level === undefined) return false;
          if (typeof level === 'number' && level <= 1e6)
            return setTimestamp(out, row, seconds[row], micros[row] - (micros[row] % level));
          const offset = zone.offsetOfInstant(seconds[row]);
          const local = seconds[row] + offset;
          const start =
            typeof level === 'number' ? local - floorMod(local, level / 1e6) : level(dayOf(local)) * SECONDS_PER_DAY;
          const keepsOffset = typeof level === 'number' && zone.offsetOfInstant(start - offset) === offset;
          return setTimestamp(out, row, start - (keepsOffset ? offset : zone.offsetOfLocal(start)), 0);
        });
      });
    }),
  ),
};

/** A function of a date and a word. `meaning` gets the word in capitals; one without a meaning gives NULL. */
function byWord(meaning: (word: string) => Truncation | undefined): SqlFunction {
  return typed([DATE, STRING], (args, { name, at }) => {
    const meanings = interpreted(args[1], at, (word) => meaning(word.toUpperCase()));
    return call(name, DATE, args, (vectors) => {
      const [days, meaningAt] = [intsOf(vectors[0]), meanings(vectors[1])];
      return numbers(DATE, vectors, (row) => meaningAt(row)?.(days[row]) ?? Number.NaN);
    });
  });
}

/** The time of day does not count between the same days of two months, nor between their last days. */
function monthsBetween(end: number, start: number, zone: Zone): number {
  const [last, first] = [dayOf(end + zone.offsetOfInstant(end)), dayOf(start + zone.offsetOfInstant(start))];
  const [a, b] = [civilFromDays(last), civilFromDays(first)];
  const months = (a.year - b.year) * 12 + a.month - b.month;
  if (a.day === b.day || (a.day === daysInMonth(a.year, a.month) && b.day === daysInMonth(b.year, b.month)))
    return months;
  const seconds = (a.day - b.day) * SECONDS_PER_DAY + (end - midnight(last, zone)) - (start - midnight(first, zone));
  return months + seconds / (31 * SECONDS_PER_DAY);
}

function midnight(days: number, zone: Zone): number {
  return days * SECONDS_PER_DAY - zone.offsetOfLocal(days * SECONDS_PER_DAY);
}
