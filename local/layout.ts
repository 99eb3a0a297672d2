/** What lies where in the folder of a local system. */
import { join } from 'node:path';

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
