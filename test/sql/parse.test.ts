import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HeadraceError } from '../../src/errors.ts';
import { parseStatement } from '../../src/sql/parse.ts';

function failure(sql, origin?) {
  try {
    parseStatement(sql, origin);
  } catch (error) {
    expect(error).toBeInstanceOf(HeadraceError);
    return error;
  }
  throw new Error(`${sql} was accepted`);
}

test('CREATE TABLE takes its clauses in any order, and merges its property lists', () => {
  const statement = parseStatement(`CREATE EXTERNAL TABLE IF NOT EXISTS default.source (
    date LONG NOT NULL COMMENT 'c', \`a\`\`b\` MAP<STRING, ARRAY<STRUCT<x: DEC(8,2)>>>)
    OPTIONS (log.scan 3, __proto__ = TRUE) PARTITIONED BY (date, key REAL) STORED BY carbondata
    TBLPROPERTIES (' Format '='CSV') LOCATION 'here'`);
  expect(statement).toMatchObject({
    table: { name: 'source' },
    external: true,
    ifNotExists: true,
    columns: [{ name: 'date', type: { kind: 'bigint' }, notNull: true, comment: 'c' }, { name: 'a`b' }],
    partitionedBy: [{ name: 'date' }, { name: 'key', type: { kind: 'float' } }],
    storedAs: { name: 'carbondata' },
    location: { text: 'here' },
  });
  expect(Object.entries(statement.properties.values)).toEqual([
    ['log.scan', '3'],
    ['__proto__', 'true'],
    ['format', 'CSV'],
  ]);
  expect(statement.properties.positions.get('format')).toEqual({ line: 4, column: 20 });
});

test.each([
  [
    "START STREAM j ON TABLE sink STMPROPERTIES('a'='b') AS\n SELECT * FROM s -- c",
    { kind: 'startStream', sql: 'SELECT * FROM s' },
  ],
  ['create stream if not exists j on table t as select 1;', { kind: 'startStream', ifNotExists: true }],
  ['STOP STREAM IF EXISTS j', { kind: 'stopStream', ifExists: true, stream: { name: 'j' } }],
  ['DROP STREAM j', { kind: 'dropStream', ifExists: false }],
  ['DROP TABLE IF EXISTS t', { kind: 'dropTable', ifExists: true }],
  ['SHOW TABLES', { kind: 'showTables' }],
  ['SHOW STREAMS ON TABLE t', { kind: 'showStreams', table: { name: 't' } }],
  ['SHOW BAD RECORDS FOR STREAM j LIMIT 5', { kind: 'showBadRecords', limit: 5 }],
  ['DESC TABLE EXTENDED t', { kind: 'describeTable', extended: true }],
  ['DESCRIBE stream', { kind: 'describeTable', table: { name: 'stream' } }],
  ['DESCRIBE history', { kind: 'describeTable', table: { name: 'history' } }],
  ['DESCRIBE STREAM j', { kind: 'describeStream' }],
  ["AWAIT STREAM j TIMEOUT '5 seconds'", { kind: 'awaitStream', timeout: { text: '5 seconds' } }],
  ['INSERT INTO TABLE t (a, values) VALUES (1, 2)', { kind: 'insert', columns: [{ name: 'a' }, { name: 'values' }] }],
  ['INSERT INTO t (SELECT 1)', { kind: 'insert', columns: undefined }],
  ['CREATE TABLE t (a INT PRIMARY KEY NOT NULL, primary INT)', { primaryKey: [{ name: 'a' }] }],
  ['CREATE TABLE t (key INT, CONSTRAINT c PRIMARY KEY (key) NOT ENFORCED)', { primaryKey: [{ name: 'key' }] }],
  ['UPDATE t x SET x.a = b = 1, c = 2', { alias: { name: 'x' }, assignments: [{ value: { name: '=' } }, {}] }],
  ['VACUUM t RETAIN 0.5 HOURS DRY RUN', { kind: 'vacuum', retainHours: 0.5, dryRun: true }],
  ['ALTER TABLE t ADD (a INT, b INT)', { change: { columns: [{ name: 'a' }, { name: 'b' }] } }],
  ['SELECT 2 */* times */ 3 FROM t version', { query: { body: { from: { alias: { name: 'version' } } } } }],
  [
    "SELECT * FROM t /*+ OPTIONS ('Log.Scan'='latest') */ AS x",
    { query: { body: { from: { options: { values: { 'log.scan': 'latest' } } } } } },
  ],
  ['SET', { kind: 'set' }],
  ['SET a.B', { key: { name: 'a.B' }, value: undefined }],
  ['SET a.b = Europe/Oslo', { value: 'Europe/Oslo' }],
  ["SET 'a' = 'x y'", { key: { name: 'a' }, value: 'x y' }],
])('%s is understood', (sql, expected) => {
  expect(parseStatement(sql)).toMatchObject(expected);
});

