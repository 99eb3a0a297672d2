import { expect, test } from 'vitest';
import { parseDuration } from '../../src/sql/duration.ts';
import { isComplete, splitStatements } from '../../src/sql/split.ts';

const texts = (script) => splitStatements(script).map(({ sql }) => sql);

test('a semicolon in quotes, backticks or comments ends nothing', () => {
  const first = String.raw`SELECT ';', "\";", 'a'';', r'\', /* ; /* ; */ ; */ 1 AS ${'`;`'}`;
  expect(texts(`${first}; -- ;\n SELECT 2`)).toEqual([first, 'SELECT 2']);
});

test('pieces with no statement are dropped, and an open quote runs to the end', () => {
  expect(texts(' ;; -- a\n /* b */ ;')).toEqual([]);
  expect(texts("SELECT 'a; b")).toEqual(["SELECT 'a; b"]);
});

test('origins count lines and characters past a BOM and CRLF', () => {
  expect(splitStatements("\uFEFFSELECT '😀'; SET;\r\n\r\n  SET").map(({ origin }) => origin)).toEqual([
    { line: 1, column: 1 },
    { line: 1, column: 13 },
    { line: 3, column: 3 },
  ]);
});

test('input is complete once it ends with a top-level semicolon', () => {
  expect(['SELECT 1;', 'SELECT 1; -- done'].map(isComplete)).toEqual([true, true]);
  expect(['', 'SELECT 1', "SELECT ';", 'SELECT 1 -- ;', 'SET; SET', 'SET; /*'].filter(isComplete)).toEqual([]);
});

test('durations are read as Spark spells them', () => {
  const spellings = ['1 seconds', '500 milliseconds', '1 minute 30 seconds', 'INTERVAL 2 hours', '0', '10s', '5 min'];
  expect(spellings.map(parseDuration)).toEqual([1000, 500, 90_000, 7_200_000, 0, 10_000, 300_000]);
  for (const text of ['', '5', '-1 seconds', '1 month', 'soon', '1 second!'])
    expect(parseDuration(text)).toBeUndefined();
});
