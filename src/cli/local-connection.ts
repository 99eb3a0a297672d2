/** The connection to a folder: to the system that runs on it, or else to one that lasts as long as this command. */
import { rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, type Settings } from '../client/index.ts';
import { type Endpoint, optionsFor } from './endpoint.ts';
import {
  DEFAULT_WORKERS,
  endpointPath,
  HANDOVER_MS,
  type LocalSystem,
  POLL_MS,
  runningOn,
  type StartLocalSystem,
  startOn,
} from './local-system.ts';
import { announce, findOther } from './presence.ts';
import type { Connection } from './session.ts';
import { hasCode, tell } from './terminal.ts';

/** A system on this machine may have been started elsewhere, but paths are relative to where this command was. */
export function localDefaults(): Settings {
  return { 'headrace.workingDirectory': process.cwd() };
}

interface Hosted {
  readonly system: LocalSystem;
  readonly since: number;
  readonly withdraw: () => Promise<void>;
}

/** File times are coarser than the clock. */
const FILE_TIME_SLACK_MS = 2000;
const SILENT_WAIT_MS = 2000;
const LAST_LOOK_MS = 2000;

export class LocalConnection implements Connection {
  readonly defaults = localDefaults();
  private hosted?: Hosted;

  constructor(
    private readonly dir: string,
    private readonly start: StartLocalSystem,
  ) {}

  /** Looks for the system anew each time, so that a shell outlives the `dev` it began with. */
  async use<T>(signal: AbortSignal, work: (endpoint: Endpoint) => Promise<T>): Promise<T> {
    const deadline = Date.now() + HANDOVER_MS;
    while (!this.hosted) {
      const withdraw = await announce(this.dir, 'guest');
      try {
        const endpoint = await runningOn(this.dir, signal);
        if (endpoint) return await work(endpoint);
      } finally {
        await withdraw();
      }
      try {
        this.hosted = await this.host();
      } catch (error) {
        // The holder is still starting, or already stopping.
        if (!hasCode(error, 'CONFLICT') || Date.now() > deadline) throw error;
        await sleep(POLL_MS);
      }
      signal.throwIfAborted();
    }
    return work(this.hosted.system);
  }

  async close(signal: AbortSignal): Promise<void> {
    if (!this.hosted) return;
    const { system, since, withdraw } = this.hosted;
    try {
      await this.waitForGuests(since, signal);
      // A guest announces itself before it reads this file, so each either misses the file or is seen below.
      await rm(endpointPath(this.dir), { force: true });
      await this.waitForGuests(since, signal);
      await this.tellOfStartedStreams(system);
    } finally {
      await system.stop();
      await withdraw();
    }
  }

  private async host(): Promise<Hosted> {
    const since = Date.now() - FILE_TIME_SLACK_MS;
    const withdraw = await announce(this.dir, 'host');
    try {
      const options = { dir: this.dir, port: 0, workers: DEFAULT_WORKERS, workingDirectory: process.cwd() };
      return { system: await startOn(options, this.start), since, withdraw };
    } catch (error) {
      await withdraw();
      throw error;
    }
  }

  private async waitForGuests(since: number, signal: AbortSignal): Promise<void> {
    for (let waited = 0; !signal.aborted; waited += POLL_MS) {
      const guest = await findOther(this.dir, 'guest', since);
      if (guest === undefined) return;
      if (waited === SILENT_WAIT_MS)
        tell(`Waiting for process ${guest}, which uses this command's system. Ctrl-C stops it.`);
      await sleep(POLL_MS);
    }
  }

  /** Only advice, so its failure does not change how the command ends. */
  private async tellOfStartedStreams(system: Endpoint): Promise<void> {
    const signal = AbortSignal.timeout(LAST_LOOK_MS);
    const streams = await new Client(optionsFor(system)).streams({ signal }).catch(() => []);
    const names = streams.filter(({ status }) => status === 'Started').map(({ name }) => `"${name}"`);
    if (names.length === 0) return;
    const subject =
      names.length === 1
        ? `Stream ${names[0]} is Started, but moves`
        : `Streams ${names.join(', ')} are Started, but move`;
    tell(`${subject} only while Headrace runs. Keep it running with: headrace dev --dir ${this.dir}`);
  }
}
