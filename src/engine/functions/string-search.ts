/** Functions that look for one string in another, on bytes. */
import { BOOLEAN, INT, STRING } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import type { BytesVector, Int32Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { call, constant, type Kernel } from '../expression.ts';
import { booleans, integers, validInAll } from '../kernels/rows.ts';
import { copyBytes, countCharacters, skipCharacters, slices } from '../kernels/slices.ts';
import { CONDITIONALS } from './conditionals.ts';
import { define, type Family, type SqlFunction, stringArgument } from './function.ts';
import { checkSize, checkSteps } from './limits.ts';
import { LOGIC } from './logic.ts';
import { rowWise, typed } from './row-wise.ts';

const sizeAt = ({ offsets }: BytesVector, row: number) => offsets[row + 1] - offsets[row];

/** Whether the part occurs, where it must lie at the text's start or end, or anywhere. */
const holds = (atStart: boolean, atEnd: boolean): SqlFunction => ({
  arity: [2, 2],
  bind(invocation) {
    const binary = invocation.args.every((arg) => arg.type.kind === 'binary');
    const given = binary ? invocation.args : invocation.args.map((_, i) => stringArgument(invocation, i));
    return call(invocation.name, BOOLEAN, given, (args, length) => {
      const [text, part] = args as BytesVector[];
      const values = new Uint8Array(length);
      for (let row = 0; row < length; row++) {
        const last = text.offsets[row + 1] - sizeAt(part, row);
        if (last < text.offsets[row]) continue;
        values[row] = +(
          scan(text, part, row, atEnd ? last : text.offsets[row], atStart ? text.offsets[row] : last, 1) >= 0
        );
      }
      return booleans(values, validInAll(args, length));
    });
  },
});

export const STRING_SEARCH: Family = {
  contains: define('contains(text, part)', 'Whether the part occurs in the text.', holds(false, false)),
  startswith: define('startswith(text, part)', 'Whether the text begins with the part.', holds(true, false)),
  endswith: define('endswith(text, part)', 'Whether the text ends with the part.', holds(false, true)),
  instr: define(
    'instr(text, part)',
    'Where the part first occurs, counted from 1, or 0.',
    typed([STRING, STRING], ([text, part]) => call('locate', INT, [part, text, constant(INT, 1)], positions)),
  ),
  locate: define(
    'locate(part, text [, start])',
    'Where the part first occurs from `start` on, or 0. Also written `position(part IN text)`.',
    typed([STRING, STRING, [INT, 1]], (args, invocation) => {
      const found = call('locate', INT, args, positions);
      if (args[2].kind === 'constant' && args[2].value !== null) return found;
      const noStart = LOGIC.isnull.bind({ ...invocation, name: 'isnull', args: [args[2]] });
      return CONDITIONALS.if.bind({ ...invocation, args: [noStart, constant(INT, 0), found] });
    }),
    'position',
  ),
  replace: define(
    'replace(text, part [, replacement])',
    'The text with each occurrence of the part replaced, or removed.',
    typed([STRING, STRING, [STRING, '']], (args) => call('replace', STRING, args, replaced)),
  ),
  split_part: define(
    'split_part(text, delimiter, n)',
    'The nth piece between delimiters, counted from 1 or back from -1. Empty if there is none.',
    typed([STRING, STRING, INT], (args) => call('split_part', STRING, args, cutting(nthPiece))),
  ),
  substring_index: define(
    'substring_index(text, delimiter, n)',
    'What precedes the nth delimiter, or, if `n` is negative, what follows the nth from the end.',
    typed([STRING, STRING, INT], (args) => call('substring_index', STRING, args, cutting(upToDelimiter))),
  ),
  find_in_set: define(
    'find_in_set(item, list)',
    'The place of the item in a list with commas, counted from 1, or 0.',
    rowWise([STRING, STRING], INT, (item: string, list: string) => list.split(',').indexOf(item) + 1),
  ),
};

/** The first position from `first` to `last`, going by `step`, at which the row's part begins; or -1. */
function scan(
  { data }: BytesVector,
  part: BytesVector,
  row: number,
  first: number,
  last: number,
  step: 1 | -1,
): number {
  const [wanted, start, size] = [part.data, part.offsets[row], sizeAt(part, row)];
  let steps = 0;
  for (let at = first; (last - at) * step >= 0; at += step) {
    let matched = 0;
    while (matched < size && data[at + matched] === wanted[start + matched]) matched++;
    if (matched === size) return at;
    steps += matched;
    if (matched > 0) checkSteps('The search in a string', steps);
  }
  return -1;
}

function indexOf(text: BytesVector, part: BytesVector, row: number, from: number): number {
  return scan(text, part, row, from, text.offsets[row + 1] - sizeAt(part, row), 1);
}

/** An empty part occurs nowhere. */
function occurrences(text: BytesVector, part: BytesVector, row: number, visit: (at: number) => void): void {
  const size = sizeAt(part, row);
  if (size === 0) return;
  for (let at = indexOf(text, part, row, text.offsets[row]); at >= 0; at = indexOf(text, part, row, at + size))
    visit(at);
}

/** As in Spark, an empty part is at 1 wherever the search starts. */
const positions: Kernel = (args, length) => {
  const [part, text, { values: starts }] = args as [BytesVector, BytesVector, Int32Vector];
  const { data, offsets } = text;
  const values = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    if (starts[row] < 1) continue;
    const skipped = sizeAt(part, row) === 0 ? 0 : starts[row] - 1;
    const at = indexOf(text, part, row, skipCharacters(data, offsets[row], offsets[row + 1], skipped));
    if (at >= 0) values[row] = countCharacters(data, offsets[row], at) + 1;
  }
  return integers(values, validInAll(args, length));
};

