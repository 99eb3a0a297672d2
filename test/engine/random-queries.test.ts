/**
 * A random query gives the same rows however it is run: optimized or not, over any kind of table, and as a stream.
 * `SEEDS=100` tries more.
 */
import { expect, test } from 'vitest';
import { batchOf } from '../../src/columns/batch.ts';
import { rewrite } from '../../src/engine/expression.ts';
import { mapExpressions, mapInputs } from '../../src/engine/plan.ts';
import { HeadraceError } from '../../src/errors.ts';
import { ParquetWriter } from '../../src/formats/parquet/writer.ts';
import { World } from '../simulation/world.ts';
import { planOf, query, runPlan, textRows } from './query.ts';
import { inMemory, isOrdered, RandomQueries } from './random-queries.ts';
import { MemoryStream } from './streaming/memory-stream.ts';

const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, i) => i + 1);

/** Thirds do not add up to the same last digit in every order. */
const rounded = (text) => text.replace(/\d+\.\d{12,}/g, (digits) => String(Number(Number(digits).toPrecision(10))));

function comparable(sql, rows) {
  const lines = rows.map((row) => rounded(JSON.stringify(row)));
  return isOrdered(sql) ? lines : lines.sort();
}

function unlessRefused(make) {
  try {
    return make();
  } catch (error) {
    if (error instanceof HeadraceError) return undefined;
    throw error;
  }
}

/** The optimizer does not look inside an operator of a stream. */
function sealed(plan) {
  const inExpression = (expression) =>
    rewrite(expression, (part) => {
      if (!part.subquery) return undefined;
      const subquery = { ...part.subquery, plan: sealed(part.subquery.plan) };
      return { ...part, args: part.args.map(inExpression), subquery };
    });
  const inPlan = (each) => mapExpressions(mapInputs(each, inPlan), inExpression);
  return { kind: 'streaming', inputs: [inPlan(plan)], schema: plan.schema, run: ([rows]) => rows };
}

test.each(SEEDS)('the optimizer changes no result, with seed %i', async (seed) => {
  const random = new RandomQueries(seed);
  const tables = await inMemory(random.tables());
  let withRows = 0;
  for (let i = 0; i < 150; i++) {
    const sql = random.next();
    const plan = unlessRefused(() => planOf(sql, tables));
    if (!plan) continue;
    const [actual, expected] = [await runPlan(plan, tables), await runPlan(sealed(plan), tables)];
    expect.soft(comparable(sql, textRows(actual)), sql).toEqual(comparable(sql, textRows(expected)));
    if (expected.rows.length > 0) withRows++;
  }
  expect(withRows).toBeGreaterThan(50);
});

/** Each makes the table `name` with the rows of `table`, in files so small that statistics often rule one out. */
const STORES = {
  async partitioned(world, name, { columns, rows }, random) {
    const key = random.pick(columns.filter((column) => !/^[lu] /.test(column))).split(' ')[0];
    await world.sql(`CREATE TABLE ${name} (${columns}) PARTITIONED BY (${key});
      INSERT INTO ${name} VALUES ${rows.slice(0, 4)}; INSERT INTO ${name} VALUES ${rows.slice(4)}`);
  },
  async withDeletedRows(world, name, { columns, rows }, random) {
    await world.sql(`CREATE TABLE all_${name} (${columns}, gone BOOLEAN) WITH ('delta.enableDeletionVectors'='true')`);
    const marked = (row, gone) => `${row.slice(0, -1)}, ${gone})`;
    for (let at = 0; at < rows.length; at += 2) {
      const kept = rows.slice(at, at + 2).map((row) => marked(row, false));
      await world.sql(
        `INSERT INTO all_${name} VALUES ${kept.toSpliced(random.below(3), 0, marked(random.pick(rows), true))}`,
      );
    }
    await world.sql(
      `DELETE FROM all_${name} WHERE gone; CREATE VIEW ${name} AS SELECT * EXCEPT (gone) FROM all_${name}`,
    );
  },
  async rowGroups(world, name, { columns, select }) {
    const { schema, rows } = await query(select);
    const writer = new ParquetWriter(schema);
    for (let at = 0; at < rows.length; at += 2) {
      writer.write(batchOf(schema, rows.slice(at, at + 2)));
      writer.writeGroup();
    }
    await world.write(`${name}/rows.parquet`, writer.finish().bytes, { event: false });
    await world.sql(`CREATE TABLE ${name} (${columns}) WITH ('format'='parquet', 'path'='${name}')`);
  },
  async folders(world, name, { columns, select }, random) {
    const key = random.pick(columns.filter((column) => /^[knhsdp] /.test(column))).split(' ')[0];
    await world.sql(`CREATE TABLE ${name} (${columns}) PARTITIONED BY (${key})
      WITH ('format'='${name === 'c' ? 'csv' : 'parquet'}', 'path'='${name}', 'streaming'='true'); INSERT INTO ${name} ${select}`);
  },
};

