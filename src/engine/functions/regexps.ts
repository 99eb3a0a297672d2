/** Functions of regular expressions. */
import { arrayOf, BOOLEAN, type DataType, INT, STRING } from '../../columns/types.ts';
import type { Value } from '../../columns/values.ts';
import { HeadraceError } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';
import { call } from '../expression.ts';
import { type Match, Pattern } from '../regex/pattern.ts';
import { define, type Family, placed, type SqlFunction } from './function.ts';
import { checkSize, perRowWithin } from './limits.ts';
import { type Parameter, typed } from './row-wise.ts';

/** About what a short string costs in an array. */
const PIECE_BYTES = 32;

/** The first two parameters are the text and the pattern. A constant pattern is checked when the query is planned. */
function matching<Rest extends Value[]>(
  rest: readonly Parameter[],
  type: DataType,
  compute: (text: string, pattern: Pattern, ...rest: Rest) => Value,
): SqlFunction {
  return typed([STRING, STRING, ...rest], (args, { name, at }) => {
    let last: Pattern | undefined;
    const compiled = (written: string) => {
      if (last?.written !== written) last = new Pattern(written);
      return last;
    };
    const given = args[1].kind === 'constant' && args[1].value;
    if (typeof given === 'string') placed(at, () => compiled(given));
    const row = (text: string, written: string, ...others: Rest) => compute(text, compiled(written), ...others);
    return call(name, type, args, perRowWithin(name, type, row));
  });
}

const firstMatch = (text: string, pattern: Pattern) => pattern.matches(text).next().value;

export const REGEXPS: Family = {
  rlike: define(
    'text RLIKE regexp',
    'Whether the regular expression matches somewhere in the text.',
    {
      ...matching([], BOOLEAN, (text, pattern) => pattern.test(text)),
      display: (args, name) => `${name.toUpperCase()}(${args.join(', ')})`,
    },
    'regexp',
    'regexp_like',
  ),
  regexp_extract: define(
    'regexp_extract(text, regexp [, group])',
    'A group of the first match: by default 1, and 0 for all of it. Empty if nothing matches.',
    matching(
      [[INT, 1]],
      STRING,
      (text, pattern, group: number) => firstMatch(text, pattern)?.group(checked(pattern, group)) ?? '',
    ),
  ),
  regexp_extract_all: define(
    'regexp_extract_all(text, regexp [, group])',
    'That group of every match, as an array.',
    matching([[INT, 1]], arrayOf(STRING), (text, pattern, group: number) =>
      Array.from(pattern.matches(text), (match, i) => {
        checkSize('regexp_extract_all', i * PIECE_BYTES);
        return match.group(checked(pattern, group));
      }),
    ),
  ),
  regexp_substr: define(
    'regexp_substr(text, regexp)',
    'The first match, or NULL if there is none or it is empty.',
    matching([], STRING, (text, pattern) => firstMatch(text, pattern)?.group(0) || null),
  ),
  regexp_instr: define('regexp_instr(text, regexp)', 'Where the first match begins, counted from 1, or 0.', {
    ...matching([], INT, (text, pattern) => (firstMatch(text, pattern)?.start ?? -1) + 1),
    display: (args) => `regexp_instr(${args.join(', ')}, 0)`,
  }),
  regexp_count: define(
    'regexp_count(text, regexp)',
    'How many matches there are.',
    matching([], INT, (text, pattern) => {
      let count = 0;
      for (const _ of pattern.matches(text)) count++;
      return count;
    }),
  ),
  regexp_replace: define(
    'regexp_replace(text, regexp, replacement [, start])',
    'Replaces every match from `start` on. `$1` in the replacement stands for a group.',
    matching([STRING, [INT, 1]], STRING, replaceAll),
  ),
  split: define(
    'split(text, regexp [, limit])',
    'The pieces between matches, as an array. With a positive limit, the last piece holds the rest.',
    matching([[INT, -1]], arrayOf(STRING), split),
  ),
};

function checked({ names, written }: Pattern, group: number): number {
  if (group >= 0 && group <= names.length) return group;
  const message = `The regular expression '${excerpt(written)}' has no group ${group}. Ask for one from 0 to ${names.length}.`;
  throw new HeadraceError('INVALID_ARGUMENT', message);
}

function replaceAll(whole: string, pattern: Pattern, replacement: string, start: number): string {
  if (start < 1) throw new HeadraceError('INVALID_ARGUMENT', `REGEXP_REPLACE cannot start at ${start}. Count from 1.`);
  if (start > 1 && start > whole.length) return whole;
  const text = whole.slice(start - 1);
  let [result, from] = [whole.slice(0, start - 1), 0];
  let parts: (string | number)[] | undefined;
  let count = 0;
  for (const match of pattern.matches(text)) {
    parts ??= replacementParts(replacement, pattern);
    result += text.slice(from, match.start);
    for (const part of parts) {
      result += typeof part === 'string' ? part : match.group(part);
      checkSize('regexp_replace', Math.max(result.length, ++count * PIECE_BYTES));
    }
    from = match.end;
  }
  return result + text.slice(from);
}

/** Text, and the numbers of groups. A number takes as many digits as still name a group. */
function replacementParts(replacement: string, pattern: Pattern): (string | number)[] {
  return [...replacement.matchAll(/\\(.)|\$(\d{1,9})|\$\{(\w+)\}|([^\\$]+)|./gs)].flatMap(
    ([, escaped, digits, name, text]) => {
      if (digits) {
        let size = 1;
        while (size < digits.length && Number(digits.slice(0, size + 1)) <= pattern.names.length) size++;
        return [checked(pattern, Number(digits.slice(0, size))), digits.slice(size)];
      }
      if (pattern.names.includes(name)) return [pattern.names.indexOf(name) + 1];
      if (escaped ?? text) return [escaped ?? text];
      const message = `The replacement '${excerpt(replacement)}' has a $ that names no group, or ends in \\. Put \\\\ before it.`;
      throw new HeadraceError('INVALID_ARGUMENT', message);
    },
  );
}

/** An empty match at the start makes no piece. Nor does the empty pattern at the end. */
function split(text: string, pattern: Pattern, limit: number): string[] {
  const makesPiece = ({ start, end }: Match) => end > 0 && (pattern.written !== '' || start < text.length);
  const pieces: string[] = [];
  let from = 0;
  for (const match of pattern.matches(text)) {
    if (pieces.length === limit - 1) break;
    if (!makesPiece(match)) continue;
    checkSize('split', PIECE_BYTES * pieces.push(text.slice(from, match.start)));
    from = match.end;
  }
  return [...pieces, text.slice(from)];
}
