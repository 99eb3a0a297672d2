/** A runtime that lasts as long as the suite that asks for it, in a folder of its own. */
import { rmSync } from 'node:fs';
import { afterAll, beforeAll } from 'vitest';
import { temporaryFolder } from '../platform/local-services.ts';

/** The result has the runtime's members once the suite has begun. */
export function suiteRuntime(start) {
  const home = temporaryFolder();
  const runtime = {};
  beforeAll(async () => {
    Object.assign(runtime, await start(home));
  });
  afterAll(async () => {
    await runtime.stop?.();
    rmSync(home, { recursive: true, force: true });
  });
  return runtime;
}
