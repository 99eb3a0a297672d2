/** The miniflare instances as the rest of the local system sees them. They run in a child: see supervisor.ts. */
import { type ChildProcess, fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../src/errors.ts';
import type { Message } from '../src/platform/platform.ts';
import { bundlePath } from './bundles.ts';
import { warn } from './log.ts';
import { LOOPBACK } from './loopback.ts';
import type { Orders, Report } from './supervisor.ts';

const RESTART_MS = 1000;

interface Supervisor {
  readonly child: ChildProcess;
  readonly report: Promise<Report>;
  readonly ended: Promise<unknown>;
}

export class Workers {
  private readonly secret = randomBytes(24).toString('hex');
  /** For each instance, when each of its invocations began, in order. */
  private readonly running: number[][];
  private readonly stopping = new AbortController();
  private supervisor = spawnSupervisor();

  constructor(private readonly count: number) {
    this.running = Array.from({ length: count }, () => []);
  }

  /** If one instance dies, all are replaced: only then is a new epoch true. `onReady` is called after each start. */
  async start(variables: () => Orders['variables'], onReady: () => void): Promise<void> {
    const boot = async () => {
      this.supervisor.child.send({ count: this.count, secret: this.secret, variables: variables() } satisfies Orders);
      await this.ports();
      onReady();
    };
    const revive = async () => {
      await this.supervisor.ended;
      await sleep(RESTART_MS, undefined, { signal: this.stopping.signal });
      warn('workerd ended unexpectedly and is being restarted. Set HEADRACE_LOG=1 to see why.');
      this.supervisor = spawnSupervisor();
      await boot();
    };
    await boot();
    void (async () => {
      while (!this.stopping.signal.aborted) {
        await revive().catch((error) => this.stopping.signal.aborted || warn(messageOf(error)));
      }
    })();
  }

  async apiPort(): Promise<number> {
    return (await this.ports())[0];
  }

  deliver(message: Message): Promise<void> {
    return this.invoke('/queue', JSON.stringify(message));
  }

  sweep(): Promise<void> {
    return this.invoke('/scheduled', '');
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    const { child, ended } = this.supervisor;
    if (child.connected) child.disconnect();
    await ended;
  }

  private async ports(): Promise<readonly number[]> {
    const report = await this.supervisor.report;
    if ('failure' in report) throw new Error(`The Worker did not start: ${report.failure}`);
    return report.ports;
  }

  private async invoke(path: string, body: string): Promise<void> {
    const ports = await this.ports();
    const chosen = leastBusy(this.running);
    const headers = { authorization: this.secret };
    const options = { host: LOOPBACK, port: ports[chosen], method: 'POST', path, headers, agent: false };
    const [running, began] = [this.running[chosen], performance.now()];
    running.push(began);
    try {
      const status = await new Promise((resolve, reject) => {
        request(options, (response) => resolve(response.resume().statusCode))
          .on('error', reject)
          .end(body);
      });
      if (status !== 204) throw new Error('The invocation failed.');
    } finally {
      running.splice(running.indexOf(began), 1);
    }
  }
}

/**
 * The instance with the fewest invocations. Of equals, the one whose oldest began last: what has run longer is likelier
 * to go on, as a batch does that hands out tasks. Of idle ones the last, which keeps that warm and the first free for
 * the API.
 */
export function leastBusy(running: readonly (readonly number[])[]): number {
  const order = (a: number, b: number) =>
    running[a].length - running[b].length || (running[b][0] ?? 0) - (running[a][0] ?? 0) || b - a;
  return [...running.keys()].sort(order)[0];
}

function spawnSupervisor(): Supervisor {
  // Detached, so that a Ctrl-C meant for one statement at the terminal does not reach workerd.
  const child = fork(bundlePath('cli/supervisor.js'), {
    execArgv: [],
    detached: true,
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const ended = new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
  const report = new Promise<Report>((resolve) => {
    child.once('message', resolve);
    void ended.then(() => resolve({ failure: 'its process ended. Set HEADRACE_LOG=1 to see why.' }));
  });
  return { child, report, ended };
}
