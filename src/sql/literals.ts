/** What the text of a number or a quoted string means. */

import { hexToBytes } from '@noble/hashes/utils.js';
import { parseValue } from '../columns/text/parse.ts';
import {
  BIGINT,
  type DataType,
  DOUBLE,
  decimal,
  FLOAT,
  INT,
  MAX_DECIMAL_PRECISION,
  SMALLINT,
  TINYINT,
  typeName,
} from '../columns/types.ts';
import { HeadraceError, type Position } from '../errors.ts';
import type { Expression } from './ast.ts';

const SUFFIXES: Record<string, DataType> = { Y: TINYINT, S: SMALLINT, L: BIGINT, F: FLOAT, D: DOUBLE };
const ESCAPES: Record<string, string> = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a' };
const ESCAPE = /\\(u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|[01][0-7]{2}|.)|''|""/gs;

/** Enough of a user's text to recognise it by. */
export function excerpt(text: string): string {
  return text.length > 60 ? `${text.slice(0, 57)}...` : text;
}

/** `text` may have a sign, since -2147483648 is an INT and 2147483648 is not. */
export function numberLiteral(text: string, at: Position): Expression {
  const suffix = /(BD|[A-Z])?$/.exec(text.slice(-2).toUpperCase())?.[0] ?? '';
  const digits = text.slice(0, text.length - suffix.length);
  const types = typesOfNumber(digits, suffix);
  for (const type of types) {
    const value = parseValue(type, digits);
    if (value !== undefined && Math.abs(Number(value)) !== Infinity) return { kind: 'literal', type, value, at };
  }
  const wanted = suffix in SUFFIXES || types[0] === DOUBLE ? typeName(types[0]) : 'a DECIMAL of 38 digits';
  throw new HeadraceError('SYNTAX_ERROR', `The number ${excerpt(text)} does not fit ${wanted}. Use a wider type.`, at);
}

function typesOfNumber(digits: string, suffix: string): DataType[] {
  if (suffix in SUFFIXES) return [SUFFIXES[suffix]];
  const [mantissa, exponent] = digits.toUpperCase().split('E');
  if (exponent !== undefined && suffix === '') return [DOUBLE];
  const [whole, fraction] = mantissa.replace('-', '').split('.');
  const scale = (fraction?.length ?? 0) - Number(exponent ?? 0);
  const significant = Math.max(`${whole}${fraction ?? ''}`.replace(/^0+/, '').length, 1);
  const precision = scale < 0 ? significant - scale : Math.max(significant, scale);
  const exact = precision <= MAX_DECIMAL_PRECISION ? [decimal(precision, Math.max(scale, 0))] : [];
  return fraction === undefined && suffix === '' ? [INT, BIGINT, ...exact] : exact;
}

/** `\%` and `\_` keep their backslash, for LIKE. */
export function unquote(image: string): string {
  const quote = image[image.length - 1];
  if (image[0] !== quote) return image.slice(2, -1);
  if (quote === '`') return image.slice(1, -1).replaceAll('``', '`');
  return image.slice(1, -1).replace(ESCAPE, (whole, code: string | undefined) => {
    if (code === undefined) return whole[0] === quote ? quote : whole;
    if (code.length === 3) return String.fromCharCode(Number.parseInt(code, 8));
    if (code.length > 3) return String.fromCodePoint(Number.parseInt(code.slice(1), 16));
    return code === '%' || code === '_' ? whole : (ESCAPES[code] ?? code);
  });
}

export function hexBytes(text: string, at: Position): Uint8Array {
  if (/[^\da-f]/i.test(text)) {
    throw new HeadraceError('SYNTAX_ERROR', `X'${excerpt(text)}' is not hexadecimal. Use only 0-9 and A-F.`, at);
  }
  return hexToBytes(text.length % 2 === 0 ? text : `0${text}`);
}
