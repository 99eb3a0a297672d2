/** Aggregates that count rows. */
import { BIGINT } from '../../columns/types.ts';
import type { BoolVector } from '../../columns/vector.ts';
import { booleanArgument, define, type Family, MANY } from '../functions/function.ts';
import { fromExact } from '../kernels/exact.ts';
import { grown } from '../kernels/key-table.ts';
import { type Accumulator, addByGroup, aggregate, doublesIn, doublesOf, SKIPPED } from './accumulator.ts';

export const COUNTS: Family = {
  count: define('count(* | value, ...)', 'How many rows there are, or how many have no NULL among the values.', {
    arity: [1, MANY],
    bind(invocation) {
      // A constant that is not NULL rules out no row.
      const args = invocation.args.filter((arg) => arg.kind !== 'constant' || arg.value === null);
      return aggregate(invocation, BIGINT, args, () => counter(false));
    },
  }),
  count_if: define('count_if(condition)', 'How many rows meet the condition.', {
    arity: [1, 1],
    bind: (invocation) => aggregate(invocation, BIGINT, [booleanArgument(invocation, 0)], () => counter(true)),
  }),
};

export function counter(conditional: boolean): Accumulator {
  let state = new Float64Array(0);
  return {
    add([condition], groups, groupCount) {
      state = grown(state, groupCount);
      const [counts, steps] = [state, conditional ? (condition as BoolVector).values : null];
      for (let row = 0; row < groups.length; row++) {
        if (groups[row] !== SKIPPED) counts[groups[row]] += steps === null ? 1 : steps[row];
      }
    },
    partial: {
      export: (groupCount) => doublesOf(state, groupCount),
      merge(columns, groups, groupCount) {
        state = grown(state, groupCount);
        addByGroup(state, doublesIn(columns)[0], groups);
      },
    },
    reversible: () => counter(conditional),
    finish: (groupCount) => fromExact(BIGINT, grown(state, groupCount).subarray(0, groupCount), null, () => null),
    bytes: () => state.byteLength,
  };
}
