/** When a stream runs next, by how its turn ended, and how far behind it is. */
import type { StreamEntry } from '../catalog/streams.ts';
import { messageOf } from '../errors.ts';
import type { Outcome } from './outcome.ts';

/** How often the sweep comes. A longer wait needs no message. */
export const SWEEP_MILLISECONDS = 60_000;
/** Left over at the deadline, for committing and handing over. */
export const HAND_OVER_MILLISECONDS = 5000;
/** A queue cannot delay by less than a second, so a shorter wait is slept. */
export const LONGEST_SLEEP = 1000;
/** A parked stream is still looked at now and then, in case a START died before it could say so. */
const PARKED_MILLISECONDS = 3_600_000;
const LONGEST_BACK_OFF = 300_000;
/** Where Lambda's own loop detection, which a deployment turns off, would have cut the chain. */
export const MOST_SPINS = 16;

/** The batch in hand cannot be finished in time. */
export class OutOfTime extends Error {}

const backOff = (tries: number) => Math.min(500 * 2 ** tries, LONGEST_BACK_OFF);

/** `worked` is whether the turn had anything to show for itself. */
export function scheduleAfter(
  outcome: Outcome,
  entry: StreamEntry,
  worked: boolean,
  now: number,
): Partial<StreamEntry> {
  const { woken, fault, strikes, behindSince = now } = entry;
  switch (outcome.kind) {
    case 'idle':
    case 'later': {
      const caughtUp = outcome.kind === 'idle' && { strikes: 0, behindSince: undefined };
      const running = { parked: false, failed: undefined, fault: undefined, spins: undefined, ...caughtUp };
      if (woken) return { ...running, dueAt: now };
      // A queue delays by whole seconds, so the next trigger would come at once.
      const spun = !worked && outcome.at < now + (outcome.kind === 'later' ? LONGEST_SLEEP : 1);
      const restsUntil = outcome.restsUntil || undefined;
      return { ...running, dueAt: outcome.at, restsUntil, ...(spun && braked(entry, outcome.at, now)) };
    }
    case 'parked': {
      const rest = { failed: outcome.failed || undefined, behindSince: undefined };
      return woken
        ? { ...rest, dueAt: now }
        : { ...rest, dueAt: now + PARKED_MILLISECONDS, parked: true, fault: undefined };
    }
    case 'fault': {
      const tries = (fault?.tries ?? 0) + 1;
      return {
        dueAt: now + backOff(tries),
        fault: { message: messageOf(outcome.error), tries },
        strikes: strikes + (outcome.error instanceof OutOfTime ? 1 : 0),
        behindSince,
      };
    }
  }
}

/**
 * When a stream that has new input can start on it, if that is too far off to wait for. START and AWAIT set `woken`. One
 * that is due has other business, such as a socket to connect to again, and so is not resting.
 */
export function endOfRest({ restsUntil = 0, dueAt, lease, woken }: StreamEntry, now: number): number | undefined {
  return !lease && !woken && dueAt > now && restsUntil > now + LONGEST_SLEEP ? restsUntil : undefined;
}

/** The brake: a stream that keeps calling itself at once, and doing nothing, waits longer each time. */
function braked({ spins = 0, behindSince }: StreamEntry, at: number, now: number): Partial<StreamEntry> {
  if (spins < MOST_SPINS) return { spins: spins + 1 };
  return {
    spins: spins + 1,
    dueAt: Math.max(at, now + backOff(spins + 1 - MOST_SPINS)),
    behindSince: behindSince ?? now,
  };
}

/** How long it has been leaving input over or failing to read it, or else how long its trigger is overdue. */
export function lagSeconds({ parked, behindSince, dueAt }: StreamEntry, now: number): number {
  return parked ? 0 : Math.max(0, Math.floor((now - (behindSince ?? dueAt)) / 1000));
}
