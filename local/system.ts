/** The whole system on one machine: the stores and the queue in this process, and the Worker bundle under miniflare. */

import { randomBytes, randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { namedPlaces } from '../src/catalog/places.ts';
import { HeadraceError, messageOf } from '../src/errors.ts';
import type { Variable } from '../src/platform/aws/variables.ts';
import { SECRET_PREFIX } from '../src/platform/environment-secrets.ts';
import { openFrontDoor } from './front-door.ts';
import { type Layout, layoutOf } from './layout.ts';
import { lockFolder } from './lock.ts';
import { trace } from './log.ts';
import { remoteS3Variables } from './remote-store.ts';
import { Workers } from './workers.ts';

export interface LocalOptions {
  readonly dir: string;
  /** 0 picks a free one. */
  readonly port: number;
  readonly workers: number;
  /** Where the relative paths of statements start. */
  readonly workingDirectory: string;
}

export interface LocalSystem {
  readonly url: string;
  readonly token: string;
  consoleLink(): string;
  stop(): Promise<void>;
}

type Variables = Partial<Record<Variable, string>>;

const SWEEP_MS = 60_000;

/** Throws a CONFLICT if another system is running on `dir`. */
export async function startLocalSystem(options: LocalOptions): Promise<LocalSystem> {
  const workingDirectory = resolve(options.workingDirectory);
  const layout = layoutOf(resolve(workingDirectory, options.dir));
  const remoteS3 = remoteS3Variables(process.env);
  const token = randomBytes(24).toString('base64url');
  const undo: (() => unknown)[] = [];
  let stopped: Promise<void> | undefined;
  const stop = () => {
    stopped ??= unwind(undo);
    return stopped;
  };
  try {
    createFolder(layout);
    undo.push(await lockFolder(layout));
    rmSync(layout.endpoint, { force: true });

    const workers = new Workers(options.workers);
    undo.push(() => workers.stop());
    const door = await openFrontDoor(options.port, () => workers.apiPort());
    undo.push(door.close);

    // Loaded only now, so that it loads while miniflare does.
    const { startServices } = await import('./services.ts');
    const root = `file://${layout.dir.replace(/\/?$/, '/')}`;
    const services = await startServices(layout, root, (message) => workers.deliver(message), namedPlaces);
    undo.push(services.close, () => workers.stop());

    const variables = (): Variables => ({
      ...Object.fromEntries(Object.entries(process.env).filter(([name]) => name.startsWith(SECRET_PREFIX))),
      ...remoteS3,
      HEADRACE_ROOT: root,
      HEADRACE_TOKEN: token,
      HEADRACE_TABLE: services.table,
      HEADRACE_QUEUE_URL: services.queueUrl,
      HEADRACE_NOTIFYING: remoteS3 ? 'file://' : 'file:// s3://',
      HEADRACE_PARALLELISM: String(options.workers),
      HEADRACE_EPOCH: randomUUID(),
      HEADRACE_LOCAL_ENDPOINT: services.url,
      HEADRACE_LOCAL_SECRET: services.secret,
      HEADRACE_WORKING_DIRECTORY: workingDirectory,
    });
    const sweep = () => workers.sweep().catch((error) => trace(`The sweep failed: ${messageOf(error)}`));
    await workers.start(variables, sweep);
    const sweeps = setInterval(sweep, SWEEP_MS);
    undo.push(() => clearInterval(sweeps));

    announce(layout, { url: door.url, token });
    undo.push(() => rmSync(layout.endpoint, { force: true }));
    return { url: door.url, token, consoleLink: () => door.links.make(door.url, token), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function unwind(steps: (() => unknown)[]): Promise<void> {
  for (const step of steps.toReversed()) {
    try {
      await step();
    } catch (error) {
      trace(`While stopping: ${messageOf(error)}`);
    }
  }
}

function createFolder({ dir, database }: Layout): void {
  try {
    mkdirSync(dir, { recursive: true });
    mkdirSync(database, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new HeadraceError(
      'INVALID_ARGUMENT',
      `Cannot keep state in ${dir}: ${messageOf(error)}. Choose another --dir.`,
    );
  }
}

function announce(layout: Layout, endpoint: { url: string; token: string }): void {
  const draft = join(layout.database, 'endpoint.json');
  writeFileSync(draft, `${JSON.stringify(endpoint)}\n`, { mode: 0o600 });
  renameSync(draft, layout.endpoint);
}
