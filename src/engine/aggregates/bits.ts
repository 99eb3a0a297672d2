/** Aggregates over the bits of integers. */
import type { DataType } from '../../columns/types.ts';
import { allocate, type Int32Vector, layoutOf } from '../../columns/vector.ts';
import { integerArguments, WORD_OPERATORS } from '../functions/bitwise.ts';
import { define, type Family, type SqlFunction } from '../functions/function.ts';
import { grown } from '../kernels/key-table.ts';
import { type Accumulator, aggregate, SKIPPED, validWithAtLeast, withoutNulls } from './accumulator.ts';

const folding = (operator: keyof typeof WORD_OPERATORS): SqlFunction => ({
  arity: [1, 1],
  bind(invocation) {
    const [arg] = integerArguments(invocation);
    return aggregate(invocation, arg.type, [arg], () => folder(arg.type, WORD_OPERATORS[operator]));
  },
});

export const BITS: Family = {
  bit_and: define('bit_and(n)', 'The bits set in every row.', folding('&')),
  bit_or: define('bit_or(n)', 'The bits set in some row.', folding('|')),
  bit_xor: define('bit_xor(n)', 'The bits set in an odd number of rows.', folding('^')),
};

function folder(type: DataType, combine: (a: number, b: number) => number): Accumulator {
  const width = layoutOf(type) === 'int64' ? 2 : 1;
  let [words, counts] = [new Int32Array(0), new Float64Array(0)];
  const accumulator: Accumulator = {
    add([vector], groups, groupCount) {
      [words, counts] = [grown(words, groupCount * width), grown(counts, groupCount)];
      const { values } = vector as Int32Vector;
      for (let row = 0; row < groups.length; row++) {
        if (groups[row] === SKIPPED) continue;
        const isFirst = counts[groups[row]]++ === 0;
        for (let word = 0, at = groups[row] * width; word < width; word++, at++) {
          words[at] = isFirst ? values[row * width + word] : combine(words[at], values[row * width + word]);
        }
      }
    },
    partial: {
      export: (groupCount) => [accumulator.finish(groupCount)],
      merge: (columns, groups, groupCount) => accumulator.add(columns, withoutNulls(groups, columns[0]), groupCount),
    },
    finish(length) {
      const result = allocate(type, length, validWithAtLeast(1, counts, length)) as Int32Vector;
      result.values.set(words.subarray(0, length * width));
      return result;
    },
    bytes: () => words.byteLength + counts.byteLength,
  };
  return accumulator;
}
