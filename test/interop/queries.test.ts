/** Runs the same SQL in Headrace and in real Spark, and compares names, types and values, or that both refuse it. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { HeadraceError } from '../../src/errors.ts';
import { query, tableOf, textRows } from '../engine/query.ts';
import { QUERY_RESULTS, SMALL_TABLES } from '../engine/query-results.ts';
import { inMemory, isOrdered, RandomQueries } from '../engine/random-queries.ts';
import { startSpark } from './peers/spark.ts';
import { EDGE_VALUES, EXPRESSIONS, QUERIES, SPARK_OVERFLOWS } from './query-cases.ts';
import { ANALYTIC_QUERIES } from './query-cases-analytic.ts';

const REFUSED = 'refused';
const PER_QUERY = 100;

/** Every value comes back as text. Java 17 does not always print a float's fewest digits, so those are read again. */
const DEFINE_ANSWER = `
  from pyspark.errors import PySparkException

  def answer(sql):
      try:
          frame = spark.sql(sql)
          fields = frame.schema.fields
          text = [f"hex(c{i})" if f.dataType.simpleString() == "binary" else f"string(c{i})" for i, f in enumerate(fields)]
          rows = frame.toDF(*(f"c{i}" for i in range(len(fields)))).selectExpr(*text).collect()
          return {"names": [f.name for f in fields], "types": [f.dataType.simpleString() for f in fields], "rows": rows}
      except PySparkException:
          return "${REFUSED}"

  import logging
  logging.disable(logging.ERROR)
  spark.sql(args).createOrReplaceTempView("t")
`;

let spark;
let tables;

beforeAll(async () => {
  spark = await startSpark({
    'spark.sql.shuffle.partitions': '1',
    'spark.sql.leafNodeDefaultParallelism': '1',
    'spark.sql.codegen.factoryMode': 'NO_CODEGEN',
    'spark.sql.codegen.wholeStage': 'false',
    'spark.sql.adaptive.enabled': 'false',
  });
  await spark.run(DEFINE_ANSWER, EDGE_VALUES);
  const { schema, rows } = await query(EDGE_VALUES);
  tables = { t: tableOf(schema, rows, 17) };
  await define(SMALL_TABLES);
});

async function define(made) {
  Object.assign(tables, await inMemory(made));
  for (const [name, { select }] of Object.entries(made))
    await spark.run('spark.sql(args[1]).createOrReplaceTempView(args[0])', [name, select]);
}

afterAll(() => spark?.stop());

function simpleString(type) {
  if (type.kind === 'decimal') return `decimal(${type.precision},${type.scale})`;
  if (type.kind === 'array') return `array<${simpleString(type.element)}>`;
  if (type.kind === 'map') return `map<${simpleString(type.key)},${simpleString(type.value)}>`;
  if (type.kind !== 'struct') return type.kind;
  return `struct<${type.fields.map((field) => `${field.name}:${simpleString(field.type)}`)}>`;
}

async function ours(sql) {
  try {
    const result = await query(sql, tables);
    const hex = (value) => value instanceof Uint8Array && Buffer.from(value).toString('hex').toUpperCase();
    const rows = textRows(result).map((row, r) => row.map((text, c) => hex(result.rows[r][c]) || text));
    return {
      names: result.schema.map(({ name }) => name),
      types: result.schema.map(({ type }) => simpleString(type)),
      rows,
    };
  } catch (error) {
    if (error instanceof HeadraceError) return REFUSED;
    throw new Error(sql, { cause: error });
  }
}

const theirs = (sql) => spark.run('result = answer(args)', sql);

function canonical(type, text) {
  if (text === null || (type !== 'float' && type !== 'double')) return text;
  const value = type === 'float' ? Math.fround(Number(text)) : Number(text);
  return Object.is(value, -0) ? '-0' : String(value);
}

