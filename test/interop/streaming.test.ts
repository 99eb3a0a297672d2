/** Feeds the same batches to Headrace and to Spark, and compares their sinks after each, or that both refuse the query. */
import { beforeAll, describe, expect, test } from 'vitest';
import { forgetCachedState } from '../../src/stream/state/files.ts';
import { SqlError, World } from '../simulation/world.ts';
import { columnList, jsonLines, type StreamingCase } from './streaming-case.ts';
import { askSpark } from './streaming-spark.ts';

const files = import.meta.glob<StreamingCase[]>('./streaming-cases*.ts', { eager: true, import: 'default' });
const CASES = Object.values(files).flat();

let answers;

beforeAll(async () => {
  answers = await askSpark(CASES);
}, 600_000);

const quoted = (name) => `\`${name}\``;

async function createTables(world, { tables }: StreamingCase) {
  for (const [name, table] of Object.entries(tables)) {
    const [time, delay] = table.watermark ?? [];
    const watermark = time ? `, WATERMARK FOR ${time} AS ${time} - INTERVAL '${delay}' SECOND` : '';
    const external = table.rows ? `${name}_rows` : name;
    await world.sql(`CREATE TABLE ${external} (${columnList(table)}${watermark})
      TBLPROPERTIES ('format'='json', 'path'='${name}', 'maxFilesPerTrigger'='1')`);
    if (!table.rows) continue;
    await world.write(`${name}/rows.json`, jsonLines(table, table.rows).join('\n'), { event: false });
    await world.sql(`CREATE TABLE ${name} AS SELECT * FROM ${external}`);
  }
}

async function columnsOf(world, query) {
  const response = await world.request('/v1/sql', { method: 'POST', body: JSON.stringify({ sql: query }) });
  const { results, error } = await response.json();
  if (error) throw new SqlError(response.status, error);
  return results[0].columns;
}

/** Every streamed table gets a file, so that in a backlog they keep in step. */
async function feed(world, { tables, batches }: StreamingCase, number) {
  world.now += 1000;
  for (const [name, table] of Object.entries(tables).filter(([, { rows }]) => !rows)) {
    const text = `${jsonLines(table, batches[number][name]).join('\n')}\n`;
    await world.write(`${name}/${number}.json`, text, { event: false, modified: world.now - 60_000 });
  }
}

/** As Spark's answer. With `cold`, no function finds any state cached. */
async function ours(each: StreamingCase, cold = false) {
  const { query, mode = 'append', key, batches, backlog } = each;
  const world = new World();
  if (cold) {
    // At every request, since one function may run several batches.
    world.intercept = (_, send) => {
      forgetCachedState();
      return send();
    };
  }
  await createTables(world, each);
  const columns = await columnsOf(world, query);
  const names = columns.map(({ name }) => name);
  const positions = names.map((_, i) => `c${i}`);
  const asText = positions.map((name) => `string(${name}) AS ${name}`);
  const read = async (from) => (await world.sql(`SELECT ${asText} FROM ${from} AS t(${positions})`)).map(Object.values);
  const atOnce = backlog || mode === 'batch';
  if (atOnce) for (const number of batches.keys()) await feed(world, each, number);
  if (mode === 'batch') return { names, outputs: [await read(`(${query})`)] };

  const primaryKey = key ? `, PRIMARY KEY (${key.map(quoted)}) NOT ENFORCED` : '';
  await world.sql(`CREATE TABLE sink (${columns.map(({ name, type }) => `${quoted(name)} ${type}`)}${primaryKey})
    TBLPROPERTIES ('streaming'='true')`);
  await world.sql(`START STREAM s ON TABLE sink
    STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds', 'outputMode'='${mode}') AS ${query}`);
  const outputs = [];
  for (const number of atOnce ? [undefined] : batches.keys()) {
    if (number !== undefined) await feed(world, each, number);
    await world.sql('AWAIT STREAM s');
    outputs.push(await read('sink'));
  }
  return { names, outputs };
}

/** Spark's sink has every update, and ours the last for each key. */
function comparable({ names, outputs }, key?: string[]) {
  const keyOf = (row) => JSON.stringify(key.map((name) => row[names.indexOf(name)]));
  const latest = (rows) => (key ? [...new Map(rows.map((row) => [keyOf(row), row])).values()] : rows);
  const lines = (rows) => latest(rows).map((row) => JSON.stringify(row));
  return { names, outputs: outputs.map((rows) => lines(rows).sort()) };
}

describe.each(CASES.map((each, index) => [each.name, each, index]))('%s', (_, each: StreamingCase, index: number) => {
  if (each.refused) {
    test('is refused, as in Spark', async () => {
      expect(answers[index]).toHaveProperty('refusal');
      await expect(ours(each)).rejects.toThrow(each.refused);
    });
    return;
  }
  test("gives Spark's rows", async () => {
    expect(answers[index].refusal).toBeUndefined();
    expect(answers[index].outputs.flat()).not.toEqual([]);
    expect(comparable(await ours(each), each.key)).toEqual(comparable(answers[index], each.key));
  });
  if (each.mode === 'batch') return;
  test('gives them when every function is a fresh one', async () => {
    expect(comparable(await ours(each, true), each.key)).toEqual(comparable(answers[index], each.key));
  });
});
