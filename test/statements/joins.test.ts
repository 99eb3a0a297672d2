import { describe, expect, test } from 'vitest';
import { follow } from '../simulation/follower.ts';
import { CONTINUOUS, landed, lines, numbersWorld, range } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const start = (query: string, sink = 'sink') =>
  `START STREAM job ON TABLE ${sink} STMPROPERTIES (${CONTINUOUS}) AS ${query}`;
const TENS = 'SELECT m AS n FROM source JOIN dim USING (n)';

async function withDim(config = {}) {
  const world = await numbersWorld('', new World(config));
  await world.sql(`CREATE TABLE dim (spare INT, n INT, m INT) WITH ('streaming'='true');
    INSERT INTO dim VALUES (0, 1, 10), (0, 2, 20)`);
  return world;
}

async function arrive(world: World, name: string, values: number[]) {
  await world.write(`in/${name}.csv`, lines(values));
  await world.deliver();
  return landed(world);
}

describe('a stream joined to a table', () => {
  test('meets the current version, keeps the table from being dropped, and resumes', async () => {
    const world = await withDim();
    await world.sql(start(TENS));
    expect(await arrive(world, 'a', [1, 3])).toEqual([10]);
    await world.sql('INSERT INTO dim VALUES (0, 3, 30)');
    expect(await arrive(world, 'b', [3])).toEqual([10, 30]);
    expect(await world.sql('SHOW STREAMS')).toMatchObject([{ Source: 'source', status: 'Started' }]);
    await expect(world.sql('DROP TABLE dim')).rejects.toThrow('STOP STREAM job first');
    await world.sql(`STOP STREAM job; DROP TABLE dim; CREATE TABLE dim AS SELECT 7 AS m, 1 AS n; ${start(TENS)}`);
    expect(await arrive(world, 'c', [1])).toEqual([7, 10, 30]);
  });

  test.each([
    ['SELECT coalesce(m, n) AS n FROM dim RIGHT JOIN source USING (n)', [3, 10]],
    ['SELECT s.n + m AS n FROM dim d, source s WHERE d.n < s.n', [13, 23]],
    ['SELECT n FROM source ANTI JOIN dim USING (n)', [3]],
    ['SELECT n FROM source ANTI JOIN dim VERSION AS OF 0 USING (n)', [1, 3]],
    ['WITH top AS (SELECT max(m) AS m FROM dim) SELECT n + m AS n FROM top, source', [21, 23]],
    ['SELECT n FROM source WHERE n IN (SELECT n FROM dim)', [1]],
    ['SELECT explode(array(n, -n)) AS n FROM source', [-3, -1, 1, 3]],
  ])('%s', async (query, rows) => {
    const world = await withDim();
    await world.sql(start(query));
    expect(await arrive(world, 'a', [1, 3])).toEqual(rows);
  });

  test.each([
    ['SELECT n FROM source FULL JOIN dim USING (n)', 'FULL JOIN with the streamed table on its left'],
    ['SELECT n FROM source RIGHT JOIN dim USING (n)', 'RIGHT JOIN with the streamed table on its left'],
    ['SELECT n FROM dim LEFT JOIN source USING (n)', 'LEFT JOIN with the streamed table on its right'],
    ['SELECT n FROM dim SEMI JOIN source USING (n)', 'SEMI JOIN with the streamed table on its right'],
    ['SELECT n FROM source UNION ALL SELECT n FROM dim', 'UNION of a stream and rows that do not stream'],
    ['SELECT n FROM source EXCEPT SELECT n FROM dim', 'EXCEPT is not supported in a stream'],
    ['SELECT n FROM dim WHERE n IN (SELECT n FROM source)', 'reads the streamed table'],
  ])('refuses %s', async (query, message) => {
    await expect((await withDim()).sql(start(query))).rejects.toThrow(message);
  });

  test('carries updates and deletes through', async () => {
    const world = await withDim();
    await world.sql(`CREATE TABLE plain AS SELECT n, m FROM dim;
      CREATE TABLE a (id INT PRIMARY KEY, n INT) WITH ('streaming'='true');
      CREATE TABLE b (id INT PRIMARY KEY, m INT) WITH ('streaming'='true');
      INSERT INTO a VALUES (1, 1), (2, 2), (3, 3);
      ${start('SELECT id, m FROM plain RIGHT JOIN a USING (n)', 'b')}`);
    await world.deliver();
    await world.sql('UPDATE a SET n = 2 WHERE id = 1; DELETE FROM a WHERE id = 2');
    await world.pass(120);
    expect(await world.sql('SELECT * FROM b ORDER BY id')).toEqual([
      { id: 1, m: 20 },
      { id: 3, m: null },
    ]);
  });

  test('runs in shared tasks', async () => {
    const world = await withDim({ parallelism: 3 });
    await world.sql(start(TENS));
    await world.deliver();
    for (const n of range(0, 6)) await world.write(`in/${n}.csv`, lines([n % 3]), { event: false });
    const objects = world.urls('in/').map((url) => ({ ...world.objects.info(url), size: 20 << 20 }));
    let readHere = 0;
    await world.handle({ kind: 'objects', objects }, async ({ name, args: [subject] }, send) => {
      if (name === 'objects.get' && String(subject).endsWith('.csv')) readHere++;
      return name === 'queue.send' && subject.kind === 'task' ? world.handle(subject) : send();
    });
    expect([readHere, await landed(world)]).toEqual([2, [10, 10, 20, 20]]);
  });
});

test('a streaming query refuses a second table', async () => {
  await expect(follow(await withDim(), 'SELECT * FROM sink JOIN dim USING (n)')).rejects.toThrow('A JOIN');
});

test('two versions of a table can be joined', async () => {
  const sql = 'UPDATE dim SET m = m + n; SELECT a.m - b.m FROM dim a JOIN dim VERSION AS OF 1 b USING (n) ORDER BY 1';
  expect(await (await withDim()).column(sql)).toEqual([1, 2]);
});

describe('CREATE TABLE AS SELECT', () => {
  test('takes the columns and rows, once', async () => {
    const world = await withDim();
    const create = 'CREATE TABLE IF NOT EXISTS c PARTITIONED BY (n) AS SELECT n, m FROM dim';
    expect(await world.sql(`${create}; ${create}; SELECT * FROM c ORDER BY n`)).toEqual([
      { n: 1, m: 10 },
      { n: 2, m: 20 },
    ]);
    await expect(world.sql('CREATE TABLE c AS SELECT 1 AS n')).rejects.toThrow('already exists');
    expect(await world.column('SELECT n FROM c ORDER BY n')).toEqual([1, 2]);
  });

  test.each([
    ['AS SELECT (SELECT n FROM dim) AS n', 'several rows'],
    ['AS SELECT n, n FROM dim', 'given twice'],
    ['AS SELECT NULL AS n', 'Add a CAST'],
    ["USING csv LOCATION 'out' AS SELECT 1 AS n", 'is not supported'],
  ])('%s leaves no table', async (rest, message) => {
    const world = await withDim();
    await expect(world.sql(`CREATE TABLE c ${rest}`)).rejects.toThrow(message);
    await expect(world.sql('SELECT * FROM c')).rejects.toThrow('does not exist');
    expect(world.urls('file:///state/warehouse/c/')).toEqual([]);
  });
});
