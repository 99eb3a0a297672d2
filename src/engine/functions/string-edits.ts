/** Functions that trim, pad, repeat and rewrite strings. */
import { distance } from 'fastest-levenshtein';
import { SPACE } from '../../columns/text/ascii.ts';
import { BINARY, INT, STRING } from '../../columns/types.ts';
import type { Value } from '../../columns/values.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { type Bound, call, constant, type Kernel } from '../expression.ts';
import { perRow } from '../kernels/rows.ts';
import { slices } from '../kernels/slices.ts';
import { define, type Family, type Invocation, type SqlFunction, stringArgument } from './function.ts';
import { checkSize, checkSteps } from './limits.ts';
import { rowWise } from './row-wise.ts';

type Side = 'BOTH' | 'LEADING' | 'TRAILING';

/** With two arguments, the text is the second. */
const trim = (side: Side): SqlFunction => ({
  arity: [1, 2],
  display: (args, name) => (args.length === 1 ? `${name}(${args[0]})` : `TRIM(${side} ${args[0]} FROM ${args[1]})`),
  bind: (invocation) => bindTrim(side, { ...invocation, args: invocation.args.toReversed() }),
});

function pad(atStart: boolean): SqlFunction {
  const text = rowWise([STRING, INT, [STRING, ' ']], STRING, (value: string, size: number, filler: string) => {
    const [kept, unit] = [[...value].slice(0, Math.max(size, 0)), [...filler]];
    const missing = unit.length === 0 ? 0 : Math.max(size - kept.length, 0);
    const padding =
      missing && repeated(filler, Math.floor(missing / unit.length)) + unit.slice(0, missing % unit.length).join('');
    return atStart ? (padding || '') + kept.join('') : kept.join('') + (padding || '');
  });
  const zero = Uint8Array.of(0);
  const binary = rowWise(
    [BINARY, INT, [BINARY, zero]],
    BINARY,
    (value: Uint8Array, size: number, filler: Uint8Array) => {
      if (size <= value.length || filler.length === 0) return value.subarray(0, Math.max(size, 0));
      checkSize('padding', size);
      const [result, missing] = [new Uint8Array(size), size - value.length];
      result.set(value, atStart ? missing : 0);
      for (let i = 0; i < missing; i++) result[atStart ? i : value.length + i] = filler[i % filler.length];
      return result;
    },
  );
  const isBinary = ({ args }: Invocation) => args.every((arg, i) => i === 1 || arg.type.kind === 'binary');
  return { ...text, bind: (invocation) => (isBinary(invocation) ? binary : text).bind(invocation) };
}

export const STRING_EDITS: Family = {
  trim: define(
    'trim([[BOTH | LEADING | TRAILING] [characters] FROM] text)',
    'The text without spaces, or those characters, at its ends.',
    trim('BOTH'),
  ),
  ltrim: define(
    'ltrim([characters,] text)',
    'The text without spaces, or those characters, at its start.',
    trim('LEADING'),
  ),
  rtrim: define(
    'rtrim([characters,] text)',
    'The text without spaces, or those characters, at its end.',
    trim('TRAILING'),
  ),
  btrim: define('btrim(text [, characters])', 'The text without spaces, or those characters, at either end.', {
    arity: [1, 2],
    bind: (invocation) => bindTrim('BOTH', invocation),
  }),
  lpad: define('lpad(text, size [, filler])', 'The text filled on the left, or cut, to that size.', pad(true)),
  rpad: define('rpad(text, size [, filler])', 'The text filled on the right, or cut, to that size.', pad(false)),
  repeat: define('repeat(text, n)', 'The text `n` times over.', rowWise([STRING, INT], STRING, repeated)),
  space: define(
    'space(n)',
    'A string of `n` spaces.',
    rowWise([INT], STRING, (n: number) => repeated(' ', n)),
  ),
  reverse: define('reverse(value)', 'A string, BINARY or array from back to front.', {
    arity: [1, 1],
    bind(invocation) {
      const { kind } = invocation.args[0].type;
      const arg = kind === 'array' || kind === 'binary' ? invocation.args[0] : stringArgument(invocation, 0);
      const reversed = (value: string | Uint8Array | readonly Value[]) =>
        typeof value === 'string' ? [...value].reverse().join('') : value.toReversed();
      return call('reverse', arg.type, [arg], perRow(arg.type, reversed));
    },
  }),
  translate: define(
    'translate(text, from, to)',
    'Replaces each character of `from` by the one at its place in `to`, or drops it if there is none.',
    rowWise([STRING, STRING, STRING], STRING, translate),
  ),
  initcap: define(
    'initcap(text)',
    'The text in small letters, with a capital at its start and after each space.',
    rowWise([STRING], STRING, (text: string) =>
      text.replace(
        /([^ ])([^ ]*)/gu,
        (word, first: string) => titleCase(first) + word.toLowerCase().slice(first.toLowerCase().length),
      ),
    ),
  ),
  levenshtein: define(
    'levenshtein(a, b [, most])',
    'How many characters must be added, dropped or changed to turn `a` into `b`, or -1 if more than `most`.',
    {
      ...rowWise([STRING, STRING, [INT, 2 ** 31 - 1]], INT, (a: string, b: string, most: number) => {
        const edits = editDistance([...a], [...b]);
        return edits > most ? -1 : edits;
      }),
      display: undefined,
    },
  ),
};

