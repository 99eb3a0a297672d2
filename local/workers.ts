/** The miniflare instances as the rest of the local system sees them. They run in a child: see supervisor.ts. */
import { type ChildProcess, fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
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
  /** Of the instances that are up. */
  readonly ports: ReadonlyMap<number, number>;
  portOf(instance: number): Promise<number>;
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
      await this.apiPort();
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

  apiPort(): Promise<number> {
    return this.supervisor.portOf(0);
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

  private async invoke(path: string, body: string): Promise<void> {
    await this.apiPort();
    // While the others start, the first does what it has time for.
    const isAlone = this.supervisor.ports.size === 1 && this.running[0].length === 0;
    const chosen = isAlone ? 0 : leastBusy(this.running);
    const [running, began] = [this.running[chosen], performance.now()];
    running.push(began);
    try {
      const port = await this.supervisor.portOf(chosen);
      const headers = { authorization: this.secret };
      const options = { host: LOOPBACK, port, method: 'POST', path, headers, agent: false };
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
    env: withoutRepeatedAuthorities(process.env),
    detached: true,
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
  const ended = new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
  const ports = new Map<number, number>();
  const changes = new EventEmitter().setMaxListeners(0);
  let failure: string | undefined;
  const hear = (report: Report) => {
    if ('failure' in report) failure ??= report.failure;
    else ports.set(report.instance, report.port);
    changes.emit('change');
  };
  child.on('message', hear);
  void ended.then(() => hear({ failure: 'its process ended. Set HEADRACE_LOG=1 to see why.' }));
  const portOf = async (instance: number) => {
    for (; ; await once(changes, 'change')) {
      const port = ports.get(instance);
      if (port !== undefined) return port;
      if (failure !== undefined) throw new Error(`The Worker did not start: ${failure}`);
    }
  };
  return { child, ports, portOf, ended };
}

/**
 * workerd trusts what SSL_CERT_FILE holds in any case. Given the same file as extra authorities, miniflare copies its
 * whole configuration, the Worker included, once for every two or three of them.
 */
function withoutRepeatedAuthorities(variables: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { NODE_EXTRA_CA_CERTS: extra, ...others } = variables;
  return extra === variables.SSL_CERT_FILE ? others : variables;
}
