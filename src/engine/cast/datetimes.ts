/** Casts among dates and timestamps, in the session's zone, and between timestamps and numbers of seconds. */

import { SECONDS_PER_DAY } from '../../columns/text/calendar.ts';
import { UTC } from '../../columns/text/zone.ts';
import { type DataType, DOUBLE, decimal, isFloating, isIntegral, TIMESTAMP } from '../../columns/types.ts';
import { copyValidity, setNull } from '../../columns/validity.ts';
import type { Int64Vector } from '../../columns/vector.ts';
import { int64ToNumber } from '../../columns/words.ts';
import { moved } from '../functions/dates/instants.ts';
import { bigIntAt, fromExact, powerOfTen, scaleOf, shift, toExact, unitsSinceEpoch } from '../kernels/exact.ts';
import { doubles } from '../kernels/rows.ts';
import { sessionZone } from '../session-zone.ts';
import type { Caster } from './cast.ts';
import { betweenNumbers, floatToInteger, isNonZero } from './numbers.ts';

const MICROS_PER_DAY = SECONDS_PER_DAY * 1e6;
const LATEST = 2n ** 63n - 1n;

export function betweenDatetimes(from: DataType, to: DataType): Caster {
  const zone = sessionZone();
  const convert = inUtc(from, to);
  if (zone === UTC) return convert;
  if (from.kind === 'timestamp')
    return (vector) => convert(moved(from, [vector], (seconds) => seconds + zone.offsetOfInstant(seconds)));
  if (to.kind !== 'timestamp') return convert;
  return (vector) => moved(to, [convert(vector)], (local) => local - zone.offsetOfLocal(local));
}

function inUtc(from: DataType, to: DataType): Caster {
  if (to.kind === 'date') {
    return (vector) => fromExact(to, unitsSinceEpoch(vector, SECONDS_PER_DAY), vector.validity, () => null);
  }
  if (from.kind !== 'date') return (vector) => ({ ...vector, type: to });
  return (vector) => {
    const micros = toExact(vector);
    for (let row = 0; row < micros.length; row++) micros[row] *= MICROS_PER_DAY;
    return fromExact(to, micros, vector.validity, (row) => bigIntAt(vector, row) * BigInt(MICROS_PER_DAY), false);
  };
}

/** TRUE is one microsecond, as in Spark. */
export function toTimestamp(from: DataType, wrap: boolean): Caster {
  if (isFloating(from)) {
    return (vector) => {
      const micros = toExact(vector);
      const validity = copyValidity(vector.validity, vector.length);
      for (let row = 0; row < micros.length; row++) {
        if (!Number.isFinite(micros[row])) setNull(validity, row);
        micros[row] *= 1e6;
      }
      return floatToInteger(doubles(micros, validity), TIMESTAMP, wrap);
    };
  }
  const digits = from.kind === 'boolean' ? 0 : 6 - scaleOf(from);
  return (vector) => {
    const micros = digits < 0 ? new Float64Array(vector.length).fill(Number.NaN) : shift(toExact(vector), digits);
    return fromExact(TIMESTAMP, micros, vector.validity, (row) => {
      const exact = (bigIntAt(vector, row) * 1_000_000n) / powerOfTen(scaleOf(from));
      return from.kind === 'decimal' ? exact : exact > LATEST ? LATEST : exact < -LATEST ? -LATEST - 1n : exact;
    });
  };
}

export function fromTimestamp(to: DataType): Caster {
  if (to.kind === 'boolean') return isNonZero;
  if (isIntegral(to)) return (vector) => fromExact(to, unitsSinceEpoch(vector, 1), vector.validity, () => null, false);
  if (to.kind === 'decimal') return betweenNumbers(decimal(19, 6), to, true);
  const convert = betweenNumbers(DOUBLE, to, true);
  return (vector) => {
    const seconds = new Float64Array(vector.length);
    for (let row = 0; row < seconds.length; row++)
      seconds[row] = int64ToNumber((vector as Int64Vector).values, row) / 1e6;
    return convert(doubles(seconds, vector.validity));
  };
}
