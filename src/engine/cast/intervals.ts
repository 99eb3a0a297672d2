/** Casts of intervals: to one another, and to and from text and numbers, which count in the interval's last field. */
import { amountReader, FIELD_SIZES, intervalNamed } from '../../columns/text/interval.ts';
import {
  BIGINT,
  countsMonths,
  type DataType,
  decimal,
  fitsInterval,
  INT,
  type IntervalType,
  isIntegral,
  typeName,
} from '../../columns/types.ts';
import { nullCount } from '../../columns/validity.ts';
import type { Validity, Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';
import { bigIntAt, fromExact, scaleOf, shift, shiftBigInt, toExact } from '../kernels/exact.ts';
import { perRow } from '../kernels/rows.ts';
import type { Caster } from './cast.ts';
import { betweenNumbers } from './numbers.ts';

const LITERAL = /^INTERVAL\s+([+-]?)'([^']*)'\s+(\w+)(?:\s+TO\s+(\w+))?$/;

/** The integer type that holds an interval's months or microseconds. */
export const amountType = ({ first }: IntervalType) => (countsMonths(first) ? INT : BIGINT);

/** As `fromExact`. What does not fit is NULL. */
export function intervalsOf(
  type: IntervalType,
  amounts: Float64Array,
  given: Validity,
  redo: (row: number) => bigint | null,
): Vector {
  return { ...fromExact(amountType(type), amounts, given, redo, false), type };
}

/** Even with ANSI mode off, Spark lets no interval overflow to NULL. `instead` is the function that does. */
export function refuseOverflow(result: Vector, given: Validity, instead: string): Vector {
  const { validity, length, type } = result;
  if (validity === given || nullCount(validity, length) === nullCount(given, length)) return result;
  const message = `Working with an INTERVAL gives a value that is no ${typeName(type)}: it is too large, or divided by zero.`;
  throw new HeadraceError('BAD_DATA', `${message} Use ${instead} to get NULL.`);
}

/** One of the types is an interval. Unless `orNull`, what cannot be cast is an error. */
export function intervalCaster(from: DataType, to: DataType, orNull: boolean): Caster | undefined {
  if (to.kind === 'interval' && from.kind === 'string') return fromText(to, orNull);
  const convert =
    to.kind === 'interval' ? toInterval(from, to) : from.kind === 'interval' ? toNumber(from, to) : undefined;
  return orNull || !convert ? convert : (vector) => refuseOverflow(convert(vector), vector.validity, 'TRY_CAST');
}

function toInterval(from: DataType, to: IntervalType): Caster | undefined {
  const size = FIELD_SIZES[to.last];
  if (from.kind === 'interval') {
    if (countsMonths(from.first) !== countsMonths(to.first)) return undefined;
    if (to.last === 'SECOND') return (vector) => ({ ...vector, type: to });
    const unit = Number(size);
    return (vector) => {
      const amounts = toExact(vector).map((amount) => amount - (amount % unit));
      return intervalsOf(to, amounts, vector.validity, (row) => (bigIntAt(vector, row) / size) * size);
    };
  }
  if (!isIntegral(from) && from.kind !== 'decimal') return undefined;
  const [scale, unit] = [scaleOf(from), Number(size)];
  return (vector) => {
    const amounts = shift(
      toExact(vector).map((count) => count * unit),
      -scale,
    );
    return intervalsOf(to, amounts, vector.validity, (row) => shiftBigInt(bigIntAt(vector, row) * size, -scale));
  };
}

function toNumber(from: IntervalType, to: DataType): Caster | undefined {
  if (!isIntegral(to) && to.kind !== 'decimal') return undefined;
  if (from.last === 'SECOND') return betweenNumbers(decimal(19, 6), to, false);
  const size = FIELD_SIZES[from.last];
  const [unit, convert] = [Number(size), betweenNumbers(BIGINT, to, false)];
  return (vector) => {
    const counts = toExact(vector).map((amount) => Math.trunc(amount / unit));
    return convert(fromExact(BIGINT, counts, vector.validity, (row) => bigIntAt(vector, row) / size));
  };
}

/** The text is a whole literal of the type, or what stands between its quotes. */
function fromText(to: IntervalType, orNull: boolean): Caster {
  const read = amountReader(to);
  const kernel = perRow(to, (text: string) => {
    const [, sign, quoted, first, last] = LITERAL.exec(text.trim().toUpperCase()) ?? [];
    const written = first ? intervalNamed(first, last) : to;
    const amount =
      written?.first === to.first && written.last === to.last ? read(first ? sign + quoted : text) : undefined;
    if (amount !== undefined && fitsInterval(to, amount)) return amount;
    if (orNull) return null;
    throw new HeadraceError(
      'BAD_DATA',
      `"${excerpt(text)}" is not an ${typeName(to)}. Fix it, or use TRY_CAST to get NULL.`,
    );
  });
  return (vector) => kernel([vector], vector.length);
}
