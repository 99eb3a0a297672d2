/** CDK is large and most users never deploy, so it is no dependency: the first command that needs it fetches it. */
import { type SpawnOptions, spawn } from 'node:child_process';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { peerDependencies } from '../../package.json';
import { messageOf } from '../errors.ts';
import { tell } from './terminal.ts';

type Package = keyof typeof peerDependencies;

/** The oldest release that the package allows beside it is the one that is tested. */
const pinOf = (name: Package) => peerDependencies[name].replace('^', '');

/** The path of a module from which the releases that Headrace was tested with can be required. */
export async function placeOf(names: readonly Package[], signal: AbortSignal): Promise<string> {
  if (hasAll(import.meta.url, names)) return import.meta.url;
  const pins = names.map((name) => `${name}@${pinOf(name)}`);
  const cache = resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'headrace');
  const folder = join(cache, pins.join('+'));
  const manifest = join(folder, 'package.json');
  if (hasAll(manifest, names)) return manifest;

  tell(`Fetching ${pins.join(' and ')} with npm into ${folder}. This is done once.`);
  await mkdir(cache, { recursive: true });
  const draft = await mkdtemp(join(cache, '.draft-'));
  try {
    await writeFile(join(draft, 'package.json'), '{"private":true}');
    const flags = [
      '--ignore-scripts',
      '--no-audit',
      '--no-fund',
      '--no-update-notifier',
      '--no-progress',
      '--prefer-offline',
    ];
    // After any gentler signal, npm first finishes its downloads.
    const options = { cwd: draft, signal, killSignal: 'SIGKILL', shell: process.platform === 'win32' } as const;
    await run('npm', 'npm', ['install', '--prefix', '.', '--global=false', ...flags, ...pins], options);
    // Another command may have got there first.
    if (hasAll(manifest, names)) return manifest;
    await rm(folder, { recursive: true, force: true });
    await rename(draft, folder);
    return manifest;
  } catch (error) {
    signal.throwIfAborted();
    throw new Error(`${messageOf(error)} Try again, or install ${pins.join(' and ')} beside Headrace.`);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

function hasAll(place: string, names: readonly Package[]): boolean {
  try {
    return names.every((name) => createRequire(place)(`${name}/package.json`).version === pinOf(name));
  } catch {
    return false;
  }
}

/** All that the program prints is progress, so it goes to standard error. An abort too waits until it has ended. */
export async function run(title: string, program: string, args: readonly string[], options: SpawnOptions) {
  const child = spawn(program, args, { stdio: ['inherit', process.stderr, 'inherit'], ...options });
  let failure: unknown;
  child.on('error', (error) => {
    failure = error;
  });
  const status = await new Promise((resolve) => child.on('close', resolve));
  options.signal?.throwIfAborted();
  if (failure) throw new Error(`${title} could not be run: ${messageOf(failure)}.`);
  if (status !== 0) throw new Error(`${title} failed, for the reason above.`);
}
