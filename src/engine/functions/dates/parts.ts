/** The parts of a date or timestamp, by their own functions and by EXTRACT. */

import { civilFromDays, DAY_NAMES, daysFromCivil, MONTH_NAMES } from '../../../columns/text/calendar.ts';
import {
  DATE,
  DOUBLE,
  decimal,
  INT,
  INTERVAL_FIELDS,
  STRING,
  TIMESTAMP,
  TIMESTAMP_NTZ,
  typeName,
} from '../../../columns/types.ts';
import { HeadraceError } from '../../../errors.ts';
import { excerpt } from '../../../sql/literals.ts';
import { cast } from '../../cast/cast.ts';
import { type Bound, call, constant } from '../../expression.ts';
import { unitsSinceEpoch } from '../../kernels/exact.ts';
import { integers } from '../../kernels/rows.ts';
import { constantValue, define, type Family, type Invocation, mismatch, type SqlFunction } from '../function.ts';
import { argumentAs, rowWise, typed } from '../row-wise.ts';
import { floorMod, instantsOf, intsOf, numbers, weekdayOf } from './instants.ts';
import { intervalPart } from './intervals.ts';

const datePart = (id: string, partOf: (days: number) => number) =>
  typed([DATE], (args) =>
    call(id, INT, args, ([vector], length) => {
      const days = intsOf(vector);
      const values = new Int32Array(length);
      for (let row = 0; row < length; row++) {
        values[row] = row > 0 && days[row] === days[row - 1] ? values[row - 1] : partOf(days[row]);
      }
      return integers(values, vector.validity);
    }),
  );

/** A function of what the session's clocks show. */
const ofClocks = (bind: (args: readonly Bound[]) => Bound): SqlFunction => ({
  arity: [1, 1],
  bind(invocation) {
    const [given] = invocation.args;
    return bind([
      given.type.kind === 'timestamp_ntz' ? given : cast(argumentAs(invocation, 0, TIMESTAMP), TIMESTAMP_NTZ),
    ]);
  },
});

/** The part lasts `seconds`, and starts again after `cycle` of them. */
const timePart = (id: string, seconds: number, cycle: number) =>
  ofClocks((args) =>
    call(id, INT, args, ([vector], length) => {
      const units = unitsSinceEpoch(vector, seconds);
      const values = new Int32Array(length);
      for (let row = 0; row < length; row++) values[row] = floorMod(units[row], cycle);
      return integers(values, vector.validity);
    }),
  );

const dayOfYear = (days: number) => days - daysFromCivil(civilFromDays(days).year, 1, 1) + 1;
/** An ISO week belongs to the year of its Thursday. */
const thursdayOf = (days: number) => days - weekdayOf(days) + 3;

const YEAR = datePart('year', (days) => civilFromDays(days).year);
const QUARTER = datePart('quarter', (days) => Math.ceil(civilFromDays(days).month / 3));
const MONTH = datePart('month', (days) => civilFromDays(days).month);
const WEEK = datePart('week', (days) => Math.ceil(dayOfYear(thursdayOf(days)) / 7));
const DAY = datePart('day', (days) => civilFromDays(days).day);
const DAY_OF_WEEK = datePart('dayofweek', (days) => weekdayOf(days + 1) + 1);
const DAY_OF_YEAR = datePart('dayofyear', dayOfYear);
const HOUR = timePart('hour', 3600, 24);
const MINUTE = timePart('minute', 60, 60);

const EXACT_SECOND = ofClocks((args) =>
  call('seconds', decimal(8, 6), args, (vectors) => {
    const { seconds, micros } = instantsOf(vectors[0]);
    return numbers(decimal(8, 6), vectors, (row) => floorMod(seconds[row], 60) * 1e6 + micros[row]);
  }),
);

