/** The types of sampled values. A type is chosen only if it loses nothing of any of them; STRING always does. */
import {
  BIGINT,
  BOOLEAN,
  DATE,
  type DataType,
  DOUBLE,
  decimal,
  MAX_DECIMAL_PRECISION,
  STRING,
  TIMESTAMP,
} from '../../columns/types.ts';
import { utf8 } from '../../columns/values.ts';
import { Options, type Properties } from '../../options.ts';
import { type Spellings, spellingOptions } from '../records/column-decoders.ts';
import { fittingPatterns, patternChoice } from '../records/date-spellings.ts';
import {
  distinctStyles,
  NUMBER_STYLES,
  type NumberStyle,
  numberStyle,
  plainNumber,
  styleProperties,
  styleText,
} from '../records/number-spellings.ts';
import { cannotInfer } from './sample.ts';

/** A column's values, trimmed, with none that is empty. */
export interface Sampled {
  readonly name: string;
  readonly texts: readonly string[];
}

/** The most digits that a program prints for a DOUBLE. */
const DOUBLE_DIGITS = 17;
/** A year, a month and a day at least: `2024-03` is as likely a code. */
const WHOLE_DATE = /^\w+\W+\w+\W+\w/;
/** `007` and `+4930123` are codes, which a number would not give back. */
const CODE = /^(\+|-?0\d)/;
const NOT_FINITE = /^(NaN|-?Inf(inity)?)$/i;
const DATE_OPTIONS = [
  [DATE, 'date', 'dateFormat'],
  [TIMESTAMP, 'timestamp', 'timestampFormat'],
] as const;

/** `undefined` unless they are all numbers, plainly written, that one type holds. */
export function numberType(numbers: readonly string[]): DataType | undefined {
  const finite = numbers.filter((number) => !NOT_FINITE.test(number));
  if (finite.length === 0 || finite.some((number) => CODE.test(number))) return undefined;
  const parts = finite.map((number) => /^-?(\d*)\.?(\d*)$/.exec(number));
  const longest = (part: number) => parts.reduce((most, each) => Math.max(most, each?.[part].length ?? 0), 0);
  const isExact = finite.length === numbers.length && !parts.includes(null);
  if (isExact && finite.every((number) => !number.includes('.') && fits64Bits(number))) return BIGINT;
  const isLong = (number: string) =>
    number.includes('.')
      ? number.replace(/\D/g, '').replace(/^0+/, '').length > DOUBLE_DIGITS
      : !Number.isSafeInteger(+number);
  if (!isExact || !finite.some(isLong)) return finite.every((number) => Number.isFinite(+number)) ? DOUBLE : undefined;
  return longest(1) + longest(2) <= MAX_DECIMAL_PRECISION ? decimal(MAX_DECIMAL_PRECISION, longest(2)) : undefined;
}

function fits64Bits(digits: string): boolean {
  return digits.length <= 20 && BigInt.asIntN(64, BigInt(digits)) === BigInt(digits);
}

function numbersIn(texts: readonly string[], style: NumberStyle): DataType | undefined {
  const numbers: string[] = [];
  for (const text of texts) {
    const number = NOT_FINITE.test(text) ? text : plainNumber(text, style);
    if (number === undefined) return undefined;
    numbers.push(number);
  }
  return numberType(numbers);
}

export const isNumber = (text: string) =>
  NOT_FINITE.test(text) || NUMBER_STYLES.some((style) => plainNumber(text, style) !== undefined);
const isBoolean = (text: string) => /^(true|false)$/i.test(text);

/** Reads values as a table with some options would. */
export class Typing {
  private readonly spellings: Spellings;
  private readonly style: NumberStyle;
  private readonly scratch = new Int32Array(2);

  constructor(private readonly options: Options) {
    this.spellings = spellingOptions(options);
    this.style = numberStyle(options) ?? NUMBER_STYLES[0];
  }

  /** With the options that inference has found as well. */
  plus(found: Properties): Typing {
    const names = ['timeZone', 'dateFormat', 'timestampFormat', 'decimalSeparator', 'thousandsSeparator'];
    const given = names.flatMap((name) => {
      const value = this.options.text(name) ?? found[name];
      return value === undefined ? [] : [[name.toLowerCase(), value]];
    });
    return new Typing(new Options(Object.fromEntries(given), 'the table'));
  }