test('most keywords can name a column', () => {
  const names = 'date time timestamp value key percent register source sink stream status end order left first comment';
  const { query } = parseStatement(`SELECT ${names.split(' ')} FROM table`);
  expect(query.body.items.map((item) => item.expression.parts[0].name)).toEqual(names.split(' '));
});

test.each([
  ['SELCT 1', 1, 'Did you mean "SELECT"?'],
  ['SELECT * FORM t', 10, 'Did you mean "FROM"?'],
  ['SELECT a FROM t WHER a = 1', 17, 'Did you mean "WHERE"?'],
  ['CREATE TABLE t (a STRNG)', 19, 'Did you mean "STRING"?'],
  ["CREATE TABLE t (a INT) TBLPROPERTES ('a'='b')", 24, 'Did you mean "TBLPROPERTIES"?'],
  ['CREATE TABLE t (a INT, A INT)', 24, 'given twice'],
  ["CREATE TABLE t WITH ('a'='1') OPTIONS (A '2')", 40, 'given twice'],
  ['CREATE TABLE t (a VARCHAR(3))', 19, 'use STRING'],
  ['CREATE TABLE t (a DECIMAL(39,2))', 19, 'precision from 1 to 38'],
  ['SHOW STREAMS [ON TABLE tableName]', 14, 'Square brackets'],
  ["SELECT 'a", 8, 'never closed'],
  ['SELECT (1', 10, 'Expected ")"'],
  ['DROP TABLE other.t', 12, 'database "other"'],
])('%s fails at column %i', (sql, column, words) => {
  expect(failure(sql)).toMatchObject({ at: { line: 1, column }, message: expect.stringContaining(words) });
});

test('positions are those of the script', () => {
  expect(failure('SELECT )', { line: 3, column: 5 }).at).toEqual({ line: 3, column: 12 });
  expect(failure('SELECT\n )', { line: 3, column: 5 }).at).toEqual({ line: 4, column: 2 });
});

test('a misplaced string is not repeated, as it may be a secret', () => {
  expect(failure("CREATE TABLE t WITH ('password'='a' 'hunter2')").message).not.toContain('hunter2');
});

test.each([
  ['WITH RECURSIVE a AS (SELECT 1) SELECT 2', 'WITH RECURSIVE'],
  ['SELECT a FROM t |> LIMIT 1', 'The pipe operator'],
  ['SELECT a FROM t WHERE a > 1 |> LIMIT 1', 'The pipe operator'],
  ["SELECT * FROM read_files('a')", 'The table function "read_files"'],
  ['SELECT * FROM t, LATERAL range(a)', 'The table function "range"'],
  ['SELECT /*+ MERGE(t) */ 1', 'The hint MERGE'],
  ['SELECT * FROM t /*+ BROADCAST(t) */', 'A hint other than OPTIONS'],
  ['ALTER TABLE t ADD PRIMARY KEY (a)', 'PRIMARY KEY'],
  ['CREATE TABLE t (a INT) AS SELECT 1', 'AS SELECT'],
])('%s is refused by name', (sql, name) => {
  expect(failure(sql)).toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining(name) });
});

test.each([
  ['parentheses', `SELECT ${'('.repeat(50_000)}1`],
  ['subqueries', 'SELECT * FROM ('.repeat(5000)],
  ['types', `SELECT 1::${'ARRAY<'.repeat(5000)}`],
  ['a sum', `SELECT 1${' + 1'.repeat(10_000)}`],
  ['NOTs', `SELECT ${'NOT '.repeat(10_000)}a`],
  ['a doubling CASE', `SELECT ${'CASE '.repeat(60)}1${' WHEN 1 THEN 1 WHEN 2 THEN 2 END'.repeat(60)}`],
  ['text', `SELECT '${'x'.repeat(2 ** 20)}'`],
])('too much of %s is refused', (_, sql) => {
  expect(failure(sql).code).toBe('LIMIT_EXCEEDED');
});

test('any run of tokens is parsed or refused with a position', () => {
  const words =
    "SELECT FROM CREATE TABLE SET CASE WHEN END AS IN NOT IS VALUES CAST INT a . , ( ) [ < > * - = :: 1 's' `` ; @";
  const statement = fc.array(fc.constantFrom(...words.split(' ')), { maxLength: 8 });
  const property = fc.property(fc.constantFrom('', 'SELECT ', 'CREATE TABLE t '), statement, (start, tokens) => {
    try {
      parseStatement(start + tokens.join(' '));
    } catch (error) {
      expect(error).toBeInstanceOf(HeadraceError);
      expect(error.at.column).toBeGreaterThan(0);
      expect(error.message).not.toContain('undefined');
    }
  });
  fc.assert(property, { seed: 1, numRuns: 600 });
});
