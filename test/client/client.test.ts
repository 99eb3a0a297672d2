/** The client against the system in memory. */
import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { ApiError, Client, ConnectionError, sql } from '../../src/client/index.ts';
import { TOKEN, World } from '../simulation/world.ts';

const URL = 'http://localhost';

function connect(options = {}, world = new World()) {
  const warnings: string[] = [];
  const fetch = (url, init) => world.request(url.slice(URL.length), init);
  const onWarning = (text) => warnings.push(text);
  return { world, warnings, client: new Client({ url: `${URL}/`, token: TOKEN, fetch, onWarning, ...options }) };
}

async function all(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

describe('values', () => {
  test.each([
    ['9223372036854775807', 9223372036854775807n],
    ['1L', 1n],
    ['1', 1],
    ['1e300', 1e300],
    ["CAST('-Infinity' AS FLOAT)", Number.NEGATIVE_INFINITY],
    ["'NaN'", 'NaN'],
    ['12.50', '12.50'],
    ["TIMESTAMP '2026-03-01 08:00:00.000001'", '2026-03-01 08:00:00.000001'],
    ["unhex('00ff')", Uint8Array.of(0, 255)],
    ['CAST(NULL AS BIGINT)', null],
    ["map('__proto__', array(1L, NULL))", Object.fromEntries([['__proto__', [1n, null]]])],
    [
      "named_struct('a, b: c', 1L, 'd', named_struct('e', 1.5, 'f', map(1, CAST('NaN' AS DOUBLE))), 'g>', 2L, 'h', 3)",
      { 'a, b: c': 1n, d: { e: '1.5', f: { 1: Number.NaN } }, 'g>': 2n, h: 3 },
    ],
    ["named_struct('a: INT, b', 9007199254740993)", { 'a: INT, b': 9007199254740993n }],
  ])('%s', async (expression, v) => {
    expect((await connect().client.query(`SELECT ${expression} AS v`)).rows).toEqual([{ v }]);
  });

  test('two columns of one name are refused, since a row could hold only one', async () => {
    await expect(connect().client.query('SELECT 1 AS a, 2 AS a')).rejects.toThrow('named "a"');
  });

  test('the tag writes literals that read back as what was given', async () => {
    const { client } = connect();
    const texts = ["'; DROP TABLE t; --", "\\'", '\\', '\\n\n%\\_', '/* `"', '\0😀'];
    for (const v of [...texts, -(2n ** 63n), -1, 1e-7, Number.NaN, true, null, Uint8Array.of(39, 255)]) {
      expect((await client.query(sql`SELECT ${v} AS v`)).rows).toEqual([{ v }]);
    }
    await client.query("SET 'spark.sql.session.timeZone' = 'Asia/Tokyo'");
    const { rows } = await client.query(sql`SELECT 1-${-2} AS a, 2 IN (${[1, 2]}) AS b, ${new Date(0)} AS c`);
    expect(rows).toEqual([{ a: 3, b: true, c: '1970-01-01 09:00:00' }]);
    for (const v of [undefined, {}, []]) expect(() => sql`${v}`).toThrow(TypeError);
  });

  test('rows that are inserted read back the same', async () => {
    const { client } = connect();
    await client.query('CREATE TABLE t (n BIGINT, x DOUBLE, b BINARY, at TIMESTAMP, m MAP<STRING, ARRAY<BIGINT>>)');
    const row = { n: 2n ** 63n - 1n, x: Number.NaN, b: Uint8Array.of(0, 255) };
    const rows = [{ ...row, at: new Date(1500), m: new Map([['k', [2n ** 53n + 1n]]]) }];
    expect(await client.insert('t', rows, { idempotencyKey: 'a' })).toEqual({ rows: 1, replayed: false });
    expect(await client.insert('t', rows, { idempotencyKey: 'a' })).toMatchObject({ replayed: true });
    expect((await client.query('SELECT * FROM t')).rows).toEqual([
      { ...row, at: '1970-01-01 00:00:01.5', m: { k: [2n ** 53n + 1n] } },
    ]);
    await expect(client.insert('t', [{ m: new Set() }])).rejects.toThrow('No column holds a Set');
    expect(await client.insert('t', [])).toMatchObject({ rows: 0 });
  });
});

test('a long result comes whole, or a page at a time', async () => {
  const { client } = connect();
  const query = 'SELECT 0; SELECT explode(sequence(1, 10001)) AS n';
  const numbers = Array.from({ length: 10_001 }, (_, i) => ({ n: i + 1 }));
  expect(await client.query(query)).toEqual({ columns: [{ name: 'n', type: 'INT' }], rows: numbers });
  expect(await all(client.rows(query))).toEqual(numbers);
  const [{ next: cursor }] = await all(client.pages({ sql: query }));
  expect((await all(client.pages({ cursor }))).at(-1).rows.at(-1)).toEqual(['10001']);
  expect(await client.query('-- nothing')).toEqual({ columns: [], rows: [] });
});

test('changes come as they are committed, until the signal, and leave the client in batch mode', async () => {
  const { client } = connect();
  await client.query('CREATE TABLE t (k INT, v BIGINT, PRIMARY KEY (k) NOT ENFORCED); INSERT INTO t VALUES (1, 1)');
  const stop = new AbortController();
  const changes = client.changes('SELECT * FROM t', stop);
  expect((await changes.next()).value).toEqual({ op: '+I', row: { k: 1, v: 1n } });
  await client.load('t', '1|2\n', { format: 'csv', options: { delimiter: '|' } });
  expect((await changes.next()).value).toEqual({ op: '-U', row: { k: 1, v: 1n } });
  expect((await client.query('SELECT v FROM t')).rows).toEqual([{ v: 2n }]);
  stop.abort('enough');
  await expect(changes.next()).rejects.toBe('enough');

  expect(await all(client.changes('SELECT v FROM t LIMIT 1'))).toEqual([{ op: '+I', row: { v: 2n } }]);
  await expect(all(client.changes('SELECT 1'))).rejects.toThrow('no streaming query');
  await expect(client.query("SET 'execution.runtime-mode' = 'streaming'; SELECT * FROM t")).rejects.toThrow(
    'changes()',
  );
});

test('streams and tables are listed, described, stopped and started, and warnings are passed on', async () => {
  const { client, world, warnings } = connect();
  await world.write('in/1.csv', '1\n2\n');
  await client.query(`
    CREATE TABLE source (id INT) TBLPROPERTIES ('format'='csv', 'path'='in');
    CREATE TABLE sink (id INT) TBLPROPERTIES ('streaming'='true');
    CREATE TABLE missing (id INT) TBLPROPERTIES ('format'='csv', 'path'='nowhere');
    START STREAM load ON TABLE sink STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')
      AS SELECT * FROM source;
    AWAIT STREAM load`);
  expect(warnings).toEqual([expect.stringContaining('nowhere')]);
  expect(await client.stream('load')).toMatchObject({ status: 'Started', output_rows: 2 });
  expect(await client.stopStream('load')).toMatchObject({ status: 'Stopped' });
  expect(await client.startStream('load')).toMatchObject({ status: 'Started' });
  expect(await client.streams({ table: 'sink' })).toMatchObject([{ name: 'load' }]);
  expect(await client.streams({ table: 'source' })).toEqual([]);
  expect((await client.tables()).map(({ name }) => name)).toEqual(['missing', 'sink', 'source']);
  expect(await client.table('sink')).toMatchObject({ kind: 'managed', columns: [{ name: 'id', type: 'INT' }] });
});

describe('failures', () => {
  test("a refusal has the server's code and place", async () => {
    const error = await connect()
      .client.query('SELECT 1;\nSELECT oops')
      .catch((error) => error);
    expect(error).toBeInstanceOf(ApiError);
    expect(error).toMatchObject({ code: 'UNKNOWN_NAME', status: 400, line: 2, column: 8 });
    await expect(connect({ token: 'wrong' }).client.tables()).rejects.toMatchObject({ code: 'UNAUTHORIZED' });
    await expect(connect().client.stream('a/b?')).rejects.toThrow('"a/b?"');
  });

  test.each([
    [() => Promise.reject(new TypeError('fetch failed', { cause: new Error('ECONNREFUSED') })), 'ECONNREFUSED'],
    [async () => new Response('{}'), "not Headrace's (HTTP 200)"],
    [async () => new Response('', { status: 307 }), "not Headrace's (HTTP 307)"],
  ])("no answer of Headrace's is a ConnectionError, and is not retried: %#", async (answer, message) => {
    const sent = [];
    const { client } = connect({ fetch: (_, init) => answer(sent.push(init)) });
    const error = await client.tables().catch((error) => error);
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error.message).toContain(message);
    expect(sent).toMatchObject([{ redirect: 'manual' }]);
  });

  test('neither a message nor a logged client shows a secret', () => {
    expect(() => connect({ url: 'http://me:sesame@localhost' })).toThrow(/^(?!.*sesame).*no user/);
    expect(() => connect({ token: undefined })).toThrow('token is missing');
    expect(inspect(connect().client)).not.toContain(TOKEN);
  });
});
