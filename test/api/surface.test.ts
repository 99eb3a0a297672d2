/** The promises of docs/limits.md on access, each tried on every route, kind of statement, or place that takes a path. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { app } from '../../src/api/app.ts';
import { confined } from '../../src/platform/grants.ts';
import { parseStatement } from '../../src/sql/parse.ts';
import { splitStatements } from '../../src/sql/split.ts';
import { PASSWORD, STATEMENTS, statementsWorld } from '../limits/every-statement.ts';
import { TOKEN, World } from '../simulation/world.ts';
import { definition, ForeignWorld, TABLE } from '../table/foreign-log.ts';

const READER = 'a-token-that-only-reads';
const ONCE = "'trigger'='Once'";
const EVERY_STATEMENT = Object.values(STATEMENTS).flat();

/** From the router itself, so that a route which OpenAPI does not describe counts too. */
const ROUTES = app.routes.filter(({ method }) => method !== 'ALL');
const targetsOf = (path: string) => [
  ...new Set(['job', 'topic', 'keyed', 'export'].map((name) => path.replace(/:\w+(\{.*\})?|\*/g, name))),
];

const post = (world, body, token = TOKEN) =>
  world.request('/v1/sql', {
    method: 'POST',
    body: JSON.stringify(body),
    headers: { authorization: `Bearer ${token}` },
  });

function watch(world: World) {
  const requests = [];
  world.intercept = (request, send) => {
    requests.push(request);
    return send();
  };
  return requests;
}

test('there is an example of every kind of statement', () => {
  const kinds = [...readFileSync('src/statements/read-only.ts', 'utf8').matchAll(/case '(\w+)'/g)].map(
    ([, kind]) => kind,
  );
  const parsed = EVERY_STATEMENT.flatMap(splitStatements).map(({ sql }) => parseStatement(sql).kind);
  expect(new Set(parsed)).toEqual(new Set(kinds));
});

test('without the token, a route is refused or only gets what is the same for everyone', async () => {
  const world = await statementsWorld();
  const requests = watch(world);
  const wrong = [
    '',
    'Bearer',
    'Bearer undefined',
    `Bearer ${TOKEN}x`,
    `Bearer ${TOKEN.slice(0, -1)}`,
    `Basic ${TOKEN}`,
    TOKEN,
  ];
  for (const { method, path } of ROUTES) {
    if (!path.startsWith('/v1/')) expect(`${method} ${path}`).toMatch(/^GET \/(health|openapi\.json|console.*|)$/);
    const [target] = targetsOf(path);
    for (const authorization of wrong) {
      const { status } = await world.request(`${target}?token=${TOKEN}`, { method, headers: { authorization } });
      expect(status === 401, `${method} ${path} with "${authorization}"`).toBe(path.startsWith('/v1/'));
    }
    for (const spelling of [
      `/${target}`,
      target.replace('v1', '%761'),
      target.replace('v1', 'V1'),
      `/health/..${target}`,
    ])
      await world.request(spelling, { method, headers: { authorization: '' } });
  }
  expect(requests).toEqual([]);
});

test('no route and no statement changes anything for a read-only token', async () => {
  const world = await statementsWorld(new World({ readOnlyToken: READER }));
  const requests = watch(world);
  const headers = { authorization: `Bearer ${READER}`, 'content-type': 'text/csv' };
  for (const { method, path } of ROUTES) {
    for (const target of targetsOf(path))
      await world.request(target, { method, headers, body: method === 'GET' ? null : '9,z' });
  }
  for (const sql of EVERY_STATEMENT) await post(world, { sql }, READER);
  const changes = requests.filter(({ name }) =>
    /put|delete|copy|send|produce|create|commitO|alter|truncate/i.test(name),
  );
  expect(requests.length).toBeGreaterThan(100);
  // The key that signs cursors is made at its first use.
  expect(changes.filter(({ args }) => args[0].partition !== 'secrets')).toEqual([]);
});

test('no statement, route, log or file shows a secret', async () => {
  const [world, shown] = [await statementsWorld(), []];
  for (const sql of EVERY_STATEMENT) {
    const reply = await post(world, { sql });
    shown.push(await reply.text());
    expect(reply.status, shown.at(-1)).toBe(200);
    await world.deliver();
    for (const { path } of ROUTES.filter(({ method, path }) => method === 'GET' && path.startsWith('/v1/'))) {
      if (!sql.startsWith('START')) break;
      for (const target of targetsOf(path)) shown.push(await (await world.request(target)).text());
    }
    const files = [...world.urls('file:///state/warehouse/'), ...world.urls('')];
    shown.push(JSON.stringify(world.logged), ...files.map((url) => world.text(url)));
  }
  expect(shown.filter((text) => text.includes(PASSWORD) || text.includes(TOKEN))).toEqual([]);
});

