import fc from 'fast-check';
import { expect, test } from 'vitest';
import { civilFromDays, daysFromCivil } from '../../src/columns/text/calendar.ts';
import { parseValue } from '../../src/columns/text/parse.ts';
import { patternParser } from '../../src/columns/text/pattern-parser.ts';
import * as T from '../../src/columns/types.ts';
import { utf8 } from '../../src/columns/values.ts';
import { wordsToBigInt } from '../../src/columns/words.ts';

const check = (...property) => fc.assert(fc.property(...property), { seed: 1, numRuns: 3000 });
const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`), { size: 'max' });
const micros = (iso, extra = 0n) => BigInt(Date.parse(iso)) * 1000n + extra;

test('integers are exact up to the limits of their type', () => {
  for (const [type, bits] of [
    [T.TINYINT, 8n],
    [T.SMALLINT, 16n],
    [T.INT, 32n],
    [T.BIGINT, 64n],
  ]) {
    check(fc.bigInt(-(1n << bits), 1n << bits), (value) => {
      const fits = BigInt.asIntN(Number(bits), value) === value;
      expect(parseValue(type, ` ${value} `)?.toString()).toBe(fits ? `${value}` : undefined);
    });
  }
  expect(parseValue(T.BIGINT, '-9223372036854775808')).toBe(-(2n ** 63n));
  expect(parseValue(T.BIGINT, '9223372036854775808')).toBeUndefined();
});

test('doubles round as the language does', () => {
  check(fc.double(), (value) => Object.is(parseValue(T.DOUBLE, `${value}`), Number(`${value}`)));
  check(digits(12), digits(14), fc.constantFrom('', '', 'e-5', 'E+12', 'e-320'), (whole, fraction, exponent) => {
    const text = `-${whole}.${fraction}${exponent}`;
    expect(parseValue(T.DOUBLE, text)).toBe(Number(text));
  });
  expect(parseValue(T.DOUBLE, '9007199254740993')).toBe(9007199254740992);
});

test('a float is rounded once', () => {
  expect(parseValue(T.FLOAT, '16777217')).toBe(16777216);
  expect(parseValue(T.FLOAT, '16777217.0000000000001')).toBe(16777218);
  expect(parseValue(T.FLOAT, '-16777218.9999999999999')).toBe(-16777218);
});

test('decimals round half up and keep within their precision', () => {
  check(digits(24), digits(12), fc.integer({ min: 6, max: 38 }), fc.nat(6), fc.boolean(), (a, b, p, s, minus) => {
    const unit = 10n ** BigInt(b.length);
    const size = (BigInt(a + b) * 10n ** BigInt(s) + unit / 2n) / unit;
    const expected = size >= 10n ** BigInt(p) ? undefined : minus ? -size : size;
    expect(parseValue(T.decimal(p, s), `${minus ? '-' : ''}${a}.${b}`)).toBe(expected);
    expect(parseValue(T.decimal(p, s), `${minus ? '-' : ''}${a}${b}e-${b.length}`)).toBe(expected);
  });
  expect(parseValue(T.decimal(3, 1), '99.95')).toBeUndefined();
  expect(parseValue(T.decimal(3, 1), '0e999999999999')).toBe(0n);
});

test.each(['', ' ', '-', '.', '1,5', '1e', '1 2', '0x10', '1.2.3', '--1'])('%j is no number', (text) => {
  for (const type of [T.INT, T.BIGINT, T.FLOAT, T.DOUBLE, T.decimal(9, 2)]) {
    expect(parseValue(type, text)).toBeUndefined();
  }
});

test('dates and timestamps agree with Date', () => {
  check(fc.date({ noInvalidDate: true }), (date) => {
    const days = Math.floor(date.getTime() / 864e5);
    const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
    expect(civilFromDays(days)).toEqual({ year, month, day });
    expect(daysFromCivil(year, month, day)).toBe(days);
    expect(parseValue(T.DATE, date.toISOString())).toBe(days);
    expect(parseValue(T.TIMESTAMP, date.toISOString())).toBe(BigInt(date.getTime()) * 1000n);
  });
});

test.each([
  ['1969-12-31 23:59:59', micros('1969-12-31T23:59:59Z')],
  ['2020-1-2 3:4', micros('2020-01-02T03:04:00Z')],
  ['2020-01-02T03:04:05.1234567+05:30', micros('2020-01-02T03:04:05.123+05:30', 456n)],
  ['2020-01-02 03:04:05 UTC-0800', micros('2020-01-02T03:04:05-08:00')],
  ['2021-03-14 02:30:00 America/New_York', micros('2021-03-14T02:30:00-05:00')],
  ['2021-11-07 01:30:00 America/New_York', micros('2021-11-07T01:30:00-04:00')],
  ['2021-11-07 02:30:00 America/New_York', micros('2021-11-07T02:30:00-05:00')],
  ['2021-02-30 00:00:00', undefined],
  ['2021-02-03 24:00:00', undefined],
  ['2021-02-03 04:00:00 Mars/Base', undefined],
  ['43831', undefined],
])('timestamp %s', (text, expected) => expect(parseValue(T.TIMESTAMP, text)).toBe(expected));

test.each([
  ['dd/MM/yyyy HH:mm', '03/02/2021 04:05', micros('2021-02-03T04:05:00Z')],
  ['d MMM yy h:mm a', '3 FEB 21 12:05 am', micros('2021-02-03T00:05:00Z')],
  ['yyyyMMddHmmss', '2021020340506', micros('2021-02-03T04:05:06Z')],
  ["yyyy-MM-dd'T'HH:mm[:ss[.SSS]][XXX]", '2021-02-03T04:05:06.5-01:00', micros('2021-02-03T05:05:06.500Z')],
  ["yyyy-MM-dd'T'HH:mm[:ss[.SSS]][XXX]", '2021-02-03T04:05', micros('2021-02-03T04:05:00Z')],
  ['yyyy-DDD', '2020-366', micros('2020-12-31T00:00:00Z')],
  ['MM-dd-yyyy', '02-30-2021', undefined],
  ['MM-dd-yyyy', '02-03-2021 extra', undefined],
])('pattern %s reads %s', (pattern, text, expected) => {
  const out = new Int32Array(2);
  const valid = patternParser(pattern, 'timestamp')(utf8(text), 0, text.length, out, 0);
  expect(valid ? wordsToBigInt(out, 0, 2) : undefined).toBe(expected);
});

test('a pattern that is unsupported or plainly mistaken is refused', () => {
  expect(() => patternParser('YYYY-MM-dd', 'date')).toThrow(/"YYYY".*Write y/);
  expect(() => patternParser('yyyy-mm-dd', 'date')).toThrow(/Write M/);
  expect(() => patternParser('yyyy-MM-DD', 'date')).toThrow(/Write d/);
});
