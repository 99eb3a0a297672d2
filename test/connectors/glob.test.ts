import { expect, test } from 'vitest';
import { globMatcher } from '../../src/connectors/files/glob.ts';

// As Hadoop's `FileSystem.globStatus` documents them, and `**` as in a shell.
test.each([
  ['*.csv', ['a.csv', 'a\nb.csv'], ['a.csvx', 'x/a.csv', 'aXcsv']],
  ['?.csv', ['é.csv', '😀.csv'], ['ab.csv', '/.csv']],
  ['* (1).csv', ['sales (1).csv'], ['sales 1.csv']],
  ['[a-c]+', ['b+'], ['bb', 'd+']],
  ['[!x]', ['y', '!'], ['x', '/']],
  ['[^-x]', ['y', 'A'], ['x', '-', '/']],
  ['[a\\-c\\]]', ['-', ']'], ['b']],
  ['copy[1]', ['copy1', 'copy[1]'], ['copy2']],
  ['{a,b{c,d}}|$', ['a|$', 'bd|$'], ['a', 'b|$']],
  ['{a}', ['a', '{a}'], ['b']],
  ['{1..3}', ['2'], ['4']],
  ['{a,[b', ['{a,[b'], ['a']],
  ['"*"\\*', ['"a"*'], ['"a"b']],
  ['a/**/b', ['a/b', 'a/x/y/b'], ['a/xb', 'ab']],
  ['a**b', ['axb'], ['a/b']],
])('the glob %j', (glob, taken, left) => {
  expect([...taken, ...left].filter(globMatcher(glob))).toEqual(taken);
});

test.each([
  [`${'*a'.repeat(100)}b`, 'a'.repeat(255)],
  [`${'**/a/'.repeat(100)}b`, 'a/'.repeat(500)],
  [`${'{a,a,}'.repeat(200)}b`, 'a'.repeat(200)],
])('a glob that is made to backtrack gives its answer (%#)', (glob, path) => {
  expect([path, `${path}b`].map(globMatcher(glob))).toEqual([false, true]);
});

test('a range that runs backwards is refused', () => {
  expect(() => globMatcher('[z-a]')).toThrow(/runs backwards/);
});
