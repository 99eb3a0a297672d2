/** Aggregates that hold on to all the values of each group. */
import { concat } from '../../columns/concat.ts';
import { rowRange, take } from '../../columns/take.ts';
import { arrayOf, type DataType, DOUBLE } from '../../columns/types.ts';
import { type Value, valueAt, vectorOf } from '../../columns/values.ts';
import { byteSize, type Float64Vector, type ListVector, type Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { cast } from '../cast/cast.ts';
import type { Bound } from '../expression.ts';
import {
  constantValue,
  define,
  type Family,
  type Invocation,
  numberArgument,
  requireOrderable,
} from '../functions/function.ts';
import { comparator } from '../kernels/order.ts';
import { type Accumulator, aggregate, SKIPPED } from './accumulator.ts';

export const COLLECTORS: Family = {
  collect_list: define(
    'collect_list(value)',
    'The values that are not NULL, as an array in the order read.',
    { arity: [1, 1], bind: bindCollect, display: ([arg]) => `collect_list(${arg})` },
    'array_agg',
  ),
  collect_set: define('collect_set(value)', 'The different values that are not NULL, as an array.', {
    arity: [1, 1],
    bind: (invocation) => bindCollect({ ...invocation, distinct: true }),
  }),
  median: define('median(x)', 'The middle value, or the mean of the middle two.', {
    arity: [1, 1],
    bind: (invocation) => bindPercentiles(invocation, 0.5),
  }),
  percentile: define(
    'percentile(x, fraction)',
    'The exact value that this fraction of the rows lies below, interpolated. An array of fractions gives an array.',
    {
      arity: [2, 2],
      display: (args) => `percentile(${args.join(', ')}, 1)`,
      bind(invocation) {
        const given = invocation.args[1];
        const fractions =
          given.type.kind === 'array' ? cast(given, arrayOf(DOUBLE)) : cast(numberArgument(invocation, 1), DOUBLE);
        const value = constantValue(invocation, fractions, 'its fraction');
        if (isFraction(value) || (Array.isArray(value) && value.every(isFraction)))
          return bindPercentiles(invocation, value);
        throw new HeadraceError(
          'INVALID_ARGUMENT',
          'PERCENTILE needs fractions from 0 to 1, such as 0.95.',
          invocation.at,
        );
      },
    },
  ),
  mode: define('mode(value)', 'The most frequent value, and of several such the least.', {
    arity: [1, 1],
    bind(invocation) {
      const { type } = invocation.args[0];
      requireOrderable(type, 'MODE', invocation.at);
      return aggregate(invocation, type, invocation.args, () => collector(type, perGroup(type, commonest)));
    },
  }),
};

const isFraction = (value: Value): value is number => typeof value === 'number' && value >= 0 && value <= 1;

function bindCollect(invocation: Invocation): Bound {
  const { type } = invocation.args[0];
  if (invocation.distinct) requireOrderable(type, invocation.name.toUpperCase(), invocation.at);
  return aggregate(invocation, arrayOf(type), invocation.args, () => collector(type, (lists) => lists));
}

function bindPercentiles(invocation: Invocation, fractions: number | readonly number[]): Bound {
  const type = typeof fractions === 'number' ? DOUBLE : arrayOf(DOUBLE);
  const summarize = perGroup(type, (items, start, end) => {
    const sorted = (items as Float64Vector).values.slice(start, end).sort();
    if (typeof fractions === 'number') return percentile(sorted, fractions);
    return fractions.length === 0 ? null : fractions.map((fraction) => percentile(sorted, fraction));
  });
  const bound = aggregate(invocation, type, [cast(numberArgument(invocation, 0), DOUBLE)], () =>
    collector(DOUBLE, summarize),
  );
  return { ...bound, id: `${bound.id} ${fractions}` };
}

function percentile(sorted: Float64Array, fraction: number): number {
  const position = (sorted.length - 1) * fraction;
  const [below, above] = [Math.floor(position), Math.ceil(position)];
  if (below === above || sorted[below] === sorted[above]) return sorted[below];
  return (above - position) * sorted[below] + (position - below) * sorted[above];
}

function commonest(items: Vector, start: number, end: number): Value {
  const order = comparator(items, items);
  const rows = rowRange(start, end).sort(order);
  let [best, longest] = [0, 0];
  for (let i = 0, run = 0; i < rows.length; i++) {
    run = i > 0 && order(rows[i - 1], rows[i]) === 0 ? run + 1 : 1;
    if (run > longest) [best, longest] = [rows[i], run];
  }
  return valueAt(items, best);
}

/** A group without values is NULL. */
function perGroup(type: DataType, summarize: (items: Vector, start: number, end: number) => Value) {
  return ({ items, offsets, length }: ListVector): Vector =>
    vectorOf(
      type,
      Array.from({ length }, (_, i) =>
        offsets[i] === offsets[i + 1] ? null : summarize(items, offsets[i], offsets[i + 1]),
      ),
    );
}

/** `summarize` gets one list a group. */
export function collector(type: DataType, summarize: (lists: ListVector) => Vector): Accumulator {
  const parts: { values: Vector; groups: Int32Array }[] = [];
  let size = 0;
  return {
    add([vector], groups) {
      const rows = rowRange(0, groups.length).filter((row) => groups[row] !== SKIPPED);
      const values = take(vector, rows);
      parts.push({ values, groups: rows.map((row) => groups[row]) });
      // Finishing copies the values twice.
      size += 3 * byteSize(values) + 8 * rows.length;
    },
    finish(length) {
      const offsets = new Int32Array(length + 1);
      for (const { groups } of parts) for (const group of groups) offsets[group + 1]++;
      for (let group = 0; group < length; group++) offsets[group + 1] += offsets[group];
      const [next, rows] = [offsets.slice(), new Int32Array(offsets[length])];
      let row = 0;
      for (const { groups } of parts) for (const group of groups) rows[next[group]++] = row++;
      const items = take(
        concat(
          type,
          parts.map((part) => part.values),
        ),
        rows,
      );
      return summarize({ layout: 'list', type: arrayOf(type), length, validity: null, offsets, items });
    },
    bytes: () => size,
  };
}
