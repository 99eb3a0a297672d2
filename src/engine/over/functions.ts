/** The functions that exist only with OVER: ranks, and values from other rows. */
import { concat } from '../../columns/concat.ts';
import { rowRange, take } from '../../columns/take.ts';
import { DOUBLE, INT, isIntegral } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { nulls, type Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { castIfPossible } from '../cast/cast.ts';
import { constant } from '../expression.ts';
import {
  constantValue,
  define,
  type Family,
  type Invocation,
  MANY,
  mismatch,
  type SqlFunction,
} from '../functions/function.ts';
import { doubles, integers } from '../kernels/rows.ts';
import { type SortedRows, windowCall } from './window.ts';

type PerRow = (rows: SortedRows, row: number, previous: number) => number;

const sizeAt = ({ partitions }: SortedRows, row: number) => partitions.ends[row] - partitions.starts[row];
const before = ({ partitions, peers }: SortedRows, row: number) => peers.starts[row] - partitions.starts[row];

function numbering(invocation: Invocation, fractional: boolean, number: PerRow, variant = '') {
  checkWindow(invocation, false);
  const compute = (rows: SortedRows): Vector => {
    const { length } = rows;
    const values = fractional ? new Float64Array(length) : new Int32Array(length);
    for (let row = 0, previous = 0; row < length; row++) values[row] = previous = number(rows, row, previous);
    return values instanceof Int32Array ? integers(values) : doubles(values);
  };
  return windowCall(invocation, fractional ? DOUBLE : INT, [], compute, variant);
}

/** Spark writes three of them in capitals, and lets those take arguments, which mean nothing. */
const ranking = (fractional: boolean, number: PerRow, inCapitals = false): SqlFunction => ({
  arity: [0, inCapitals ? MANY : 0],
  display: (_, name) => `${inCapitals ? name.toUpperCase() : name}()`,
  bind: (invocation) => numbering(invocation, fractional, number),
});

const shifting = (direction: number): SqlFunction => ({
  arity: [1, 3],
  display: ([value, offset = '1', fallback = 'NULL'], name) => `${name}(${value}, ${offset}, ${fallback})`,
  bind(invocation) {
    checkWindow(invocation, false);
    const [value, count, given] = invocation.args;
    const offset = direction * (count ? wholeArgument(invocation, 1, 'its offset') : 1);
    const fallback = given ? castIfPossible(given, value.type, { kind: 'cast' }) : constant(value.type, null);
    if (!fallback) throw mismatch({ ...invocation, args: [value, given] }, 'a default of the same type as its value');
    const compute = ({ length, partitions }: SortedRows, [values, fallbacks]: readonly Vector[]) => {
      const { counted, ranks } = countedRows(values, invocation.window?.ignoresNulls && offset !== 0);
      const sources = new Int32Array(length);
      for (let row = 0; row < length; row++) {
        const rank = offset > 0 ? ranks[row + 1] + offset - 1 : ranks[row] + offset;
        const inside = rank >= ranks[partitions.starts[row]] && rank < ranks[partitions.ends[row]];
        sources[row] = inside ? counted[rank] : length + row;
      }
      return take(concat(value.type, [values, fallbacks]), sources);
    };
    return windowCall(invocation, value.type, [value, fallback], compute, `${offset}`);
  },
});

export const WINDOW_FUNCTIONS: Family = {
  row_number: define(
    'row_number()',
    "The row's place in its partition, from 1.",
    ranking(false, ({ partitions }, row) => row - partitions.starts[row] + 1),
  ),
  rank: define(
    'rank()',
    'One more than the number of rows that sort before this one.',
    ranking(false, (rows, row) => before(rows, row) + 1, true),
  ),
  dense_rank: define(
    'dense_rank()',
    'The same, with no gaps after rows that tie.',
    ranking(
      false,
      ({ partitions, peers }, row, previous) =>
        row === partitions.starts[row] ? 1 : previous + +(row === peers.starts[row]),
      true,
    ),
  ),
  percent_rank: define(
    'percent_rank()',
    'The fraction of the other rows that sort before this one.',
    ranking(true, (rows, row) => before(rows, row) / Math.max(1, sizeAt(rows, row) - 1), true),
  ),
  cume_dist: define(
    'cume_dist()',
    'The fraction of the rows that do not sort after this one.',
    ranking(true, (rows, row) => (rows.peers.ends[row] - rows.partitions.starts[row]) / sizeAt(rows, row)),
  ),
  ntile: define(
    'ntile([count])',
    'Which of so many equal parts of its partition the row is in. The first may be one larger.',
    {
      arity: [0, 1],
      display: ([count = '1']) => `ntile(${count})`,
      bind(invocation) {
        const parts = invocation.args.length > 0 ? wholeArgument(invocation, 0, 'its count', 1) : 1;
        const part: PerRow = (rows, row) => {
          const [size, larger] = [Math.floor(sizeAt(rows, row) / parts), sizeAt(rows, row) % parts];
          const place = row - rows.partitions.starts[row];
          return 1 + Math.floor(place < larger * (size + 1) ? place / (size + 1) : (place - larger) / size);
        };
        return numbering(invocation, false, part, `${parts}`);
      },
    },
  ),
  lag: define(
    'lag(value[, offset[, default]]) [IGNORE NULLS]',
    'The value so many rows before, by default one.',
    shifting(-1),
  ),
  lead: define(
    'lead(value[, offset[, default]]) [IGNORE NULLS]',
    'The value so many rows after, by default one.',
    shifting(1),
  ),
  nth_value: define('nth_value(value, n) [IGNORE NULLS]', "The value in the frame's row `n`, from 1.", {
    arity: [2, 2],
    bind(invocation) {
      checkWindow(invocation, true);
      const [value] = invocation.args;
      const place = wholeArgument(invocation, 1, 'its position', 1);
      const compute = ({ length, frames }: SortedRows, [values]: readonly Vector[]) => {
        const { counted, ranks } = countedRows(values, invocation.window?.ignoresNulls);
        const { starts, ends } = frames();
        const sources = starts.map((start, row) => {
          const rank = ranks[start] + place - 1;
          return rank < ranks[ends[row]] ? counted[rank] : length;
        });
        return take(concat(value.type, [values, nulls(value.type, 1)]), sources);
      };
      return windowCall(invocation, value.type, [value], compute, `${place}`);
    },
  }),
};

/** The rows that count, and for each row and the end, how many of those lie before it. */
function countedRows({ length, validity }: Vector, ignoresNulls = false) {
  const counts = (row: number) => !ignoresNulls || isValid(validity, row);
  const ranks = new Int32Array(length + 1);
  for (let row = 0; row < length; row++) ranks[row + 1] = ranks[row] + +counts(row);
  return { counted: rowRange(0, length).filter(counts), ranks };
}

function checkWindow({ name, window, at }: Invocation, takesFrame: boolean): void {
  if (!window) return;
  const refuse = (problem: string) => new HeadraceError('INVALID_ARGUMENT', `${name.toUpperCase()} ${problem}.`, at);
  if (window.order.length === 0) throw refuse('needs its rows in order. Add ORDER BY to its window');
  const { start, end } = window;
  const upToHere = name === 'cume_dist' ? end.kind === 'peers' : end.kind === 'rows' && end.offset === 0;
  const isItsOwn = start.kind === 'unbounded' && upToHere && name !== 'lag' && name !== 'lead';
  if (window.framed && !takesFrame && !isItsOwn) throw refuse('takes no frame. Remove ROWS or RANGE from its window');
}

function wholeArgument(invocation: Invocation, index: number, what: string, least = Number.NEGATIVE_INFINITY): number {
  const { name, args, at } = invocation;
  const value = constantValue(invocation, args[index], what);
  if (isIntegral(args[index].type) && value !== null && Number(value) >= least) return Number(value);
  const wanted = least > 0 ? `a whole number from ${least} up` : 'a whole number';
  throw new HeadraceError('INVALID_ARGUMENT', `${name.toUpperCase()} needs ${wanted} as ${what}.`, at);
}
