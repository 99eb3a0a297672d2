/** What each kind of token may do, and where paths may lead. */
import { expect, test } from 'vitest';
import { serveRequest } from '../../src/api/app.ts';
import { HeadraceError } from '../../src/errors.ts';
import { confined } from '../../src/platform/grants.ts';
import { CONTINUOUS, lines, numbersWorld, startNumbers } from '../simulation/numbers.ts';
import { World } from '../simulation/world.ts';

const READER = 'a-token-that-only-reads';
const asReader = { authorization: `Bearer ${READER}` };

async function running() {
  const world = await numbersWorld('', new World({ readOnlyToken: READER }));
  await world.write('in/0.csv', lines([1, 2]));
  await world.sql(`${startNumbers()}; AWAIT STREAM job`);
  const writes = [];
  world.intercept = (request, send) => {
    if (/put|delete|copy|send/.test(request.name)) writes.push(request);
    return send();
  };
  const post = (sql) => world.request('/v1/sql', { method: 'POST', body: JSON.stringify({ sql }), headers: asReader });
  return { world, writes, post };
}

test('a read-only token queries, shows and describes, and that writes nothing', async () => {
  const { writes, post } = await running();
  const reply = await post(`SHOW TABLES; SHOW STREAMS; DESCRIBE sink; DESCRIBE STREAM job; DESCRIBE HISTORY sink;
    SHOW TBLPROPERTIES sink; SHOW BAD RECORDS FOR STREAM job; SET; SELECT sum(n) FROM sink`);
  expect((await reply.json()).results.at(-1).rows).toEqual([[3]]);
  expect(writes).toEqual([]);
});

test('a read-only token runs no statement that changes anything', async () => {
  const { writes, post } = await running();
  for (const sql of [
    'INSERT INTO sink VALUES (1)',
    'SELECT 1; DELETE FROM sink',
    'UPDATE sink SET n = 0',
    'TRUNCATE TABLE sink',
    'CREATE TABLE t (n INT)',
    'CREATE TABLE t AS SELECT 1 AS n',
    'ALTER TABLE sink ADD COLUMNS (m INT)',
    'DROP TABLE source',
    'OPTIMIZE sink',
    'VACUUM sink',
    startNumbers(CONTINUOUS, 'other'),
    'STOP STREAM job',
    'DROP STREAM job',
    'AWAIT STREAM job',
  ]) {
    expect((await post(sql)).status, sql).toBe(403);
  }
  expect(writes).toEqual([]);
});

test('of all the routes, a read-only token reaches those that get', async () => {
  const { world, writes } = await running();
  const { paths } = await (await world.request('/openapi.json')).json();
  const routes = Object.entries(paths).flatMap(([path, methods]) => Object.keys(methods).map((each) => [each, path]));
  expect(routes).toContainEqual(['post', '/v1/streams/{name}/stop']);
  for (const [method, path] of routes.filter(([, path]) => path !== '/v1/sql')) {
    const target = path.replace('{name}', path.includes('streams') ? 'job' : 'source');
    const { status } = await world.request(target, { method: method.toUpperCase(), headers: asReader });
    expect(status, `${method} ${path}`).toSatisfy((code) =>
      method === 'get' ? code !== 401 && code !== 403 && code < 500 : code === 403,
    );
  }
  expect(writes).toEqual([]);
});

