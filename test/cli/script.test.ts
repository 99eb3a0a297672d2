import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { History } from '../../src/cli/history.ts';
import { decodeScript, hideSecrets } from '../../src/cli/script.ts';
import { excerpt } from '../../src/cli/script-places.ts';

const SQL = "SELECT 'é😀'";

test.each([
  ['UTF-8', Buffer.from(SQL)],
  ['UTF-8 with a mark', Buffer.from(`\uFEFF${SQL}`)],
  ['UTF-16LE', Buffer.from(SQL, 'utf16le')],
  ['UTF-16LE with a mark', Buffer.from(`\uFEFF${SQL}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(SQL, 'utf16le').swap16()],
  ['UTF-16BE with a mark', Buffer.from(`\uFEFF${SQL}`, 'utf16le').swap16()],
])('a script may be %s', (_, bytes) => {
  expect(decodeScript('a.sql', bytes).text).toBe(SQL);
});

test('a script in another encoding is refused, naming the line', () => {
  const bytes = Buffer.from("SELECT 1;\r\nSELECT 'é'", 'latin1');
  expect(() => decodeScript('a.sql', bytes)).toThrow('a.sql line 2 is not valid UTF-8');
});

test('the caret allows for tabs and wide characters', () => {
  const text = "SELECT 1;\r\n\t'東😀', oops\r\n";
  expect(excerpt({ text }, { line: 2, column: 8 })).toBe("    '東😀', oops\n            ^");
});

test('a very long line is cut around the caret', () => {
  const [line, caret] = excerpt({ text: `${'a'.repeat(5000)}!${'b'.repeat(5000)}` }, { line: 1, column: 5001 }).split(
    '\n',
  );
  expect(line.length).toBeLessThan(140);
  expect(line[caret.indexOf('^')]).toBe('!');
});

test.each([
  "WITH ('sasl.password' = 'hunter2', 'a' = 'kept')",
  "OPTIONS (\"fs.s3a.secret.key\" 'hunter2', a 'kept')",
  "('properties.sasl.jaas.config'=\n'Module password=\"hunter2\";', 'kept')",
  "('password'='it''s hunter2') kept",
  'SET fs.s3a.access.key=hunter2; kept',
  "LOCATION 's3://me:hunter2@kept/a'",
])('the secret in %j is hidden, and nothing moves', (sql) => {
  const hidden = hideSecrets(sql);
  expect(hidden).not.toContain('hunter2');
  expect(hidden.indexOf('kept')).toBe(sql.indexOf('kept'));
});

test('history joins lines only where that is safe, keeps secrets off the disk, and is private', () => {
  const folder = mkdtempSync(join(tmpdir(), 'headrace-history-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'state/history');
  const history = new History(path);
  history.add(["SELECT '--'", '  FROM t;']);
  history.add(['SELECT 1 -- one', ', 2;']);
  history.add(["SELECT 'a", "b';"]);
  history.add(["CREATE TABLE t (a INT) WITH ('password' =", "'hunter2');"]);
  expect(history.entries[0]).toContain('hunter2');
  expect(readFileSync(path, 'utf8')).not.toContain('hunter2');
  expect(new History(path).entries).toEqual(["b';", "SELECT 'a", ', 2;', 'SELECT 1 -- one', "SELECT '--' FROM t;"]);
  expect(statSync(path).mode & 0o777).toBe(0o600);
});
