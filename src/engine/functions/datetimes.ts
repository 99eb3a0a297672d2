/** Date and time functions, in UTC. */
import { type CivilDate, civilFromDays } from '../../columns/text/calendar.ts';
import { DATE, type DataType, INT, TIMESTAMP } from '../../columns/types.ts';
import type { Int32Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { cast } from '../cast/cast.ts';
import { isDatetime } from '../coercion.ts';
import { type Bound, call } from '../expression.ts';
import { unitsSinceEpoch } from '../kernels/exact.ts';
import { define, type Family, type Invocation, mismatch, type SqlFunction } from './function.ts';

const NOW: Bound = { kind: 'now', type: TIMESTAMP };

const datePart = (part: keyof CivilDate): SqlFunction => ({
  arity: [1, 1],
  bind: (invocation) =>
    call(part, INT, [datetimeArgument(invocation, DATE)], ([vector], length) => {
      const { values: days, validity } = vector as Int32Vector;
      const values = new Int32Array(length);
      for (let row = 0; row < length; row++) {
        values[row] = row > 0 && days[row] === days[row - 1] ? values[row - 1] : civilFromDays(days[row])[part];
      }
      return { layout: 'int32', type: INT, length, validity, values };
    }),
});

/** The part lasts `seconds`, and starts again after `cycle` of them. */
const timePart = (seconds: number, cycle: number): SqlFunction => ({
  arity: [1, 1],
  bind: (invocation) =>
    call(invocation.name, INT, [datetimeArgument(invocation, TIMESTAMP)], ([vector], length) => {
      const units = unitsSinceEpoch(vector, seconds);
      const values = new Int32Array(length);
      for (let row = 0; row < length; row++) values[row] = units[row] - Math.floor(units[row] / cycle) * cycle;
      return { layout: 'int32', type: INT, length, validity: vector.validity, values };
    }),
});

const conversion = (type: DataType): SqlFunction => ({
  arity: [1, 2],
  bind({ name, args, at }) {
    if (args.length === 1) return cast(args[0], type, { kind: 'cast' }, at);
    const message = `${name.toUpperCase()} with a format is not supported. Rearrange the text with SUBSTR and CONCAT.`;
    throw new HeadraceError('UNSUPPORTED', message, at);
  },
});

export const DATETIMES: Family = {
  year: define('year(date)', 'The year.', datePart('year')),
  month: define('month(date)', 'The month, from 1 to 12.', datePart('month')),
  day: define('day(date)', 'The day of the month.', datePart('day')),
  hour: define('hour(timestamp)', 'The hour, from 0 to 23.', timePart(3600, 24)),
  minute: define('minute(timestamp)', 'The minute of the hour.', timePart(60, 60)),
  second: define('second(timestamp)', 'The whole second of the minute.', timePart(1, 60)),
  to_date: define('to_date(text)', 'The text read as a DATE, or NULL.', conversion(DATE)),
  to_timestamp: define('to_timestamp(text)', 'The text read as a TIMESTAMP, or NULL.', conversion(TIMESTAMP)),
  current_timestamp: define('current_timestamp()', 'The moment that the query or batch began.', {
    arity: [0, 0],
    bind: () => NOW,
  }),
  current_date: define('current_date()', 'The day that the query or batch began.', {
    arity: [0, 0],
    bind: () => cast(NOW, DATE),
  }),
};

function datetimeArgument(invocation: Invocation, type: DataType): Bound {
  const [arg] = invocation.args;
  if (isDatetime(arg.type) || arg.type.kind === 'string' || arg.type.kind === 'void') return cast(arg, type);
  throw mismatch(invocation, 'a date or timestamp');
}
