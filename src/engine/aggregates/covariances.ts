/** Covariance and correlation, in one pass. */
import { DOUBLE } from '../../columns/types.ts';
import { vectorOf } from '../../columns/values.ts';
import type { Float64Vector } from '../../columns/vector.ts';
import { define, type Family, type SqlFunction } from '../functions/function.ts';
import { typed } from '../functions/row-wise.ts';
import { grown } from '../kernels/key-table.ts';
import { type Accumulator, aggregate, doublesIn, doublesOf, SKIPPED } from './accumulator.ts';

/** From the count, which is not 0, the sums of the products of deviations from the means, and the means. */
type Formula = (count: number, xy: number, xx: number, yy: number, xMean: number, yMean: number) => number | null;

const paired = (formula: Formula): SqlFunction =>
  typed([DOUBLE, DOUBLE], (args, invocation) => aggregate(invocation, DOUBLE, args, () => comoments(formula)));

export const COVARIANCES: Family = {
  covar_pop: define(
    'covar_pop(x, y)',
    'The covariance of a population.',
    paired((count, xy) => xy / count),
  ),
  covar_samp: define(
    'covar_samp(x, y)',
    'The covariance of a sample.',
    paired((count, xy) => (count > 1 ? xy / (count - 1) : null)),
  ),
  corr: define(
    'corr(x, y)',
    "Pearson's coefficient of correlation.",
    paired((count, xy, xx, yy) => (count === 1 || xx * yy === 0 ? null : xy / Math.sqrt(xx * yy))),
  ),
  regr_slope: define(
    'regr_slope(y, x)',
    'The slope of the line that fits best, by least squares.',
    paired((_, both, __, given) => (given === 0 ? null : both / given)),
  ),
  regr_intercept: define(
    'regr_intercept(y, x)',
    "That line's `y` where `x` is 0.",
    paired((_, both, __, given, y, x) => (given === 0 ? null : y - (both / given) * x)),
  ),
};

function comoments(formula: Formula): Accumulator {
  let state = Array.from({ length: 6 }, () => new Float64Array(0));
  return {
    add(args, groups, groupCount) {
      state = state.map((array) => grown(array, groupCount));
      const [counts, xMeans, yMeans, xy, xx, yy] = state;
      const [x, y] = args.map((arg) => (arg as Float64Vector).values);
      for (let row = 0; row < groups.length; row++) {
        const group = groups[row];
        if (group === SKIPPED) continue;
        const dx = x[row] - xMeans[group];
        const dy = y[row] - yMeans[group];
        counts[group]++;
        xMeans[group] += dx / counts[group];
        yMeans[group] += dy / counts[group];
        xy[group] += dx * (y[row] - yMeans[group]);
        xx[group] += dx * (x[row] - xMeans[group]);
        yy[group] += dy * (y[row] - yMeans[group]);
      }
    },
    partial: {
      export: (groupCount) => state.flatMap((array) => doublesOf(array, groupCount)),
      merge(columns, groups, groupCount) {
        state = state.map((array) => grown(array, groupCount));
        const [counts, xMeans, yMeans, xy, xx, yy] = state;
        const [moreCounts, moreX, moreY, moreXy, moreXx, moreYy] = doublesIn(columns);
        for (let row = 0; row < groups.length; row++) {
          const group = groups[row];
          if (group === SKIPPED || moreCounts[row] === 0) continue;
          const dx = moreX[row] - xMeans[group];
          const dy = moreY[row] - yMeans[group];
          const share = moreCounts[row] / (counts[group] + moreCounts[row]);
          const weight = counts[group] * share;
          xMeans[group] += dx * share;
          yMeans[group] += dy * share;
          xy[group] += moreXy[row] + weight * dx * dy;
          xx[group] += moreXx[row] + weight * dx * dx;
          yy[group] += moreYy[row] + weight * dy * dy;
          counts[group] += moreCounts[row];
        }
      },
    },
    finish(length) {
      const [counts, xMeans, yMeans, xy, xx, yy] = state;
      return vectorOf(
        DOUBLE,
        Array.from({ length }, (_, i) =>
          counts[i] > 0 ? formula(counts[i], xy[i], xx[i], yy[i], xMeans[i], yMeans[i]) : null,
        ),
      );
    },
    bytes: () => state.length * state[0].byteLength,
  };
}