function columnsOf(answer) {
  if (answer === REFUSED) return [REFUSED];
  return answer.names.map((name, i) => {
    const type = answer.types[i];
    return { name, type, values: answer.rows.map((row) => canonical(type, row[i])) };
  });
}

function difference(sql, actual, expected) {
  if (actual === REFUSED || expected === REFUSED) {
    return actual === expected ? [] : [`${sql}: only ${actual === REFUSED ? 'Headrace' : 'Spark'} refuses it`];
  }
  const rows = Array.from({ length: Math.max(actual.values.length, expected.values.length) }, (_, row) => row);
  const row = rows.find((each) => actual.values[each] !== expected.values[each]);
  return [
    ['name', actual.name, expected.name],
    ['type', actual.type, expected.type],
    [`row ${row}`, actual.values[row], expected.values[row]],
  ].flatMap(([what, our, their]) => (our === their ? [] : [`${sql}: ${what} is ${our}, and in Spark ${their}`]));
}

/** Spark takes many expressions at once. If it refuses them, halving finds which. */
async function sparkColumns(expressions) {
  const answer = await theirs(`SELECT ${expressions.join(', ')} FROM t`);
  if (answer !== REFUSED || expressions.length === 1) return columnsOf(answer);
  const half = expressions.length >> 1;
  return [...(await sparkColumns(expressions.slice(0, half))), ...(await sparkColumns(expressions.slice(half)))];
}

test.each(Object.keys(EXPRESSIONS))('%s agree with Spark', async (family) => {
  const cases = [];
  for (const sql of EXPRESSIONS[family].filter((each) => !SPARK_OVERFLOWS.includes(each)))
    cases.push({ sql, actual: columnsOf(await ours(`SELECT ${sql} FROM t`))[0] });
  const accepted = cases.filter(({ actual }) => actual !== REFUSED);
  const groups = cases.filter(({ actual }) => actual === REFUSED).map((refused) => [refused]);
  while (accepted.length > 0) groups.push(accepted.splice(0, PER_QUERY));
  const differences = [];
  for (const group of groups) {
    const expected = await sparkColumns(group.map(({ sql }) => sql));
    differences.push(...group.flatMap(({ sql, actual }, i) => difference(sql, actual, expected[i])));
  }
  expect(differences).toEqual([]);
});

test.each([
  ['queries', QUERIES],
  ['analytic queries', ANALYTIC_QUERIES],
  ['queries with known rows', QUERY_RESULTS.map(([sql]) => sql)],
])('%s agree with Spark', async (_, queries) => {
  const differences = [];
  for (const sql of queries) {
    const answers = [await ours(sql), await theirs(sql)];
    for (const { rows } of answers) if (!/ORDER BY [^)]*(\(id\) DESC)?$/.test(sql)) rows?.sort();
    const [actual, expected] = answers.map(columnsOf);
    differences.push(...expected.flatMap((column, i) => difference(sql, actual[i] ?? REFUSED, column)));
  }
  expect(differences).toEqual([]);
});

/** Spark fails inside itself on a few correlated subqueries. */
function refusedIfInJava(error) {
  if (error.message.includes('Py4JJavaError')) return REFUSED;
  throw error;
}

/** `SEEDS=30` tries more. Headrace runs a few of these queries that Spark refuses. */
test.each(Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, i) => 100 + i))(
  'random queries agree with Spark, with seed %i',
  async (seed) => {
    const random = new RandomQueries(seed, 'spark');
    await define(random.tables());
    const queries = Array.from({ length: 80 }, () => random.next()).filter((sql) => sql.length <= 900);
    let compared = 0;
    for (const sql of queries) {
      const [actual, expected] = [await ours(sql), await theirs(sql).catch(refusedIfInJava)];
      if (expected === REFUSED) continue;
      if (!isOrdered(sql)) for (const { rows } of [actual, expected]) rows?.sort();
      expect.soft(columnsOf(actual), sql).toEqual(columnsOf(expected));
      compared++;
    }
    expect(compared).toBeGreaterThan(40);
  },
);
