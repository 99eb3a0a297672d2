/** SUM and AVG. */

import {
  BIGINT,
  type DataType,
  DOUBLE,
  decimal,
  fitsInterval,
  type IntervalType,
  isIntegral,
  MAX_DECIMAL_PRECISION,
  widestInterval,
} from '../../columns/types.ts';
import { allocate, type Float64Vector, type Int64Vector, slotsPerRow } from '../../columns/vector.ts';
import { cast } from '../cast/cast.ts';
import { intervalsOf, refuseOverflow } from '../cast/intervals.ts';
import { type Bound, call } from '../expression.ts';
import { amountOf } from '../functions/dates/intervals.ts';
import { define, type Family, type Invocation, numberArgument } from '../functions/function.ts';
import { bigIntAt, fromExact, roundedBigQuotient, shiftBigInt, toExact } from '../kernels/exact.ts';
import { grown } from '../kernels/key-table.ts';
import {
  type Accumulator,
  addByGroup,
  aggregate,
  doublesIn,
  doublesOf,
  SKIPPED,
  validWithAtLeast,
} from './accumulator.ts';
import { reversibleSum } from './power-sums.ts';

const TWO_TO_32 = 4294967296;
/** A limb passes this much on to the next, well before a double would lose a digit. */
const CARRY = 2 ** 52;

const bounded = (precision: number, scale: number) =>
  decimal(Math.min(precision, MAX_DECIMAL_PRECISION), Math.min(scale, MAX_DECIMAL_PRECISION));

export const SUMS: Family = {
  sum: define('sum(x)', 'The total.', {
    arity: [1, 1],
    bind(invocation) {
      const [{ type: given }] = invocation.args;
      if (given.kind === 'interval') return intervalTotal(invocation, given, false);
      const arg = numberArgument(invocation, 0);
      if (arg.type.kind === 'decimal') {
        const type = bounded(arg.type.precision + 10, arg.type.scale);
        return aggregate(invocation, type, [arg], () => exactSum(arg.type, type));
      }
      if (isIntegral(arg.type)) return aggregate(invocation, BIGINT, [arg], () => exactSum(arg.type, BIGINT));
      return aggregate(invocation, DOUBLE, [cast(arg, DOUBLE)], () => doubleSum(false));
    },
  }),
  avg: define(
    'avg(x)',
    'The arithmetic mean.',
    {
      arity: [1, 1],
      bind(invocation) {
        const [{ type: given }] = invocation.args;
        if (given.kind === 'interval') return intervalTotal(invocation, given, true);
        const arg = numberArgument(invocation, 0);
        if (arg.type.kind !== 'decimal')
          return aggregate(invocation, DOUBLE, [cast(arg, DOUBLE)], () => doubleSum(true));
        const type = bounded(arg.type.precision + 4, arg.type.scale + 4);
        const digits = type.scale - arg.type.scale;
        const mean = (sum: bigint, count: number) => roundedBigQuotient(shiftBigInt(sum, digits), BigInt(count));
        return aggregate(invocation, type, [arg], () => exactSum(arg.type, type, mean));
      },
    },
    'mean',
    'try_avg',
  ),
  try_sum: define('try_sum(x)', 'The total, or NULL if it does not fit its type.', {
    arity: [1, 1],
    bind(invocation) {
      if (!isIntegral(invocation.args[0].type)) return SUMS.sum.bind(invocation);
      const wide = decimal(MAX_DECIMAL_PRECISION, 0);
      return cast(
        aggregate(invocation, wide, invocation.args, () => exactSum(invocation.args[0].type, wide)),
        BIGINT,
        { kind: 'try' },
      );
    },
  }),
};

/** The total is kept as a wide number, so that it can fail to fit only at the end. */
function intervalTotal(invocation: Invocation, given: IntervalType, average: boolean): Bound {
  const [wide, amount] = [decimal(MAX_DECIMAL_PRECISION, 0), amountOf(invocation.args[0])];
  const type = average ? widestInterval(given) : given;
  const mean = (sum: bigint, count: number) =>
    fitsInterval(given, sum) ? roundedBigQuotient(sum, BigInt(count)) : sum;
  const total = aggregate(invocation, wide, [amount], () => exactSum(amount.type, wide, average ? mean : undefined));
  const { name } = invocation;
  return call(`${name} as interval`, type, [total], ([vector]) => {
    const result = intervalsOf(type, toExact(vector), vector.validity, (row) => bigIntAt(vector, row));
    return name.startsWith('try_') ? result : refuseOverflow(result, vector.validity, average ? 'TRY_AVG' : 'TRY_SUM');
  });
}

