/** Skewness and kurtosis, from central moments that are merged by Pébay's formulas. */
import { DOUBLE } from '../../columns/types.ts';
import { vectorOf } from '../../columns/values.ts';
import { define, type Family, type SqlFunction } from '../functions/function.ts';
import { typed } from '../functions/row-wise.ts';
import { grown } from '../kernels/key-table.ts';
import { type Accumulator, aggregate, doublesIn, doublesOf, SKIPPED } from './accumulator.ts';

/** From the count, and the sums of the second, third and fourth powers of deviations from the mean. */
type Formula = (count: number, m2: number, m3: number, m4: number) => number;

const shape = (formula: Formula): SqlFunction =>
  typed([DOUBLE], (args, invocation) => aggregate(invocation, DOUBLE, args, () => centralMoments(formula)));

export const SHAPES: Family = {
  skewness: define(
    'skewness(x)',
    'How far the values lean to one side of their mean.',
    shape((count, m2, m3) => (Math.sqrt(count) * m3) / Math.sqrt(m2 * m2 * m2)),
  ),
  kurtosis: define(
    'kurtosis(x)',
    "How much heavier the values' tails are than a normal distribution's.",
    shape((count, m2, _, m4) => (count * m4) / (m2 * m2) - 3),
  ),
};

function centralMoments(formula: Formula): Accumulator {
  let state = Array.from({ length: 5 }, () => new Float64Array(0));
  function take(group: number, more: number, mean: number, m2: number, m3: number, m4: number): void {
    const own = state[0][group];
    const own2 = state[2][group];
    const own3 = state[3][group];
    const delta = mean - state[1][group];
    const step = delta / (own + more);
    const spread = step * delta * own * more;
    state[0][group] += more;
    state[1][group] += step * more;
    state[2][group] += m2 + spread;
    state[3][group] += m3 + step * spread * (own - more) + 3 * step * (own * m2 - more * own2);
    state[4][group] +=
      m4 +
      step * step * (spread * (own * own - own * more + more * more) + 6 * (own * own * m2 + more * more * own2)) +
      4 * step * (own * m3 - more * own3);
  }
  return {
    add(args, groups, groupCount) {
      state = state.map((array) => grown(array, groupCount));
      const [values] = doublesIn(args);
      for (let row = 0; row < groups.length; row++)
        if (groups[row] !== SKIPPED) take(groups[row], 1, values[row], 0, 0, 0);
    },
    partial: {
      export: (groupCount) => state.flatMap((array) => doublesOf(array, groupCount)),
      merge(columns, groups, groupCount) {
        state = state.map((array) => grown(array, groupCount));
        const [counts, means, m2, m3, m4] = doublesIn(columns);
        for (let row = 0; row < groups.length; row++) {
          if (groups[row] !== SKIPPED && counts[row] > 0)
            take(groups[row], counts[row], means[row], m2[row], m3[row], m4[row]);
        }
      },
    },
    finish(length) {
      const [counts, , m2, m3, m4] = state.map((array) => grown(array, length));
      return vectorOf(
        DOUBLE,
        Array.from({ length }, (_, i) => (m2[i] === 0 ? null : formula(counts[i], m2[i], m3[i], m4[i]))),
      );
    },
    bytes: () => state.length * state[0].byteLength,
  };
}