const FIELDS: readonly (readonly [string, SqlFunction])[] = [
  ['YEAR Y YEARS YR YRS', YEAR],
  ['YEAROFWEEK', datePart('yearofweek', (days) => civilFromDays(thursdayOf(days)).year)],
  ['QUARTER QTR', QUARTER],
  ['MONTH MON MONS MONTHS', MONTH],
  ['WEEK W WEEKS', WEEK],
  ['DAY D DAYS', DAY],
  ['DAYOFWEEK DOW', DAY_OF_WEEK],
  ['DAYOFWEEK_ISO DOW_ISO', datePart('dayofweek_iso', (days) => weekdayOf(days) + 1)],
  ['DOY', DAY_OF_YEAR],
  ['HOUR H HOURS HR HRS', HOUR],
  ['MINUTE M MIN MINS MINUTES', MINUTE],
  ['SECOND S SEC SECONDS SECS', EXACT_SECOND],
];

export const DATE_PARTS: Family = {
  year: define('year(date)', 'The year.', YEAR),
  quarter: define('quarter(date)', 'The quarter, from 1 to 4.', QUARTER),
  month: define('month(date)', 'The month, from 1 to 12.', MONTH),
  weekofyear: define('weekofyear(date)', 'The ISO 8601 week, from 1 to 53.', WEEK),
  day: define('day(date)', 'The day of the month.', DAY, 'dayofmonth'),
  dayofweek: define('dayofweek(date)', 'The day of the week, from 1 for Sunday.', DAY_OF_WEEK),
  weekday: define('weekday(date)', 'The day of the week, from 0 for Monday.', datePart('weekday', weekdayOf)),
  dayofyear: define('dayofyear(date)', 'The day of the year, from 1.', DAY_OF_YEAR),
  dayname: define(
    'dayname(date)',
    'The day of the week in three letters.',
    rowWise([DATE], STRING, (days: number) => DAY_NAMES[weekdayOf(days)].slice(0, 3)),
  ),
  monthname: define(
    'monthname(date)',
    'The month in three letters.',
    rowWise([DATE], STRING, (days: number) => MONTH_NAMES[civilFromDays(days).month - 1].slice(0, 3)),
  ),
  hour: define('hour(timestamp)', 'The hour, from 0 to 23.', HOUR),
  minute: define('minute(timestamp)', 'The minute.', MINUTE),
  second: define('second(timestamp)', 'The second, without its fraction.', timePart('second', 1, 60)),
  extract: define(
    'extract(field FROM source)',
    'A part of a date, timestamp or interval: `YEAR`, `YEAROFWEEK`, `QUARTER`, `MONTH`, `WEEK`, `DAY`, `DOW`, `DOW_ISO`, `DOY`, `HOUR`, `MINUTE`, or `SECOND` with its fraction.',
    { arity: [2, 2], bind: bindExtract, display: ([field, source], name) => `${name}(${field} FROM ${source})` },
  ),
  date_part: define(
    'date_part(field, source)',
    'As `extract`, with the field as a string.',
    {
      arity: [2, 2],
      bind: bindExtract,
      display: (args, name) => `${name}(${args.join(name === 'datepart' ? ' FROM ' : ', ')})`,
    },
    'datepart',
  ),
};

function bindExtract(invocation: Invocation) {
  const [field, source] = invocation.args;
  const name = constantValue(invocation, field, 'the field');
  if (name === null) return constant(DOUBLE, null);
  if (typeof name !== 'string') throw mismatch({ ...invocation, args: [field] }, 'the name of a field');
  const found = FIELDS.find(([names]) => names.split(' ').includes(name.toUpperCase()));
  if (source.type.kind === 'interval') {
    const wanted = INTERVAL_FIELDS.find((each) => found?.[0].startsWith(`${each} `));
    const part = wanted && intervalPart(source, source.type, wanted);
    if (part) return part;
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      `An ${typeName(source.type)} has no field "${excerpt(name)}". Name one of its own.`,
      invocation.at,
    );
  }
  if (found) return found[1].bind({ ...invocation, args: [source] });
  const fields = FIELDS.map(([names]) => names.split(' ')[0]).join(', ');
  const message = `A date has no field "${excerpt(name)}". Use one of ${fields}.`;
  throw new HeadraceError('INVALID_ARGUMENT', message, invocation.at);
}
