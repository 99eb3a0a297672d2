/** The command with the real local system. */
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { launch, startDev } from './command.ts';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'headrace-cli-')));
afterAll(() => rmSync(root, { recursive: true }));

const folder = () => mkdtempSync(join(root, 'case-'));
const json = (cwd, sql, ...args) => launch(['sql', '--format', 'json', '-e', sql, ...args], { cwd }).ended;

const PIPELINE = `
  CREATE TABLE source (id INT) TBLPROPERTIES ('format'='csv', 'path'='in');
  CREATE TABLE sink (id INT) TBLPROPERTIES ('streaming'='true');
  START STREAM odd ON TABLE sink STMPROPERTIES ('trigger'='ProcessingTime', 'interval'='0 seconds')
    AS SELECT * FROM source WHERE id % 2 = 1;
  AWAIT STREAM odd;
  SELECT * FROM sink ORDER BY id;`;

/** The first line is START STREAM's own. */
const ODD_IDS = expect.stringMatching(/^.*\n{"id":1}\n{"id":3}\n$/);

function withInput(cwd) {
  mkdirSync(join(cwd, 'in'));
  writeFileSync(join(cwd, 'in/1.csv'), '1\n2\n3\n');
  return cwd;
}

/** The processes that have not ended, as `[id, parent]`. */
function processes() {
  const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' }).trim().split('\n');
  return lines.filter((line) => !line.includes('Z')).map((line) => line.trim().split(/\s+/, 2).map(Number));
}

describe('with a dev running', () => {
  const cwd = folder();
  let dev;
  beforeAll(async () => {
    dev = await startDev(cwd, ['--workers', '1']);
    return dev.stop;
  });

  test('endpoint.json is for the owner alone', () => {
    expect(statSync(join(cwd, '.headrace/endpoint.json')).mode & 0o777).toBe(0o600);
  });

  test('paths are relative to where `sql` was started, not `dev`', async () => {
    const outcome = await json(withInput(folder()), PIPELINE, '--dir', join(cwd, '.headrace'));
    expect(outcome).toEqual({ status: 0, stdout: ODD_IDS, stderr: '' });
  });

  test('standard input goes to HEADRACE_URL, and values keep their digits', async () => {
    const env = { HEADRACE_URL: dev.endpoint.url, HEADRACE_TOKEN: dev.endpoint.token };
    const running = launch(['sql', '--format', 'json'], { cwd: root, env });
    running.child.stdin.end('SELECT 9223372036854775807 AS a, CAST(0.1 AS FLOAT) AS b, 12.50 AS c');
    expect((await running.ended).stdout).toBe('{"a":9223372036854775807,"b":0.1,"c":"12.50"}\n');
  });

  test('a streaming query prints rows as they come, in each format, until Ctrl-C', async () => {
    await dev.sql('CREATE TABLE followed (n INT)');
    await dev.sql('INSERT INTO followed VALUES (1)');
    const query = "SET 'execution.runtime-mode' = 'streaming'; SELECT n FROM followed";
    const commands = ['json', 'csv', 'table'].map((format) =>
      launch(['sql', '--format', format, '-e', query], { cwd }),
    );
    onTestFinished(() => {
      for (const { child } of commands) child.kill('SIGKILL');
    });
    await Promise.all(commands.map(({ says }) => says('1')));
    await dev.sql('INSERT INTO followed VALUES (2)');
    await Promise.all(commands.map(({ says }) => says('2')));
    for (const { child } of commands) child.kill('SIGINT');
    const rule = '+-----+---+\n';
    expect(await Promise.all(commands.map(({ ended }) => ended))).toEqual(
      [
        '{"_op":"+I","n":1}\n{"_op":"+I","n":2}\n',
        '_op,n\n+I,1\n+I,2\n',
        `${rule}| _op | n |\n${rule}| +I  | 1 |\n| +I  | 2 |\n${rule}`,
      ].map((stdout) => ({ status: 0, stdout, stderr: '' })),
    );
  });

  test('a failure shows its place in the file, and the rest is not run', async () => {
    writeFileSync(
      join(cwd, 'a.sql'),
      '\uFEFFSELECT 1 AS a;\r\nSELECT 2 AS a; SELECT oops;\r\nSELECT 3 AS a;',
      'utf16le',
    );
    const { status, stdout, stderr } = await launch(['sql', '--format', 'json', 'a.sql'], { cwd }).ended;
    expect([status, stdout]).toEqual([1, '{"a":1}\n{"a":2}\n']);
    expect(stderr).toMatch(/^Error: a\.sql line 2, column 23: .*oops.*\n {2}SELECT 2 AS a; SELECT oops;\n {24}\^\n$/);
  });

  test('a copy of the folder is a system of its own', async () => {
    const copy = folder();
    cpSync(join(cwd, '.headrace'), join(copy, '.headrace'), { recursive: true });
    expect((await json(copy, 'CREATE TABLE only_in_copy (a INT)')).status).toBe(0);
    expect(String(await dev.sql('SHOW TABLES'))).not.toContain('only_in_copy');
  });

  test('a second dev on the folder is refused, naming the first', async () => {
    const outcome = await launch(['dev', '--port', '0'], { cwd }).ended;
    expect(outcome).toMatchObject({ status: 1, stderr: expect.stringContaining(dev.endpoint.url) });
  });
});

test('without a dev, `sql` runs the system, and says which streams it leaves Started', async () => {
  const { status, stdout, stderr } = await json(withInput(folder()), PIPELINE);
  expect([status, stdout]).toEqual([0, ODD_IDS]);
  expect(stderr).toMatch(/"odd" is Started.*headrace dev/);
});

test('commands started together on one folder all succeed', async () => {
  const cwd = folder();
  const runs = [1, 2, 3].map((n) =>
    json(cwd, `CREATE TABLE t${n} (a INT); INSERT INTO t${n} VALUES (${n}); SELECT * FROM t${n}`),
  );
  const outcomes = await Promise.all(runs);
  expect(outcomes).toMatchObject([1, 2, 3].map((n) => ({ status: 0, stdout: `{"a":${n}}\n` })));
});

test('`sql` finds the state that a killed dev left', async () => {
  const cwd = folder();
  const dev = await startDev(cwd, ['--workers', '1']);
  onTestFinished(dev.stop);
  await dev.sql('CREATE TABLE t (a INT)');
  await dev.sql('INSERT INTO t VALUES (7)');
  dev.child.kill('SIGKILL');
  await dev.ended;
  expect(await json(cwd, 'SELECT * FROM t')).toEqual({ status: 0, stdout: '{"a":7}\n', stderr: '' });
});

test.each(['SIGINT', 'SIGTERM'])('%s ends dev cleanly, leaving no process and no endpoint', async (signal) => {
  const cwd = folder();
  const dev = await startDev(cwd, ['--workers', '1']);
  const workers = processes().flatMap(([id, parent]) => (parent === dev.child.pid ? [id] : []));
  dev.child.kill(signal);
  expect((await dev.ended).status).toBe(0);
  expect(workers).not.toEqual([]);
  await vi.waitFor(() => expect(processes().filter(([id]) => workers.includes(id))).toEqual([]));
  expect(existsSync(join(cwd, '.headrace/endpoint.json'))).toBe(false);
});
