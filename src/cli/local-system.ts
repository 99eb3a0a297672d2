/** What the command needs of the local system, which is passed in: starting one on a folder, or finding the one there. */
import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod/mini';
import { parseJson } from '../client/reply.ts';
import { answers, type Endpoint, isLoopback } from './endpoint.ts';
import { presenceFolder } from './presence.ts';
import { unlessAborted } from './terminal.ts';

export interface LocalSystemOptions {
  readonly dir: string;
  readonly port: number;
  readonly workers: number;
  readonly workingDirectory: string;
}

export interface LocalSystem extends Endpoint {
  /** Opens the console signed in, once. */
  consoleLink(): string;
  stop(): Promise<void>;
}

/** Writes `endpoint.json` once ready. Fails with CONFLICT if another process runs a system on the folder. */
export type StartLocalSystem = (options: LocalSystemOptions) => Promise<LocalSystem>;

/** Each worker is a process with its own heap, so a large machine does not get one for every core unasked. */
export const DEFAULT_WORKERS = Math.min(availableParallelism(), 4);

/** How often a command looks again at a folder that another holds, and how long that one may take to start or stop. */
export const POLL_MS = 100;
export const HANDOVER_MS = 60_000;

/** A program that took over the port may never answer. A busy system of ours holds the folder, and is asked again. */
const ANSWER_MS = 3000;

const ENDPOINT = z.object({ url: z.url(), token: z.string() });

export const endpointPath = (dir: string) => join(dir, 'endpoint.json');

const homePath = (dir: string) => join(presenceFolder(dir), 'home');
const readOrEmpty = (path: string) => readFile(path, 'utf8').catch(() => '');

/** Notes which folder the system runs on: a copy of that folder names the same endpoint, but must not use it. */
export async function startOn(options: LocalSystemOptions, start: StartLocalSystem): Promise<LocalSystem> {
  const system = await start(options);
  try {
    await mkdir(presenceFolder(options.dir), { recursive: true });
    await writeFile(homePath(options.dir), `${system.url} ${(await stat(options.dir)).ino}`);
    return system;
  } catch (error) {
    await system.stop();
    throw error;
  }
}

/** The file outlives a `kill -9`, so it counts only if Headrace answers at its URL and takes its token. */
export async function runningOn(dir: string, signal: AbortSignal): Promise<Endpoint | undefined> {
  const endpoint = ENDPOINT.safeParse(parseJson(await readOrEmpty(endpointPath(dir)))).data;
  if (!endpoint || !isLoopback(endpoint.url)) return undefined;
  const [url, inode] = (await readOrEmpty(homePath(dir))).split(' ');
  if (url === endpoint.url && Number(inode) !== (await stat(dir)).ino) return undefined;
  return (await unlessAborted(answers(endpoint, AbortSignal.timeout(ANSWER_MS)), signal)) ? endpoint : undefined;
}
