/** SEQUENCE: runs of integers, dates and times. */

import { splitTimestamp } from '../../../columns/text/calendar.ts';
import { FIELD_SIZES } from '../../../columns/text/interval.ts';
import { onClocks, type Zone } from '../../../columns/text/zone.ts';
import {
  arrayOf,
  countsMonths,
  type DataType,
  interval,
  isDatetime,
  isIntegral,
  TIMESTAMP_NTZ,
} from '../../../columns/types.ts';
import { isValid } from '../../../columns/validity.ts';
import type { Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { cast } from '../../cast/cast.ts';
import { commonType } from '../../coercion.ts';
import { type Bound, call } from '../../expression.ts';
import { bigIntAt, fromExact } from '../../kernels/exact.ts';
import { integers, perRow, validInAll } from '../../kernels/rows.ts';
import { addMonthsToSeconds } from '../dates/instants.ts';
import { addSeconds, zoneFor } from '../dates/intervals.ts';
import { type Invocation, mismatch } from '../function.ts';
import { checkItems, ownersOf } from './items.ts';

export function bindSequence(invocation: Invocation): Bound {
  const [start, stop, step] = invocation.args;
  const byInterval = step?.type.kind === 'interval';
  const ends = byInterval ? [start, stop] : invocation.args;
  const element = commonType(
    ends.map((arg) => arg.type),
    false,
  );
  if (element && !byInterval && (isIntegral(element) || (element.kind === 'date' && !step))) {
    return call(
      'sequence',
      arrayOf(element),
      ends.map((arg) => cast(arg, element)),
      (args, length) => sequences(element, args, length),
    );
  }
  if (!element || !isDatetime(element) || (step && !byInterval))
    throw mismatch(invocation, 'integers, or two dates or times and an INTERVAL');
  const time = element.kind === 'date' ? TIMESTAMP_NTZ : element;
  const { first, last } = step?.type.kind === 'interval' ? step.type : interval('DAY');
  if (element.kind === 'date' && !countsMonths(first) && last !== 'DAY')
    throw mismatch(invocation, 'an INTERVAL of days or months between dates');
  const zone = zoneFor(time);
  const args = [...ends.map((arg) => cast(arg, time)), ...invocation.args.slice(2)];
  const runs = call('sequence', arrayOf(time), args, (vectors, length) => {
    let count = 0;
    const run = (from: bigint, to: bigint, by: number | bigint = from <= to ? FIELD_SIZES.DAY : -FIELD_SIZES.DAY) => {
      if (from !== to && (to - from) * BigInt(by) <= 0n)
        throw new HeadraceError('BAD_DATA', 'SEQUENCE cannot get from its start to its stop. Change the step.');
      const times = [from];
      while (from !== to) {
        const next = later(from, typeof by === 'number' ? by * times.length : by * BigInt(times.length), zone);
        if (next === undefined || (from < to ? next > to : next < to)) break;
        checkItems(4 * ++count);
        times.push(next);
      }
      return times;
    };
    return perRow<[bigint, bigint]>(arrayOf(time), run)(vectors, length);
  });
  return cast(runs, arrayOf(element));
}

/** `by` is months as a number, or microseconds. `undefined` if no date is so far out. */
function later(time: bigint, by: number | bigint, zone: Zone): bigint | undefined {
  const [start, micros] = splitTimestamp(time);
  const fraction = BigInt(micros);
  if (typeof by === 'bigint')
    return BigInt(addSeconds(zone, start, Number(by / 1_000_000n))) * 1_000_000n + fraction + (by % 1_000_000n);
  const seconds = onClocks(zone, start, (local) => addMonthsToSeconds(local, by));
  return Number.isNaN(seconds) ? undefined : BigInt(seconds) * 1_000_000n + fraction;
}

function sequences(element: DataType, args: readonly Vector[], length: number): Vector {
  const validity = validInAll(args, args[0].length);
  const offsets = new Int32Array(length + 1);
  const runs = Array.from({ length }, (_, row) => {
    offsets[row + 1] = offsets[row];
    if (!isValid(validity, row)) return { start: 0n, step: 0n };
    const [start, stop, step = start <= stop ? 1n : -1n] = args.map((arg) => bigIntAt(arg, row));
    if (start !== stop && (stop - start) * step <= 0n) {
      throw new HeadraceError('BAD_DATA', `SEQUENCE cannot get from ${start} to ${stop} by ${step}. Change the step.`);
    }
    const count = start === stop ? 1 : Number((stop - start) / step) + 1;
    checkItems(offsets[row] + count);
    offsets[row + 1] += count;
    return { start, step };
  });
  const owners = ownersOf({ offsets, length });
  const values = new Float64Array(owners.length);
  for (const [row, run] of runs.entries()) {
    // Larger numbers are redone exactly.
    const [start, step] = [run.start, run.step].map((value) =>
      BigInt.asIntN(50, value) === value ? Number(value) : Number.NaN,
    );
    for (let item = offsets[row], value = start; item < offsets[row + 1]; item++, value += step) {
      values[item] = Math.abs(value) < 2 ** 52 ? value : Number.NaN;
    }
  }
  const redo = (item: number) =>
    runs[owners[item]].start + runs[owners[item]].step * BigInt(item - offsets[owners[item]]);
  const items =
    element.kind === 'date'
      ? { ...integers(new Int32Array(values)), type: element }
      : fromExact(element, values, null, redo);
  return { layout: 'list', type: arrayOf(element), length, validity, offsets, items };
}
