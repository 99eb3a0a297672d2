/** The real `headrace dev`, in a process of its own. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { overHttp, runSql } from './client.ts';

const COMMAND = fileURLToPath(new URL('../../bin/headrace.js', import.meta.url));

/** Its state is in `home`/state. */
export async function startDev(home, port = 0) {
  const args = [COMMAND, 'dev', '--dir', 'state', '--port', `${port}`, '--workers', '1'];
  const child = spawn(process.execPath, args, { cwd: home, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  // The supervisor shares this pipe and outlasts its workerd, so the pipe closes once nothing is left.
  const gone = once(child, 'close');
  let said = '';
  await new Promise((resolve, reject) => {
    child.stderr.on('data', (text) => {
      said += text;
      if (said.includes('is running at')) resolve();
    });
    gone.then(() => reject(new Error(said)));
  });
  const endpoint = JSON.parse(readFileSync(join(home, 'state/endpoint.json'), 'utf8'));
  return {
    ...endpoint,
    pid: child.pid,
    gone,
    said: () => said,
    sql: (text) => runSql(overHttp(endpoint), text),
    kill(signal) {
      child.kill(signal);
      return exited;
    },
  };
}
