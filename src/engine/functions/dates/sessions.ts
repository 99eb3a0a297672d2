/** The session that one row opens. The analyzer lifts `session_window` out of its SELECT, and GROUP BY merges them. */

import { take } from '../../../columns/take.ts';
import { countsMonths, DAY_TO_SECOND } from '../../../columns/types.ts';
import { copyValidity, setNull } from '../../../columns/validity.ts';
import { valueAt, vectorOf } from '../../../columns/values.ts';
import { HeadraceError, type Position } from '../../../errors.ts';
import { intervalOf, termsOf } from '../../../sql/intervals.ts';
import { excerpt } from '../../../sql/literals.ts';
import { type Bound, call, type Kernel } from '../../expression.ts';
import { KeyTable } from '../../kernels/key-table.ts';
import { comparator } from '../../kernels/order.ts';
import { validInAll } from '../../kernels/rows.ts';
import { define, type Family, type Invocation, mismatch } from '../function.ts';
import { bindIntervals } from './intervals.ts';
import { timeOf, windowType } from './windows.ts';

export const SESSION_WINDOWS: Family = {
  session_window: define(
    'session_window(time, gap)',
    "For GROUP BY, the run of a key's rows with no pause longer than the gap, as a struct of its `start` and `end`: `session_window(ts, '5 minutes')`. Each row may have a gap of its own.",
    {
      arity: [2, 2],
      bind({ at }) {
        const message = 'SESSION_WINDOW cannot stand here. Put it in GROUP BY.';
        throw new HeadraceError('INVALID_ARGUMENT', message, at);
      },
    },
  ),
};

/** From the row's time until its gap has passed. It is NULL without a time, or without a gap above zero. */
export function bindSession(invocation: Invocation): Bound {
  const time = timeOf(invocation);
  const end = bindIntervals('+', { ...invocation, name: '+', args: [time, gapOf(invocation)] });
  const type = windowType(time.type);
  const kernel: Kernel = (fields, length) => {
    const validity = copyValidity(validInAll(fields, length), length);
    const order = comparator(fields[0], fields[1]);
    for (let row = 0; row < length; row++) if (order(row, row) >= 0) setNull(validity, row);
    return { layout: 'struct', type, length, validity, fields };
  };
  return { kind: 'call', id: 'session_window', type, args: [time, end], kernel };
}

function gapOf(invocation: Invocation): Bound {
  const {
    args: [, gap],
    at,
  } = invocation;
  if (gap.type.kind === 'interval' && !countsMonths(gap.type.first)) return gap;
  if (gap.type.kind !== 'string') throw mismatch(invocation, "a time and a gap such as '5 minutes'");
  // A constant is read now, so that a mistake in it is found before the query runs.
  if (gap.kind === 'constant' && typeof gap.value === 'string') microsIn(gap.value, at);
  return call('gap', DAY_TO_SECOND, [gap], ([texts], length) => {
    const { ids, newRows } = new KeyTable().add([texts], length);
    const distinct = Array.from(newRows, (row) => valueAt(texts, row));
    const amounts = distinct.map((text) => (typeof text === 'string' ? microsIn(text, at) : null));
    return take(vectorOf(DAY_TO_SECOND, amounts), ids);
  });
}

function microsIn(text: string, at: Position): bigint {
  const { first, amount } = intervalOf(termsOf(text), at);
  if (!countsMonths(first)) return amount;
  const message = `SESSION_WINDOW cannot take '${excerpt(text)}' as its gap, since months differ in length. Give days.`;
  throw new HeadraceError('INVALID_ARGUMENT', message, at);
}
