/** INTERVAL literals. As in the SQL standard, one counts either months or microseconds, never both. */
import { amountReader, FIELD_SIZES, fractionOf, type Interval, intervalNamed } from '../columns/text/interval.ts';
import { countsMonths, fitsInterval, INTERVAL_FIELDS, type IntervalField } from '../columns/types.ts';
import { HeadraceError, type Position } from '../errors.ts';
import { excerpt } from './literals.ts';

/** `1 DAY` or `'1:30' HOUR TO MINUTE`. The units are in capitals. */
export interface IntervalTerm {
  readonly value: string;
  readonly unit: string;
  readonly to?: string;
}

const UNITS = new Map<string, readonly [IntervalField, bigint]>([
  ...INTERVAL_FIELDS.map((field) => [field, [field, FIELD_SIZES[field]]] as const),
  ['WEEK', ['DAY', 7n * FIELD_SIZES.DAY]],
  ['MILLISECOND', ['SECOND', 1000n]],
  ['MICROSECOND', ['SECOND', 1n]],
]);

const unitNamed = (word: string) => UNITS.get(word.replace(/S$/, ''));

export const isIntervalUnit = (word: string) => unitNamed(word) !== undefined;

/** The terms of a string such as `'1 hour 30 minutes'`. */
export function termsOf(text: string): IntervalTerm[] {
  const words = text
    .trim()
    .toUpperCase()
    .replace(/^INTERVAL\s+/, '')
    .replace(/([+-])\s+/g, '$1')
    .split(/\s+/);
  return words.flatMap((value, i) => (i % 2 === 0 ? [{ value, unit: words[i + 1] ?? '' }] : []));
}

export function intervalOf(terms: readonly IntervalTerm[], at: Position): Interval {
  const refuse = (problem: string) => new HeadraceError('SYNTAX_ERROR', `This INTERVAL ${problem}.`, at);
  const parts = terms.map((term) => {
    const part = term.to === undefined ? singleUnit(term) : terms.length === 1 ? unitToUnit(term) : undefined;
    if (part) return part;
    const shown = excerpt(`${term.value} ${term.unit}${term.to ? ` TO ${term.to}` : ''}`.trim());
    throw refuse(
      `cannot be read at "${shown}". Write it as INTERVAL 2 DAYS, '1 hour 30 minutes' or '1:30' HOUR TO MINUTE`,
    );
  });
  const fields = INTERVAL_FIELDS.filter((field) => parts.some(({ first, last }) => field === first || field === last));
  const [first, last] = [fields[0], fields[fields.length - 1]];
  if (countsMonths(first) !== countsMonths(last))
    throw refuse('mixes years or months with shorter units. Add two intervals in turn');
  const amount = parts.reduce((sum, part) => sum + part.amount, 0n);
  if (!fitsInterval({ first }, amount)) throw refuse('is too long. Shorten it');
  return { amount, first, last };
}

function singleUnit({ value, unit }: IntervalTerm): Interval | undefined {
  const [field, size] = unitNamed(unit) ?? [];
  const [, sign, whole, fraction] = /^([+-]?)(?=\.?\d)(\d{0,20})(?:\.(\d{0,9}))?$/.exec(value.trim()) ?? [];
  if (!field || !size || whole === undefined || (fraction !== undefined && size !== FIELD_SIZES.SECOND))
    return undefined;
  const amount = BigInt(whole) * size + fractionOf(fraction);
  return { amount: sign === '-' ? -amount : amount, first: field, last: field };
}

function unitToUnit({ value, unit, to }: IntervalTerm): Interval | undefined {
  const type = intervalNamed(unit, to);
  const amount = type && amountReader(type)(value);
  return type && amount !== undefined ? { amount, first: type.first, last: type.last } : undefined;
}
