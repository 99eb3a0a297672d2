/** One suite over the HTTP API, for every runtime. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { moveIn, runSql } from './client.ts';
import { lambdaRuntime } from './lambda-runtime.ts';
import { suiteRuntime } from './suite-runtime.ts';
import { workerRuntime } from './worker-runtime.ts';

const EXAMPLE_COLUMNS = `id INT, name STRING, city STRING, salary FLOAT, tax DECIMAL(8,2), percent double,
  birthday DATE, register TIMESTAMP, updated TIMESTAMP`;

describe.each([
  ['the Worker', workerRuntime],
  ['Lambda', lambdaRuntime],
])('%s', (_, startRuntime) => {
  const runtime = suiteRuntime(startRuntime);
  const sql = (text) => runSql(runtime.request, text);
  const arrive = (name, file, content) => moveIn(join(runtime.folder(name), file), content);
  const ids = async (name) => (await sql(`SELECT id FROM ${name}_sink ORDER BY id`)).map(({ id }) => id);
  /** Without AWAIT, which would list the folder itself. */
  const eventually = (name) => expect.poll(() => ids(name));

  const create = (name, format = 'csv') =>
    sql(`CREATE TABLE ${name}_source (id INT, note STRING) STORED BY carbondata
           TBLPROPERTIES ('format'='${format}', 'path'='${runtime.location(name)}');
         CREATE TABLE ${name}_sink (id INT, note STRING) STORED BY carbondata TBLPROPERTIES ('streaming'='true')`);
  const start = (name, more = '') =>
    sql(`START STREAM ${name} ON TABLE ${name}_sink
         STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds' ${more}) AS SELECT * FROM ${name}_source`);

  test('of the API, only the health route answers without the token', async () => {
    const headers = { authorization: 'Bearer wrong' };
    expect((await runtime.request('/health', { headers })).status).toBe(200);
    expect((await runtime.request('/v1/streams', { headers })).status).toBe(401);
    expect((await runtime.request('/v1/streams')).status).toBe(200);
  });

  test("the console's files need no token, and come whole, under a strict policy", async () => {
    const get = (path) => runtime.request(path, { headers: { authorization: 'Bearer wrong' } });
    const page = await get('/');
    expect(page.headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
    expect(page.headers.get('cache-control')).toBe('no-store');
    const style = await get(/\/console\/[\w-]+\.css/.exec(await page.text())[0]);
    expect(style.headers.get('content-type')).toMatch(/^text\/css/);
    expect(style.headers.get('cache-control')).toContain('immutable');
    const font = await get(`/console/${/inter[\w-]+\.woff2/.exec(await style.text())[0]}`);
    const original = 'node_modules/@fontsource-variable/inter/files/inter-latin-wght-normal.woff2';
    expect(Buffer.from(await font.arrayBuffer()).equals(readFileSync(original))).toBe(true);
    expect(await (await get('/console/licenses.txt')).text()).toMatch(/SIL OPEN FONT LICENSE/);
    expect((await get('/console/constructor')).status).toBe(404);
    expect((await get('/v1/console')).status).toBe(401);
  });

  test("StreamSQL's example streams the odd rows into the sink", async () => {
    const row = (id) => `${id},name_${id},city_${id},${id}0000.5,0.01,80.01,1990-01-01,2010-01-01 10:01:01,\n`;
    arrive('example', 'one.csv', [1, 2, 3].map(row).join(''));
    await sql(`CREATE TABLE source(${EXAMPLE_COLUMNS}) STORED BY carbondata
               TBLPROPERTIES ('format'='csv', 'path'='${runtime.location('example')}')`);
    await sql(`CREATE TABLE sink(${EXAMPLE_COLUMNS}) STORED BY carbondata TBLPROPERTIES ('streaming'='true')`);
    await sql(`START STREAM job123 ON TABLE sink STMPROPERTIES('trigger'='ProcessingTime', 'interval'='1 seconds')
               AS SELECT * FROM source WHERE id % 2 = 1`);
    arrive('example', 'two.csv', [4, 5].map(row).join(''));
    await sql('AWAIT STREAM job123');
    expect(await sql('SELECT * FROM sink ORDER BY id')).toEqual(
      [1, 3, 5].map((id) => ({
        id,
        name: `name_${id}`,
        city: `city_${id}`,
        salary: id * 10_000 + 0.5,
        tax: '0.01',
        percent: 80.01,
        birthday: '1990-01-01',
        register: '2010-01-01 10:01:01',
        updated: null,
      })),
    );
    expect(await sql('SELECT count(*) AS n FROM source')).toEqual([{ n: 5 }]);
    const shown = async () => Object.values((await sql('SHOW STREAMS ON TABLE sink'))[0]).slice(0, 4);
    expect(await shown()).toEqual(['job123', 'Started', 'source', 'sink']);
    await sql('STOP STREAM job123');
    expect(await shown()).toEqual(['job123', 'Stopped', 'source', 'sink']);
  });

  test('files are found by their events, whatever they are called', async () => {
    await create('named');
    await start('named');
    await sql('AWAIT STREAM named');
    const files = ['plain.csv', 'a b+c.csv', '100%25 %.csv', 'größe 😀.csv', 'new/fol der/a&b?#.csv', 'line\nfeed.csv'];
    for (const hidden of ['_SUCCESS', '.hidden.csv']) arrive('named', hidden, '99,hidden\n');
    for (const [id, file] of files.entries()) {
      arrive('named', file, `${id},x\n`);
      await eventually('named').toHaveLength(id + 1);
    }
    await sql('AWAIT STREAM named');
    expect(await ids('named')).toEqual([0, 1, 2, 3, 4, 5]);
  });

  test('gzip, JSON and Parquet files stream, in more than one chunk', async () => {
    const count = 60_000;
    const lines = Array.from({ length: count }, (_, id) => `{"id":${id},"note":"é${(id * 2654435761) % 2 ** 32}"}\n`);
    const totals = (name) => sql(`AWAIT STREAM ${name}; SELECT count(note) AS n, sum(id) AS total FROM ${name}_sink`);
    const expected = [{ n: count, total: (count * (count - 1)) / 2 }];
    arrive('json', 'plain.json', lines.slice(0, 50_000).join(''));
    arrive('json', 'packed.json.gz', gzipSync(lines.slice(50_000).join('')));
    await create('json', 'json');
    await start('json');
    expect(await totals('json')).toEqual(expected);

    await create('parquet', 'parquet');
    await start('parquet');
    const table = join(runtime.warehouse, 'json_sink');
    for (const file of readdirSync(table).filter((name) => name.endsWith('.parquet'))) {
      arrive('parquet', file, readFileSync(join(table, file)));
    }
    expect(await totals('parquet')).toEqual(expected);
  });

  test('a stopped stream takes nothing, and resumes where it was', async () => {
    await create('paused');
    arrive('paused', '1.csv', '1,a\n');
    await start('paused');
    await sql('AWAIT STREAM paused; STOP STREAM paused');
    arrive('paused', '0.csv', '2,b\n');
    await new Promise((resolve) => setTimeout(resolve, 200));
    expect(await ids('paused')).toEqual([1]);
    expect((await runtime.request('/v1/streams/paused/start', { method: 'POST' })).status).toBe(200);
    await eventually('paused').toEqual([1, 2]);
  });

  test('a bad record fails the stream with its place, and REDIRECT then sets it aside', async () => {
    await create('bad');
    arrive('bad', 'rows.csv', '1,a\ntwo,b\n3,c\n');
    await start('bad');
    await expect(sql('AWAIT STREAM bad')).rejects.toThrow(/rows\.csv line 2, column "id": "two"/);
    expect(await sql('DESCRIBE STREAM bad')).toMatchObject([{ status: 'Failed' }]);
    expect(await ids('bad')).toEqual([]);
    await start('bad', ", 'bad_records_action'='REDIRECT'");
    expect(await sql('AWAIT STREAM bad; DESCRIBE STREAM bad')).toMatchObject([{ status: 'Started', bad_records: 1 }]);
    expect(await ids('bad')).toEqual([1, 3]);
    expect((await sql('SHOW BAD RECORDS FOR STREAM bad')).map(Object.values)).toEqual([
      expect.arrayContaining(['two,b']),
    ]);
  });

  test('updates and deletes pass along a chain of keyed tables, and a streaming query follows the last', async () => {
    const table = (name) =>
      `CREATE TABLE ${name} (id INT, v INT, PRIMARY KEY (id) NOT ENFORCED) WITH ('streaming'='true')`;
    const link = (from, to, query) => `START STREAM into_${to} ON TABLE ${to}
      STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds') AS ${query.replace('?', from)}`;
    const settle = (change) => sql(`${change}; AWAIT STREAM into_middle; AWAIT STREAM into_tail`);
    const post = async (body) => {
      const reply = await runtime.request('/v1/sql', { method: 'POST', body: JSON.stringify(body) });
      return (await reply.json()).results[0];
    };
    await sql(`${['head', 'middle', 'tail'].map(table).join(';')};
      ${link('head', 'middle', 'SELECT * FROM ? WHERE v > 0')}; ${link('middle', 'tail', 'SELECT id, v * 10 AS v FROM ?')}`);
    await settle('INSERT INTO head VALUES (1, 1), (2, 0)');
    let page = await post({ sql: 'SELECT * FROM tail LIMIT 4', settings: { 'execution.runtime-mode': 'streaming' } });
    const { rows } = page;
    await settle('UPDATE head SET v = 2 WHERE id = 1');
    // Without AWAIT: each commit wakes the next stream.
    await sql('DELETE FROM head WHERE id = 1');
    while (page.next) {
      page = await post({ cursor: page.next });
      rows.push(...page.rows);
    }
    expect(rows).toEqual([
      ['+I', 1, 10],
      ['-U', 1, 10],
      ['+U', 1, 20],
      ['-D', 1, 20],
    ]);
  });

  test('the sweep revives a stream whose trigger and events were lost', async () => {
    await create('lost');
    arrive('lost', '1.csv', '1,a\n');
    await start('lost');
    await eventually('lost').toEqual([1]);
    await runtime.loseTriggersThenSweep(() => arrive('lost', '2.csv', '2,b\n'));
    await eventually('lost').toEqual([1, 2]);
    arrive('lost', '3.csv', '3,c\n');
    await eventually('lost').toEqual([1, 2, 3]);
  });
});
