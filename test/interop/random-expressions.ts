/** Makes seeded random expressions over columns of edge values, and finds where Spark and Headrace part on them. */
import fc from 'fast-check';
import { valueToText } from '../../src/columns/render.ts';
import { requireZone } from '../../src/columns/text/zone.ts';
import { shortTypeName } from '../../src/engine/functions/conversions.ts';
import { inZone } from '../../src/engine/session-zone.ts';
import { HeadraceError } from '../../src/errors.ts';
import { planOf, query, runPlan, tableOf } from '../engine/query.ts';
import { COLUMNS, UNIONS } from './expression-columns.ts';
import { CHOICES, FORMS } from './expression-forms.ts';

const [ROWS, PER_SELECT, PER_REQUEST, MAX_DEPTH] = [16, 50, 500, 3];
/** How often an argument is of any kind at all, which tries implicit casts and refusals. */
const STRAY = 0.03;

/**
 * Over rows that it holds itself, Spark computes a projection while it plans, and starts no job. PySpark takes longer
 * to translate an error than Spark does to find it, so errors are taken as they come from Java.
 */
const DEFINE = `
  import py4j.java_gateway, py4j.protocol

  def select(items):
      try:
          inner = spark.sql("SELECT " + ", ".join(f"{item} AS c{i}" for i, item in enumerate(items)) + " FROM edges")
          types = [field.dataType.simpleString() for field in inner.schema.fields]
          texts = [f"hex(c{i})" if kind == "binary" else f"string(c{i})" for i, kind in enumerate(types)]
          frame = inner._jdf.selectExpr(spark._jvm.PythonUtils.toSeq([f"to_json(array({', '.join(texts)}))"]))
          rows = [row[0] for row in json.loads(frame.collectAsList().toString())]
          return [{"type": kind, "values": [row[i] for row in rows]} for i, kind in enumerate(types)]
      except py4j.protocol.Py4JJavaError as error:
          if len(items) == 1:
              return [{"error": error.java_exception.toString()[:300]}]
          return select(items[: len(items) // 2]) + select(items[len(items) // 2 :])

  def select_all(zone, groups):
      translating = py4j.java_gateway.get_return_value
      py4j.java_gateway.get_return_value = py4j.protocol.get_return_value
      spark.conf.set("spark.sql.session.timeZone", zone)
      try:
          return [answer for items in groups for answer in select(items)]
      finally:
          py4j.java_gateway.get_return_value = translating
          spark.conf.set("spark.sql.session.timeZone", "UTC")

  import json
  spark.sql(args).createOrReplaceTempView("edges")
`;

/** Numbers from 0 up to 1. */
function numbers(seed, count) {
  return fc.sample(fc.noBias(fc.nat(2 ** 30 - 1)), { seed, numRuns: count }).map((each) => each / 2 ** 30);
}

/** Each has its `sql`, and its `parts` that are not bare columns. */
export function randomExpressions(seed, count) {
  const stock = numbers(seed, 40 * count);
  const random = () => stock.pop();
  const pick = (items) => items[Math.floor(random() * items.length)];
  function make(wanted, depth) {
    const kind = UNIONS[wanted] ? pick(UNIONS[wanted]) : wanted;
    if (!FORMS[kind] || depth === MAX_DEPTH || (depth > 0 && random() < 0.35 + 0.2 * depth))
      return { sql: `${pick(COLUMNS.filter((column) => column[1] === kind))[0]}${pick([1, 2])}` };
    const parts = [];
    const sql = pick(random() < 0.12 ? CHOICES : FORMS[kind]).replace(/\$([a-z]+)/g, (_, name) => {
      const own = name === 'same' ? kind : name;
      const part = make((FORMS[own] || UNIONS[own]) && random() < STRAY ? 'any' : own, depth + 1);
      if (part.parts) parts.push(part);
      return part.sql;
    });
    return { sql, parts };
  }
  const kinds = Object.entries(FORMS).flatMap(([kind, forms]) => forms.map(() => kind));
  const made = new Map();
  while (made.size < count) {
    const expression = make(pick(kinds), 0);
    made.set(expression.sql, expression);
  }
  return [...made.values()];
}

