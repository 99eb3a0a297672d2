/**
 * SUM, AVG and the variances of DOUBLEs over rows that may be taken back. Subtracting in plain doubles would not do:
 * 1e20 + 1 - 1e20 is 0, and one NaN would stay for good. So each sum is a pair of doubles, some 32 digits in all, and the
 * values that are not finite are counted apart.
 */

import { productError } from '../../columns/text/float.ts';
import { DOUBLE } from '../../columns/types.ts';
import type { Float64Vector } from '../../columns/vector.ts';
import { grown } from '../kernels/key-table.ts';
import { type Accumulator, doublesIn, doublesOf, SKIPPED, validWithAtLeast } from './accumulator.ts';

/** The places in a group's record. A NaN counts as both infinities, whose sum it is. A pair's low part follows it. */
const [COUNT, ABOVE, BELOW, SUM, SQUARES] = [0, 1, 2, 3, 5];
/** Beyond this a square overflows. */
const LARGEST_SQUARED = 1e150;

export function reversibleSum(average: boolean): Accumulator {
  return powerSums(false, 1, (record) => {
    if (record[ABOVE] + record[BELOW] > 0) return (record[ABOVE] && Infinity) - (record[BELOW] && Infinity);
    return average ? record[SUM] / record[COUNT] : record[SUM];
  });
}

/** `correction` is taken from the count before dividing by it. */
export function reversibleSpread(correction: number, root: boolean): Accumulator {
  const total = new Float64Array(2);
  return powerSums(true, correction + 1, (record) => {
    const count = record[COUNT];
    if (record[ABOVE] + record[BELOW] > 0) return Number.NaN;
    // The count times the sum of the squares, less the square of the sum.
    total.fill(0);
    addProduct(total, 0, count, record[SQUARES]);
    addProduct(total, 0, -record[SUM], record[SUM]);
    addPair(total, 0, count * record[SQUARES + 1], -2 * record[SUM] * record[SUM + 1]);
    const variance = count === 1 ? 0 : Math.max(total[0], 0) / count / (count - correction);
    return root ? Math.sqrt(variance) : variance;
  });
}

function powerSums(squared: boolean, fewest: number, result: (record: Float64Array) => number): Accumulator {
  const width = squared ? SQUARES + 2 : SQUARES;
  const largest = squared ? LARGEST_SQUARED : Number.MAX_VALUE;
  let records = new Float64Array(0);
  return {
    add([vector], groups, groupCount) {
      records = grown(records, groupCount * width);
      const { values } = vector as Float64Vector;
      for (let row = 0; row < groups.length; row++) {
        if (groups[row] === SKIPPED) continue;
        const at = groups[row] * width;
        const value = values[row];
        records[at + COUNT]++;
        if (Math.abs(value) <= largest) {
          addPair(records, at + SUM, value, 0);
          if (squared) addProduct(records, at + SQUARES, value, value);
        } else {
          records[at + ABOVE] += +!(value < 0);
          records[at + BELOW] += +!(value > 0);
        }
      }
    },
    partial: {
      export: (groupCount) => doublesOf(records, groupCount, width),
      merge(columns, groups, groupCount) {
        records = grown(records, groupCount * width);
        const given = doublesIn(columns);
        for (let row = 0; row < groups.length; row++) {
          if (groups[row] === SKIPPED) continue;
          const at = groups[row] * width;
          for (let i = 0; i < SUM; i++) records[at + i] += given[i][row];
          for (let i = SUM; i < width; i += 2) addPair(records, at + i, given[i][row], given[i + 1][row]);
        }
      },
    },
    finish(length) {
      records = grown(records, length * width);
      const counts = new Float64Array(length).map((_, group) => records[group * width]);
      const values = counts.map((_, group) => result(records.subarray(group * width, (group + 1) * width)));
      return { layout: 'float64', type: DOUBLE, length, validity: validWithAtLeast(fewest, counts, length), values };
    },
    bytes: () => records.byteLength,
  };
}

/** Knuth's two-sum finds what rounding drops from the high parts. */
function addPair(pairs: Float64Array, at: number, high: number, low: number): void {
  const sum = pairs[at] + high;
  const rest = roundedOff(pairs[at], high, sum) + (pairs[at + 1] + low);
  pairs[at] = Number.isFinite(sum) ? sum + rest : sum;
  pairs[at + 1] = Number.isFinite(sum) ? roundedOff(sum, rest, pairs[at]) : 0;
}

function roundedOff(a: number, b: number, sum: number): number {
  const share = sum - a;
  return a - (sum - share) + (b - share);
}

function addProduct(pairs: Float64Array, at: number, a: number, b: number): void {
  addPair(pairs, at, a * b, productError(a, b));
}