test('tokens in secrets change with their secrets, and several can overlap', async () => {
  const world = new World({ token: undefined, tokenSecret: 'admin', readOnlyTokenSecret: 'reader' });
  const [old, fresh] = ['the-old-admin-token', 'the-new-admin-token'];
  const texts = { admin: old, reader: READER };
  const read = async (id) => texts[id] ?? Promise.reject(new HeadraceError('NOT_FOUND', 'arn:of:the:secret'));
  const drop = (token) => {
    const init = {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body: '{"sql":"DROP STREAM IF EXISTS s"}',
    };
    return serveRequest({ ...world.platform(), secrets: { read } }, new Request('http://localhost/v1/sql', init), 1e15);
  };
  const statuses = () => Promise.all([old, fresh, READER, 'short'].map(async (token) => (await drop(token)).status));
  expect(await statuses()).toEqual([200, 401, 403, 401]);
  texts.admin = `${old} ${fresh} short ${READER}\n`;
  expect(await statuses()).toEqual([200, 200, 403, 401]);
  texts.admin = fresh;
  expect(await statuses()).toEqual([401, 200, 403, 401]);
  delete texts.admin;
  const failed = await drop(fresh);
  expect(failed.status).toBe(500);
  expect(await failed.text()).not.toContain('arn:');
});

const GRANTS = { read: ['s3://raw/in/'], write: ['s3://lake/'] };
const deployed = () => new World({ root: 's3://state/', workingDirectory: undefined, grants: GRANTS });
const csv = (path, more = '') => `CREATE TABLE t (n INT) WITH ('format'='csv', 'path'='${path}' ${more})`;

test.each([
  [csv('s3://other/in'), 's3://other/in', 'read'],
  [csv('s3://raw/inbox'), 's3://raw/inbox', 'read'],
  [csv('s3://raw/*/x'), 's3://raw', 'read'],
  [csv('s3://lake-2/in'), 's3://lake-2/in', 'read'],
  [csv('s3://state/streams'), 's3://state/streams', 'read'],
  [csv('s3://raw/in', ", 'cleanSource'='delete'"), 's3://raw/in', 'write'],
  [csv('s3://lake/in', ", 'cleanSource'='archive', 'sourceArchiveDir'='s3://raw/in'"), 's3://raw/in', 'write'],
  ["CREATE TABLE t (n INT) LOCATION 's3://other/t'", 's3://other/t', 'read'],
  ["CREATE TABLE t LOCATION 's3://other/t' AS SELECT 1 AS n", 's3://other/t', 'read'],
  ["CREATE TABLE t (n INT) WITH ('bad_record_path'='s3://raw/in/bad')", 's3://raw/in/bad', 'write'],
  ["ALTER TABLE sink SET TBLPROPERTIES ('bad_record_path'='s3://other/bad')", 's3://other/bad', 'write'],
  [
    startNumbers(`${CONTINUOUS}, 'bad_records_action'='REDIRECT', 'bad_record_path'='s3://x-y/z'`),
    's3://x-y/z',
    'write',
  ],
])('%s is refused outside the grants', async (sql, url, access) => {
  const world = await numbersWorld('', deployed(), 's3://raw/in');
  await expect(world.sql(sql)).rejects.toMatchObject({
    status: 403,
    message: expect.stringContaining(`${url} is outside the places that this deployment may ${access}`),
  });
  expect(await world.column('SHOW TABLES')).toEqual(['sink', 'source']);
  expect(await world.sql('SHOW STREAMS')).toEqual([]);
});

test('the store itself refuses what lies outside the grants and the root', async () => {
  const world = deployed();
  const objects = confined(world.objects, world.config);
  await world.write('s3://raw/in/a', 'a');
  const source = await objects.head('s3://raw/in/a');
  for (const url of ['s3://state/streams/a', 's3://lake/a']) expect(await objects.copy(source, url)).toBe(true);
  for (const refused of [
    () => objects.head('s3://raw/a'),
    () => objects.get('s3://raw/a'),
    () => objects.stream('s3://raw/a', { start: 0, end: 1 }),
    () => objects.list('s3://raw/'),
    () => objects.put(source.url, new Uint8Array(1)),
    () => objects.copy(source, 's3://raw/in/b'),
    () => objects.copy({ ...source, url: 's3://raw/a' }, 's3://lake/b'),
    () => objects.delete(['s3://lake/a', source.url]),
    () => objects.deleteUnchanged([source]),
  ]) {
    await expect(refused()).rejects.toMatchObject({ code: 'ACCESS_DENIED' });
  }
});
