/** APPROX_COUNT_DISTINCT, by HyperLogLog. It has Spark's hash and registers, so small counts are Spark's too. */
import { BIGINT, BINARY, DOUBLE } from '../../columns/types.ts';
import { vectorOf } from '../../columns/values.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { cast } from '../cast/cast.ts';
import { constantValue, define, type Family, numberArgument, requireOrderable } from '../functions/function.ts';
import { hashAt, xxHash64 } from '../kernels/spark-hashes.ts';
import { checkMemory } from '../memory.ts';
import { type Accumulator, aggregate, SKIPPED } from './accumulator.ts';

const SEED = 42n;
const USUAL_ERROR = 0.05;
const FEWEST_BITS = 4;
/** By the bits of the index, from 4: the count up to which empty registers give the better estimate (Heule et al.). */
const LINEAR_UP_TO = [10, 20, 40, 80, 220, 400, 900, 1800, 3100, 6500, 15500, 20000, 50000, 120000, 350000];

export const DISTINCT_ESTIMATE: Family = {
  approx_count_distinct: define(
    'approx_count_distinct(value[, error])',
    'About how many different values there are, in fixed memory. The relative error is by default 0.05.',
    {
      arity: [1, 2],
      display: ([value], name) => `${name}(${value})`,
      bind(invocation) {
        const { args, at } = invocation;
        requireOrderable(args[0].type, 'APPROX_COUNT_DISTINCT', at);
        const error = args[1]
          ? constantValue(invocation, cast(numberArgument(invocation, 1), DOUBLE), 'its error')
          : USUAL_ERROR;
        const bits = Math.ceil(2 * Math.log2(1.106 / Number(error)));
        if (!LINEAR_UP_TO[bits - FEWEST_BITS])
          throw new HeadraceError('INVALID_ARGUMENT', 'APPROX_COUNT_DISTINCT needs an error from 0.003 to 0.39.', at);
        const bound = aggregate(invocation, BIGINT, [args[0]], () => sketches(bits));
        return { ...bound, id: `${bound.id} ${bits}` };
      },
    },
  ),
};

function sketches(bits: number): Accumulator {
  const size = 2 ** bits;
  let registers = new Uint8Array(0);
  const makeRoom = (groupCount: number) => {
    if (registers.length >= groupCount * size) return;
    checkMemory(groupCount * size, 'APPROX_COUNT_DISTINCT', 'Use fewer groups, or allow a larger error.');
    const old = registers;
    registers = new Uint8Array(Math.max(groupCount * size, Math.ceil(1.5 * old.length)));
    registers.set(old);
  };
  return {
    add([vector], groups, groupCount) {
      makeRoom(groupCount);
      for (let row = 0; row < groups.length; row++) {
        if (groups[row] === SKIPPED) continue;
        const hash = hashAt(vector, row, SEED, xxHash64);
        const high = Number(BigInt.asUintN(32, hash >> 32n));
        const zeros =
          high << bits === 0 ? 32 - bits + Math.clz32(Number(BigInt.asUintN(32, hash))) : Math.clz32(high << bits);
        const at = groups[row] * size + (high >>> (32 - bits));
        registers[at] = Math.max(registers[at], zeros + 1);
      }
    },
    partial: {
      export(length) {
        makeRoom(length);
        const offsets = new Int32Array(length + 1).map((_, group) => group * size);
        return [
          { layout: 'bytes', type: BINARY, length, validity: null, offsets, data: registers.slice(0, length * size) },
        ];
      },
      merge([column], groups, groupCount) {
        makeRoom(groupCount);
        const { data, offsets } = column as BytesVector;
        for (let row = 0; row < groups.length; row++) {
          if (groups[row] === SKIPPED) continue;
          for (let from = offsets[row], at = groups[row] * size; from < offsets[row + 1]; from++, at++)
            registers[at] = Math.max(registers[at], data[from]);
        }
      },
    },
    ignoresRepeats: true,
    finish(length) {
      makeRoom(length);
      const countOf = (_: unknown, group: number) =>
        BigInt(Math.round(estimate(registers.subarray(group * size, (group + 1) * size), bits)));
      return vectorOf(BIGINT, Array.from({ length }, countOf));
    },
    bytes: () => registers.length,
  };
}

/** Where Spark corrects its bias from tables of measurements, this takes Ertl's estimator, which has none to correct. */
function estimate(registers: Uint8Array, bits: number): number {
  const size = registers.length;
  let [empty, sum] = [0, 0];
  for (const rank of registers) {
    if (rank === 0) empty++;
    else sum += 2 ** -rank;
  }
  const linear = size * Math.log(size / empty);
  if (linear <= LINEAR_UP_TO[bits - FEWEST_BITS]) return linear;
  let sigma = empty / size;
  for (let power = sigma ** 2, weight = 1; power > 1e-20; power **= 2, weight *= 2) sigma += power * weight;
  return ((0.5 / Math.LN2 / (1 + 1.079 / size)) * size * size) / (size * sigma + sum);
}
