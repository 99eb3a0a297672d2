/** The command against a scripted server, for what a real one does not do on demand. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { runningOn } from '../../src/cli/local-system.ts';
import { BIN, launch } from './command.ts';

let cwd = '';
beforeEach(() => {
  cwd = realpathSync(mkdtempSync(join(tmpdir(), 'headrace-cli-')));
  return () => rmSync(cwd, { recursive: true });
});

/** `answer` gives a status and a body, or nothing to leave the request hanging. */
async function serve(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const seen = { authorization: request.headers.authorization, ...JSON.parse((await text(request)) || '{}') };
    requests.push(seen);
    const [status, body] = (await answer(seen, request.url)) ?? [];
    if (status) response.writeHead(status).end(JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const sql = (...args) => launch(['sql', ...args], { cwd, env: { HEADRACE_URL: url, HEADRACE_TOKEN: 'sesame' } });
  return { server, url, requests, sql };
}

const page = (rows, more = {}) => [200, { results: [{ columns: [{ name: 'a', type: 'INT' }], rows, ...more }] }];

test.each([
  [['sqll'], 'Did you mean sql?'],
  [['sql', '--format', 'xml'], 'table, csv, json'],
  [['sql', 'missing.sql'], 'no such file'],
  [['sql', 'a.sql', '-e', 'SELECT 1'], 'not both'],
  [['sql', '--dir', 'a', '--url', 'http://127.0.0.1'], 'cannot be used with'],
  [['sql', '--url', 'ftp://127.0.0.1'], 'http:// or https://'],
  [['sql', '--url', 'http://127.0.0.1'], 'HEADRACE_TOKEN'],
  [['dev', '--port', '65536'], 'from 0 to 65535'],
  [['dev', '--workers', '0'], 'from 1 to'],
  [['synth', '--out', 'a', '--source', 's3://raw/*'], 'Give s3://bucket'],
  [['synth', '--out', 'a', '--vpc', 'vpc-0123abcd'], 'needs at least one --subnet'],
  [['deploy'], 'Add --yes'],
  [[], 'Usage:'],
])('%j is a wrong call, and makes no state', async (args, message) => {
  const outcome = await launch(args, { cwd }).ended;
  expect(outcome).toEqual({ status: 2, stdout: '', stderr: expect.stringContaining(message) });
  expect(readdirSync(cwd)).toEqual([]);
});

test('--version and --help print to standard output', async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(await launch(['--version'], { cwd }).ended).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' });
  const visit = async (command: string[]): Promise<string[]> => {
    const help = await launch([...command, '--help'], { cwd }).ended;
    const examples = new RegExp(`Examples:\\n  ${['headrace', ...command].join(' ')}`);
    expect(help).toEqual({ status: 0, stdout: expect.stringMatching(examples), stderr: '' });
    const names = /^Commands:\n(.*?)\n\n/ms.exec(help.stdout)?.[1].match(/(?<=^ {2})(?!help)\w+/gm) ?? [];
    return [command.join(' '), ...(await Promise.all(names.map((name) => visit([...command, name])))).flat()];
  };
  expect(await visit([])).toEqual(expect.arrayContaining(['init', 'synth', 'flow schema']));
});

const AT_A_TERMINAL = {
  NODE_OPTIONS: '--import=data:text/javascript,process.stderr.isTTY=true,process.stdout.columns=24',
  TERM: 'xterm',
  HEADRACE_TOKEN: 'sesame',
};

test('at a terminal, AWAIT shows how far its stream is on a line that it then erases, and tables fit', async () => {
  const figures = { name: 'a b', batches: 1, input_rows: 1200, output_rows: 900, bad_records: 0, backlog: 3 };
  const { url } = await serve(async ({ sql }, path) => {
    if (path === '/v1/streams/a%20b') return [200, figures];
    if (sql.startsWith('AWAIT')) await running.says('1,200 rows read, 900 written, backlog 3 (a b)');
    return page([['9'.repeat(30)]]);
  });
  const env = { ...AT_A_TERMINAL, NO_COLOR: '1' };
  const running = launch(['sql', '--url', url, '-e', 'AWAIT STREAM `a b`'], { cwd, env });
  const { stdout, stderr } = await running.ended;
  expect(stderr.replaceAll('\r\u001b[K', '<erase>')).toMatch(/^(<erase>\d+ s: [ -~]+)+<erase>$/);
  expect(Math.max(...stdout.split('\n').map((line) => line.length))).toBe(24);
});

