/** INTERVAL literals. As in the SQL standard, one counts either months or microseconds, never both. */
import { HeadraceError, type Position } from '../errors.ts';
import { excerpt } from './literals.ts';

const FIELDS = ['YEAR', 'MONTH', 'DAY', 'HOUR', 'MINUTE', 'SECOND'] as const;
type Field = (typeof FIELDS)[number];

export interface Interval {
  /** Months if the fields are YEAR or MONTH, and otherwise microseconds. */
  readonly amount: bigint;
  readonly first: Field;
  readonly last: Field;
}

/** `1 DAY` or `'1:30' HOUR TO MINUTE`. The units are in capitals. */
export interface IntervalTerm {
  readonly value: string;
  readonly unit: string;
  readonly to?: string;
}

const SIZES: Readonly<Record<Field, bigint>> = {
  YEAR: 12n,
  MONTH: 1n,
  DAY: 86_400_000_000n,
  HOUR: 3_600_000_000n,
  MINUTE: 60_000_000n,
  SECOND: 1_000_000n,
};
/** What stands before a field that is not the first. */
const SEPARATORS: Readonly<Record<Field, string>> = {
  YEAR: '',
  MONTH: '-',
  DAY: '',
  HOUR: ' ',
  MINUTE: ':',
  SECOND: ':',
};

const UNITS = new Map<string, readonly [Field, bigint]>([
  ...FIELDS.map((field) => [field, [field, SIZES[field]]] as const),
  ['WEEK', ['DAY', 7n * SIZES.DAY]],
  ['MILLISECOND', ['SECOND', 1000n]],
  ['MICROSECOND', ['SECOND', 1n]],
]);

const unitNamed = (word: string) => UNITS.get(word.replace(/S$/, ''));
const inMonths = (field: Field) => field === 'YEAR' || field === 'MONTH';
const between = (first: Field, last: Field) => FIELDS.slice(FIELDS.indexOf(first), FIELDS.indexOf(last) + 1);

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
  const fields = FIELDS.filter((field) => parts.some(({ first, last }) => field === first || field === last));
  const [first, last] = [fields[0], fields[fields.length - 1]];
  if (inMonths(first) !== inMonths(last))
    throw refuse('mixes years or months with shorter units. Add two intervals in turn');
  const amount = parts.reduce((sum, part) => sum + part.amount, 0n);
  if (BigInt.asIntN(inMonths(first) ? 32 : 64, amount) !== amount) throw refuse('is too long. Shorten it');
  return { amount, first, last };
}

/** As Spark writes it in a column's name. */
export function intervalText({ amount, first, last }: Interval): string {
  let rest = amount < 0n ? -amount : amount;
  let text = amount < 0n ? '-' : '';
  for (const field of between(first, last)) {
    const digits = String(rest / SIZES[field]).padStart(inMonths(field) || field === 'DAY' ? 1 : 2, '0');
    text += `${field === first ? '' : SEPARATORS[field]}${digits}`;
    rest %= SIZES[field];
  }
  const fraction = rest === 0n ? '' : `.${String(rest).padStart(6, '0')}`.replace(/0+$/, '');
  return `INTERVAL '${text}${fraction}' ${first}${first === last ? '' : ` TO ${last}`}`;
}

const microsOf = (fraction = '') => BigInt(fraction.padEnd(6, '0').slice(0, 6));

function singleUnit({ value, unit }: IntervalTerm): Interval | undefined {
  const [field, size] = unitNamed(unit) ?? [];
  const [, sign, whole, fraction] = /^([+-]?)(?=\.?\d)(\d{0,20})(?:\.(\d{0,9}))?$/.exec(value.trim()) ?? [];
  if (!field || !size || whole === undefined || (fraction !== undefined && size !== SIZES.SECOND)) return undefined;
  const amount = BigInt(whole) * size + microsOf(fraction);
  return { amount: sign === '-' ? -amount : amount, first: field, last: field };
}

function unitToUnit({ value, unit, to }: IntervalTerm): Interval | undefined {
  const [first, last] = [unit, to].map((word) => FIELDS.find((field) => field === word));
  if (!first || !last || between(first, last).length < 2) return undefined;
  const fields = between(first, last);
  const rest = fields.slice(1).map((field) => `${SEPARATORS[field]}(\\d{1,2})`);
  const fraction = last === 'SECOND' ? '(?:\\.(\\d{1,9}))?' : '';
  const [, signs, ...digits] =
    new RegExp(`^([+-]{0,2})(\\d{1,20})${rest.join('')}${fraction}$`).exec(value.trim()) ?? [];
  if (signs === undefined) return undefined;
  const amounts = fields.map((field, i) => BigInt(digits[i]) * SIZES[field]);
  if (amounts.some((amount, i) => i > 0 && amount >= SIZES[fields[i - 1]])) return undefined;
  const amount = amounts.reduce((sum, each) => sum + each, microsOf(digits[fields.length]));
  return { amount: signs.replaceAll('+', '') === '-' ? -amount : amount, first, last };
}