const replaced: Kernel = (args, length) => {
  const [text, part, other] = args as BytesVector[];
  let size = text.offsets[length] - text.offsets[0];
  for (let row = 0; row < length; row++) {
    const growth = sizeAt(other, row) - sizeAt(part, row);
    if (growth <= 0) continue;
    occurrences(text, part, row, () => {
      size += growth;
    });
  }
  checkSize('replace', size);
  const data = new Uint8Array(size);
  const offsets = new Int32Array(length + 1);
  for (let row = 0, to = 0; row < length; row++) {
    let from = text.offsets[row];
    occurrences(text, part, row, (at) => {
      to = copyBytes(text.data, from, at, data, to);
      to = copyBytes(other.data, other.offsets[row], other.offsets[row + 1], data, to);
      from = at + sizeAt(part, row);
    });
    to = copyBytes(text.data, from, text.offsets[row + 1], data, to);
    offsets[row + 1] = to;
  }
  return { layout: 'bytes', type: STRING, length, validity: validInAll(args, length), offsets, data };
};

/** Gives the start and end of what is kept of a row's text. */
type Cut = (text: BytesVector, delimiter: BytesVector, row: number, n: number) => readonly [number, number];

function cutting(cut: Cut): Kernel {
  return (args, length) => {
    const [text, delimiter, { values }] = args as [BytesVector, BytesVector, Int32Vector];
    const validity = validInAll(args, length);
    const bounds = new Int32Array(2 * length);
    for (let row = 0; row < length; row++) {
      if (isValid(validity, row)) [bounds[2 * row], bounds[2 * row + 1]] = cut(text, delimiter, row, values[row]);
    }
    return slices(STRING, text.data, bounds, validity);
  };
}

const nthPiece: Cut = (text, delimiter, row, n) => {
  if (n === 0) throw new HeadraceError('BAD_DATA', 'SPLIT_PART has no piece 0. Count from 1, or back from -1.');
  const ends: number[] = [];
  occurrences(text, delimiter, row, (at) => ends.push(at));
  ends.push(text.offsets[row + 1]);
  const index = n > 0 ? n - 1 : ends.length + n;
  if (index < 0 || index >= ends.length) return [0, 0];
  return [index === 0 ? text.offsets[row] : ends[index - 1] + sizeAt(delimiter, row), ends[index]];
};

/** Here Spark lets delimiters overlap. */
const upToDelimiter: Cut = (text, delimiter, row, n) => {
  const [start, end, size] = [text.offsets[row], text.offsets[row + 1], sizeAt(delimiter, row)];
  if (n === 0 || size === 0) return [0, 0];
  let at = n > 0 ? start - 1 : end - size + 1;
  for (let found = 0; found < Math.abs(n); found++) {
    checkSteps('SUBSTRING_INDEX', found * size);
    at = n > 0 ? indexOf(text, delimiter, row, at + 1) : scan(text, delimiter, row, at - 1, start, -1);
    if (at < 0) return [start, end];
  }
  return n > 0 ? [start, at] : [at + size, end];
};
