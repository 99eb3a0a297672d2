/** The socket source over real TCP, on each runtime. */
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runSql } from './client.ts';
import { lambdaRuntime } from './lambda-runtime.ts';
import { suiteRuntime } from './suite-runtime.ts';
import { workerRuntime } from './worker-runtime.ts';

/** As `nc -lk` does, it serves one client until that has closed its half, and keeps what is typed meanwhile. */
async function netcat(port = 0) {
  const clients = [];
  let typed = '';
  const flush = () => {
    if (!clients[0]?.writable) return;
    clients[0].write(typed);
    typed = '';
  };
  const server = createServer({ noDelay: true }, (client) => {
    nc.connections++;
    clients.push(client);
    client.resume().on('error', () => {});
    client.on('close', () => {
      clients.splice(clients.indexOf(client), 1);
      flush();
    });
    flush();
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const nc = {
    port: server.address().port,
    connections: 0,
    clients,
    type(text: string) {
      typed += text;
      flush();
    },
    quit() {
      server.close();
      for (const client of clients) client.end();
    },
  };
  onTestFinished(nc.quit);
  return nc;
}

describe.each([
  ['the Worker', workerRuntime],
  ['Lambda', lambdaRuntime],
])('on %s', (name, startRuntime) => {
  const runtime = suiteRuntime(startRuntime);
  const sql = (text) => runSql(runtime.request, text);
  const start = (job, port, trigger = "'ProcessingTime', 'interval'='0 seconds'") =>
    sql(`CREATE TABLE ${job}_in (name STRING, age INT) STORED BY carbondata
           TBLPROPERTIES ('format'='socket', 'host'='localhost', 'port'='${port}');
         CREATE TABLE ${job}_out (name STRING, age INT) STORED BY carbondata TBLPROPERTIES ('streaming'='true');
         START STREAM ${job} ON TABLE ${job}_out STMPROPERTIES ('trigger'=${trigger}) AS SELECT * FROM ${job}_in`);
  const totals = async (job) =>
    (
      await sql(
        `AWAIT STREAM ${job}; SELECT count(*) AS n, count(DISTINCT name) AS names, sum(age) AS sum FROM ${job}_out`,
      )
    )[0];

  test('a server that goes and comes back is read again, until STOP', async () => {
    const first = await netcat();
    await start('typed', first.port);
    first.type('ann,31\nbo');
    expect(await totals('typed')).toEqual({ n: 1, names: 1, sum: 31 });
    first.type('b,4\n');
    first.quit();
    const lastError = async () => (await sql('DESCRIBE STREAM typed'))[0].last_error;
    await expect.poll(lastError).toContain(`Cannot connect to localhost:${first.port}: the connection was refused`);

    const second = await netcat(first.port);
    second.type('cy,5\n');
    expect(await totals('typed')).toEqual({ n: 3, names: 3, sum: 40 });
    expect(await lastError()).toBe(null);
    await sql('STOP STREAM typed');
    await expect.poll(() => second.clients).toEqual([]);
  });

  // Only the Lambda bundles run on this process's clock, which can be put forward to a function's deadline.
  if (name === 'Lambda')
    test('functions hand over in mid-line while the server sends, and lose nothing', async () => {
      const nc = await netcat();
      await start('steady', nc.port);
      const realNow = Date.now;
      const clock = vi.spyOn(Date, 'now');
      onTestFinished(() => clock.mockRestore());
      let n = 0;
      nc.type('n');
      for (let turn = 1; turn <= 3; turn++) {
        for (; nc.connections < turn || n % 20 > 0; await sleep(2)) nc.type(`${++n},${n}\nn`);
        if (turn < 3) clock.mockImplementation(() => realNow() + turn * 116_000);
      }
      expect(await totals('steady')).toEqual({ n, names: n, sum: (n * (n + 1)) / 2 });
      await sql('STOP STREAM steady');
      await expect.poll(() => nc.clients).toEqual([]);
    });

  test('Once takes a burst, and disconnects', async () => {
    const nc = await netcat();
    const n = 20_000;
    nc.type(Array.from({ length: n }, (_, i) => `n${i},${i + 1}\n`).join(''));
    await start('burst', nc.port, "'Once'");
    expect(await totals('burst')).toEqual({ n, names: n, sum: (n * (n + 1)) / 2 });
    await expect.poll(() => nc.clients).toEqual([]);
  });
});
