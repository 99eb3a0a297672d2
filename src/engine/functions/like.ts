/** LIKE, on bytes. It backs up only to the last `%`, so a match costs at most the text's length times the pattern's. */

import { BOOLEAN } from '../../columns/types.ts';
import { utf8 } from '../../columns/values.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { HeadraceError, type Position } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';
import { type Bound, call } from '../expression.ts';
import { booleans, perRow } from '../kernels/rows.ts';
import { nextCharacter } from '../kernels/slices.ts';
import { constantValue, define, type Family, type Invocation, stringArgument } from './function.ts';
import { STRINGS } from './strings.ts';

const ANY_RUN = -1;
const ANY_ONE = -2;

export const LIKE: Family = {
  like: define(
    'text LIKE pattern [ESCAPE mark]',
    'Whether the text matches, with `_` for any character and `%` for any run of them.',
    {
      arity: [2, 3],
      bind: bindLike,
      display: ([text, pattern, mark]) => `${text} LIKE ${pattern}${mark && mark !== '\\' ? ` ESCAPE '${mark}'` : ''}`,
    },
  ),
  ilike: define('text ILIKE pattern [ESCAPE mark]', 'As `LIKE`, but it ignores case.', {
    arity: [2, 3],
    display: ([text, pattern]) => `ilike(${text}, ${pattern})`,
    bind(invocation) {
      const lower = (arg: Bound) => STRINGS.lower.bind({ ...invocation, name: 'lower', args: [arg] });
      return bindLike({ ...invocation, args: invocation.args.map((arg, i) => (i < 2 ? lower(arg) : arg)) });
    },
  }),
};

function bindLike(invocation: Invocation): Bound {
  const { at } = invocation;
  const [text, pattern, given] = invocation.args.map((_, i) => stringArgument(invocation, i));
  const mark = given ? constantValue(invocation, given, 'its ESCAPE') : '\\';
  if (typeof mark !== 'string' || mark.length !== 1) {
    throw new HeadraceError('INVALID_ARGUMENT', "ESCAPE takes one character, as in ESCAPE '!'.", at);
  }
  if (pattern.kind !== 'constant' || typeof pattern.value !== 'string') {
    const kernel = perRow(BOOLEAN, (value: string, each: string) => {
      const bytes = utf8(value);
      return matches(bytes, 0, bytes.length, compilePattern(each, mark, at));
    });
    return call(`like ${mark}`, BOOLEAN, [text, pattern], kernel);
  }
  const steps = compilePattern(pattern.value, mark, at);
  return call(`like ${mark}${pattern.value}`, BOOLEAN, [text], ([vector], length) => {
    const { data, offsets, validity } = vector as BytesVector;
    const values = new Uint8Array(length);
    for (let row = 0; row < length; row++) values[row] = +matches(data, offsets[row], offsets[row + 1], steps);
    return booleans(values, validity);
  });
}

/** Bytes to match, and wildcards. */
function compilePattern(pattern: string, mark: string, at: Position): Int16Array {
  const steps: number[] = [];
  const characters = [...pattern];
  for (let i = 0; i < characters.length; i++) {
    const escaped = characters[i] === mark;
    const character = characters[escaped ? ++i : i];
    if (escaped && !['%', '_', mark].includes(character)) {
      const message = `In the LIKE pattern '${excerpt(pattern)}', ${mark} must come before %, _ or itself. Double it.`;
      throw new HeadraceError('INVALID_ARGUMENT', message, at);
    }
    if (!escaped && (character === '%' || character === '_')) steps.push(character === '%' ? ANY_RUN : ANY_ONE);
    else steps.push(...utf8(character));
  }
  return Int16Array.from(steps);
}

function matches(data: Uint8Array, start: number, end: number, steps: Int16Array): boolean {
  let step = 0;
  let retryStep = -1;
  let retryAt = start;
  for (let at = start; at < end; ) {
    const wanted = step < steps.length ? steps[step++] : 0x100;
    if (wanted === data[at]) at++;
    else if (wanted === ANY_ONE) at = nextCharacter(data, at);
    else if (wanted === ANY_RUN) {
      if (step === steps.length) return true;
      retryStep = step;
      retryAt = at;
    } else if (retryStep < 0) return false;
    else {
      step = retryStep;
      at = retryAt = nextCharacter(data, retryAt);
    }
  }
  while (step < steps.length && steps[step] === ANY_RUN) step++;
  return step === steps.length;
}
