/** The package as npm installs it away from the checkout, from a tarball and from a git URL, on each Node. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { modulesPath } from './peers/installed.ts';

const root = mkdtempSync(join(tmpdir(), 'headrace-package-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

const NOT_COMMITTED = ['.git', '.cache', '.headrace', 'dist', 'node_modules'];
const CDK = ['aws-cdk', 'aws-cdk-lib', 'constructs'];

/** `npm run` has put the checkout's commands on the PATH. All the projects share one fetch of CDK. */
function environment(node?: number) {
  const path = process.env.PATH.split(':').filter((folder) => !folder.includes('node_modules/.bin'));
  return {
    ...process.env,
    PATH: [...(node ? [join(modulesPath(), `node${node}/bin`)] : []), ...path].join(':'),
    XDG_CACHE_HOME: join(root, 'cache'),
    HEADRACE_URL: '',
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  };
}

async function run(cwd: string, [program, ...args]: string[], node?: number) {
  return promisify(execFile)(program, args, { cwd, env: environment(node) }).catch(({ message, stdout }) => {
    throw new Error(`${message}\n${stdout}`);
  });
}

async function tarball() {
  // The tests' setup has built it, and other tests are running that build.
  const { stdout } = await run('.', ['npm', 'pack', '--ignore-scripts', '--pack-destination', root]);
  return join(root, stdout.trim().split('\n').at(-1));
}

/** Of the files as they are now, committed or not. */
async function gitUrl() {
  const clone = join(root, 'clone');
  cpSync('.', clone, { recursive: true, filter: (path) => !NOT_COMMITTED.includes(basename(path)) });
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const verb of ['init', 'add .', 'commit -qm all']) await run(clone, [...git, ...verb.split(' ')]);
  return `git+${pathToFileURL(clone)}`;
}

const projectOf = (way: string) => join(root, way);
const commandOf = (way: string) => join(projectOf(way), 'node_modules/.bin/headrace');

describe.each([
  { way: 'tarball', source: tarball, nodes: [20, 24] },
  { way: 'git', source: gitUrl, nodes: [22] },
])('installed by $way', ({ way, source, nodes }) => {
  const project = projectOf(way);
  beforeAll(async () => {
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{"private": true, "type": "module"}');
    await run(project, ['npm', 'install', await source()]);
  });

  test('it brings its licences, and neither CDK nor what is bundled', () => {
    const read = (name) => readFileSync(join(project, 'node_modules/headrace', name), 'utf8');
    expect(read('LICENSE')).toMatch(/Apache License\s+Version 2.0/);
    for (const name of ['hono', 'kafkajs', 'commander', 'preact', '@aws-sdk/client-s3']) {
      expect(existsSync(join(project, 'node_modules', name))).toBe(false);
      expect(read('dist/THIRD-PARTY-NOTICES.txt')).toContain(
        readFileSync(`node_modules/${name}/LICENSE`, 'utf8').trim(),
      );
    }
    expect(readdirSync(join(project, 'node_modules')).filter((name) => CDK.includes(name))).toEqual([]);
  });

  test.each(nodes)('on Node %i it streams files into a table, and synthesizes', async (node) => {
    const cwd = join(project, `on-${node}`);
    mkdirSync(cwd);
    const headrace = (...args: string[]) => run(cwd, [commandOf(way), ...args], node);
    expect((await run(cwd, ['node', '--version'], node)).stdout).toMatch(`v${node}.`);

    await headrace('init');
    const { stdout, stderr } = await headrace('sql', 'pipeline.sql', '--format', 'csv');
    expect(stdout).toMatch(/\ncity,orders,revenue\nOslo,2,42.50\nRome,1,7.25\n$/);
    expect(stderr).toMatch(/^Stream "load_orders" is Started.*\n$/);

    const template = (await headrace('synth', '--out', 'out')).stdout.trim();
    const { Resources } = JSON.parse(readFileSync(join(cwd, template), 'utf8'));
    const functions = Object.values(Resources).filter(
      ({ Properties }) => Properties?.Environment?.Variables.HEADRACE_ROOT,
    );
    expect(functions).toHaveLength(4);
    for (const { Properties } of functions) {
      expect(readdirSync(join(cwd, 'out', `asset.${basename(Properties.Code.S3Key, '.zip')}`))).toContain('index.mjs');
    }
  });
});

test('a clone, which is what npm builds a git URL in, installs no CDK either', () => {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  expect(CDK.filter((name) => `node_modules/${name}` in packages)).toEqual([]);
});

test("the manual's example of the client prints what it says", async () => {
  const [, program, output] = /```js\n(.*?)```\s+```text\n(.*?)```/s.exec(readFileSync('docs/client.md', 'utf8'));
  const cwd = projectOf('tarball');
  const dev = spawn(commandOf('tarball'), ['dev', '--port', '0', '--workers', '1'], { cwd, env: environment(24) });
  const ended = once(dev, 'close');
  onTestFinished(async () => {
    dev.kill();
    await ended;
  });
  expect(String(await Promise.race([once(dev.stderr, 'data'), ended]))).toContain('is running at');
  writeFileSync(join(cwd, 'example.js'), program);
  expect(await run(cwd, ['node', 'example.js'], 20)).toEqual({ stdout: output, stderr: '' });
});

const OF_THE_CLIENT = `
import { ApiError, type Change, Client, sql } from 'headrace';

const client = new Client({ url: 'https://example.com', token: 'a', fetch });
const { rows } = await client.query<{ n: bigint }>(sql\`SELECT \${1n} AS n\`, { signal: AbortSignal.timeout(1) });
export const changes: AsyncIterable<Change<{ n: bigint }>> = client.changes<(typeof rows)[0]>('SELECT n FROM t');
export const backlog: number = (await client.stream('s')).backlog;
// @ts-expect-error
export const rounded: number = rows[0].n;
// @ts-expect-error
export const isKnown = (error: ApiError) => error.code === 'NO_SUCH_CODE';
`;

const OF_THE_CONSTRUCT = `
import { Stack } from 'aws-cdk-lib';
import { Headrace } from 'headrace/cdk';

export const url: string = new Headrace(new Stack(), 'Streams', { memory: 2048 }).url;
// @ts-expect-error
new Headrace(new Stack(), 'Other', { memory: 'much' });
`;

test("a user's code type-checks: the client with no types of Node's, and the construct", async () => {
  const cwd = projectOf('git');
  for (const name of CDK) symlinkSync(join(modulesPath(), name), join(cwd, 'node_modules', name));
  writeFileSync(join(cwd, 'client.ts'), OF_THE_CLIENT);
  writeFileSync(join(cwd, 'construct.ts'), OF_THE_CONSTRUCT);
  const tsc = ['node', resolve('node_modules/typescript/bin/tsc'), '--noEmit', '--strict', '--module', 'nodenext'];
  expect(await run(cwd, [...tsc, '--lib', 'es2022,dom', 'client.ts'])).toMatchObject({ stdout: '' });
  expect(await run(cwd, [...tsc, '--skipLibCheck', 'construct.ts'])).toMatchObject({ stdout: '' });
});
