/** Aggregates whose result is one of their values, of any type. */

import { concat } from '../../columns/concat.ts';
import { take } from '../../columns/take.ts';
import { BOOLEAN, type DataType, INT, structOf } from '../../columns/types.ts';
import {
  type BoolVector,
  byteSize,
  type Int32Vector,
  nulls,
  type StructVector,
  type Vector,
} from '../../columns/vector.ts';
import { call } from '../expression.ts';
import { fieldOf } from '../functions/collections.ts';
import {
  booleanArgument,
  constantValue,
  define,
  type Family,
  requireOrderable,
  type SqlFunction,
} from '../functions/function.ts';
import { grown } from '../kernels/key-table.ts';
import { comparator } from '../kernels/order.ts';
import { booleans, integers } from '../kernels/rows.ts';
import { type Accumulator, aggregate, type PartialState, SKIPPED } from './accumulator.ts';

/** Makes the test of whether a later row of a vector takes the place of an earlier one. */
type Preference = (vector: Vector) => (later: number, earlier: number) => boolean;

const ordered =
  (wanted: number): Preference =>
  (vector) => {
    const order = comparator(vector, vector);
    return (later, earlier) => order(later, earlier) === wanted;
  };

const extreme = (wanted: number): SqlFunction => ({
  arity: [1, 1],
  bind(invocation) {
    const { type } = invocation.args[0];
    requireOrderable(type, invocation.name.toUpperCase(), invocation.at);
    return aggregate(invocation, type, invocation.args, () => new Pick(type, ordered(wanted)));
  },
});

const logical = (wanted: number): SqlFunction => ({
  arity: [1, 1],
  bind: (invocation) =>
    aggregate(invocation, BOOLEAN, [booleanArgument(invocation, 0)], () => new Pick(BOOLEAN, ordered(wanted))),
});

const positional = (last: boolean): SqlFunction => ({
  arity: [1, 2],
  display: ([arg], name) => `${name}(${arg})`,
  bind(invocation) {
    const [arg, flag] = invocation.args;
    const ignoresNulls = flag && constantValue(invocation, booleanArgument(invocation, 1), 'its second argument');
    return aggregate(invocation, arg.type, [arg], () => new Pick(arg.type, () => () => last), !ignoresNulls);
  },
});

/** Picks among pairs, which are NULL where their key is. Of equal keys the later wins. */
const extremeBy = (wanted: number): SqlFunction => ({
  arity: [2, 2],
  bind(invocation) {
    const { args, name, at } = invocation;
    requireOrderable(args[1].type, name.toUpperCase(), at);
    const type = structOf(args.map((arg, i) => ({ name: `${i}`, type: arg.type })));
    const pairs = call('keyed', type, args, (fields, length) => ({
      layout: 'struct',
      type,
      length,
      validity: fields[1].validity,
      fields,
    }));
    const preference: Preference = (vector) => {
      const loses = ordered(-wanted)((vector as StructVector).fields[1]);
      return (later, earlier) => !loses(later, earlier);
    };
    return fieldOf(
      aggregate(invocation, type, [pairs], () => new Pick(type, preference)),
      { name: '0', at },
    );
  },
});

export const PICKS: Family = {
  min: define('min(value)', 'The least value.', extreme(-1)),
  max: define('max(value)', 'The greatest value.', extreme(1)),
  bool_and: define('bool_and(condition)', 'Whether the condition holds in every row.', logical(-1), 'every'),
  bool_or: define('bool_or(condition)', 'Whether the condition holds in some row.', logical(1), 'any', 'some'),
  first: define(
    'first(value) [IGNORE NULLS]',
    'The value in the first row read.',
    positional(false),
    'first_value',
    'any_value',
  ),
  last: define('last(value) [IGNORE NULLS]', 'The value in the last row read.', positional(true), 'last_value'),
  min_by: define('min_by(value, key)', 'The value in the row with the least key.', extremeBy(-1)),
  max_by: define('max_by(value, key)', 'The value in the row with the greatest key.', extremeBy(1)),
};

/** Each batch leaves one candidate a group. When those pile up they compete again, so no value leaves its vector. */
class Pick implements Accumulator {
  private candidates: { values: Vector; groups: Int32Vector }[] = [];
  private candidateCount = 0;
  private size = 0;
  /** For each group, its best row plus one. All 0 between rounds. */
  private best = new Int32Array(0);
  readonly ignoresRepeats = true;
  /** A pick may be NULL, so a second column says whether there is one. */
  readonly partial: PartialState = {
    export: (groupCount) => {
      const values = this.finish(groupCount);
      const found = new Uint8Array(groupCount);
      for (const group of this.candidates[0].groups.values) found[group] = 1;
      return [values, booleans(found, null)];
    },
    merge: ([values, found], groups, groupCount) => {
      const flags = (found as BoolVector).values;
      this.add(
        [values],
        groups.map((group, row) => (flags[row] ? group : SKIPPED)),
        groupCount,
      );
    },
  };

  constructor(
    private readonly type: DataType,
    private readonly preference: Preference,
  ) {}

  add([values]: readonly Vector[], groups: Int32Array, groupCount: number): void {
    this.best = grown(this.best, groupCount);
    this.keepWinners(values, groups);
    if (this.candidateCount > 2 * groupCount) this.playOff();
  }

  finish(groupCount: number): Vector {
    this.playOff();
    const [{ values, groups }] = this.candidates;
    const rows = new Int32Array(groupCount).fill(values.length);
    for (let row = 0; row < values.length; row++) rows[groups.values[row]] = row;
    return take(concat(this.type, [values, nulls(this.type, 1)]), rows);
  }

  bytes(): number {
    return this.size + this.best.byteLength;
  }

  private playOff(): void {
    const [values, groups] = [this.candidates.map((each) => each.values), this.candidates.map((each) => each.groups)];
    [this.candidates, this.candidateCount, this.size] = [[], 0, 0];
    this.keepWinners(concat(this.type, values), (concat(INT, groups) as Int32Vector).values);
  }

  private keepWinners(vector: Vector, groups: Int32Array): void {
    const { best } = this;
    const beats = this.preference(vector);
    const met = new Int32Array(Math.min(groups.length, best.length));
    let length = 0;
    for (let row = 0; row < groups.length; row++) {
      const group = groups[row];
      if (group === SKIPPED) continue;
      if (best[group] === 0) met[length++] = group;
      if (best[group] === 0 || beats(row, best[group] - 1)) best[group] = row + 1;
    }
    const rows = new Int32Array(length);
    for (let i = 0; i < length; i++) {
      rows[i] = best[met[i]] - 1;
      best[met[i]] = 0;
    }
    const values = take(vector, rows);
    this.candidates.push({
      values,
      groups: integers(met.slice(0, length)),
    });
    this.candidateCount += length;
    this.size += byteSize(values) + 4 * length;
  }
}
