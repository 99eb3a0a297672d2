import fc from 'fast-check';
import { expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import { arrayOf, BIGINT, DATE, decimal, FLOAT, INT, STRING, TINYINT } from '../../src/columns/types.ts';
import { analyze } from '../../src/engine/analyze.ts';
import { planInsert } from '../../src/engine/insert.ts';
import { parseQuery, parseStatement } from '../../src/sql/parse.ts';
import { query, runPlan, tableOf, textRows } from './query.ts';

const schemaOf = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));
const PEOPLE = schemaOf({ id: INT, name: STRING, city: STRING });
const tables = {
  t: tableOf(PEOPLE, [
    [1, 'ann', 'oslo'],
    [2, 'bo', null],
    [3, 'cy', 'rome'],
    [-5, null, 'oslo'],
    [null, 'ed', null],
  ]),
};
const rowsOf = async (sql, from = tables) => textRows(await query(sql, from));

function endless(batchAt) {
  const read = { batches: 0, closed: false };
  function* batches() {
    try {
      while (true) yield batchOf(PEOPLE, batchAt(read.batches++));
    } finally {
      read.closed = true;
    }
  }
  return { read, from: { t: { schema: PEOPLE, batches: batches() } } };
}

test.each([
  ['2147483647 + 1', '-2147483648'],
  ['9223372036854775807L * 2', '-2'],
  ['1 / 0', null],
  ['-7 % 2', '-1'],
  ['1.0 / 3.0', '0.333333'],
  ["CAST(' 1.9 ' AS INT)", '1'],
  ["TRY_CAST('1.9' AS INT)", null],
  ['CAST(1e10 AS INT)', '2147483647'],
  ['round(2.675D, 2)', '2.68'],
  ["substr('a😀cd', 2, 2)", '😀c'],
  ["CAST(SUBSTR('x+0123', 2, 5) AS FLOAT) / 10", '12.3'],
  ['NULL AND false', 'false'],
  ['2 IN (1, NULL)', null],
  ["double_nan > 1e308 FROM VALUES (CAST('NaN' AS DOUBLE)) v(double_nan)", 'true'],
  ["map('a', array(1, 2))['a'][1]", '2'],
  ['current_timestamp', '2018-02-03 14:32:42.5'],
  ['current_date() + 26', '2018-03-01'],
])('%s is %s', async (expression, value) => {
  expect(await rowsOf(`SELECT ${expression}`)).toEqual([[value]]);
});

test('groups span batches, and NULL is a group', async () => {
  const sql = 'SELECT city, count(*), sum(id), max(name), first(name), last(name) FROM t GROUP BY 1 ORDER BY city';
  expect(await rowsOf(sql)).toEqual([
    [null, '2', '2', 'ed', 'bo', 'ed'],
    ['oslo', '2', '-4', 'ann', 'ann', null],
    ['rome', '1', '3', 'cy', 'cy', 'cy'],
  ]);
});

test('a scan is asked only for what the query reads, and is handed the condition', async () => {
  const { rows, requests } = await query('SELECT n FROM (SELECT name AS n, city, id FROM t) WHERE id % 2 = 1', tables);
  expect(rows).toEqual([['ann'], ['cy']]);
  expect(requests).toMatchObject([{ columns: [1], filter: { columns: [0] } }]);
  expect((await query('SELECT count(*) FROM t', tables)).requests).toEqual([{ columns: [] }]);
});

test('LIMIT ends the scan', async () => {
  const { read, from } = endless((i) => [[i, 'a', 'b']]);
  expect(await rowsOf('SELECT id FROM t LIMIT 2 OFFSET 1', from)).toEqual([['1'], ['2']]);
  expect(read).toEqual({ batches: 3, closed: true });
});

test.each(['SELECT * FROM t ORDER BY id', 'SELECT name FROM t GROUP BY name', 'SELECT count(DISTINCT name) FROM t'])(
  '%s fails once it outgrows its memory',
  async (sql) => {
    const { from } = endless((i) => [[i, `${i}`.padEnd(1 << 20), null]]);
    await expect(query(sql, from)).rejects.toMatchObject({
      code: 'LIMIT_EXCEEDED',
      message: expect.stringContaining('64 MB'),
    });
  },
);

