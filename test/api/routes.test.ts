import { describe, expect, test } from 'vitest';
import { landed, lines, numbersWorld, range, startNumbers } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const postSql = (world: World, body) => world.request('/v1/sql', { method: 'POST', body: JSON.stringify(body) });

test('OpenAPI describes every route, and each under /v1 refuses a missing or wrong token', async () => {
  const world = new World();
  const anonymous = { headers: { authorization: '' } };
  const { paths } = await (await world.request('/openapi.json', anonymous)).json();
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method} ${path}`),
  );
  expect(routes.sort()).toEqual([
    'get /health',
    'get /v1/console',
    'get /v1/metrics',
    'get /v1/streams',
    'get /v1/streams/{name}',
    'get /v1/tables',
    'get /v1/tables/{name}',
    'get /v1/tables/{name}/file-columns',
    'get /v1/tables/{name}/storage',
    'post /v1/sql',
    'post /v1/streams/{name}/start',
    'post /v1/streams/{name}/stop',
    'post /v1/tables/{name}/rows',
    'post /v1/tables/{name}/storage',
  ]);
  for (const [method, path] of routes.map((route) => route.split(' '))) {
    for (const authorization of ['', 'Bearer wrong', 'test-token']) {
      const response = await world.request(path, { method, headers: { authorization } });
      expect(response.status).toBe(path === '/health' ? 200 : 401);
    }
  }
});

describe('POST /v1/sql', () => {
  test('gives one result per statement, with values as the interface spells them, and the settings', async () => {
    const sql = `SET spark.sql.ansi.enabled = false;
      SELECT 9223372036854775807 AS a, CAST(0.1 AS FLOAT) AS b, 12.50 AS c, X'00FF' AS d, map('k', array(1, NULL)) AS e`;
    const text = await (await postSql(new World(), { sql })).text();
    expect(text).toContain('"rows":[[9223372036854775807,0.1,"12.50","AP8=",{"k":[1,null]}]]');
    const { results, settings } = JSON.parse(text);
    expect(results[0]).toEqual({ columns: [], rows: [] });
    expect(results[1].columns[2]).toEqual({ name: 'c', type: 'DECIMAL(4,2)' });
    expect(settings).toEqual({ 'spark.sql.ansi.enabled': 'false' });
  });

  test('stops at the statement that fails, and places the error from the origin given', async () => {
    const world = new World();
    const sql = 'CREATE TABLE a (n INT); SELECT * FROM b; CREATE TABLE c (n INT)';
    const response = await postSql(world, { sql, origin: { line: 7, column: 3 } });
    expect(await response.json()).toMatchObject({ error: { code: 'NOT_FOUND', line: 7, column: 41 } });
    expect(await world.column('SHOW TABLES')).toEqual(['a']);
  });

  test('pages a long result, and a cursor can be used again until it expires', async () => {
    const world = await numbersWorld();
    await world.write('in/a.csv', lines(range(0, 25_000)));
    expect(await world.column('SELECT n FROM source')).toEqual(range(0, 25_000));
    const [{ next: cursor, rows }] = (await (await postSql(world, { sql: 'SELECT n FROM source' })).json()).results;
    for (const _ of [1, 2])
      expect((await (await postSql(world, { cursor })).json()).results[0].rows[0]).toEqual([rows.length]);
    await world.pass(71 * 60);
    expect((await postSql(world, { cursor })).status).toBe(404);
    expect(world.urls('file:///state/results/')).toEqual([]);
  });

  test.each([
    ['{', 400],
    ['{}', 400],
    ['{"sql": 1}', 400],
    ['{"sql": "SELECT 1", "format": "csv"}', 400],
    ['{"sql": "SELECT 1", "cursor": "x"}', 400],
    ['{"sql": "SELECT 1", "settings": {"unheard.of": "1"}}', 400],
    ['{"cursor": "../warehouse/t/_delta_log/00000000000000000000.json"}', 404],
    [`{"sql": "${' '.repeat(7 << 20)}"}`, 413],
  ])('refuses request %# with a failure in the usual shape', async (body, status) => {
    const response = await new World().request('/v1/sql', { method: 'POST', body });
    expect(response.status).toBe(status);
    expect(await response.json()).toEqual({ error: { code: expect.any(String), message: expect.any(String) } });
  });
});

test('the stream routes list, describe, stop and resume', async () => {
  const world = await numbersWorld();
  const call = async (path, method = 'GET') => (await world.request(`/v1/streams${path}`, { method })).json();
  await world.write('in/a.csv', lines([1]));
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  expect(await call('?table=sink')).toMatchObject({ streams: [{ name: 'job', status: 'Started', source: 'source' }] });
  expect(await call('?table=source')).toEqual({ streams: [] });
  expect(await call('/job/stop', 'POST')).toMatchObject({
    status: 'Stopped',
    recent_batches: [{ batch: 1, output_rows: 1 }],
  });
  await world.write('in/b.csv', lines([2]));
  await world.deliver();
  expect(await call('/job/start', 'POST')).toMatchObject({ status: 'Started' });
  await world.deliver();
  expect(await landed(world)).toEqual([1, 2]);
  expect(await call('/other')).toMatchObject({ error: { code: 'NOT_FOUND' } });
});

test('the table routes list the catalog, and give a table with its columns', async () => {
  const world = await numbersWorld();
  const get = async (path) => (await world.request(`/v1/tables${path}`)).json();
  expect(await get('')).toMatchObject({ tables: [{ name: 'sink' }, { name: 'source', format: 'csv' }] });
  expect(await get('/sink')).toMatchObject({ name: 'sink', columns: [{ name: 'n', type: 'INT' }] });
  expect(await get('/other')).toMatchObject({ error: { code: 'NOT_FOUND' } });
});

describe('POST /v1/tables/{name}/rows', () => {
  async function target() {
    const world = new World();
    await world.sql('CREATE TABLE t (n BIGINT, s STRING)');
    const post = (type, body, { query = '', ...headers } = {}) =>
      world.request(`/v1/tables/t/rows${query}`, {
        method: 'POST',
        body,
        headers: { 'content-type': type, ...headers },
      });
    return { world, post };
  }

  test.each([
    ['application/json', '[{"n": 1, "s": "a"},\n {"n": 2}]', ''],
    ['application/x-ndjson', '{"n": 1, "s": "a"}\n{"n": 2}', ''],
    ['text/csv; charset=utf-8', '1,a\n2,', ''],
    ['text/csv', 'S,n\r\na,1\r\n,2\r\n', ''],
    ['text/csv', 'x;y\n1;a\n2;\n', '?delimiter=%3B&header=true'],
  ])('commits %s: %j', async (type, body, query) => {
    const { world, post } = await target();
    expect(await (await post(type, body, { query })).json()).toEqual({ rows: 2, replayed: false });
    expect(await world.sql('SELECT * FROM t')).toEqual([
      { n: 1, s: 'a' },
      { n: 2, s: null },
    ]);
  });

  test('commits once per Idempotency-Key, and refuses the key with another body', async () => {
    const { world, post } = await target();
    const key = { 'idempotency-key': 'first' };
    await post('text/csv', '1,a', key);
    expect(await (await post('text/csv', '1,a', key)).json()).toEqual({ rows: 1, replayed: true });
    expect((await post('text/csv', '2,b', key)).status).toBe(409);
    await post('text/csv', '1,a', { 'idempotency-key': 'second' });
    expect(await world.column('SELECT n FROM t')).toEqual([1, 1]);
  });

  test('adds nothing from a body with a bad record, of an unknown type, or with an option given twice', async () => {
    const { world, post } = await target();
    const { error } = await (await post('text/csv', '1,a\nx,b\n')).json();
    expect(error.message).toContain('The body line 2, column "n": "x"');
    expect((await post('text/plain', '1,a')).status).toBe(400);
    expect((await post('text/csv', '1,a', { query: '?header=false&Header=true' })).status).toBe(400);
    expect(await world.sql('SELECT * FROM t')).toEqual([]);
  });
});