test.each(SEEDS.flatMap((seed) => Object.keys(STORES).map((store, i) => [store, seed * 10 + i])))(
  'tables that are stored (%s) give the rows that VALUES gives, with seed %i',
  async (store, seed) => {
    const random = new RandomQueries(seed);
    const [tables, stored, plain] = [random.tables(), new World(), new World()];
    for (const [name, table] of Object.entries(tables)) {
      await STORES[store](stored, name, table, random);
      await plain.sql(`CREATE VIEW ${name} AS ${table.select}`);
    }
    const held = await inMemory(tables);
    for (let i = 0; i < 15; i++) {
      const sql = random.next();
      if (sql.length > 1000 || !unlessRefused(() => planOf(sql, held))) continue;
      const asked = i % 5 === 0 ? `CREATE OR REPLACE VIEW v AS ${sql}; SELECT * FROM v` : sql;
      expect.soft(comparable(sql, await stored.sql(asked)), sql).toEqual(comparable(sql, await plain.sql(sql)));
    }
  },
);

/** The rows as changes, among others that come and later go. */
function withPassingRows(rows, random) {
  const changes = rows.map((row) => ['+I', ...row]);
  for (let i = 0; i < 4; i++) {
    const row = rows[0].map((_, column) => random.pick(rows)[column]);
    const at = random.below(changes.length);
    changes.splice(at, 0, ['+I', ...row]);
    changes.splice(at + 1 + random.below(changes.length - at), 0, ['-D', ...row]);
  }
  return changes;
}

/** What a sink holds after these batches. */
function finalRows({ rows: form, traits, plan: { schema } }, batches) {
  const asText = (rows) => textRows({ schema, rows });
  if (form === 'whole') return asText(batches.at(-1));
  if (form === 'appends') return asText(batches.flat());
  if (form === 'upserts') {
    const keyOf = (row) => JSON.stringify(row.filter((_, column) => traits[column].group !== undefined));
    return [...new Map(asText(batches.flat()).map((row) => [keyOf(row), row])).values()];
  }
  const held = [];
  for (const change of batches.flat()) {
    const [row] = asText([change.slice(-schema.length)]);
    const goes = change.length > schema.length && change[0].startsWith('-');
    const at = goes && held.findIndex((each) => rounded(JSON.stringify(each)) === rounded(JSON.stringify(row)));
    if (goes && at >= 0) held.splice(at, 1);
    else held.push(goes ? ['never came', ...row] : row);
  }
  return held;
}

/** Upserts need the whole key, and leave in place a group's last row that passed a condition. */
const endsAsBatch = (sql, { rows, traits, groupedBy }) =>
  rows !== 'upserts' ||
  (!/HAVING|SELECT.*SELECT/.test(sql) && groupedBy.every((_, i) => traits.some(({ group }) => group === i)));

test.each(SEEDS)("a stream ends with the batch query's rows however its input is cut, with seed %i", async (seed) => {
  const random = new RandomQueries(seed, 'stream');
  const tables = await inMemory(random.tables());
  const forms = new Set();
  for (let i = 0; i < 300; i++) {
    const sql = random.next();
    const [name, retracts] = [/FROM ([abc]) /.exec(sql)[1], random.below(2) === 0];
    const inputs = { ...tables, [name]: { schema: tables[name].schema, retracts } };
    const mode = / GROUP BY |(count|sum|min|max)\(/.test(sql) ? random.pick(['update', 'complete']) : 'update';
    const stream = unlessRefused(() => new MemoryStream(sql, inputs, mode));
    if (!stream || !endsAsBatch(sql, stream.planned)) continue;
    const waiting = retracts ? withPassingRows(tables[name].rows, random) : [...tables[name].rows];
    const batches = [];
    while (waiting.length > 0) batches.push(await stream.feed({ [name]: waiting.splice(0, 1 + random.below(6)) }));
    const [actual, expected] = [finalRows(stream.planned, batches), textRows(await query(sql, tables))];
    expect.soft(comparable(sql, actual), `${mode}, ${stream.planned.rows}: ${sql}`).toEqual(comparable(sql, expected));
    forms.add(stream.planned.rows);
  }
  expect([...forms]).toEqual(expect.arrayContaining(['appends', 'changes', 'whole']));
});
