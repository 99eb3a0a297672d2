import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { concat } from '../../src/columns/concat.ts';
import { take } from '../../src/columns/take.ts';
import {
  arrayOf,
  BIGINT,
  BINARY,
  BOOLEAN,
  DOUBLE,
  decimal,
  FLOAT,
  INT,
  mapOf,
  STRING,
  structOf,
} from '../../src/columns/types.ts';
import { valuesOf, vectorOf } from '../../src/columns/values.ts';

const text = fc.string({ unit: 'grapheme', maxLength: 30 });
const PAIR = structOf([
  { name: 'a', type: INT },
  { name: 'b', type: arrayOf(STRING) },
]);

describe.each([
  [BOOLEAN, fc.boolean()],
  [INT, fc.integer()],
  [FLOAT, fc.float()],
  [DOUBLE, fc.double()],
  [BIGINT, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
  [decimal(38, 0), fc.bigInt(1n - 10n ** 38n, 10n ** 38n - 1n)],
  [STRING, text],
  [BINARY, fc.uint8Array()],
  [arrayOf(arrayOf(INT)), fc.array(fc.option(fc.array(fc.integer())))],
  [mapOf(STRING, INT), fc.array(fc.tuple(text, fc.option(fc.integer())))],
  [PAIR, fc.tuple(fc.option(fc.integer()), fc.option(fc.array(text)))],
])('vectors of $kind', (type, value) => {
  const values = fc.array(fc.option(value), { maxLength: 20 });
  const check = (property) => fc.assert(property, { seed: 1, numRuns: 30 });

  test('give back their values', () => {
    check(fc.property(values, (given) => void expect(valuesOf(vectorOf(type, given))).toEqual(given)));
  });

  test('give the rows that are taken', () => {
    check(
      fc.property(values, fc.array(fc.nat()), (given, picks) => {
        const rows = given.length === 0 ? [] : picks.map((pick) => pick % given.length);
        expect(valuesOf(take(vectorOf(type, given), Int32Array.from(rows)))).toEqual(rows.map((row) => given[row]));
      }),
    );
  });

  test('join end to end', () => {
    check(
      fc.property(fc.array(values, { maxLength: 4 }), (parts) => {
        expect(
          valuesOf(
            concat(
              type,
              parts.map((part) => vectorOf(type, part)),
            ),
          ),
        ).toEqual(parts.flat());
      }),
    );
  });
});