test.each([
  [{ NO_COLOR: '' }, '\u001b[1;31mError:\u001b[0m Cannot'],
  [{ NO_COLOR: '1' }, 'Error: Cannot'],
  [{ NO_COLOR: '', TERM: 'dumb' }, 'Error: Cannot'],
])('at a terminal with %j, an error starts %j', async (env, start) => {
  const { stderr } = await launch(['sql', 'missing.sql'], { cwd, env: { ...AT_A_TERMINAL, ...env } }).ended;
  expect(stderr.slice(0, start.length)).toBe(start);
});

test('dev says which port is taken', async () => {
  const { port } = (await serve(() => undefined)).server.address();
  expect(await launch(['dev', '--port', `${port}`], { cwd }).ended).toMatchObject({
    status: 1,
    stderr: `Error: Port ${port} is in use. Choose another --port, or 0 for any free one.\n`,
  });
});

test('statements go one at a time, each with its origin and the settings that came back', async () => {
  const { sql, requests } = await serve(({ settings }) => [
    200,
    { results: [{ columns: [], rows: [] }], settings: { ...settings, a: '1' } },
  ]);
  expect(await sql('-e', "SET a=1;\n  SELECT ';'").ended).toEqual({ status: 0, stdout: '', stderr: '' });
  const [authorization, settings] = ['Bearer sesame', { 'headrace.workingDirectory': cwd }];
  expect(requests).toEqual([
    { authorization, sql: 'SET a=1', origin: { line: 1, column: 1 }, settings },
    { authorization, sql: "SELECT ';'", origin: { line: 2, column: 3 }, settings: { ...settings, a: '1' } },
  ]);
});

test('pages are followed, empty ones too, and warnings go to standard error', async () => {
  const pages = {
    first: page([], { next: 'x' }),
    x: page([[1]], { next: 'y' }),
    y: page([[2]], { warnings: ['a\u001bb'] }),
  };
  const { sql } = await serve(({ cursor }) => pages[cursor ?? 'first']);
  const outcome = await sql('--format', 'csv', '-e', 'SELECT a').ended;
  expect(outcome).toEqual({ status: 0, stdout: 'a\n1\n2\n', stderr: 'Warning: a\\u001bb\n' });
});

test('a closed pipe ends an endless result quietly, and fails only if statements were left', async () => {
  const { sql } = await serve(() => page([[1]], { next: 'more' }));
  for (const [script, status] of [
    ['SELECT a', 0],
    ['SELECT a; DROP TABLE t', 141],
  ]) {
    const running = sql('-e', script);
    await running.says('1');
    running.child.stdout.destroy();
    expect(await running.ended).toMatchObject({ status, stderr: '' });
  }
});

test('a signal ends a statement that never answers', async () => {
  const { server, sql } = await serve(() => undefined);
  const running = sql('-e', 'AWAIT STREAM s');
  await once(server, 'request');
  running.child.kill('SIGINT');
  expect(await running.ended).toEqual({ status: 130, stdout: '', stderr: '' });
});

test('a signal during the fetch of CDK leaves no npm running, and no half of a download', async () => {
  const npm = '#!/bin/sh\ntrap "" INT TERM; echo $$ > "$HOME/pid"; while :; do : > file; done';
  writeFileSync(join(cwd, 'npm'), npm, { mode: 0o755 });
  // A copy of the command that has no CDK beside it, whatever the checkout has.
  for (const name of ['bin', 'dist/cli', 'package.json']) cpSync(name, join(cwd, name), { recursive: true });
  const env = { PATH: cwd, HOME: cwd };
  const child = spawn(process.execPath, ['bin/headrace.js', 'synth', '--out', 'out'], { cwd, env });
  const ended = once(child, 'exit');
  await vi.waitFor(() => expect(readFileSync(join(cwd, 'pid'), 'utf8')).not.toBe(''), 60_000);
  child.kill('SIGINT');
  expect([await ended, readdirSync(join(cwd, '.cache/headrace'))]).toEqual([[130, null], []]);
  expect(() => process.kill(Number(readFileSync(join(cwd, 'pid'), 'utf8')), 0)).toThrow('ESRCH');
});

