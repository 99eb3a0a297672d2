/** A long-lived Python process with pyarrow, DuckDB and delta-rs. It ends by itself when this process does. */
import { spawn } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { pythonPath } from './installed.ts';

/**
 * In results, integers past 2^53, NaN, infinities, decimals, dates and timestamps (UTC) are strings, bytes are base64,
 * and tuples and Spark rows are arrays.
 */
export interface Python {
  /**
   * Runs `code`, which may be indented, and gives its variable `result`. Variables last from call to call. In scope are
   * `args`, `duck()` (a DuckDB connection) and `delta_rs(path, sql)` (a pyarrow table).
   */
  run<Result = unknown>(code: string, args?: unknown): Promise<Result>;
  /** Rows from DuckDB, in UTC and with `delta_scan`. `parameters` fill each `?`. */
  duckdb(sql: string, parameters?: readonly unknown[]): Promise<unknown[][]>;
  /** Rows from delta-rs. `sql` calls the table `t`. */
  deltaRs(path: string, sql?: string): Promise<unknown[][]>;
  stop(): Promise<void>;
}

const SERVER = fileURLToPath(new URL('serve.py', import.meta.url));
const KEPT_OUTPUT = 8000;
const STOP_GRACE_MS = 5000;

/** The process works in a temporary folder, so paths given to it must be absolute. */
export async function startPython(): Promise<Python> {
  const executable = pythonPath();
  const scratch = await mkdtemp(join(tmpdir(), 'headrace-peer-'));
  const child = spawn(executable, [SERVER], {
    cwd: scratch,
    env: { ...process.env, TZ: 'UTC', TMPDIR: scratch, AWS_EC2_METADATA_DISABLED: 'true' },
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
  });
  const [requests, stdout, stderr, replyPipe] = child.stdio;
  if (!(replyPipe instanceof Readable)) throw new Error('Python has no pipe for its replies.');

  let output = '';
  const keep = (text: unknown) => {
    output = `${output}${text}`.slice(-KEPT_OUTPUT);
  };
  stdout.on('data', keep);
  stderr.on('data', keep);
  requests.on('error', keep);
  child.on('error', keep);
  // Spark's JVM shares the output pipes, so this waits for it too.
  const closed = new Promise((resolve) => child.on('close', resolve));
  const replies = createInterface({ input: replyPipe })[Symbol.asyncIterator]();

  async function run<Result>(code: string, args: unknown = null): Promise<Result> {
    requests.write(`${JSON.stringify({ code, args })}\n`);
    const line = await replies.next();
    if (line.done) throw new Error(`Python has ended. If a peer is broken, run \`npm run peers\`.\n${output}`);
    const reply: { result: Result; error?: string } = JSON.parse(line.value);
    if (reply.error !== undefined) throw new Error(reply.error);
    return reply.result;
  }

  return {
    run,
    duckdb: (sql, parameters = []) => run('result = duck().execute(*args).fetchall()', [sql, parameters]),
    deltaRs: (path, sql = 'SELECT * FROM t') =>
      run('result = list(zip(*(column.to_pylist() for column in delta_rs(*args).columns)))', [path, sql]),
    async stop() {
      requests.end();
      const overdue = setTimeout(() => child.kill('SIGKILL'), STOP_GRACE_MS);
      await closed;
      clearTimeout(overdue);
      await rm(scratch, { recursive: true, force: true });
    },
  };
}
