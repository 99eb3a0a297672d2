/** What a query leaves unread, and that leaving it never changes a result. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { World } from '../simulation/world.ts';

/** The result's first column, and the data files and bytes that were fetched for it. */
async function reading(world, sql) {
  const files = new Set();
  let bytes = 0;
  const rows = await world.sql(sql, async ({ name, args }, send) => {
    const reply = await send();
    if (/^objects\.(get|open|stream|head)/.test(name) && /\.(parquet|csv)$/.test(args[0])) files.add(args[0]);
    if (name === 'objects.get' && args[0].endsWith('.parquet')) bytes += reply.bytes.length;
    return reply;
  });
  return { values: rows.map((row) => Object.values(row)[0]), files: files.size, bytes };
}

test('only the files whose partition and statistics allow a row are opened', async () => {
  const world = new World();
  await world.sql(`CREATE TABLE t (day DATE, k INT, s STRING, x DECIMAL(5,2)) PARTITIONED BY (day) WITH ('delta.columnMapping.mode'='name');
    INSERT INTO t VALUES ('2020-01-01', 1, 'a', 1.5), ('2020-01-01', 2, 'b', 2), ('2020-02-01', 3, 'c', NULL), (NULL, 4, 'd', 4);
    INSERT INTO t VALUES ('2020-01-01', 5, 'e', 5); CREATE VIEW v AS SELECT * FROM t`);
  for (const [condition, values, files] of [
    ['month(day) = 2', [3], 1],
    ['day IS NULL OR k = 5', [4, 5], 2],
    ['k BETWEEN 2 AND 3L', [2, 3], 2],
    ["s IN ('b', 'z')", [2], 1],
    ["NOT (s < 'e')", [5], 1],
    ['x IS NULL', [3], 1],
    ['x > 4.5', [5], 1],
    ['k > (SELECT 9)', [], 0],
    ['k % 5 = 0', [5], 4],
  ]) {
    expect(await reading(world, `SELECT k FROM v WHERE ${condition} ORDER BY k`), condition).toMatchObject({
      values,
      files,
    });
  }
  expect(await reading(world, 'DELETE FROM t WHERE k = 5')).toMatchObject({ values: [1], files: 1 });
});

test("an external table's folders rule its files out", async () => {
  const world = new World();
  for (const year of [1, 2, 3]) await world.write(`in/year=${year}/a.csv`, `${year * 10}\n`);
  await world.sql("CREATE TABLE e (k INT, year INT) PARTITIONED BY (year) WITH ('format'='csv', 'path'='in')");
  expect(await reading(world, 'SELECT k FROM e WHERE year + 1 = 3 AND k > 0')).toMatchObject({
    values: [20],
    files: 1,
  });
});

test('row groups and columns are left unread, and deleted rows keep their places', async () => {
  const world = new World();
  await world.sql(`CREATE TABLE t (k INT, s STRING) WITH ('delta.enableDeletionVectors'='true');
    INSERT INTO t SELECT k, repeat(md5(string(k)), 8) FROM (SELECT explode(sequence(0, 99)) a) LATERAL VIEW explode(sequence(a * 600, a * 600 + 599)) b AS k`);
  const all = await reading(world, 'SELECT count(s) FROM t');
  expect((await reading(world, 'SELECT count(k) FROM t')).bytes).toBeLessThan(all.bytes / 4);
  await world.sql('DELETE FROM t WHERE k IN (3, 59990); UPDATE t SET s = NULL WHERE k = 59991');
  const some = await reading(world, 'SELECT k FROM t WHERE k BETWEEN 59989 AND 59992 AND s IS NOT NULL');
  expect(some.values).toEqual([59989, 59992]);
  expect(some.bytes).toBeLessThan(all.bytes / 2);
});

const LONG = 'x'.repeat(32);
const EDGES = {
  DOUBLE: ["double('NaN')", "double('-Infinity')", '-0.0D', '0D', '0.1D', '1e300'],
  FLOAT: ["float('NaN')", '0.1F', '-0.1F', '16777216F'],
  BIGINT: ['9007199254740993', '9007199254740992', '-9223372036854775808', '0'],
  'DECIMAL(38,2)': ['0.07', '-1.15', '123456789012345678901234567890.12', '123456789012345678901234567890.13'],
  STRING: [
    "''",
    "'\ufeffa'",
    "'b'",
    "'\uffff'",
    "'😀'",
    `'${LONG}'`,
    `'${LONG}a'`,
    `'${LONG}\u{10FFFF}z'`,
    "string(X'ff')",
  ],
  TIMESTAMP: [
    "TIMESTAMP '2020-01-01 00:00:00.000001'",
    "TIMESTAMP '2020-01-01'",
    "TIMESTAMP '1969-12-31 23:59:59.999999'",
  ],
};

test.each(Object.entries(EDGES))('skipping never loses a row of %s', async (type, edges) => {
  const value = fc.constantFrom('NULL', ...edges);
  const files = fc.sample(fc.array(value, { minLength: 1, maxLength: 3 }), { seed: 5, numRuns: 10 });
  const world = new World();
  await world.sql(
    `CREATE TABLE t (v ${type}); ${files.map((rows) => `INSERT INTO t VALUES (${rows.join('), (')})`).join(';')}`,
  );
  const compared = edges.flatMap((edge) => ['<', '=', '>=', '<>'].map((operator) => `v ${operator} ${edge}`));
  const conditions = [
    ...compared,
    'v IS NULL',
    'v IS NOT NULL',
    `v NOT IN (${edges.slice(1)})`,
    `v IN (${edges[0]}, NULL)`,
  ];
  const listed = (count) => conditions.map((condition, i) => `${count(condition)} AS c${i}`);
  const skipping = await world.sql(`SELECT ${listed((condition) => `(SELECT count(*) FROM t WHERE ${condition})`)}`);
  expect(skipping).toEqual(await world.sql(`SELECT ${listed((condition) => `count_if(${condition})`)} FROM t`));
});
