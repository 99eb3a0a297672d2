/** Variance and standard deviation, by Welford's method. */
import { DOUBLE } from '../../columns/types.ts';
import type { Float64Vector } from '../../columns/vector.ts';
import { cast } from '../cast/cast.ts';
import { define, type Family, numberArgument, type SqlFunction } from '../functions/function.ts';
import { grown } from '../kernels/key-table.ts';
import { type Accumulator, aggregate, doublesIn, doublesOf, SKIPPED, validWithAtLeast } from './accumulator.ts';
import { reversibleSpread } from './power-sums.ts';

const SAMPLE = 1;
const POPULATION = 0;

/** `correction` is taken from the count before dividing by it. */
const spread = (correction: number, root: boolean): SqlFunction => ({
  arity: [1, 1],
  bind: (invocation) =>
    aggregate(invocation, DOUBLE, [cast(numberArgument(invocation, 0), DOUBLE)], () => moments(correction, root)),
});

export const MOMENTS: Family = {
  var_samp: define('var_samp(x)', 'The variance of a sample.', spread(SAMPLE, false), 'variance'),
  var_pop: define('var_pop(x)', 'The variance of a population.', spread(POPULATION, false)),
  stddev_samp: define('stddev_samp(x)', 'The standard deviation of a sample.', spread(SAMPLE, true), 'stddev', 'std'),
  stddev_pop: define('stddev_pop(x)', 'The standard deviation of a population.', spread(POPULATION, true)),
};

function moments(correction: number, root: boolean): Accumulator {
  let state = [new Float64Array(0), new Float64Array(0), new Float64Array(0)];
  return {
    add([vector], groups, groupCount) {
      state = state.map((array) => grown(array, groupCount));
      const [[counts, means, squares], { values }] = [state, vector as Float64Vector];
      for (let row = 0; row < groups.length; row++) {
        const group = groups[row];
        if (group === SKIPPED) continue;
        const delta = values[row] - means[group];
        const step = delta / ++counts[group];
        means[group] += step;
        squares[group] += delta * (delta - step);
      }
    },
    partial: {
      export: (groupCount) => state.flatMap((array) => doublesOf(array, groupCount)),
      // Chan's formula.
      merge(columns, groups, groupCount) {
        state = state.map((array) => grown(array, groupCount));
        const [[counts, means, squares], [moreCounts, moreMeans, moreSquares]] = [state, doublesIn(columns)];
        for (let row = 0; row < groups.length; row++) {
          const group = groups[row];
          if (group === SKIPPED || moreCounts[row] === 0) continue;
          const delta = moreMeans[row] - means[group];
          const step = delta * (moreCounts[row] / (counts[group] + moreCounts[row]));
          means[group] += step;
          squares[group] += moreSquares[row] + (counts[group] && delta * step * counts[group]);
          counts[group] += moreCounts[row];
        }
      },
    },
    reversible: () => reversibleSpread(correction, root),
    finish(length) {
      const [counts, , squares] = state.map((array) => grown(array, length));
      const variances = squares.map((sum, group) => sum / (counts[group] - correction));
      const validity = validWithAtLeast(correction + 1, counts, length);
      return { layout: 'float64', type: DOUBLE, length, validity, values: root ? variances.map(Math.sqrt) : variances };
    },
    bytes: () => 3 * state[0].byteLength,
  };
}
