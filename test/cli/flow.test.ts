/** `headrace flow` as a user runs it, on the weather example. */
import { existsSync } from 'node:fs';
import { cp, mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Dev, launch, startDev } from './command.ts';

const WEATHER = resolve('examples/weather');
let cwd: string;
let dev: Dev;

beforeAll(async () => {
  cwd = await mkdtemp(join(tmpdir(), 'headrace-flow-'));
  dev = await startDev(cwd, ['--workers', '1']);
});

afterAll(async () => {
  await dev?.stop();
  await rm(cwd, { recursive: true, force: true });
});

const start = (...args: string[]) => launch(['flow', '-f', WEATHER, ...args], { cwd });
const flow = (...args: string[]) => start(...args).ended;
const statuses = async () => (await dev.sql('SHOW STREAMS')).map(([, status]) => JSON.parse(status));

test('the example runs its whole lifecycle, by folder and by URL', async () => {
  expect(await flow('job', 'verify', 'main')).toMatchObject({ status: 0, stdout: '' });
  const { stdout } = await flow('mapping', 'show', 'extremes', '--format', 'csv');
  // By hand, from examples/weather/data.
  expect(stdout.trim().split('\n').slice(1).sort()).toEqual([
    '100010,2025,3,-7.2,21.4,5.7',
    '100010,2026,2,-10.5,23.1,8.2',
    '100020,2025,3,1.8,26.3,3.6',
    '100020,2026,2,0.6,28.8,3.1',
  ]);
  const remote = ['flow', '-f', WEATHER, 'project', 'truncate', '--url', dev.endpoint.url];
  expect(await launch(remote, { cwd, env: { HEADRACE_TOKEN: dev.endpoint.token } }).ended).toMatchObject({ status: 0 });
  expect(await flow('job', 'verify', 'main', '-nl', '-k')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/holds no records.*holds no records/s),
  });
  expect(await flow('project', 'destroy')).toMatchObject({ status: 0 });
  expect([existsSync(join(cwd, 'weather-output/measurements')), await statuses()]).toEqual([false, []]);
});

test('BUILD follows a stream until it is interrupted, and --detach leaves it running', async () => {
  await cp(join(WEATHER, 'data'), join(cwd, 'live'), { recursive: true });
  const args = ['-P', 'live', '-Dobservations=live', 'target', 'build', 'measurements', '-D', 'output=followed'];
  const following = start(...args);
  await following.says('has written 10 rows');
  await cp(join(cwd, 'live/2026.txt'), join(cwd, 'live/again.txt'));
  await following.says('has written 14 rows');
  following.child.kill('SIGINT');
  expect([(await following.ended).status, await statuses()]).toEqual([0, ['Stopped']]);
  expect([(await flow(...args, '-f', '--detach')).status, await statuses()]).toEqual([0, ['Started']]);
});

test('a stream writes plain files, with its checkpoint in a folder of its own', async () => {
  const mapping = `{ kind: readStream, relation: { kind: file, format: text, location: "${WEATHER}/data" } }`;
  const target =
    '{ kind: stream, mapping: m, trigger: once, checkpointLocation: marks, relation: { kind: file, location: plain } }';
  await writeFile(join(cwd, 'lone.yml'), `mappings:\n  m: ${mapping}\ntargets:\n  t: ${target}\n`);
  const run = (verb: string) => launch(['flow', '-f', 'lone.yml', 'project', verb], { cwd }).ended;
  expect([await run('verify'), await readdir(join(cwd, 'marks'))]).toMatchObject([{ status: 0 }, { length: 1 }]);
  expect([await run('destroy'), await readdir(join(cwd, 'marks'))]).toMatchObject([{ status: 0 }, []]);
  expect(existsSync(join(cwd, 'plain'))).toBe(false);
});

test("the exit statuses are flowexec's", async () => {
  await writeFile(join(cwd, 'bad.yml'), 'mappings:\n  m:\n    kind: selcet\n');
  expect(await launch(['flow', '-f', 'bad.yml', 'project', 'build'], { cwd }).ended).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/bad.yml line 3, column 11: .*"select"/),
  });
  expect((await flow('job', 'biuld', 'main')).status).toBe(4);
  expect(await flow('target', 'list')).toMatchObject({ status: 0, stdout: 'extremes\nmeasurements\n' });
});
