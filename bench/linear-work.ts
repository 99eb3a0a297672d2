/** Work that grows along one dimension. The first value of each result is its size, which shows that all was done. */
import { MemoryKeyValueStore, MemoryObjectStore } from '../test/simulation/memory-platform.ts';
import { platformOf, runSql } from './in-process.ts';

interface Work {
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
  readonly sql: string;
}

export interface Growth {
  readonly name: string;
  /** The larger of the two that are compared. */
  readonly size: number;
  work(size: number): Work;
}

const list = (count: number, item: (i: number) => string | number, separator = ', ') =>
  Array.from({ length: count }, (_, i) => item(i)).join(separator);
const columns = (count: number) => list(count, (i) => `c${i} INT`);
const numbers = (count: number) => list(count, (i) => i);

export const over = (format: string, schema: string, options = '') =>
  `CREATE TABLE t (${schema}) WITH ('format'='${format}', 'path'='s3://landing/t' ${options})`;

const inFiles = (name: string, size: number, work: Growth['work']): Growth => ({ name, size, work });
const inSql = (name: string, size: number, sql: (n: number) => string) => inFiles(name, size, (n) => ({ sql: sql(n) }));

export const GROWTHS: readonly Growth[] = [
  inFiles('rows of CSV, through a table', 1_000_000, (n) => ({
    files: { f: list(n, (i) => `${i},row ${i}`, '\n') },
    sql: `${over('csv', 'n INT, s STRING')}; CREATE TABLE u AS SELECT * FROM t; SELECT count(s) FROM u`,
  })),
  inSql(
    'rows sorted',
    1_000_000,
    (n) => `SELECT count(*) FROM (SELECT id FROM range(${n}) ORDER BY hash(id) OFFSET 0)`,
  ),
  inSql('groups', 500_000, (n) => `SELECT sum(c) FROM (SELECT count(*) AS c FROM range(${n}) GROUP BY id)`),
  inSql('rows joined', 500_000, (n) => `SELECT count(*) FROM range(${n}) a JOIN range(${n}) b USING (id)`),
  inSql('keys merged', 200_000, (n) => {
    const insert = `INSERT INTO u SELECT id, id FROM range(${n})`;
    return `CREATE TABLE u (k BIGINT, v BIGINT, PRIMARY KEY (k)); ${insert}; ${insert}; SELECT count(*) FROM u`;
  }),
  inFiles('columns of CSV, with a header', 4000, (n) => ({
    files: { f: `${list(n, (i) => `c${i}`, ',')}\n${list(n, (i) => n - i, ',')}\n` },
    sql: `${over('csv', columns(n), ", 'header'='true'")}; SELECT * FROM t`,
  })),
  inFiles('columns of JSON', 4000, (n) => ({
    files: { f: `{${list(n, (i) => `"c${n - 1 - i}": ${i + 1}`)}}\n` },
    sql: `${over('json', columns(n))}; SELECT ${list(n, (i) => `c${i}`)} FROM t`,
  })),
  inSql('columns of a table', 4000, (n) => {
    const insert = `INSERT INTO u (${list(n, (i) => `c${i}`)}) VALUES (${list(n, (i) => n - i)})`;
    return `CREATE TABLE u (${columns(n)}); ${insert}; SELECT * FROM u`;
  }),
  inSql('aggregates', 4000, (n) => `SELECT ${list(n, (i) => `max(id + ${n - i})`)} FROM range(1)`),
  inSql('keys of GROUP BY', 2000, (n) => {
    const keys = list(n, (i) => `id + ${n - i}`);
    return `SELECT ${keys} FROM range(1) GROUP BY ${keys}`;
  }),
  inSql(
    'fields of a struct',
    4000,
    (n) => `SELECT s.f0, s FROM (SELECT named_struct(${list(n, (i) => `'f${i}', ${n - i}`)}) AS s)`,
  ),
  inSql('characters of a literal', 1_000_000, (n) => `SELECT length('${'é'.repeat(n)}')`),
  inSql('statements', 2000, (n) => list(n, (i) => `SELECT ${i + 1}`, ';\n')),
  inSql('rows of VALUES', 30_000, (n) => `SELECT count(*) FROM VALUES ${list(n, (i) => `(${i}, 'a')`)}`),
  inSql('items of IN', 50_000, (n) => `SELECT count(*) FROM range(${n}) WHERE id IN (${numbers(n)})`),
  inSql(
    'terms of OR',
    10_000,
    (n) => `SELECT max(id) FROM range(${n}, ${n + 1}) WHERE ${list(n, (i) => `id = ${i + 1}`, ' OR ')}`,
  ),
  inSql(
    'arms of CASE',
    10_000,
    (n) => `SELECT CASE ${list(n, (i) => `WHEN id = ${n - 1 - i} THEN ${i + 1}`, ' ')} END FROM range(1)`,
  ),
  inSql('arms of UNION ALL', 100, (n) => `SELECT count(*) FROM (${list(n, (i) => `SELECT ${i}`, ' UNION ALL ')})`),
  inSql(
    'tables joined',
    100,
    (n) => `SELECT id + ${n} FROM range(1) ${list(n, (i) => `JOIN range(1) t${i} USING (id)`, ' ')}`,
  ),
  inSql('operators in a chain', 500, (n) => `SELECT id${' + 1'.repeat(n)} FROM range(1)`),
  inSql('nested calls', 100, (n) => `SELECT ${'abs('.repeat(0.9 * n)}id + ${n}${')'.repeat(0.9 * n)} FROM range(1)`),
  inSql(
    'nested subqueries',
    100,
    (n) => `${'SELECT id + 2 AS id FROM ('.repeat(n / 2)}SELECT * FROM range(1)${')'.repeat(n / 2)}`,
  ),
  inSql(
    'partitions',
    2000,
    (n) => `CREATE TABLE u PARTITIONED BY (p) AS SELECT 1 AS n, id AS p FROM range(${n}); SELECT sum(n) FROM u`,
  ),
  inSql('commits', 500, (n) => `CREATE TABLE u (n INT); ${'INSERT INTO u VALUES (1);'.repeat(n)} SELECT sum(n) FROM u`),
  inFiles('files', 5000, (n) => ({
    files: Object.fromEntries(Array.from({ length: n }, (_, i) => [i, '1\n'])),
    sql: `${over('csv', 'n INT')}; SELECT sum(n) FROM t`,
  })),
  inFiles('levels of JSON', 400, (n) => ({
    files: { f: `{"a": ${'{"a": ['.repeat(n / 2)}${']}'.repeat(n / 2)}, "n": ${n}}\n`.repeat(2000) },
    sql: `${over('json', 'n INT, a STRING')}; SELECT max(n), max(a) FROM t`,
  })),
  inFiles('bytes in one line', 10_000_000, (n) => ({
    files: { f: `"${'x'.repeat(n)}"\n` },
    sql: `${over('csv', 's STRING')}; SELECT length(s) FROM t`,
  })),
  inSql(
    'characters under a regular expression',
    1_000_000,
    (n) => `SELECT if(repeat('a', ${n}) RLIKE '^(a+)+b', 0, ${n})`,
  ),
];

/** Of the processor. */
export async function secondsAt({ name, work }: Omit<Growth, 'size'>, size: number): Promise<number> {
  const { files = {}, sql } = work(size);
  const platform = platformOf({
    objects: new MemoryObjectStore(),
    items: new MemoryKeyValueStore(),
    queue: { send: async () => {} },
    clock: { now: Date.now, sleep: async () => {} },
  });
  for (const [path, content] of Object.entries(files))
    await platform.objects.put(`s3://landing/t/${path}`, typeof content === 'string' ? Buffer.from(content) : content);
  const before = process.cpuUsage();
  const [[answer]] = await runSql(platform, sql);
  const { user, system } = process.cpuUsage(before);
  if (answer !== size) throw new Error(`${size} ${name} gave ${answer}.`);
  return (user + system) / 1e6;
}
