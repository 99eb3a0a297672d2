/** Functions that check values or hide them. */

import { BOOLEAN, STRING, VOID } from '../../columns/types.ts';
import { valueAt } from '../../columns/values.ts';
import { type BytesVector, nulls } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { isUtf8 } from '../../formats/records/utf8.ts';
import { type Bound, call, constant } from '../expression.ts';
import { booleans, perRow } from '../kernels/rows.ts';
import { CONDITIONALS } from './conditionals.ts';
import { constantValue, define, exactStringArgument, type Family } from './function.ts';
import { perRowWithin } from './limits.ts';
import { rowWise, typed } from './row-wise.ts';

const LONGEST_MESSAGE = 1000;
/** Of each letter, from A. A vowel is 0, and H and W, which do not part equal digits, are 7. */
const SOUNDEX_DIGITS = '01230127022455012623017202';
const MASKED = [/\p{Uppercase}/u, /\p{Lowercase}/u, /\p{Nd}/u, /./su];

export const ASSERTIONS: Family = {
  raise_error: define('raise_error(message)', 'Fails the query or stream, for the first row that reaches it.', {
    ...typed([STRING], ([message]) => raised(message)),
    display: ([message]) => `raise_error(USER_RAISED_EXCEPTION, map(errorMessage, ${message}))`,
  }),
  assert_true: define(
    'assert_true(condition[, message])',
    'NULL where the condition is true, and otherwise as `raise_error`.',
    typed([BOOLEAN, [STRING, 'The condition of ASSERT_TRUE is not true.']], ([condition, message], invocation) =>
      CONDITIONALS.if.bind({ ...invocation, args: [condition, constant(VOID, null), raised(message)] }),
    ),
  ),
};

export const TEXT_CHECKS: Family = {
  is_valid_utf8: define(
    'is_valid_utf8(text)',
    'Whether the bytes are UTF-8.',
    typed([STRING], (args) =>
      call('is_valid_utf8', BOOLEAN, args, ([vector], length) => {
        const { data, offsets, validity } = vector as BytesVector;
        return booleans(
          new Uint8Array(length).map((_, row) => +isUtf8(data, offsets[row], offsets[row + 1])),
          validity,
        );
      }),
    ),
  ),
  luhn_check: define(
    'luhn_check(digits)',
    "Whether the digits pass the check that a card's number does.",
    rowWise([STRING], BOOLEAN, passesLuhn),
  ),
  soundex: define('soundex(text)', 'The Soundex code, which English names that sound alike share.', {
    arity: [1, 1],
    bind: (invocation) => call('soundex', STRING, [exactStringArgument(invocation, 0)], perRow(STRING, soundex)),
  }),
  mask: define(
    'mask(text[, upper[, lower[, digit[, other]]]])',
    'The text with each kind of character replaced by a constant one, by default `X`, `x` and `n`. NULL keeps that kind.',
    typed([STRING, [STRING, 'X'], [STRING, 'x'], [STRING, 'n'], [STRING, null]], ([, ...given], invocation) => {
      const masks = given.map((arg) => constantValue(invocation, arg, 'a mask'));
      if (masks.some((mask) => mask !== null && String(mask).length !== 1))
        throw new HeadraceError('INVALID_ARGUMENT', 'MASK needs one character as each mask, or NULL.', invocation.at);
      const masked = (character: string) =>
        String(masks[MASKED.findIndex((kind) => kind.test(character))] ?? character);
      return call(
        `mask ${JSON.stringify(masks)}`,
        STRING,
        [exactStringArgument(invocation, 0)],
        perRowWithin('mask', STRING, (value: string) => value.replace(/./gsu, masked)),
      );
    }),
  ),
};

function raised(message: Bound): Bound {
  return call('raise_error', VOID, [message], ([texts], length) => {
    if (length === 0) return nulls(VOID, 0);
    throw new HeadraceError(
      'BAD_DATA',
      `The query raised an error: ${String(valueAt(texts, 0)).slice(0, LONGEST_MESSAGE)}`,
    );
  });
}

function passesLuhn(digits: string): boolean {
  const weighted = (digit: string, i: number) => Number(digit) * ((digits.length - i) % 2 === 0 ? 2 : 1);
  return (
    /^\d+$/.test(digits) &&
    Array.from(digits, weighted).reduce((sum, each) => sum + (each > 9 ? each - 9 : each), 0) % 10 === 0
  );
}

/** Text that begins with no ASCII letter stays as it is. */
function soundex(text: string): string {
  if (!/^[A-Za-z]/.test(text)) return text;
  const digitOf = (letter: string) =>
    /[A-Za-z]/.test(letter) ? SOUNDEX_DIGITS[Number.parseInt(letter, 36) - 10] : '0';
  let [code, last] = [text[0].toUpperCase(), digitOf(text[0])];
  for (let at = 1; at < text.length && code.length < 4; at++) {
    const digit = digitOf(text[at]);
    if (digit === '7') continue;
    if (digit !== '0' && digit !== last) code += digit;
    last = digit;
  }
  return code.padEnd(4, '0');
}