/** Two columns of each type. Each has all its values, as far as the rows go, in an order of its own. */
function tableSql() {
  const columns = [1, 2].flatMap((copy) =>
    COLUMNS.map(([name, , type, values], i) => {
      const pool = ['NULL', ...(copy === 1 ? values : values.toReversed())];
      const keys = numbers(2 * i + copy, ROWS);
      const order = [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
      return { name: `${name}${copy}`, cells: order.map((at) => `CAST(${pool[at % pool.length]} AS ${type})`) };
    }),
  );
  const rows = Array.from({ length: ROWS }, (_, row) => `(${columns.map(({ cells }) => cells[row])})`);
  return `SELECT * FROM VALUES ${rows} AS edges(${columns.map(({ name }) => name)})`;
}

/** Gives the function that compares expressions in a time zone. */
export async function comparer(spark) {
  const sql = tableSql();
  await spark.run(DEFINE, sql);
  const { schema, rows } = await query(sql);
  const tables = { edges: tableOf(schema, rows, ROWS) };

  async function ours(item, zone) {
    try {
      const result = await runPlan(
        inZone(zone, () => planOf(`SELECT ${item} AS c FROM edges`, tables)),
        tables,
      );
      const [{ type }] = result.schema;
      const text = (value) =>
        type.kind === 'binary' ? Buffer.from(value).toString('hex').toUpperCase() : valueToText(type, value, zone);
      return { type: shortTypeName(type), values: result.rows.map(([value]) => (value === null ? null : text(value))) };
    } catch (error) {
      if (error instanceof HeadraceError) return { error: error.message };
      throw new Error(item, { cause: error });
    }
  }

  /** Spark works on one request while the next is prepared. What we refuse it is asked alone. */
  async function answer(expressions, zone, answers) {
    const requests = [];
    for (let at = 0; at < expressions.length; at += PER_REQUEST) {
      const items = expressions.slice(at, at + PER_REQUEST).map((each) => each.sql);
      for (const item of items) answers.set(item, { ours: await ours(item, requireZone(zone)) });
      const [taken, refused] = [false, true].map((wanted) =>
        items.filter((item) => 'error' in answers.get(item).ours === wanted),
      );
      const groups = refused.map((item) => [item]);
      while (taken.length > 0) groups.push(taken.splice(0, PER_SELECT));
      const keep = (results) =>
        groups.flat().map((item, i) => Object.assign(answers.get(item), { theirs: results[i] }));
      requests.push(spark.run('result = select_all(*args)', [zone, groups]).then(keep));
      await new Promise(setImmediate);
    }
    await Promise.all(requests);
  }

  return async (expressions, zone) => {
    const answers = new Map();
    const isAnswered = ({ sql }) => answers.has(sql);
    const differing = [];
    for (let level = expressions; level.length > 0; ) {
      await answer(
        level.filter((each) => !isAnswered(each)),
        zone,
        answers,
      );
      const found = level.filter((each) => differencesOf(answers.get(each.sql)).length > 0);
      differing.push(...found);
      level = found.flatMap((each) => each.parts);
    }
    const refused = expressions.filter((each) => 'error' in answers.get(each.sql).ours).length;
    return { refused, differences: differing.flatMap((each) => ownDifferences(each, answers)) };
  };
}

/** With no `row`, the expression as a whole differs: in its type, or in that only one engine refuses it. */
function differencesOf({ ours, theirs }) {
  if (ours.error && theirs.error) return [];
  if (ours.type !== theirs.type) return [{ ours: ours.error ?? ours.type, theirs: theirs.error ?? theirs.type }];
  return ours.values.flatMap((value, row) =>
    value === theirs.values[row] ? [] : [{ row, type: ours.type, ours: value, theirs: theirs.values[row] }],
  );
}

/** Leaves out what follows from a difference in an argument, which is reported for that argument. */
function ownDifferences({ sql, parts }, answers) {
  const inherited = parts.flatMap((part) => differencesOf(answers.get(part.sql)));
  const follows = ({ row }) =>
    inherited.some((each) => each.row === row || each.row === undefined || row === undefined);
  const partErrors = parts.flatMap((part) => answers.get(part.sql).ours.error ?? []);
  const given = (row) =>
    parts.flatMap((part) => answers.get(part.sql).ours.values?.filter((_, at) => at === (row ?? at)) ?? []);
  return differencesOf(answers.get(sql))
    .filter((difference) => !follows(difference))
    .map((difference) => ({ sql, ...difference, given: given(difference.row), partErrors }));
}
