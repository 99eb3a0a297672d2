/** Random numbers and ids. With a seed, the numbers are those of Spark's first partition. */
import { type DataType, DOUBLE, STRING } from '../../columns/types.ts';
import { utf8 } from '../../columns/values.ts';
import type { Position } from '../../errors.ts';
import type { Bound, Kernel } from '../expression.ts';
import { doubles } from '../kernels/rows.ts';
import { murmur3 } from '../kernels/spark-hashes.ts';
import { constantValue, define, type Family, type Invocation, mismatch, type SqlFunction } from './function.ts';

const UUID_LENGTH = 36;
/** That of Scala's `MurmurHash3.bytesHash`, which Spark scrambles a seed with. */
const SCRAMBLE = 0x3c074a61;

type Generator = () => number;

const numbers = (shape: (uniform: Generator) => Generator): SqlFunction => ({
  arity: [0, 1],
  bind(invocation) {
    const seed = seedOf(invocation);
    const next = shape(seed === undefined ? Math.random : xorShift(seed));
    return volatile(invocation, DOUBLE, (_, length) => {
      const values = new Float64Array(length);
      for (let row = 0; row < length; row++) values[row] = next();
      return doubles(values);
    });
  },
});

export const RANDOM: Family = {
  rand: define(
    'rand([seed])',
    'A random number from 0 up to 1. With a seed, each query or batch has the same run of them.',
    numbers((uniform) => uniform),
    'random',
  ),
  randn: define('randn([seed])', 'A random number from the standard normal distribution.', numbers(gaussian)),
  uuid: define('uuid()', 'A random UUID, of version 4.', {
    arity: [0, 0],
    bind: (invocation) =>
      volatile(invocation, STRING, (_, length) => {
        const offsets = new Int32Array(length + 1).map((_, row) => row * UUID_LENGTH);
        const data = utf8(Array.from({ length }, () => crypto.randomUUID()).join(''));
        return { layout: 'bytes', type: STRING, length, validity: null, offsets, data };
      }),
  }),
};

/** By the position's object, since all the calls in a view share one line and column. */
const callNumbers = new WeakMap<Position, number>();
let calls = 0;

/** It is never folded, and is the same only as itself bound again, as in a named window that is used twice. */
function volatile({ name, at }: Invocation, type: DataType, kernel: Kernel): Bound {
  if (!callNumbers.has(at)) callNumbers.set(at, calls++);
  return { kind: 'call', id: `${name} ${callNumbers.get(at)}`, type, args: [], kernel, volatile: true };
}

function seedOf(invocation: Invocation): bigint | undefined {
  const [seed] = invocation.args;
  if (!seed) return undefined;
  if (!['int', 'bigint', 'void'].includes(seed.type.kind)) throw mismatch(invocation, 'an INT or BIGINT as its seed');
  return BigInt(String(constantValue(invocation, seed, 'its seed') ?? 0));
}

/** Spark's XORShiftRandom, on two words so that it needs no BigInt. */
function xorShift(seed: bigint): Generator {
  const bytes = new DataView(new ArrayBuffer(8));
  bytes.setBigInt64(0, seed);
  let low = murmur3(bytes, SCRAMBLE);
  let high = murmur3(bytes, low);
  const bits = (count: number) => {
    high ^= (high << 21) | (low >>> 11);
    low ^= low << 21;
    low ^= high >>> 3;
    high ^= (high << 4) | (low >>> 28);
    low ^= low << 4;
    return low & ((1 << count) - 1);
  };
  return () => (bits(26) * 2 ** 27 + bits(27)) / 2 ** 53;
}

/** The polar method, which gives two numbers at a time, as in Java. */
function gaussian(uniform: Generator): Generator {
  let spare = Number.NaN;
  return () => {
    let value = spare;
    spare = Number.NaN;
    while (Number.isNaN(value)) {
      const x = 2 * uniform() - 1;
      const y = 2 * uniform() - 1;
      const square = x * x + y * y;
      if (square >= 1 || square === 0) continue;
      const factor = Math.sqrt((-2 * Math.log(square)) / square);
      value = x * factor;
      spare = y * factor;
    }
    return value;
  };
}