test('no cursor leads to another object, or is taken from another system', async () => {
  const [world, other] = [await statementsWorld(), await statementsWorld()];
  const streaming = { sql: "SET 'execution.runtime-mode'='streaming'; SELECT * FROM plain" };
  await other.sql('CREATE TABLE t (n INT)');
  const foreign = (await (await post(other, streaming)).json()).results[1].next;
  const own = (await (await post(world, streaming)).json()).results[1].next;
  const page = (await (await post(world, { sql: 'SELECT id FROM range(10001)' })).json()).results[0].next;
  const unsigned = `${Buffer.from('{"alg":"none"}').toString('base64url')}.${own.split('.')[1]}.`;
  const paths = world.urls('file:///state/').map((url) => url.replace('file:///state/', '../'));
  for (const cursor of [foreign, unsigned, ...paths, ...paths.map((path) => `${page}/../${path}`)])
    expect((await post(world, { cursor })).status, cursor).toBe(404);
  for (const cursor of [own, page]) expect((await post(world, { cursor })).status).toBe(200);
});

const WAYS_OUT = [
  '..',
  '../../x',
  '/x',
  's3://other/x',
  's3://lake/in/../../x',
  's3://lake/inside',
  'file:///x',
  '%2e%2e/x',
  's3://lake/in/*/../../x',
  's3://lake/in/{..,a}/x',
];
const csv = (options: string) => `CREATE TABLE t (n INT) WITH ('format'='csv', ${options})`;
const start = (options: string, name = 'job', table = 'source') =>
  `START STREAM ${name} ON TABLE sink STMPROPERTIES (${ONCE} ${options}) AS SELECT * FROM ${table}`;

test.each([
  'CREATE TABLE `@` AS SELECT 1 AS n; DROP TABLE `@`',
  'CREATE VIEW `@` AS SELECT 1 AS n',
  'CREATE TABLE t PARTITIONED BY (`@`) AS SELECT 1 AS n, 2 AS `@`',
  "CREATE TABLE t PARTITIONED BY (p) AS SELECT 1 AS n, '@' AS p; DROP TABLE t",
  "CREATE TABLE t (n INT) LOCATION '@'; INSERT INTO t VALUES (1); DROP TABLE t PURGE",
  `CREATE TABLE t (n INT, p STRING) PARTITIONED BY (p) WITH ('format'='csv', 'path'='s3://lake/in/t', 'streaming'='true');
   INSERT OVERWRITE t VALUES (1, '@')`,
  `${csv("'path'='@', 'streaming'='true'")}; INSERT INTO t VALUES (1); DROP TABLE t PURGE`,
  `${csv("'path'='@'")}; SELECT * FROM t`,
  `${csv("'path'='s3://lake/in/a', 'pathGlobFilter'='@'")}; SELECT * FROM t`,
  `${csv("'path'='s3://lake/in/a', 'cleanSource'='archive', 'sourceArchiveDir'='@'")}; ${start('', 'job', 't')}`,
  "ALTER TABLE sink SET TBLPROPERTIES ('bad_record_path'='@')",
  start('', '`@`'),
  start(", 'checkpointLocation'='@'"),
  start(", 'bad_records_action'='REDIRECT', 'bad_record_path'='@'"),
])('nothing in the place of @ leads out of the grants: %s', async (template) => {
  const grants = { read: [], write: ['s3://lake/in/'] };
  const [strays, statuses] = [[], []];
  for (const way of [...WAYS_OUT, 'harmless', 's3://lake/in/harmless']) {
    const world = new World({ root: 's3://state/', workingDirectory: undefined, grants });
    await world.write('s3://lake/in/a/0.csv', '1\nbad\n');
    await world.sql(`CREATE TABLE source (n INT) WITH ('format'='csv', 'path'='s3://lake/in/a', 'bad_records_action'='FORCE');
      CREATE TABLE sink (n INT) WITH ('streaming'='true')`);
    // The store's own guard is left out, so that the statements alone must hold.
    const requests = watch(world);
    statuses.push((await post(world, { sql: template.replaceAll('@', way) })).status);
    await world.pass(1);
    const urls = requests
      .filter(({ name }) => name.startsWith('objects.'))
      .flatMap(({ name, args }) => (name === 'objects.copy' ? args : args[0]));
    const isInside = (url) => /^s3:\/\/(state|lake\/in)(\/|$)/.test(url) && !/\/\.\.(\/|$)/.test(url);
    strays.push(...urls.map((each) => each.url ?? each).filter((url) => !isInside(url)));
  }
  expect(strays).toEqual([]);
  expect(statuses).toContain(200);
  expect(statuses).not.toContain(500);
});

