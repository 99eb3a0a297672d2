/** Runs a project: reads it from the disk, connects, and prints. */
import { readdir, readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { ApiError, ConnectionError } from '../client/index.ts';
import { HeadraceError, messageOf } from '../errors.ts';
import { jsonSchema } from '../flow/definitions/project.ts';
import { inspection, listing, mappingStatements } from '../flow/inspect.ts';
import type { Overrides } from '../flow/jobs.ts';
import { type Flags, Lifecycle, type Outcome, type Verb } from '../flow/lifecycle.ts';
import { type Call, type Plan, planOf } from '../flow/plan.ts';
import { ProjectError } from '../flow/problems.ts';
import type { Host } from '../flow/project.ts';
import { Server } from '../flow/server.ts';
import type { OutputFormat } from './arguments.ts';
import { type Endpoint, optionsFor } from './endpoint.ts';
import { LocalConnection } from './local-connection.ts';
import type { StartLocalSystem } from './local-system.ts';
import { ClientWithProgress } from './progress.ts';
import { remoteConnection } from './remote-connection.ts';
import { decodeScript, hideSecrets } from './script.ts';
import type { Connection } from './session.ts';
import { hasCode, Interrupted, lines, print, printableLines, tell, unlessAborted } from './terminal.ts';

export interface FlowCall extends Pick<Call, 'group' | 'name' | 'args'> {
  readonly verb: Verb | 'list' | 'inspect' | 'show' | 'count' | 'describe';
}

export interface FlowOptions extends Overrides, Omit<Flags, 'dirty'> {
  readonly path: string;
  readonly dir: string;
  readonly url?: string;
  readonly target?: readonly RegExp[];
  readonly dirty?: readonly RegExp[];
  readonly detach: boolean;
  readonly limit: number;
  readonly format: OutputFormat;
}

const FETCH_MS = 30_000;
const STOP_MS = 30_000;

export const printSchema = () => print(`${JSON.stringify(jsonSchema(), null, 2)}\n`);

export async function flow(
  call: FlowCall,
  options: FlowOptions,
  start: StartLocalSystem,
  signal: AbortSignal,
): Promise<Outcome> {
  const { url, dir } = options;
  const connection =
    url === undefined ? new LocalConnection(dir, start) : remoteConnection(url, process.env.HEADRACE_TOKEN);
  try {
    const whole = {
      ...options,
      ...call,
      only: options.target ?? [],
      argumentsNeeded: call.verb !== 'inspect' || call.group !== 'job',
    };
    const plan = await unlessAborted(
      planOf(whole, diskHost(), connection.defaults['headrace.workingDirectory']),
      signal,
    );
    if (plan.warning) tell(`Warning: ${plan.warning}`);
    return await carryOut(call, plan, options, connection, signal);
  } catch (error) {
    // A bare Error is the command's own, such as a folder that cannot be written.
    const isExpected = [ProjectError, HeadraceError, ApiError, ConnectionError].some((kind) => error instanceof kind);
    if (!isExpected && !(error instanceof Error && error.constructor === Error)) throw error;
    tell(`Error: ${hideSecrets(messageOf(error))}`);
    return 'failed';
  } finally {
    await connection.close(signal);
  }
}

async function carryOut(
  { group, verb }: FlowCall,
  plan: Plan,
  options: FlowOptions,
  connection: Connection,
  signal: AbortSignal,
) {
  const serverAt = (endpoint: Endpoint, until = signal) =>
    new Server({ ...optionsFor(endpoint), settings: connection.defaults }, until, ClientWithProgress);
  switch (verb) {
    case 'validate':
      tell(`Project "${plan.project.name}" is valid.`);
      return 'success';
    case 'list':
    case 'inspect': {
      const texts = verb === 'list' ? listing(plan, group) : inspection(plan, group);
      await print(printableLines(hideSecrets(lines(texts))));
      return 'success';
    }
    case 'show':
    case 'count':
    case 'describe': {
      const text = await connection.use(signal, (endpoint) =>
        mappingStatements(plan, verb, options.limit, serverAt(endpoint)),
      );
      const { Session } = await import('./session.ts');
      await new Session(connection, options.format).run([{ name: "The mapping's SQL,", text }], signal);
      return 'success';
    }
  }
  return connection.use(signal, async (endpoint): Promise<Outcome> => {
    const lifecycle = new Lifecycle(plan, serverAt(endpoint), { ...options, dirty: options.dirty ?? [] }, tell);
    let outcome: Outcome | undefined;
    try {
      outcome = await lifecycle.run(verb);
      if (options.detach || outcome === 'failed' || lifecycle.endless.length === 0) return outcome;
      tell('Following the streams. Ctrl-C stops them.');
      const end = await lifecycle.follow((milliseconds) => unlessAborted(sleep(milliseconds), signal));
      return end === 'success' ? outcome : end;
    } catch (error) {
      // An interrupt is how following ends.
      if (error instanceof Interrupted && outcome) return outcome;
      throw error;
    } finally {
      if (!options.detach) await lifecycle.stopStreams(serverAt(endpoint, AbortSignal.timeout(STOP_MS)));
    }
  });
}

export function diskHost(directory = process.cwd()): Host {
  return {
    directory,
    getenv: (name) => (Object.hasOwn(process.env, name) ? process.env[name] : undefined),
    list: (path) => readdir(path).catch(() => undefined),
    async read(path) {
      try {
        return decodeScript(path, await bytesAt(path)).text;
      } catch (error) {
        const cause = hasCode(error, 'ENOENT') ? 'there is no such file. Check the path.' : messageOf(error);
        throw new HeadraceError('NOT_FOUND', `Cannot read "${path}": ${cause}`);
      }
    },
  };
}

async function bytesAt(path: string): Promise<Uint8Array> {
  if (path.startsWith('/')) return readFile(path);
  if (/^file:/i.test(path)) return readFile(fileURLToPath(path));
  if (!/^https?:/i.test(path)) throw new Error('only files and http(s) URLs can be read. Copy it into the project.');
  const response = await fetch(path, { signal: AbortSignal.timeout(FETCH_MS) });
  if (!response.ok) throw new Error(`the answer was HTTP ${response.status}. Check the URL.`);
  return new Uint8Array(await response.arrayBuffer());
}
