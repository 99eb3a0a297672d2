/** The Worker bundle under miniflare, as `headrace dev` runs it. */
import { join } from 'node:path';
import { startLocalSystem } from '../../local/system.ts';
import { overHttp } from './client.ts';

export async function workerRuntime(home) {
  const options = { dir: 'state', port: 0, workers: 2, workingDirectory: home };
  let system = await startLocalSystem(options);
  return {
    request: (path, init) => overHttp(system)(path, init),
    location: (name) => `in/${name}`,
    folder: (name) => join(home, 'in', name),
    warehouse: join(home, 'state/warehouse'),
    /** The queue is in memory, so a restart loses it, and sweeps. */
    async loseTriggersThenSweep(meanwhile) {
      await system.stop();
      meanwhile();
      system = await startLocalSystem(options);
    },
    stop: () => system.stop(),
  };
}
