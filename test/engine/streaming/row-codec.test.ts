import fc from 'fast-check';
import { expect, test } from 'vitest';
import { batchOf, rowsOf, takeRows } from '../../../src/columns/batch.ts';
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
} from '../../../src/columns/types.ts';
import { valueAt, vectorOf } from '../../../src/columns/values.ts';
import { decodeRows, encodeKeys, encodeRows } from '../../../src/engine/streaming/row-codec.ts';

const hex = (rows) => Array.from({ length: rows.length }, (_, row) => Buffer.from(valueAt(rows, row)).toString('hex'));
const orNull = (values) => fc.option(values, { freq: 4 });
const PAIR = structOf([
  { name: 'a', type: STRING },
  { name: 'b', type: arrayOf(INT) },
]);
const pairs = orNull(fc.tuple(orNull(fc.string()), orNull(fc.array(orNull(fc.integer())))));
const COLUMNS = [
  [BOOLEAN, orNull(fc.boolean())],
  [BIGINT, orNull(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n))],
  [decimal(38, 2), orNull(fc.bigInt(-(10n ** 37n), 10n ** 37n))],
  [FLOAT, orNull(fc.float())],
  [DOUBLE, orNull(fc.double())],
  [STRING, orNull(fc.string({ maxLength: 300, size: 'max' }))],
  [PAIR, pairs],
  [arrayOf(PAIR), orNull(fc.array(pairs, { maxLength: 3 }))],
  [mapOf(INT, STRING), orNull(fc.array(fc.tuple(fc.integer(), orNull(fc.string())), { maxLength: 3 }))],
];
const SCHEMA = COLUMNS.map(([type]) => ({ name: '', type }));
const TYPES = COLUMNS.map(([type]) => type);

test('rows of every layout come back as they were, and their bytes do not depend on their neighbours', () => {
  const property = fc.property(fc.array(fc.tuple(...COLUMNS.map(([, values]) => values)), { minLength: 1 }), (rows) => {
    const batch = batchOf(SCHEMA, rows);
    const encoded = encodeRows(batch.columns, batch.length);
    expect(rowsOf({ length: batch.length, columns: decodeRows(TYPES, encoded) })).toEqual(rows);
    expect(hex(encodeRows(takeRows(batch, Int32Array.of(rows.length - 1)).columns, 1))).toEqual(hex(encoded).slice(-1));
  });
  fc.assert(property, { seed: 5, numRuns: 60 });
});

test('the stored bytes are those that the format describes', () => {
  const schema = [INT, STRING, BOOLEAN, arrayOf(STRING), BIGINT].map((type) => ({ name: '', type }));
  const { columns } = batchOf(schema, [[258, 'ab', true, ['c', null], null]]);
  expect(hex(encodeRows(columns, 1))).toEqual([['0102010000', '036162', '0101', '03', '0263', '00', '00'].join('')]);
});

test('equal keys have equal bytes, and an absent row decodes as NULLs', () => {
  const values = new Float64Array(4);
  values[1] = -0;
  new Int32Array(values.buffer).set([1, 0x7ff80000, 7, -1], 4);
  const doubles = { layout: 'float64', type: DOUBLE, length: 4, validity: null, values };
  const [zero, minusZero, nan, otherNan] = hex(encodeKeys([doubles], 4));
  expect([minusZero, otherNan]).toEqual([zero, nan]);
  expect(rowsOf({ length: 1, columns: decodeRows([INT, PAIR], vectorOf(BINARY, [null])) })).toEqual([[null, null]]);
});
