/** Finds the public data sets and documents in `../shared`, beside the repository. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const SHARED = fileURLToPath(new URL('../../../../shared', import.meta.url));

export function sharedPath(...parts: string[]): string {
  const path = join(SHARED, ...parts);
  if (!existsSync(path))
    throw new Error(`${path} is missing. This test reads the folder ../shared, beside the repository.`);
  return path;
}
