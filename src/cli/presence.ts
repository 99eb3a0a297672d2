/**
 * Lets commands on one folder know of each other, by an empty file each. A host runs the system for as long as it
 * lasts, and a guest sends statements to another's system. The files only make commands wait; they lock nothing.
 */
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../errors.ts';
import { hasCode } from './terminal.ts';

export type Role = 'host' | 'guest';

export const presenceFolder = (dir: string) => join(dir, 'commands');

/** Gives the function that takes the announcement back. */
export async function announce(dir: string, role: Role): Promise<() => Promise<void>> {
  const path = join(presenceFolder(dir), `${role}-${process.pid}`);
  try {
    await mkdir(presenceFolder(dir), { recursive: true });
    await writeFile(path, '');
  } catch (error) {
    throw new Error(`Cannot keep state in ${dir}: ${messageOf(error)}. Choose another --dir.`);
  }
  return () => rm(path, { force: true });
}

/** The id of a live process in that role. `since` rules out an old file whose id has passed to another program. */
export async function findOther(dir: string, role: Role, since = 0): Promise<number | undefined> {
  for (const name of await readdir(presenceFolder(dir)).catch(() => [])) {
    const pid = Number(name.match(`^${role}-(\\d+)$`)?.[1]);
    if (!pid || pid === process.pid) continue;
    const path = join(presenceFolder(dir), name);
    if (!isAlive(pid)) await rm(path, { force: true });
    else if (((await stat(path).catch(() => undefined))?.mtimeMs ?? -1) >= since) return pid;
  }
  return undefined;
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}
