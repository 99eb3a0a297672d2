import { expect, test } from 'vitest';
import { didYouMean, nearestAdvice } from '../../src/errors.ts';
import { Options } from '../../src/options.ts';

const optionsOf = (values) => new Options(values, 'table "t"', new Map([['heder', { line: 2, column: 3 }]]));

test('options are read whatever the case of their name, or under an alias', () => {
  const options = optionsOf({ maxbytes: '10mb', sep: ';', header: ' TRUE ', mode: 'Fast', files: '3' });
  expect(options.byteSize('maxBytes')).toBe(10 * 2 ** 20);
  expect(options.text('delimiter', 'sep')).toBe(';');
  expect(options.flag('header')).toBe(true);
  expect(options.choice('mode', ['FAST', 'SLOW'])).toBe('FAST');
  expect(options.positiveInteger('files')).toBe(3);
  expect(options.text('constructor')).toBeUndefined();
  expect(() => options.refuseUnknown()).not.toThrow();
});

test('an option that nobody reads is refused with its place and the nearest name, but not its value', () => {
  const options = optionsOf({ heder: 'secret' });
  options.flag('header');
  const message = `Option 'heder' of table "t" is not supported. Did you mean "header"?`;
  expect(() => options.refuseUnknown()).toThrow(expect.objectContaining({ message, at: { line: 2, column: 3 } }));
});

test('a name is suggested only if it resembles the one given, and a project is told the nearest anyway', () => {
  const known = ['quote', 'dateFormat', 'log.scan', 'n'];
  for (const name of ['mode', 'latestFirst', 'x']) expect(didYouMean(name, known)).toBe('');
  const slips = { qoute: 'quote', DATE_FORMAT: 'dateFormat', scan: 'log.scan', nn: 'n' };
  for (const [slip, meant] of Object.entries(slips)) expect(didYouMean(slip, known)).toBe(` Did you mean "${meant}"?`);
  expect(nearestAdvice('mode', known)).toBe(' The nearest valid name is "quote".');
});

test('missing, malformed and conflicting values are refused', () => {
  const options = optionsOf({ a: '0', b: 'x' });
  expect(() => options.required('path', 'data')).toThrow("Add 'path'='data'");
  expect(() => options.positiveInteger('a')).toThrow('above 0');
  expect(() => options.byteSize('b')).toThrow('must be a size');
  expect(() => options.flag('b')).toThrow('one of true, false');
  expect(() => options.text('a', 'b')).toThrow('disagrees');
});