function doubleSum(average: boolean): Accumulator {
  let state = { sums: new Float64Array(0), counts: new Float64Array(0) };
  return {
    add([vector], groups, groupCount) {
      state = { sums: grown(state.sums, groupCount), counts: grown(state.counts, groupCount) };
      const [{ sums, counts }, { values }] = [state, vector as Float64Vector];
      for (let row = 0; row < groups.length; row++) {
        if (groups[row] === SKIPPED) continue;
        sums[groups[row]] += values[row];
        counts[groups[row]]++;
      }
    },
    partial: {
      export: (groupCount) => [...doublesOf(state.sums, groupCount), ...doublesOf(state.counts, groupCount)],
      merge(columns, groups, groupCount) {
        state = { sums: grown(state.sums, groupCount), counts: grown(state.counts, groupCount) };
        const [sums, counts] = doublesIn(columns);
        addByGroup(state.sums, sums, groups);
        addByGroup(state.counts, counts, groups);
      },
    },
    reversible: () => reversibleSum(average),
    finish(length) {
      const [sums, counts] = [grown(state.sums, length), grown(state.counts, length)];
      const values = average ? sums.map((sum, group) => sum / counts[group]) : sums;
      return { layout: 'float64', type: DOUBLE, length, validity: validWithAtLeast(1, counts, length), values };
    },
    bytes: () => 2 * state.sums.byteLength,
  };
}

/** Sums each 32-bit word in a double of its own, a limb, with one limb more for the last carry. */
function exactSum(given: DataType, type: DataType, finalValue?: (sum: bigint, count: number) => bigint): Accumulator {
  const width = slotsPerRow((allocate(given, 0) as Int64Vector).layout);
  let state = { limbs: new Float64Array(0), counts: new Float64Array(0) };
  const withRoom = (groupCount: number) => {
    state = { limbs: grown(state.limbs, groupCount * (width + 1)), counts: grown(state.counts, groupCount) };
    return state;
  };
  return {
    add([vector], groups, groupCount) {
      const { values } = vector as Int64Vector;
      const { limbs, counts } = withRoom(groupCount);
      for (let row = 0; row < groups.length; row++) {
        if (groups[row] === SKIPPED) continue;
        counts[groups[row]]++;
        for (let word = 0, limb = groups[row] * (width + 1); word < width; word++, limb++) {
          limbs[limb] += word === width - 1 ? values[row * width + word] : values[row * width + word] >>> 0;
          if (Math.abs(limbs[limb]) < CARRY) continue;
          limbs[limb + 1] += (Math.sign(limbs[limb]) * CARRY) / TWO_TO_32;
          limbs[limb] -= Math.sign(limbs[limb]) * CARRY;
        }
      }
    },
    partial: {
      export: (groupCount) => [
        ...doublesOf(state.counts, groupCount),
        ...doublesOf(state.limbs, groupCount, width + 1),
      ],
      merge(columns, groups, groupCount) {
        const [{ limbs, counts }, [moreCounts, ...moreLimbs]] = [withRoom(groupCount), doublesIn(columns)];
        addByGroup(counts, moreCounts, groups);
        for (let row = 0; row < groups.length; row++) {
          if (groups[row] === SKIPPED) continue;
          for (let word = 0, limb = groups[row] * (width + 1), carry = 0; word <= width; word++, limb++) {
            const sum = limbs[limb] + moreLimbs[word][row];
            const passed = word === width ? 0 : Math.trunc(sum / TWO_TO_32);
            limbs[limb] = sum - passed * TWO_TO_32 + carry;
            carry = passed;
          }
        }
      },
    },
    reversible: () => exactSum(given, type, finalValue),
    finish(groupCount) {
      const { limbs, counts } = withRoom(groupCount);
      const sums = new Float64Array(groupCount);
      for (let group = 0; group < groupCount; group++) {
        for (let word = width; word >= 0; word--) {
          const sum = sums[group] * TWO_TO_32 + limbs[group * (width + 1) + word];
          sums[group] = !finalValue && Math.abs(sum) < 2 ** 53 ? sum : Number.NaN;
        }
      }
      return fromExact(type, sums, validWithAtLeast(1, counts, groupCount), (group) => {
        const own = limbs.subarray(group * (width + 1), (group + 1) * (width + 1));
        const sum = own.reduceRight((higher, limb) => (higher << 32n) + BigInt(limb), 0n);
        return finalValue ? finalValue(sum, counts[group]) : sum;
      });
    },
    bytes: () => state.limbs.byteLength + state.counts.byteLength,
  };
}
