/** What lies where in the folder of a local system. */
import { join } from 'node:path';

/** The folders under the root that need no table to name them. */
export const OWN_FOLDERS = ['warehouse', 'streams', 'results'];

export interface Layout {
  readonly dir: string;
  readonly endpoint: string;
  /** dynalite's files and the lock. */
  readonly database: string;
  readonly buckets: string;
}

export function layoutOf(dir: string): Layout {
  return { dir, endpoint: join(dir, 'endpoint.json'), database: join(dir, 'dynamodb'), buckets: join(dir, 'buckets') };
}
