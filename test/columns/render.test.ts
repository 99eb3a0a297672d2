import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDate, formatDecimal, formatFloat, valueToJson, valueToText } from '../../src/columns/render.ts';
import {
  arrayOf,
  BIGINT,
  BINARY,
  DOUBLE,
  decimal,
  FLOAT,
  INT,
  mapOf,
  STRING,
  structOf,
  TIMESTAMP,
} from '../../src/columns/types.ts';

const POINT = structOf([
  { name: '__proto__', type: INT },
  { name: 'tags', type: arrayOf(STRING) },
]);

test.each([
  [DOUBLE, 1e10, '1.0E10', '1.0E10'],
  [DOUBLE, 9999999, '9999999.0', '9999999.0'],
  [DOUBLE, 0.00012, '1.2E-4', '1.2E-4'],
  [DOUBLE, Number.MIN_VALUE, '4.9E-324', '4.9E-324'],
  [DOUBLE, -0, '-0.0', '-0.0'],
  [DOUBLE, Number.NEGATIVE_INFINITY, '-Infinity', '"-Infinity"'],
  [FLOAT, Math.fround(0.1), '0.1', '0.1'],
  [FLOAT, Number.NaN, 'NaN', '"NaN"'],
  [BIGINT, 2n ** 63n - 1n, '9223372036854775807', '9223372036854775807'],
  [decimal(8, 2), -5n, '-0.05', '"-0.05"'],
  [TIMESTAMP, 1517668362500000n, '2018-02-03 14:32:42.5', '"2018-02-03 14:32:42.5"'],
  [TIMESTAMP, -1n, '1969-12-31 23:59:59.999999', '"1969-12-31 23:59:59.999999"'],
  [BINARY, Uint8Array.of(104, 105), 'hi', '"aGk="'],
  [mapOf(INT, STRING), [[1, 'a"']], '{1 -> a"}', '{"1":"a\\""}'],
  [POINT, [1, ['a', null]], '{1, [a, null]}', '{"__proto__":1,"tags":["a",null]}'],
])('a value is rendered as Spark casts it, and as JSON (%#)', (type, value, text, json) => {
  expect([valueToText(type, value), valueToJson(type, value)]).toEqual([text, json]);
});

test('formatDecimal never uses an exponent', () => {
  expect(formatDecimal(1n, 10)).toBe('0.0000000001');
});

test('a FLOAT reads back as itself', () => {
  fc.assert(
    fc.property(fc.float(), (value) => Object.is(Math.fround(Number(formatFloat(value))), value)),
    { seed: 1 },
  );
});

test('dates agree with ISO 8601', () => {
  const iso = (days) => new Date(days * 86_400_000).toISOString().slice(0, 10);
  fc.assert(
    fc.property(fc.integer({ min: -719_528, max: 2_932_896 }), (days) => formatDate(days) === iso(days)),
    { seed: 1 },
  );
  expect([formatDate(2_932_897), formatDate(-719_529)]).toEqual(['+10000-01-01', '-0001-12-31']);
});
