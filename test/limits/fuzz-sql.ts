/** SQL and YAML projects, through analysis and planning to the end of their run. */
import { readFileSync } from 'node:fs';
import { parse, stringify } from 'yaml';
import { Project } from '../flow/project.ts';
import { EDGE_VALUES, EXPRESSIONS, QUERIES } from '../interop/query-cases.ts';
import { ANALYTIC_QUERIES } from '../interop/query-cases-analytic.ts';
import { columnList, jsonLines } from '../interop/streaming-case.ts';
import AGGREGATIONS from '../interop/streaming-cases-aggregates.ts';
import EVENTS from '../interop/streaming-cases-events.ts';
import { World } from '../simulation/world.ts';
import { STATEMENTS, statementsWorld } from './every-statement.ts';
import { type Mutator, tokensOf } from './mutator.ts';
import { answerOf, settled } from './outcomes.ts';

const QUERY_TOKENS = [...QUERIES, ...ANALYTIC_QUERIES].map(tokensOf);
/** These would rightly take as long as they are told to. */
const isEndless = (sql: string) => /range \(.*\d{7}/i.test(sql);

async function overEdgeValues(valid: string[]) {
  const world = new World();
  await world.sql(`CREATE TABLE t AS ${EDGE_VALUES}`);
  const others = [...QUERY_TOKENS, ...valid.map(tokensOf)];
  return async (mutator: Mutator) => {
    const sql = mutator.sql(mutator.pick(valid), others);
    if (!isEndless(sql)) await settled(world, `${mutator.below(8) === 0 ? 'EXPLAIN ' : ''}${sql}`);
  };
}

export const queries = () => overEdgeValues([...QUERIES, ...ANALYTIC_QUERIES]);

/** Every function that there is, on arguments of every type. */
export async function functions() {
  const world = new World();
  await world.sql(`CREATE TABLE t AS ${EDGE_VALUES}`);
  const names = await world.column('SHOW FUNCTIONS');
  const operands = [...(await world.column('DESCRIBE t')), ..."s s i a NULL 0 -1 2 0.5 '' 'a' 'day' * x->x".split(' ')];
  const valid = Object.values(EXPRESSIONS).map((group) => [group].flat(2));
  return async (mutator: Mutator) => {
    const call = `${mutator.pick(names)}(${Array.from({ length: mutator.below(4) }, () => mutator.pick(operands))})`;
    const expression = mutator.below(4) === 0 ? mutator.sql(mutator.pick(mutator.pick(valid)), QUERY_TOKENS) : call;
    mutator.made = `SELECT ${expression} FROM t WHERE id % 8 = ${mutator.below(8)}`;
    await settled(world, mutator.made as string);
  };
}

export async function streams() {
  const cases = [...AGGREGATIONS, ...EVENTS].filter(({ mode }) => mode !== 'batch');
  const others = [...cases.map(({ query }) => tokensOf(query)), ...QUERY_TOKENS.slice(-40)];
  return async (mutator: Mutator) => {
    const { tables, query, batches, mode = 'append' } = mutator.pick(cases);
    const world = new World();
    for (const [name, table] of Object.entries(tables)) {
      const [time, delay] = table.watermark ?? [];
      const watermark = time ? `, WATERMARK FOR ${time} AS ${time} - INTERVAL '${delay}' SECOND` : '';
      await world.write(
        `${name}/0`,
        jsonLines(table, table.rows ?? batches[0][name])
          .join('\n')
          .concat('\n'),
      );
      await world.sql(`CREATE TABLE ${name} (${columnList(table)}${watermark}) USING json LOCATION '${name}'`);
    }
    const sql = mutator.sql(query, others);
    if (isEndless(sql)) return;
    await settled(
      world,
      `CREATE TABLE sink WITH ('streaming'='true') AS ${sql};
       START STREAM job ON TABLE sink STMPROPERTIES ('trigger'='Once', 'outputMode'='${mode}') AS ${sql}`,
    );
  };
}

/** Several run on one system, so that each meets what the others have left. AWAIT may rightly wait for ever. */
export async function statements() {
  const valid = Object.values(STATEMENTS).flat();
  const others = valid.map(tokensOf);
  return async (mutator: Mutator) => {
    const world = await statementsWorld();
    const script = Array.from({ length: 12 }, () => mutator.sql(mutator.pick(valid), others));
    for (const [i, sql] of script.entries()) {
      mutator.made = script
        .slice(0, i + 1)
        .reverse()
        .join(';\n');
      if (!/AWAIT/i.test(sql) && !isEndless(sql)) await settled(world, sql);
    }
  };
}

export async function projects() {
  const names = ['project.yml', 'job/main.yml', 'model/extremes.yml', 'model/measurements.yml'];
  const valid = Object.fromEntries(names.map((name) => [name, readFileSync(`examples/weather/${name}`, 'utf8')]));
  return async (mutator: Mutator) => {
    const name = mutator.pick(names);
    const text =
      mutator.below(2) === 0
        ? stringify(mutator.tree(parse(valid[name])))
        : Buffer.from(mutator.bytes(Buffer.from(valid[name]))).toString();
    const project = new Project({ ...valid, [name]: text });
    await answerOf(() => project.attempt('create'));
    const fault = project.world.logged.find(({ event }) => event === 'request failed');
    if (fault) throw new Error(fault.error);
  };
}
