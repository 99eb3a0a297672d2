/** Numbers with a decimal comma, or with their thousands set apart. `1,234` may be either, so only an option tells. */
import { DOT, isDigit, skipDigits, trimEnd, trimStart } from '../../columns/text/ascii.ts';
import type { ScalarParser } from '../../columns/text/parse.ts';
import { utf8 } from '../../columns/values.ts';
import type { Options, Properties } from '../../options.ts';

export interface NumberStyle {
  readonly decimal: string;
  readonly thousands?: string;
}

/** What each separator of thousands stands for: spreadsheets write spaces that do not break, and a curly apostrophe. */
const THOUSANDS = new Map([
  [',', ','],
  ['.', '.'],
  [' ', ' \u00a0\u202f'],
  ["'", "'’"],
]);

/** The simplest first. */
export const NUMBER_STYLES: readonly NumberStyle[] = [
  { decimal: '.' },
  { decimal: ',' },
  { decimal: '.', thousands: ',' },
  { decimal: ',', thousands: '.' },
  { decimal: '.', thousands: ' ' },
  { decimal: ',', thousands: ' ' },
  { decimal: '.', thousands: "'" },
];

const LONGEST_NUMBER = 400;
const scratch = new Uint8Array(LONGEST_NUMBER);

/** `undefined` for plain numbers. */
export function numberStyle(options: Options): NumberStyle | undefined {
  const decimal = options.choice('decimalSeparator', ['.', ',']) ?? '.';
  const thousands = options.text('thousandsSeparator');
  if (thousands === undefined) return decimal === '.' ? undefined : { decimal };
  if (!THOUSANDS.has(thousands)) {
    throw options.invalid('thousandsSeparator', 'must be a comma, a point, a space or an apostrophe');
  }
  if (thousands === decimal) throw options.invalid('thousandsSeparator', "needs another 'decimalSeparator'");
  return { decimal, thousands };
}

export function styleProperties({ decimal, thousands }: NumberStyle): Properties {
  return { ...(decimal !== '.' && { decimalSeparator: decimal }), ...(thousands && { thousandsSeparator: thousands }) };
}

/** The options as a statement would give them. */
export function styleText(style: NumberStyle): string {
  const given = Object.entries(styleProperties(style)).map(([key, value]) => `'${key}'='${value.replace("'", "\\'")}'`);
  return given.join(' and ') || "'decimalSeparator'='.'";
}

/** Writes a number to `scratch` plainly, and returns its length, or -1 if its separators are not the style's. */
function rewriter({ decimal, thousands = '' }: NumberStyle) {
  const point = decimal.charCodeAt(0);
  const marks = [...(THOUSANDS.get(thousands) ?? '')].map((mark) => utf8(mark));
  const markAt = (bytes: Uint8Array, at: number) => {
    for (const mark of marks) {
      let same = 0;
      while (same < mark.length && bytes[at + same] === mark[same]) same++;
      if (same === mark.length) return same;
    }
    return 0;
  };
  return (bytes: Uint8Array, start: number, paddedEnd: number): number => {
    const end = trimEnd(bytes, start, paddedEnd);
    if (end - start > LONGEST_NUMBER) return -1;
    let length = 0;
    let digits = 0;
    let isWhole = true;
    for (let at = trimStart(bytes, start, end); at < end; ) {
      const byte = bytes[at];
      const mark = isDigit(byte) ? 0 : markAt(bytes, at);
      if (mark > 0) {
        at += mark;
        const leadsWithZero = digits === length - (isDigit(scratch[0]) ? 0 : 1) && scratch[length - digits] === 0x30;
        if (!isWhole || digits === 0 || digits > 3 || leadsWithZero || skipDigits(bytes, at, end) !== at + 3) return -1;
        digits = 0;
      } else {
        if (byte === DOT && point !== DOT) return -1;
        if (isDigit(byte)) digits++;
        else if (length > 0 || byte === point) isWhole = false;
        scratch[length++] = byte === point ? DOT : byte;
        at++;
      }
    }
    return length;
  };
}

export function styledParser(parse: ScalarParser, style: NumberStyle): ScalarParser {
  const rewrite = rewriter(style);
  return (bytes, start, end, values, row) => {
    const length = rewrite(bytes, start, end);
    return length > 0 && parse(scratch, 0, length, values, row);
  };
}

const rewriters = new WeakMap<NumberStyle, ReturnType<typeof rewriter>>();

/** The number as SQL would write it, if the text is one in this style. */
export function plainNumber(text: string, style: NumberStyle): string | undefined {
  if (!/^[+-]?[\d.,]/.test(text)) return undefined;
  const rewrite = rewriters.get(style) ?? rewriter(style);
  rewriters.set(style, rewrite);
  const bytes = utf8(text);
  const plain = String.fromCharCode(...scratch.subarray(0, Math.max(rewrite(bytes, 0, bytes.length), 0)));
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(plain) ? plain : undefined;
}

/** One style for each number that the texts could all be read as. */
export function distinctStyles(styles: readonly NumberStyle[], texts: readonly string[]): NumberStyle[] {
  const readings = styles.map((style) => texts.map((text) => plainNumber(text, style)).join());
  return styles.filter((_, i) => readings.indexOf(readings[i]) === i);
}

export function adviceOnNumber(text: string, given = NUMBER_STYLES[0]): string | undefined {
  if (plainNumber(text, given) !== undefined) return undefined;
  const fitting = NUMBER_STYLES.filter((style) => plainNumber(text, style) !== undefined);
  const choices = distinctStyles(fitting, [text]).map(
    (style) => `if it is ${plainNumber(text, style)}, set ${styleText(style)}`,
  );
  return choices.length > 0 ? ` (${choices.join('; ')})` : undefined;
}