test('under npx, the command ends when a signal takes the shell that it runs in', async () => {
  const { server, url } = await serve(() => undefined);
  const env = {
    HEADRACE_URL: url,
    HEADRACE_TOKEN: 'a',
    npm_lifecycle_event: 'npx',
    npm_lifecycle_script: "'headrace'",
  };
  const shell = spawn('/bin/sh', ['-c', '"$@"; exit', 'sh', process.execPath, BIN, 'sql', '-e', 'SELECT 1'], { env });
  const [{ socket }] = await once(server, 'request');
  shell.kill('SIGTERM');
  await vi.waitFor(() => expect(socket.destroyed).toBe(true), 60_000);
});

test('a statement whose connection breaks is not sent again', async () => {
  const { server, sql, requests } = await serve(() => server.closeAllConnections());
  const { status, stderr } = await sql('-e', 'INSERT INTO t VALUES (1)').ended;
  expect([status, requests.length]).toEqual([1, 1]);
  expect(stderr).toContain('Check whether the statement took effect');
});

test("an answer that is not Headrace's is called that", async () => {
  const { sql } = await serve(() => [502, 'Bad gateway']);
  expect(await sql('-e', 'SELECT 1').ended).toMatchObject({ status: 1, stderr: expect.stringContaining('HTTP 502') });
});

test('a program that took over the port of a killed system is not taken for it, nor shown the token', async () => {
  const { url, requests } = await serve(() => page([[1]]));
  mkdirSync(join(cwd, 'state'));
  writeFileSync(join(cwd, 'state/endpoint.json'), JSON.stringify({ url, token: 'sesame' }));
  expect(await runningOn(join(cwd, 'state'), new AbortController().signal)).toBeUndefined();
  expect(requests).toEqual([{ authorization: 'Bearer none' }]);
});

test('the shell joins lines, goes on after an error, cancels on Ctrl-C and recalls', async () => {
  const answers = { 'SELECT\n  7': page([[7]]), oops: [400, { error: { code: 'SYNTAX_ERROR', message: 'No.' } }] };
  const { url, requests } = await serve(({ sql }) => answers[sql]);
  const asTerminal = '--import=data:text/javascript,process.stdin.isTTY=process.stderr.isTTY=true';
  const env = { HEADRACE_TOKEN: 'sesame', XDG_STATE_HOME: cwd, NODE_OPTIONS: asTerminal, TERM: 'xterm', NO_COLOR: '1' };
  const shell = launch(['sql', '--url', url], { cwd, env });
  const type = (keys) => shell.child.stdin.write(keys);
  const [ctrlC, up] = ['\u0003', '\u001b[A'];
  type('oops;\rSELECT\r  7;\r');
  await shell.says('| 7 |');
  type(`DROP TABLE${ctrlC}AWAIT STREAM s;\r`);
  await vi.waitFor(() => expect(requests).toHaveLength(3), 60_000);
  type(ctrlC);
  await shell.says('Cancelled.');
  type(`${up}${up}${up}\rexit\r`);
  expect(await shell.ended).toMatchObject({ status: 0, stderr: expect.stringContaining('line 1, column 1: No.') });
  expect(requests.map(({ sql }) => sql)).toEqual(['oops', 'SELECT\n  7', 'AWAIT STREAM s', 'oops']);
  expect(readFileSync(join(cwd, 'headrace/history'), 'utf8')).toBe('oops;\nSELECT 7;\nAWAIT STREAM s;\noops;\n');
});