test('ORDER BY with LIMIT holds only the top rows', async () => {
  const batches = Array.from({ length: 80 }, (_, i) => i).values();
  const table = {
    schema: PEOPLE,
    batches: {
      *[Symbol.iterator]() {
        for (const i of batches) yield batchOf(PEOPLE, [[i, ' '.repeat(1 << 20), null]]);
      },
    },
  };
  const { rows } = await query('SELECT id, name FROM t ORDER BY id DESC LIMIT 2', { t: table });
  expect(rows.map(([id]) => id)).toEqual([79, 78]);
});

test('BIGINT arithmetic, sums and order agree with BigInt', async () => {
  const near = (bits) => fc.bigInt(-3n, 3n).map((offset) => BigInt.asIntN(64, 2n ** bits + offset));
  const long = fc.oneof(
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    fc.bigInt(-(2n ** 53n), 2n ** 53n),
    ...[1n, 32n, 53n, 63n].map(near),
  );
  const wrap = (value) => BigInt.asIntN(64, value);
  const property = fc.asyncProperty(fc.array(fc.tuple(long, long), { minLength: 1 }), async (pairs) => {
    const from = { t: tableOf(schemaOf({ a: BIGINT, b: BIGINT }), pairs) };
    const expected = pairs.map(([a, b]) => [wrap(a + b), wrap(a * b), b ? a % b : null, b ? wrap(a / b) : null, a < b]);
    expect((await query('SELECT a + b, a * b, a % b, a div b, a < b FROM t', from)).rows).toEqual(expected);
    const sorted = pairs.map(([a]) => a).sort((a, b) => Number(a - b));
    expect((await query('SELECT a FROM t ORDER BY a LIMIT 3', from)).rows.flat()).toEqual(sorted.slice(0, 3));
    const totals = [wrap(sorted.reduce((a, b) => a + b)), sorted[0], BigInt(new Set(sorted).size)];
    expect((await query('SELECT sum(a), min(a), count(DISTINCT a) FROM t', from)).rows).toEqual([totals]);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('WHERE on an INT keeps the rows that its comparison is true for', async () => {
  const edges = [-(2 ** 31), -1, 0, 1, 2 ** 31 - 1];
  const from = {
    t: tableOf(
      schemaOf({ n: INT }),
      [null, ...edges].map((n) => [n]),
    ),
  };
  const signs = { '<': [-1], '<=': [-1, 0], '=': [0], '>=': [0, 1], '>': [1] };
  for (const [operator, accepted] of Object.entries(signs)) {
    for (const bound of edges) {
      const { rows } = await query(`SELECT n FROM t WHERE n ${operator} ${bound}`, from);
      expect(rows.flat()).toEqual(edges.filter((n) => accepted.includes(Math.sign(n - bound))));
    }
  }
});

test('a sum stays exact over millions of large values', async () => {
  const { schema, batches } = tableOf(schemaOf({ a: decimal(18, 0) }), Array(10_000).fill([1n - 10n ** 18n]), 10_000);
  const { rows } = await query('SELECT sum(a) FROM t', { t: { schema, batches: Array(300).fill(batches[0]) } });
  expect(rows).toEqual([[3_000_000n * (1n - 10n ** 18n)]]);
});

test('LIKE agrees with a regular expression, and does not backtrack without end', async () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
  const property = fc.asyncProperty(text('a', 'é', '😀'), text('a', 'é', '%', '_'), async (value, pattern) => {
    const expected = new RegExp(`^${pattern.replaceAll('%', '.*').replaceAll('_', '.')}$`, 'u').test(value);
    expect((await query(`SELECT '${value}' LIKE '${pattern}'`)).rows).toEqual([[expected]]);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
  expect(await rowsOf(`SELECT '${'a'.repeat(5000)}' LIKE '${'%a'.repeat(100)}b'`)).toEqual([['false']]);
});

test('long and deep statements run', async () => {
  const many = (make) => Array.from({ length: 10_000 }, (_, i) => make(i));
  const count = async (from) => (await rowsOf(`SELECT count(*) FROM ${from}`))[0][0];
  expect(await count(`t WHERE ${many((i) => `id = ${i}`).join(' OR ')}`)).toBe('3');
  expect(await count(`t WHERE id IN (${many((i) => i)})`)).toBe('3');
  expect(await count(`VALUES ${many((i) => `(${i}, 'x')`)}`)).toBe('10000');
  expect(await count(`t WHERE id${' + 1'.repeat(490)} > 490`)).toBe('3');
  expect(await count(`t WHERE ${'abs('.repeat(95)}id${')'.repeat(95)} = 5`)).toBe('1');
  expect(await count(`${'(SELECT * FROM '.repeat(95)}t${')'.repeat(95)}`)).toBe('5');
});

test('aliases that double an expression again and again are refused', async () => {
  const items = Array.from({ length: 60 }, (_, i) => `a${i} + a${i} AS a${i + 1}`);
  await expect(query(`SELECT id AS a0, ${items} FROM t`, tables)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
});

test.each([
  ['SELECT nmae FROM t', 8, 'Did you mean "name"?'],
  ['SELECT subst(name, 1) FROM t', 8, 'Did you mean "substr"?'],
  ['SELECT constructor(1)', 8, 'unknown or not supported'],
  ['SELECT length(1, 2)', 8, 'takes 1 argument, not 2'],
  ['SELECT name, count(*) FROM t', 8, 'neither in GROUP BY'],
  ['SELECT 1 FROM t WHERE max(id) > 1', 23, 'Use HAVING'],
  ['SELECT id + array(1) FROM t', 11, 'needs a number'],
  ['SELECT id FROM (SELECT id, id FROM t)', 8, 'Several columns'],
])('%s fails at column %i', async (sql, column, words) => {
  await expect(query(sql, tables)).rejects.toMatchObject({ at: { column }, message: expect.stringContaining(words) });
});

test('a plan tells its tables', () => {
  expect(parseQuery('SELECT 1 FROM (SELECT * FROM default.t)').tables).toMatchObject([{ table: { name: 't' } }]);
});

const TARGET = schemaOf({ n: TINYINT, price: decimal(4, 2), day: DATE, f: FLOAT, list: arrayOf(TINYINT) });

async function insert(rest) {
  const statement = parseStatement(`INSERT INTO target ${rest}`);
  const plan = analyze(statement.query, () => PEOPLE);
  return textRows(await runPlan(planInsert(plan, TARGET, statement.columns), tables));
}

test('INSERT casts each value by itself, and leaves unlisted columns NULL', async () => {
  expect(await insert("(day, price) VALUES ('2018-02-03', 1), (DATE '2018-02-04', '2.555')")).toEqual([
    [null, '1.00', '2018-02-03', null, null],
    [null, '2.56', '2018-02-04', null, null],
  ]);
});

test.each([
  ['(n) VALUES (1), (128)', 'Column "n": 128 does not fit TINYINT'],
  ['(n) SELECT id * 100 FROM t', 'Column "n": 200 does not fit TINYINT'],
  ['(price) VALUES (100)', '100 does not fit DECIMAL(4,2)'],
  ['(f) VALUES (1e300)', 'does not fit FLOAT'],
  ['(list) VALUES (array(1, 300))', 'Column "list": 300'],
  ["(day) VALUES ('2018-02-30')", '"2018-02-30" is not a valid DATE'],
  ['(day) VALUES (1)', 'cannot take INT'],
  ['(prise) VALUES (1)', 'Did you mean "price"?'],
  ['VALUES (1)', '1 values for 5 columns'],
])('INSERT %s is refused', async (rest, words) => {
  await expect(insert(rest)).rejects.toThrow(words);
});
