/** Runs the built `headrace` command as a user would, for tests and benchmarks. */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Endpoint, optionsFor } from '../../src/cli/endpoint.ts';
import { Client, type JsonRow } from '../../src/client/index.ts';

export const BIN = fileURLToPath(new URL('../../bin/headrace.js', import.meta.url));

export interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface Running {
  readonly child: ChildProcessWithoutNullStreams;
  readonly ended: Promise<Outcome>;
  /** Waits until standard output or standard error holds `text`, and fails if the command ends first. */
  says(text: string): Promise<void>;
}

export interface Surroundings {
  readonly cwd: string;
  readonly env?: Readonly<Record<string, string>>;
}

export function launch(args: readonly string[], { cwd, env }: Surroundings): Running {
  const own = { HEADRACE_URL: '', HEADRACE_TOKEN: '', AWS_EC2_METADATA_DISABLED: 'true' };
  const child = spawn(process.execPath, [BIN, ...args], { cwd, env: { ...process.env, ...own, ...env } });
  const output = { stdout: '', stderr: '' };
  const streams = ['stdout', 'stderr'] as const;
  for (const name of streams) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise<Outcome>((resolve) => child.on('close', (status) => resolve({ status, ...output })));
  const says = (text: string) =>
    new Promise<void>((resolve, reject) => {
      const look = () => streams.some((name) => output[name].includes(text)) && resolve();
      for (const name of streams) child[name].on('data', look);
      look();
      ended.then(({ stderr }) => reject(new Error(`headrace ended without saying "${text}".\n${stderr}`)));
    });
  return { child, ended, says };
}

export interface Dev extends Running {
  readonly endpoint: Endpoint;
  /** Runs one statement through the API, and gives all its rows. */
  sql(statement: string): Promise<JsonRow[]>;
  stop(): Promise<Outcome>;
}

/** Its state is in `.headrace` under `cwd`. */
export async function startDev(cwd: string, args: readonly string[] = []): Promise<Dev> {
  const running = launch(['dev', '--port', '0', ...args], { cwd });
  await running.says('is running at');
  const endpoint: Endpoint = JSON.parse(await readFile(join(cwd, '.headrace/endpoint.json'), 'utf8'));
  return {
    ...running,
    endpoint,
    async sql(sql) {
      const pages: (readonly JsonRow[])[] = [];
      const client = new Client({ ...optionsFor(endpoint), onWarning: () => {} });
      for await (const { rows } of client.pages({ sql })) pages.push(rows);
      return pages.flat();
    },
    stop() {
      running.child.kill('SIGTERM');
      return running.ended;
    },
  };
}