test.each(['../x', 'a/../../x', '%2e%2e/x', '..%2fx', '/data/x', 'file:///data/x', `${TABLE}../x`, 'file:///data/tx'])(
  'the path %s in a Delta log is neither read nor deleted',
  async (path) => {
    const file = { path, partitionValues: {}, size: 9, modificationTime: 0, dataChange: true };
    const deletionVector = { storageType: 'p', pathOrInlineDv: path, offset: 1, sizeInBytes: 1, cardinality: 1 };
    for (const actions of [
      () => [{ add: file }],
      () => [{ remove: file }],
      (add) => [{ add }, { cdc: file }],
      (add) => [{ add: { ...add, deletionVector } }],
      (add) => [{ commitInfo: { headrace: { changelog: [file] } } }, { add }],
    ]) {
      const world = new ForeignWorld({ grants: { read: [], write: [TABLE] } });
      await world.commit(0, ...definition({ features: ['deletionVectors'] }));
      await world.commit(1, ...actions(await world.numbers('a.parquet', [1])));
      const requests = watch(world);
      const unconfined = world.platform.bind(world);
      world.platform = (...args) => ({
        ...unconfined(...args),
        objects: confined(unconfined(...args).objects, world.config),
      });
      await world.sql("CREATE TABLE t USING delta LOCATION 't'");
      for (const sql of [
        'SELECT * FROM t',
        "SET 'execution.runtime-mode'='streaming'; SELECT * FROM t /*+ OPTIONS('log.scan'='from-timestamp', 'log.scan.timestamp-millis'='0') */",
        'TRUNCATE TABLE t; VACUUM t RETAIN 0 HOURS',
        'DROP TABLE t PURGE',
      ])
        expect((await post(world, { sql })).status).toBeLessThan(500);
      expect(JSON.stringify(requests.map(({ args }) => args[0]))).not.toMatch(/\/t?x"/);
    }
  },
);

test('dropping everything deletes no file that a user supplied', async () => {
  const world = await statementsWorld();
  const lake = new ForeignWorld();
  await lake.commit(0, ...definition(), { add: await lake.numbers('a.parquet', [1]) });
  const supplied = ['in/1.csv', 'out/mine.json', 'kept/mine', 'bad/mine', 'made/_notes'].map(
    (path) => `file:///data/${path}`,
  );
  for (const url of supplied) await world.write(url, '{}\n');
  for (const folder of ['file:///data/theirs/', 'file:///state/warehouse/moved/']) {
    for (const url of lake.urls(TABLE)) {
      supplied.push(url.replace(TABLE, folder));
      await world.write(supplied.at(-1), lake.objects.objects.get(url).bytes);
    }
  }
  await world.sql(`CREATE TABLE theirs USING delta LOCATION 'theirs'; CREATE TABLE moved (n INT);
    CREATE TABLE made (n INT) LOCATION 'made';
    START STREAM other ON TABLE export STMPROPERTIES (${ONCE}, 'checkpointLocation'='kept', 'bad_record_path'='bad')
    AS SELECT * FROM files; AWAIT STREAM other`);
  expect(await world.column('SELECT n FROM moved')).toEqual([1]);
  await expect(world.sql('DROP TABLE files PURGE')).rejects.toThrow('only read');
  for (const kind of ['STREAM', 'VIEW', 'TABLE'])
    for (const name of await world.column(`SHOW ${kind}S`)) await world.sql(`DROP ${kind} ${name}`);
  await world.pass(61);
  expect(world.urls('file:///')).toEqual(expect.arrayContaining(supplied));
  expect(world.urls('file:///state/').filter((url) => !supplied.includes(url))).toEqual([]);
});

test.each(['/data', '/state', '/state/warehouse', '/state/streams', '/state/streams/a', '/state/results'])(
  'PURGE, TRUNCATE and INSERT OVERWRITE leave %s alone',
  async (path) => {
    const world = new World();
    await world.write(`file://${path}/mine`, '1\n');
    await world.sql(csv(`'path'='${path}', 'streaming'='true'`));
    for (const sql of ['TRUNCATE TABLE t', 'INSERT OVERWRITE t VALUES (2)', 'DROP TABLE t PURGE'])
      await expect(world.sql(sql)).rejects.toThrow(/holds (Headrace's own state|the working directory)/);
    expect(world.urls('file:///')).toEqual([`file://${path}/mine`]);
  },
);

test('the results of one request share the room of one page, and none loses a row', async () => {
  const world = new World();
  const reply = await (await post(world, { sql: "SELECT repeat('x', 600000);".repeat(12) })).text();
  expect(reply.length).toBeLessThan(2 << 20);
  const { rows, next } = JSON.parse(reply).results[11];
  expect(rows).toEqual([]);
  expect((await (await post(world, { cursor: next })).json()).results[0].rows[0][0]).toHaveLength(600_000);
});
