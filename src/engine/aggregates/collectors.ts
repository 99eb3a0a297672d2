/** Aggregates that hold on to all the values of each group. */

import { concat } from '../../columns/concat.ts';
import { rowRange, take } from '../../columns/take.ts';
import { arrayOf, type DataType, DOUBLE, isDatetime, STRING, widestInterval } from '../../columns/types.ts';
import { type Value, valueAt, vectorOf } from '../../columns/values.ts';
import { byteSize, type Float64Vector, type ListVector, type Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { cast } from '../cast/cast.ts';
import type { Bound } from '../expression.ts';
import { amountOf } from '../functions/dates/intervals.ts';
import {
  constantValue,
  define,
  type Family,
  type Invocation,
  intArgument,
  mismatch,
  numberArgument,
  requireOrderable,
  stringArgument,
} from '../functions/function.ts';
import { checkSize } from '../functions/limits.ts';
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
      bind: (invocation) => bindPercentiles(invocation, fractionsOf(invocation)),
    },
  ),
  percentile_approx: define(
    'percentile_approx(x, fraction[, accuracy])',
    'The least value that this fraction of the rows does not exceed. It is exact, whatever the accuracy.',
    {
      arity: [2, 3],
      display: ([x, fraction, accuracy = '10000'], name) => `${name}(${x}, ${fraction}, ${accuracy})`,
      bind: bindRanked,
    },
    'approx_percentile',
  ),
  listagg: define(
    'listagg(text[, separator])',
    'The texts that are not NULL, joined in the order read.',
    {
      arity: [1, 2],
      display: ([text, separator = 'NULL'], name) => `${name}(${text}, ${separator})`,
      bind: bindJoined,
    },
    'string_agg',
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

function fractionsOf(invocation: Invocation): number | readonly number[] {
  const { name, args, at } = invocation;
  const fractions =
    args[1].type.kind === 'array' ? cast(args[1], arrayOf(DOUBLE)) : cast(numberArgument(invocation, 1), DOUBLE);
  const value = constantValue(invocation, fractions, 'its fraction');
  if (isFraction(value) || (Array.isArray(value) && value.every(isFraction))) return value;
  throw new HeadraceError('INVALID_ARGUMENT', `${name.toUpperCase()} needs fractions from 0 to 1, such as 0.95.`, at);
}

function bindRanked(invocation: Invocation): Bound {
  const [given, , accuracy] = invocation.args;
  if (accuracy && !(Number(constantValue(invocation, intArgument(invocation, 2), 'its accuracy')) > 0))
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      `${invocation.name.toUpperCase()} needs an accuracy above 0.`,
      invocation.at,
    );
  const arg = isDatetime(given.type) || given.type.kind === 'interval' ? given : numberArgument(invocation, 0);
  const fractions = fractionsOf(invocation);
  const type = typeof fractions === 'number' ? arg.type : arrayOf(arg.type);
  const summarize = perGroup(type, (items, start, end) => {
    const rows = rowRange(start, end).sort(comparator(items, items));
    return forFractions(fractions, (fraction) =>
      valueAt(items, rows[Math.max(Math.ceil(fraction * rows.length) - 1, 0)]),
    );
  });
  const bound = aggregate(invocation, type, [arg], () => collector(arg.type, summarize));
  return { ...bound, id: `${bound.id} ${fractions}` };
}

function forFractions(fractions: number | readonly number[], valueFor: (fraction: number) => Value): Value {
  return typeof fractions === 'number' ? valueFor(fractions) : fractions.length === 0 ? null : fractions.map(valueFor);
}

function bindJoined(invocation: Invocation): Bound {
  if (invocation.args.some((arg) => arg.type.kind === 'binary')) throw mismatch(invocation, 'strings');
  const separator = invocation.args[1] && constantValue(invocation, stringArgument(invocation, 1), 'its separator');
  const join = perGroup(STRING, (items, start, end) => {
    checkSize(invocation.name, (end - start) * String(separator).length);
    return Array.from(rowRange(start, end), (row) => valueAt(items, row)).join(String(separator ?? ''));
  });
  const bound = aggregate(invocation, STRING, [stringArgument(invocation, 0)], () => collector(STRING, join));
  return { ...bound, id: `${bound.id} ${JSON.stringify(separator)}` };
}

function bindCollect(invocation: Invocation): Bound {
  const { type } = invocation.args[0];
  if (invocation.distinct) requireOrderable(type, invocation.name.toUpperCase(), invocation.at);
  return aggregate(invocation, arrayOf(type), invocation.args, () => collector(type, (lists) => lists));
}

function bindPercentiles(invocation: Invocation, fractions: number | readonly number[]): Bound {
  const [{ type: given }] = invocation.args;
  const item = given.kind === 'interval' ? widestInterval(given) : DOUBLE;
  const type = typeof fractions === 'number' ? item : arrayOf(item);
  const asItem = (value: number) => (item === DOUBLE ? value : BigInt(Math.trunc(value)));
  const summarize = perGroup(type, (items, start, end) => {
    const sorted = (items as Float64Vector).values.slice(start, end).sort();
    return forFractions(fractions, (fraction) => asItem(percentile(sorted, fraction)));
  });
  const arg = numberArgument({ ...invocation, args: invocation.args.map(amountOf) }, 0);
  const bound = aggregate(invocation, type, [cast(arg, DOUBLE)], () => collector(DOUBLE, summarize));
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
