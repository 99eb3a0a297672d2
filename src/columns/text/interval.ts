/** Intervals as the SQL standard spells them: `1-6` for YEAR TO MONTH, `2 03:04:05.6` for DAY TO SECOND. */
import { countsMonths, INTERVAL_FIELDS, type IntervalField, type IntervalType, interval, typeName } from '../types.ts';

export interface Interval {
  /** Months if the fields are YEAR or MONTH, and otherwise microseconds. */
  readonly amount: bigint;
  readonly first: IntervalField;
  readonly last: IntervalField;
}

export const FIELD_SIZES: Readonly<Record<IntervalField, bigint>> = {
  YEAR: 12n,
  MONTH: 1n,
  DAY: 86_400_000_000n,
  HOUR: 3_600_000_000n,
  MINUTE: 60_000_000n,
  SECOND: 1_000_000n,
};

/** What stands before a field that is not the first. */
const SEPARATORS = { YEAR: '', MONTH: '-', DAY: '', HOUR: ' ', MINUTE: ':', SECOND: ':' };

export function fieldsOf({ first, last }: Pick<Interval, 'first' | 'last'>): IntervalField[] {
  return INTERVAL_FIELDS.slice(INTERVAL_FIELDS.indexOf(first), INTERVAL_FIELDS.indexOf(last) + 1);
}

/** `undefined` unless the words, in capitals, are a range of fields of one family. */
export function intervalNamed(from: string, to?: string): IntervalType | undefined {
  const [first, last] = [from, to ?? from].map((word) => INTERVAL_FIELDS.find((field) => field === word));
  if (!first || !last || countsMonths(first) !== countsMonths(last)) return undefined;
  return to === undefined || fieldsOf({ first, last }).length > 1 ? interval(first, last) : undefined;
}

export const fractionOf = (digits = '') => BigInt(digits.padEnd(6, '0').slice(0, 6));

export function intervalText({ amount, first, last }: Interval): string {
  let rest = amount < 0n ? -amount : amount;
  let text = amount < 0n ? '-' : '';
  for (const field of fieldsOf({ first, last })) {
    const digits = String(rest / FIELD_SIZES[field]).padStart(countsMonths(field) || field === 'DAY' ? 1 : 2, '0');
    text += `${field === first ? '' : SEPARATORS[field]}${digits}`;
    rest %= FIELD_SIZES[field];
  }
  const fraction = rest === 0n || last !== 'SECOND' ? '' : `.${String(rest).padStart(6, '0')}`.replace(/0+$/, '');
  return typeName(interval(first, last)).replace(' ', ` '${text}${fraction}' `);
}

/** Reads what stands between the quotes of a literal. The amount may be too large for the type. */
export function amountReader(type: IntervalType): (text: string) => bigint | undefined {
  const fields = fieldsOf(type);
  const rest = fields.slice(1).map((field) => `${SEPARATORS[field]}(\\d{1,2})`);
  const fraction = type.last === 'SECOND' ? '(?:\\.(\\d{1,9}))?' : '';
  const pattern = new RegExp(`^([+-]{0,2})(\\d{1,20})${rest.join('')}${fraction}$`);
  return (text) => {
    const [, signs, ...digits] = pattern.exec(text.trim()) ?? [];
    if (signs === undefined) return undefined;
    const amounts = fields.map((field, i) => BigInt(digits[i]) * FIELD_SIZES[field]);
    if (amounts.some((amount, i) => i > 0 && amount >= FIELD_SIZES[fields[i - 1]])) return undefined;
    const amount = amounts.reduce((sum, each) => sum + each, fractionOf(digits[fields.length]));
    return signs.replaceAll('+', '') === '-' ? -amount : amount;
  };
}
