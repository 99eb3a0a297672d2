/** Starting, stopping and guarding the local system. */
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { close, listen } from '../../local/loopback.ts';
import { startLocalSystem } from '../../local/system.ts';
import { localServices, temporaryFolder } from '../platform/local-services.ts';
import { moveIn, overHttp, runSql } from './client.ts';
import { startDev } from './dev-process.ts';

let home;
let cleanUp;
beforeEach(() => {
  home = temporaryFolder();
  cleanUp = [];
});
afterEach(async () => {
  for (const step of cleanUp.toReversed()) await step();
  vi.unstubAllEnvs();
  rmSync(home, { recursive: true, force: true });
});

async function start(port = 0) {
  const system = await startLocalSystem({ dir: 'state', port, workers: 1, workingDirectory: home });
  cleanUp.push(system.stop);
  return system;
}

async function startProcess() {
  const dev = await startDev(home);
  cleanUp.push(() => dev.kill('SIGKILL'));
  return dev;
}

/** Zombies have ended, and only wait to be reaped. */
function processes() {
  const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' }).trim().split('\n');
  const fields = lines.map((line) => line.trim().split(/\s+/));
  return fields.filter(([, , state]) => !state.startsWith('Z')).map(([pid, parent]) => [Number(pid), Number(parent)]);
}

function descendants(ancestor, all = processes()) {
  return all.filter(([, parent]) => parent === ancestor).flatMap(([pid]) => [pid, ...descendants(pid, all)]);
}

test('of two racing starts one wins, and announces itself to its owner alone until it stops', async () => {
  const [first, second] = await Promise.allSettled([start(), start()]);
  expect(second.reason).toMatchObject({ name: 'HeadraceError', code: 'CONFLICT' });
  const { url, token, stop } = first.value;
  const endpoint = join(home, 'state/endpoint.json');
  expect(JSON.parse(readFileSync(endpoint, 'utf8'))).toEqual({ url, token });
  expect(statSync(endpoint).mode & 0o777).toBe(0o600);
  await expect(startDev(home)).rejects.toThrow('already running');
  await stop();
  expect(existsSync(endpoint)).toBe(false);
  await expect(fetch(url)).rejects.toThrow();
});

test('a taken port is named, and leaves the folder free', async () => {
  const other = createServer();
  const { port } = new URL(await listen(other, 0));
  await expect(start(Number(port))).rejects.toThrow(`Port ${port} is in use`);
  await close(other);
  expect((await start(Number(port))).url).toBe(`http://127.0.0.1:${port}`);
});

test('other host names and origins are refused, and a refusal reaches a client that is still sending', async () => {
  const { url } = await start();
  const status = (headers) =>
    new Promise((resolve) => get(`${url}/health`, { headers }, (response) => resolve(response.resume().statusCode)));
  for (const headers of [{}, { origin: url }, { host: 'localhost:1234' }]) expect(await status(headers)).toBe(200);
  for (const origin of ['http://site.invalid', 'null', 'http://127.0.0.1:1'])
    expect(await status({ origin })).toBe(403);
  expect(await status({ host: '127.0.0.1.site.invalid' })).toBe(403);
  expect((await fetch(`${url}/v1/sql`, { method: 'POST', body: new Uint8Array(8_000_000) })).status).toBe(401);
});

test.each(['SIGTERM', 'SIGKILL'])('no process outlives %s', async (signal) => {
  const dev = await startProcess();
  const family = descendants(dev.pid);
  expect(family).toHaveLength(2);
  await expect(start()).rejects.toMatchObject({ code: 'CONFLICT' });
  await dev.kill(signal);
  await dev.gone;
  await expect.poll(() => processes().filter(([pid]) => family.includes(pid))).toEqual([]);
});

test('a workerd that dies is replaced', async () => {
  const dev = await startProcess();
  await dev.sql('CREATE TABLE t (id INT); INSERT INTO t VALUES (1)');
  process.kill(descendants(dev.pid).at(-1), 'SIGKILL');
  await expect.poll(() => dev.sql('SELECT * FROM t')).toEqual([{ id: 1 }]);
});

test('with HEADRACE_S3_ENDPOINT, s3:// URLs go to that store', async () => {
  const remote = await localServices();
  cleanUp.push(remote.remove);
  remote.places.push({ url: 's3://lake', access: 'read' });
  moveIn(join(remote.layout.buckets, 'lake/in/a.csv'), '7\n');
  vi.stubEnv('HEADRACE_S3_ENDPOINT', remote.url);
  vi.stubEnv('AWS_ACCESS_KEY_ID', 'test');
  vi.stubEnv('AWS_SECRET_ACCESS_KEY', remote.secret);
  const sql = "CREATE TABLE t (id INT) TBLPROPERTIES ('format'='csv', 'path'='s3://lake/in'); SELECT * FROM t";
  expect(await runSql(overHttp(await start()), sql)).toEqual([{ id: 7 }]);
});
