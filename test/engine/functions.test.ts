import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { functionsPage, PAGE_PATH } from '../../build/functions-page.ts';
import { rowsOf } from '../../src/columns/batch.ts';
import { ENTRIES, FUNCTIONS } from '../../src/engine/functions/registry.ts';
import { parseStatement } from '../../src/sql/parse.ts';
import { describeFunction, showFunctions } from '../../src/statements/show-functions.ts';
import { KNOWN } from '../interop/known-differences.ts';
import { query } from './query.ts';

test('the manual lists the functions there are', async () => {
  await expect(functionsPage()).toMatchFileSnapshot(PAGE_PATH);
});

test('no two functions share a name', () => {
  expect(ENTRIES.flatMap(({ name, aliases }) => [name, ...aliases])).toEqual([...FUNCTIONS.keys()]);
});

test('SHOW FUNCTIONS takes a pattern, and DESCRIBE FUNCTION an alias', () => {
  const rows = (run, sql) => run(parseStatement(sql)).batches.flatMap(rowsOf);
  expect(rows(showFunctions, "SHOW FUNCTIONS LIKE '*PAD|md5'").flat()).toEqual(['lpad', 'md5', 'rpad']);
  expect(rows(describeFunction, 'DESC FUNCTION UCASE')[0].slice(0, 3)).toEqual(['upper', 'Strings', 'upper(text)']);
});

test('a pattern that would backtrack for ever ends', async () => {
  expect((await query("SELECT repeat('a', 5000) RLIKE '^(a+)+[bc]'")).rows).toEqual([[false]]);
});

test.each([
  ["repeat('ab', 2000000000)", '64 MB'],
  ["lpad('a', 2000000000, 'b')", '64 MB'],
  ["replace(space(20000), ' ', space(20000))", '64 MB'],
  ['levenshtein(space(40000), space(40000))', 'billion steps'],
  ["'a' RLIKE 'a(?=b)'", 'lookaround'],
  ["'a' RLIKE r'(a)\\1'", 'backreference'],
  ["'a' RLIKE '[a'", 'unfinished'],
  ["format_string('%d', 'a')", "'%d' for STRING"],
  ['abs(1) FILTER (WHERE true)', 'no aggregate'],
])('%s is refused', (call, reason) => expect(query(`SELECT ${call}`)).rejects.toThrow(reason));

test('the manual lists each difference that the comparison with Spark allows', () => {
  const manual = readFileSync('docs/expressions.md', 'utf8').replaceAll('`', '').toLowerCase();
  expect(Object.keys(KNOWN).filter((name) => !manual.includes(`- ${name.toLowerCase()}`))).toEqual([]);
});
