/** Timestamps worked as seconds and microseconds, which doubles hold exactly, and the loops that date functions share. */
import {
  civilFromDays,
  daysFromCivil,
  daysInMonth,
  SECONDS_PER_DAY,
  setTimestamp,
} from '../../../columns/text/calendar.ts';
import type { DataType } from '../../../columns/types.ts';
import { copyValidity, isValid, setNull } from '../../../columns/validity.ts';
import { allocate, type FixedVector, type Int32Vector, type Vector } from '../../../columns/vector.ts';
import { setInt64FromNumber } from '../../../columns/words.ts';
import { type Bound, call } from '../../expression.ts';
import { unitsSinceEpoch } from '../../kernels/exact.ts';
import { validInAll } from '../../kernels/rows.ts';

/** Beyond this a year has no DATE. */
const MAX_YEAR = 5_881_580;

export interface Instants {
  /** Since 1970, rounded down. */
  readonly seconds: Float64Array;
  readonly micros: Int32Array;
}

export function instantsOf(vector: Vector): Instants {
  const words = intsOf(vector);
  const seconds = unitsSinceEpoch(vector, 1);
  const micros = new Int32Array(vector.length);
  // The remainder is small, so the low words alone give it.
  for (let row = 0; row < micros.length; row++) micros[row] = words[2 * row] - Math.imul(seconds[row], 1e6);
  return { seconds, micros };
}

export const intsOf = (vector: Vector) => (vector as Int32Vector).values;
export const dayOf = (seconds: number) => Math.floor(seconds / SECONDS_PER_DAY);
export const floorMod = (value: number, cycle: number) => value - Math.floor(value / cycle) * cycle;

/** The same stored numbers, as another type. */
export const retyped = (arg: Bound, type: DataType) => call('retype', type, [arg], ([vector]) => ({ ...vector, type }));

/** Monday is 0. */
export const weekdayOf = (days: number) => floorMod(days + 3, 7);

/** A day that the month lacks becomes its last. NaN if there is no such DATE. */
export function addMonths(days: number, months: number): number {
  const date = civilFromDays(days);
  const total = date.year * 12 + date.month - 1 + months;
  const [year, month] = [Math.floor(total / 12), floorMod(total, 12) + 1];
  if (Math.abs(year) > MAX_YEAR) return Number.NaN;
  const moved = daysFromCivil(year, month, Math.min(date.day, daysInMonth(year, month)));
  return moved === (moved | 0) ? moved : Number.NaN;
}

export function addMonthsToSeconds(seconds: number, months: number): number {
  return addMonths(dayOf(seconds), months) * SECONDS_PER_DAY + floorMod(seconds, SECONDS_PER_DAY);
}

/** A row is NULL where an argument is, or where `store` says that it has no value. */
export function filled(
  type: DataType,
  args: readonly Vector[],
  store: (row: number, out: Int32Array) => boolean,
): Vector {
  const { length } = args[0];
  const given = validInAll(args, length);
  const vector = allocate(type, length) as Int32Vector;
  let validity: Uint8Array | undefined;
  for (let row = 0; row < length; row++) {
    if (!isValid(given, row) || store(row, vector.values)) continue;
    validity ??= copyValidity(given, length);
    setNull(validity, row);
  }
  return { ...vector, validity: validity ?? given };
}

/** A vector of DATE, INT, BIGINT or DOUBLE. NaN is NULL. */
export function numbers(type: DataType, args: readonly Vector[], compute: (row: number) => number): Vector {
  const wide = type.kind === 'bigint' || type.kind === 'decimal';
  return filled(type, args, (row, out: FixedVector['values']) => {
    const value = compute(row);
    if (wide) setInt64FromNumber(out as Int32Array, row, value);
    else out[row] = value;
    return !Number.isNaN(value);
  });
}

/** Moves the timestamps of the first argument to other seconds, and keeps their fractions. NaN is NULL. */
export function moved(type: DataType, args: readonly Vector[], move: (seconds: number, row: number) => number): Vector {
  const { seconds, micros } = instantsOf(args[0]);
  return filled(type, args, (row, out) => setTimestamp(out, row, move(seconds[row], row), micros[row]));
}
