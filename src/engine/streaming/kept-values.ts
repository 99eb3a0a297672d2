/** The partial state of an aggregate that has no smaller one: each group's arguments, replayed to give its result. */
import { rowRange, take } from '../../columns/take.ts';
import { DOUBLE, INT, structOf } from '../../columns/types.ts';
import type { Float64Vector, ListVector, StructVector, Vector } from '../../columns/vector.ts';
import { type Accumulator, type Mergeable, SKIPPED } from '../aggregates/accumulator.ts';
import { collector } from '../aggregates/collectors.ts';
import type { Aggregate } from '../expression.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { checkMemory } from '../memory.ts';

/**
 * The state is a list for each group, of how often some arguments came and those arguments. With `tallies` equal ones are
 * listed once, so that merging a negative number takes them out. Otherwise they stay in the order that they came in.
 */
export function keptValues(aggregate: Aggregate, tallies: boolean): Mergeable {
  const args = aggregate.filtered ? aggregate.args.slice(0, -1) : aggregate.args;
  const type = structOf([DOUBLE, ...args.map((arg) => arg.type)].map((each, i) => ({ name: `${i}`, type: each })));
  const entries = collector(type, (lists) => lists);
  const listed = (groupCount: number) => {
    const lists = entries.finish(groupCount) as ListVector;
    return tallies ? tallied(lists) : lists;
  };
  return {
    add(given, groups, groupCount) {
      const { length } = groups;
      const fields = [timesOf(new Float64Array(length).fill(1)), ...given];
      entries.add([{ layout: 'struct', type, length, validity: null, fields }], groups, groupCount);
    },
    partial: {
      export: (groupCount) => [listed(groupCount)],
      merge([lists], groups, groupCount) {
        entries.add([(lists as ListVector).items], groupsOfItems(lists as ListVector, groups), groupCount);
      },
    },
    finish: (groupCount) => replay(aggregate, listed(groupCount)),
    bytes: () => entries.bytes(),
  };
}

function timesOf(values: Float64Array): Float64Vector {
  return { layout: 'float64', type: DOUBLE, length: values.length, validity: null, values };
}

function groupsOfItems({ offsets, items }: ListVector, groups: Int32Array): Int32Array {
  const owners = new Int32Array(items.length).fill(SKIPPED);
  for (let row = 0; row < groups.length; row++) {
    for (let item = offsets[row]; item < offsets[row + 1]; item++) owners[item] = groups[row];
  }
  return owners;
}

function partsOf(lists: ListVector) {
  const [times, ...args] = (lists.items as StructVector).fields;
  return { times: (times as Float64Vector).values, args, groups: groupsOfItems(lists, rowRange(0, lists.length)) };
}

function tallied(lists: ListVector): ListVector {
  const { times, args, groups } = partsOf(lists);
  const { length } = groups;
  const owners: Vector = { layout: 'int32', type: INT, length, validity: null, values: groups };
  const { ids, newRows } = new KeyTable().add([owners, ...args], length);
  const totals = new Float64Array(newRows.length);
  for (let item = 0; item < length; item++) totals[ids[item]] += times[item];
  const kept = newRows.filter((_, id) => totals[id] !== 0);
  const offsets = new Int32Array(lists.length + 1);
  for (const item of kept) offsets[groups[item] + 1]++;
  for (let group = 0; group < lists.length; group++) offsets[group + 1] += offsets[group];
  const fields = [timesOf(totals.filter((total) => total !== 0)), ...args.map((arg) => take(arg, kept))];
  return {
    ...lists,
    offsets,
    items: { layout: 'struct', type: lists.items.type, length: kept.length, validity: null, fields },
  };
}

function replay(aggregate: Aggregate, lists: ListVector): Vector {
  const accumulator: Accumulator = aggregate.accumulator();
  const { times, args, groups } = partsOf(lists);
  const most = aggregate.distinct || accumulator.ignoresRepeats ? 1 : Number.POSITIVE_INFINITY;
  const repeats = groups.map((_, item) => Math.max(0, Math.min(times[item], most)));
  const count = repeats.reduce((sum, each) => sum + each, 0);
  checkMemory(count * 32, `${aggregate.name.name.toUpperCase()} in a stream`, 'Make its groups smaller.');
  const items = new Int32Array(count);
  for (let item = 0, at = 0; item < repeats.length; item++) for (let i = 0; i < repeats[item]; i++) items[at++] = item;
  accumulator.add(
    args.map((arg) => take(arg, items)),
    items.map((item) => groups[item]),
    lists.length,
  );
  return accumulator.finish(lists.length);
}
