/** Compares every function with real Spark: on the examples that Spark prints, and on random edge values. */

import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { shortTypeName } from '../../src/engine/functions/conversions.ts';
import { ENTRIES, FUNCTIONS } from '../../src/engine/functions/registry.ts';
import { HeadraceError } from '../../src/errors.ts';
import { query, tableOf, textRows } from '../engine/query.ts';
import { KNOWN } from './known-differences.ts';
import { startSpark } from './peers/spark.ts';
import { comparer, randomExpressions } from './random-expressions.ts';

const [ROWS, PER_QUERY] = [40, 60];
/** Their values depend on the moment, or on an order that Spark does not promise. Only their types are compared. */
const UNSETTLED =
  /\b(current_\w+|now|curdate|localtimestamp)\b|(unix_timestamp|randn?|random|uuid)\(\)|SELECT (collect_set|mode)\(/;
const ZONES = ['UTC', 'America/Los_Angeles', 'Australia/Lord_Howe'];
const EXPRESSIONS_PER_ZONE = 6667;
const KIND = /\$([a-z]\w*)/gi;

const files = readdirSync(import.meta.dirname).filter((name) => name.startsWith('function-calls'));
const modules = await Promise.all(files.map((name) => import(`${import.meta.dirname}/${name}`)));
const kinds = Object.assign({}, ...modules.map((each) => each.KINDS));
const [calls, aggregates] = ['CALLS', 'AGGREGATE_CALLS'].map((key) => modules.flatMap((each) => each[key] ?? []));

const DEFINE = `
  import logging
  logging.disable(logging.ERROR)

  def answer(sql):
      try:
          frame = spark.sql(sql)
          fields = [(f.name, f.dataType.simpleString()) for f in frame.schema.fields]
          text = [f"hex(c{i})" if f[1] == "binary" else f"string(c{i})" for i, f in enumerate(fields)]
          rows = frame.toDF(*(f"c{i}" for i in range(len(fields)))).selectExpr(*text).collect()
          return [{"name": f[0], "type": f[1], "values": [row[i] for row in rows]} for i, f in enumerate(fields)]
      except Exception as error:
          return str(error)[:200]

  def examples(name):
      if not spark.catalog.functionExists(f"\`{name}\`"):
          return ""
      return "\\n".join(row[0] for row in spark.sql(f"DESCRIBE FUNCTION EXTENDED \`{name}\`").collect())
`;

let spark;
beforeAll(async () => {
  spark = await startSpark({
    'spark.sql.shuffle.partitions': '1',
    'spark.sql.leafNodeDefaultParallelism': '1',
    'spark.sql.codegen.factoryMode': 'NO_CODEGEN',
    'spark.sql.codegen.wholeStage': 'false',
    'spark.sql.adaptive.enabled': 'false',
  });
  await spark.run(DEFINE);
});
afterAll(() => spark?.stop());

async function ours(sql, tables) {
  try {
    const result = await query(sql, tables);
    const hex = (value) => value instanceof Uint8Array && Buffer.from(value).toString('hex').toUpperCase();
    return result.schema.map(({ name, type }, i) => {
      const values = textRows(result).map((row, r) => hex(result.rows[r][i]) || row[i]);
      return { name, type: shortTypeName(type), values };
    });
  } catch (error) {
    if (error instanceof HeadraceError) return error;
    throw new Error(sql, { cause: error });
  }
}

/** One list of columns, or an error, for each case. If Spark refuses a batch, halving finds which case it was. */
async function theirs(cases, tail) {
  const sql = tail === undefined ? cases[0].sql : `SELECT ${cases.map((each) => each.item).join(', ')} ${tail}`;
  const answer = cases.length <= PER_QUERY ? await spark.run('result = answer(args)', sql) : '';
  if (cases.length === 1) return [answer];
  if (typeof answer !== 'string') return answer.map((column) => [column]);
  const half = cases.length >> 1;
  return [...(await theirs(cases.slice(0, half), tail)), ...(await theirs(cases.slice(half), tail))];
}

/** Java's and V8's mathematics may differ in the last digits. */
function same(type, a, b) {
  if (a === b || a == null || b == null || !/^(double|float)$/.test(type)) return a === b;
  return Math.abs(a - b) < Math.abs(b) * (type === 'float' ? 1e-7 : 1e-13);
}

/** Groups come in no order unless one is asked for. */
function ordered(sql, columns) {
  if (!/GROUP BY/i.test(sql) || /ORDER BY/i.test(sql)) return columns;
  const textOf = (row) => JSON.stringify(columns.map(({ values }) => values[row]));
  const rows = [...columns[0].values.keys()].sort((a, b) => textOf(a).localeCompare(textOf(b)));
  return columns.map((column) => ({ ...column, values: rows.map((row) => column.values[row]) }));
}

function differences({ sql, actual: given }, answer, aspects) {
  if (typeof answer === 'string') return [`${sql}: only Spark refuses it: ${answer}`];
  const [actual, expected] = [given, answer].map((columns) => ordered(sql, columns));
  return expected.flatMap((their, i) => {
    const our = actual[i];
    const rows = UNSETTLED.test(sql) ? [] : [...their.values.keys(), their.values.length];
    const row = rows.find((each) => !same(their.type, our.values[each], their.values[each]));
    return [...aspects.map((key) => [key, our[key], their[key]]), [`row ${row}`, our.values[row], their.values[row]]]
      .filter(([, a, b]) => a !== b)
      .map(([what, a, b]) => `${sql}: ${what} is ${a}, and in Spark ${b}`);
  });
}

test("Spark's own examples give its values and types", async () => {
  const names = [...FUNCTIONS.keys()];
  const pages = await spark.run('result = [examples(name) for name in args]', names);
  const [compared, refused, covered] = [new Map(), new Set(), new Set()];
  for (const [i, page] of pages.entries()) {
    // What follows a SET needs a setting that Headrace does not have, unless it is the default.
    const usual = page.split(/> SET \S*escapedStringLiterals=true[\s\S]*?=false;/).join('');
    for (const [, sql] of usual.matchAll(/> (SELECT [\s\S]*?);[ \t]*$/gim)) {
      const actual = await ours(sql, {});
      if (actual instanceof HeadraceError) refused.add(`${sql}: ${actual.message}`);
      else {
        compared.set(sql, { sql, actual, item: sql.slice('SELECT '.length) });
        covered.add(FUNCTIONS.get(names[i]).name);
      }
    }
  }
  const found = [];
  const tailOf = ({ sql, actual }) => (actual.length > 1 || /\bFROM\b/i.test(sql) ? undefined : '');
  const plain = [...compared.values()].filter((each) => tailOf(each) === '');
  for (const [i, expected] of (await theirs(plain, '')).entries())
    found.push(...differences(plain[i], expected, ['type']));
  for (const each of compared.values()) {
    if (tailOf(each) === undefined) found.push(...differences(each, (await theirs([each]))[0], ['type']));
  }
  console.info(`${compared.size} examples compared, and ${refused.size} refused:\n${[...refused].join('\n')}`);
  const isCalled = (name) =>
    [...calls, ...aggregates].some((call) => call.startsWith(`${name}(`) || call.includes(` ${name}(`));
  expect.soft(ENTRIES.map(({ name }) => name).filter((name) => !covered.has(name) && !isCalled(name))).toEqual([]);
  expect(found).toEqual([]);
});

test('calls on random edge values give the same names, types and values', async () => {
  const columns = new Map();
  const filled = (call) => {
    const uses = {};
    return call.replace(KIND, (written, kind) => {
      if (!kinds[kind]) return written;
      uses[kind] = (uses[kind] ?? 0) + 1;
      columns.set(`${kind}_${uses[kind]}`, kinds[kind]);
      return `${kind}_${uses[kind]}`;
    });
  };
  const groups = [
    [calls.map(filled), 'FROM t'],
    [aggregates.map(filled), 'FROM t GROUP BY id % 3 ORDER BY id % 3'],
  ];
  const picks = [...columns].map(([name, { type, values }], seed) => {
    const places = fc.sample(fc.noBias(fc.nat(values.length)), { seed, numRuns: ROWS });
    const pool = [...values, 'NULL'].map((value) => `CAST(${value} AS ${type})`);
    return `array(${pool})[array(${places})[id]] AS ${name}`;
  });
  const table = `SELECT id, ${picks} FROM VALUES ${Array.from({ length: ROWS }, (_, id) => `(${id})`)} AS ids(id)`;
  await spark.run('spark.sql(args).localCheckpoint().createOrReplaceTempView("t")', table);
  const { schema, rows } = await query(table);
  const found = [];
  for (const [items, tail] of groups) {
    const cases = [];
    for (const item of items) {
      const actual = await ours(`SELECT ${item} ${tail}`, { t: tableOf(schema, rows, 17) });
      if (actual instanceof HeadraceError) found.push(`${item}: ${actual.message}`);
      else cases.push({ sql: item, item, actual });
    }
    for (const [i, expected] of (await theirs(cases, tail)).entries())
      found.push(...differences(cases[i], expected, ['name', 'type']));
  }
  expect(found).toEqual([]);
});

test.each(ZONES)('random expressions in %s give the same types and values, or both refuse them', async (zone) => {
  const compare = await comparer(spark);
  const { refused, differences } = await compare(
    randomExpressions(ZONES.indexOf(zone) + 1, EXPRESSIONS_PER_ZONE),
    zone,
  );
  expect(differences.filter((each) => !Object.values(KNOWN).some((explains) => explains(each)))).toEqual([]);
  expect(refused).toBeLessThan(EXPRESSIONS_PER_ZONE / 5);
});
