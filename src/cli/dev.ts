/** `headrace dev`: runs the local system until it is interrupted. */
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { HeadraceError } from '../errors.ts';
import {
  endpointPath,
  HANDOVER_MS,
  type LocalSystem,
  type LocalSystemOptions,
  POLL_MS,
  runningOn,
  type StartLocalSystem,
  startOn,
} from './local-system.ts';
import { findOther } from './presence.ts';
import { hasCode, tell } from './terminal.ts';

export async function dev(options: LocalSystemOptions, start: StartLocalSystem, signal: AbortSignal): Promise<void> {
  const system = await startWhenFree(options, start, signal);
  try {
    if (signal.aborted) return;
    tell(`Headrace is running at ${system.url}. Its token is in ${endpointPath(options.dir)}. Ctrl-C stops it.`);
    tell(`Open the console with this link, which works once: ${system.consoleLink()}`);
    await once(signal, 'abort');
  } finally {
    await system.stop();
  }
}

/** Waits for a `headrace sql` that holds the folder, and for a system that is stopping, but not for another `dev`. */
async function startWhenFree(
  options: LocalSystemOptions,
  start: StartLocalSystem,
  signal: AbortSignal,
): Promise<LocalSystem> {
  let deadline = Date.now() + HANDOVER_MS;
  let awaited: number | undefined;
  for (;;) {
    try {
      return await startOn(options, start);
    } catch (error) {
      if (!hasCode(error, 'CONFLICT') || Date.now() > deadline) throw error;
    }
    const running = await runningOn(options.dir, signal);
    const host = await findOther(options.dir, 'host');
    if (host !== undefined) {
      if (host !== awaited) tell(`Waiting for \`headrace sql\` (process ${host}) to finish with ${options.dir}.`);
      [awaited, deadline] = [host, Date.now() + HANDOVER_MS];
    } else if (running && (await runningOn(options.dir, signal))) {
      // Asked twice, since the first answer may have come from a host that has left since.
      const advice = 'Use that one, or choose another --dir.';
      throw new HeadraceError(
        'CONFLICT',
        `Headrace is already running on ${options.dir}, at ${running.url}. ${advice}`,
      );
    }
    await sleep(POLL_MS);
    signal.throwIfAborted();
  }
}