  typeOf(texts: readonly string[]): DataType {
    if (texts.length === 0) return STRING;
    return texts.every(isBoolean) ? BOOLEAN : (this.timeType(texts) ?? numbersIn(texts, this.style) ?? STRING);
  }

  timeType(texts: readonly string[]): DataType | undefined {
    const hasTime = texts.some((text) => text.includes(':'));
    return DATE_OPTIONS.find(([type, , option]) => {
      const { parse } = this.spellings(type);
      const isPatterned = this.options.text(option) !== undefined;
      if (!isPatterned && type === DATE && hasTime) return false;
      return texts.every((text) => {
        const bytes = utf8(text);
        return (isPatterned || WHOLE_DATE.test(text)) && parse(bytes, 0, bytes.length, this.scratch, 0);
      });
    })?.[0];
  }

  /** Whether it is a number, a date or a boolean in any spelling, as a column's name seldom is. */
  isValue(text: string): boolean {
    if (isBoolean(text) || isNumber(text)) return true;
    return this.timeType([text]) !== undefined || fittingPatterns([text], 'timestamp').length > 0;
  }

  /** The patterns that the columns' dates need. A day past the 12th, in any column, settles the order for all. */
  datePatterns(columns: readonly Sampled[]): Properties {
    const spelt = columns.filter(({ texts }) => texts.length > 0 && !texts.some((text) => /^\d+$/.test(text)));
    const dated = spelt.filter(({ texts }) => !this.timeType(texts) && fittingPatterns(texts, 'timestamp').length > 0);
    const all = dated.flatMap(({ texts }) => texts);
    const dayOf = (pattern: string) => pattern.split(/\[|\s[Hh]/, 1)[0];
    const agreed = fittingPatterns(all, 'timestamp').map(dayOf);
    const found: Record<string, string> = {};
    for (const [type, kind, option] of DATE_OPTIONS) {
      const own = dated.filter(({ texts }) => texts.some((text) => text.includes(':')) === (type === TIMESTAMP));
      if (own.length === 0 || this.options.text(option) !== undefined) continue;
      const fitting = fittingPatterns(
        own.flatMap(({ texts }) => texts),
        kind,
      );
      const patterns = fitting.filter((pattern) => agreed.length === 0 || agreed.includes(dayOf(pattern)));
      if (patterns.length === 0) continue;
      if (patterns.length > 1 || !patterns[0].includes('yyyy')) {
        const doubt = patterns.length > 1 ? 'which number is the day' : 'the century';
        const problem = `column "${own[0].name}" has dates such as "${own[0].texts[0]}", and none shows ${doubt}`;
        throw cannotInfer(problem, `Set ${patternChoice(option, patterns)}`);
      }
      const hasIso = type === DATE && spelt.some(({ texts }) => this.timeType(texts) === DATE);
      found[option] = hasIso ? `[yyyy-MM-dd][${patterns[0]}]` : patterns[0];
    }
    return found;
  }

  /** The separators that the columns' numbers need. Where commas are decimal, `1.234` is as likely a whole number. */
  separators(columns: readonly Sampled[], suspectsPoints: boolean): Properties {
    if (['decimalSeparator', 'thousandsSeparator'].some((name) => this.options.text(name) !== undefined)) return {};
    const marked = columns.filter(({ texts }) => texts.some((text) => /[.,]/.test(text)) && !this.timeType(texts));
    const numeric = marked.filter(({ texts }) => NUMBER_STYLES.some((style) => numbersIn(texts, style)));
    const all = numeric.flatMap(({ texts }) => texts);
    const fitting = NUMBER_STYLES.filter((style) => numeric.every(({ texts }) => numbersIn(texts, style)));
    if (fitting.length === 0 || (!suspectsPoints && !all.some((text) => /[^\w.+-]/.test(text)))) return {};
    const styles = distinctStyles(fitting, all);
    if (styles.length === 1) return styleProperties(styles[0]);
    const [{ name, texts }] = numeric;
    const example = texts.find((text) => /[.,]/.test(text)) ?? '';
    const readings = styles.map((style) => plainNumber(example, style)).join(' or ');
    throw cannotInfer(
      `"${example}" in column "${name}" may be ${readings}`,
      `Set ${styles.map(styleText).join(', or ')}`,
    );
  }
}
