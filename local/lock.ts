/**
 * One system per folder. Node has no file lock, but an open LevelDB holds one, and the kernel drops it when its process
 * dies: so there is no stale lock to recognise, and no process id to trust.
 */
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { HeadraceError, messageOf } from '../src/errors.ts';
import { codeOf } from './error-code.ts';
import type { Layout } from './layout.ts';

/** A POSIX lock belongs to the process, and a second try from the same process would release it. */
const held = new Set<string>();

/** Returns what unlocks it. */
export async function lockFolder({ dir, database }: Layout): Promise<() => Promise<void>> {
  const path = join(realpathSync(database), 'lock');
  const taken = new HeadraceError(
    'CONFLICT',
    `Headrace is already running on ${dir}. Stop it, or choose another --dir.`,
  );
  if (held.has(path)) throw taken;
  held.add(path);
  const lock = new ClassicLevel(path);
  try {
    await lock.open();
  } catch (error) {
    held.delete(path);
    const cause = error instanceof Error ? (error.cause ?? error) : error;
    if (codeOf(cause) === 'LEVEL_LOCKED') throw taken;
    throw new HeadraceError('ACCESS_DENIED', `Cannot lock ${dir}: ${messageOf(cause)}. Choose another --dir.`);
  }
  return async () => {
    await lock.close();
    held.delete(path);
  };
}
