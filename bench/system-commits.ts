/** Sees commits appear in a Delta log from outside, as a reader would, whoever writes it. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 1;
const PATIENCE_MS = 180_000;

/** Gives a function that waits for the next commit that adds rows, which a compaction does not. */
export function watchCommits(table: string): () => Promise<void> {
  let version = 0;
  return async () => {
    const deadline = Date.now() + PATIENCE_MS;
    while (Date.now() < deadline) {
      const path = join(table, '_delta_log', `${String(version).padStart(20, '0')}.json`);
      if (existsSync(path)) {
        version++;
        if (/^\{"add":.*"dataChange":true/m.test(readFileSync(path, 'utf8'))) return;
      } else await sleep(POLL_MS);
    }
    throw new Error(`No rows were committed to ${table} in ${PATIENCE_MS / 1000} seconds.`);
  };
}