function bindTrim(side: Side, invocation: Invocation): Bound {
  const [text, characters = constant(STRING, ' ')] = invocation.args.map((_, i) => stringArgument(invocation, i));
  if (characters.kind === 'constant' && characters.value === ' ')
    return call(`trim ${side}`, STRING, [text], trimSpaces(side));
  const kernel = perRow(STRING, (value: string, unwanted: string) => {
    const [all, dropped] = [[...value], new Set(unwanted)];
    const isKept = (character: string) => !dropped.has(character);
    if (!all.some(isKept)) return '';
    const start = side === 'TRAILING' ? 0 : all.findIndex(isKept);
    return all.slice(start, side === 'LEADING' ? all.length : all.findLastIndex(isKept) + 1).join('');
  });
  return call(`trim ${side}`, STRING, [text, characters], kernel);
}

function trimSpaces(side: Side): Kernel {
  const [leading, trailing] = [side !== 'TRAILING', side !== 'LEADING'];
  return ([vector], length) => {
    const { data, offsets, validity } = vector as BytesVector;
    const bounds = new Int32Array(2 * length);
    for (let row = 0; row < length; row++) {
      let start = offsets[row];
      let end = offsets[row + 1];
      while (leading && start < end && data[start] === SPACE) start++;
      while (trailing && start < end && data[end - 1] === SPACE) end--;
      bounds[2 * row] = start;
      bounds[2 * row + 1] = end;
    }
    return slices(STRING, data, bounds, validity);
  };
}

function repeated(text: string, count: number): string {
  checkSize('repeating or padding', text.length * count);
  return text.repeat(Math.max(count, 0));
}

/** A character's first place in `from` counts. To Spark, NUL in `to` means dropping. */
function translate(text: string, from: string, to: string): string {
  const targets = [...to].map((character) => (character === '\0' ? '' : character));
  const changes = new Map([...from].map((character, i) => [character, targets[i] ?? ''] as const).reverse());
  return Array.from(text, (character) => changes.get(character) ?? character).join('');
}

/** Unicode's title case is the capital, but for digraphs, ligatures, Georgian and Greek with an iota below. */
function titleCase(character: string): string {
  if (character < '\x80' || character === 'ŉ') return character.toUpperCase();
  const digraph = [...'ǅǈǋǲ'].find((each) => each.toLowerCase() === character.toLowerCase());
  if (digraph || /[\u10d0-\u10ff]/.test(character)) return digraph ?? character;
  const parts = character.normalize('NFD');
  if (parts.length > 1 && parts.endsWith('\u0345')) return (parts[0].toUpperCase() + parts.slice(1)).normalize();
  const [first, ...rest] = character.toUpperCase();
  return first + rest.join('').toLowerCase();
}

/** The library counts UTF-16 units, so each character of the shorter text gets one, and all others share one. */
function editDistance(a: readonly string[], b: readonly string[]): number {
  checkSteps('LEVENSHTEIN', a.length * b.length);
  const units = new Map((a.length < b.length ? a : b).map((character, i) => [character, String.fromCharCode(i + 1)]));
  const [first, second] = [a, b].map((text) => text.map((character) => units.get(character) ?? '\0').join(''));
  return distance(first, second);
}
