/** INPUT_FILE_NAME, over files and Delta tables, in queries and streams. */
import { expect, test } from 'vitest';
import { ONCE } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const LAST_PART = "substring_index(input_file_name(), '/', -1)";

async function filesWorld() {
  const world = new World();
  await world.write('in/a.csv', '1\n2\n');
  await world.write('in/b c.csv', '3\n');
  await world.sql(`CREATE TABLE source (n INT) USING csv LOCATION 'in';
    CREATE TABLE sink (n INT, file STRING) STORED BY carbondata TBLPROPERTIES ('streaming'='true')`);
  return world;
}

test.each([
  [`SELECT ${LAST_PART} FROM source WHERE n > 1 ORDER BY n DESC`, ['b%20c.csv', 'a.csv']],
  [`SELECT * FROM source WHERE input_file_name() LIKE 'file:///%/in/a.csv'`, [1, 2]],
  ['SELECT count(*) FROM source GROUP BY input_file_name() ORDER BY input_file_name()', [2, 1]],
  [
    `SELECT concat(x, ${LAST_PART}) FROM (SELECT n + 1 AS m FROM source) LATERAL VIEW explode(array(m, 0)) v AS x WHERE m = 2`,
    ['2a.csv', '0a.csv'],
  ],
  ['SELECT rank() OVER (PARTITION BY input_file_name() ORDER BY n) FROM source ORDER BY n', [1, 2, 1]],
  [
    `SELECT concat(${LAST_PART}, rank() OVER (ORDER BY n DESC)) FROM source ORDER BY n`,
    ['a.csv3', 'a.csv2', 'b%20c.csv1'],
  ],
  [`SELECT (SELECT max(${LAST_PART}) FROM source)`, ['b%20c.csv']],
  ['SELECT input_file_name()', ['']],
])('%s', async (sql, expected) => {
  expect(await (await filesWorld()).column(sql)).toEqual(expected);
});

test('after a join it is refused, since a row has two files', async () => {
  const query = (await filesWorld()).sql('SELECT input_file_name() FROM source a JOIN source b USING (n)');
  await expect(query).rejects.toThrow('INPUT_FILE_NAME is not supported after a JOIN');
});

test("a stream sees its input's names, and a Delta table gives those of its data files", async () => {
  const world = await filesWorld();
  const start = (name, sink, query) =>
    world.sql(`START STREAM ${name} ON TABLE ${sink} STMPROPERTIES (${ONCE}) AS ${query}`);
  await start('first', 'sink', `SELECT n, ${LAST_PART} AS file FROM source`);
  await world.deliver();
  expect(await world.column('SELECT file FROM sink ORDER BY n')).toEqual(['a.csv', 'a.csv', 'b%20c.csv']);

  await world.sql("CREATE TABLE copy (file STRING) STORED BY carbondata TBLPROPERTIES ('streaming'='true')");
  await start('second', 'copy', 'SELECT input_file_name() AS file FROM sink');
  await world.deliver();
  const stored = world.urls('file:///state/warehouse/sink/').filter((url) => /\/sink\/[^/]+\.parquet$/.test(url));
  expect(stored).toHaveLength(1);
  expect(await world.column('SELECT DISTINCT input_file_name() FROM sink')).toEqual(stored);
  expect(await world.column('SELECT DISTINCT file FROM copy')).toEqual(stored);
});
