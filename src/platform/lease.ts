/** A lease keeps a second function from starting work that is already in hand. Nothing relies on it for safety. */
import type { Platform } from './platform.ts';

export interface Lease {
  readonly holder: string;
  readonly until: number;
  readonly epoch: string;
}

export function newLease({ clock, config }: Platform, holder: string, milliseconds: number): Lease {
  return { holder, until: clock.now() + milliseconds, epoch: config.epoch };
}

export function isHeld({ clock, config }: Platform, lease: Lease | undefined): boolean {
  return lease !== undefined && lease.epoch === config.epoch && lease.until > clock.now();
}

/** For work that goes on side by side: two renewals at once would take each other for a rival. */
export function oneAtATime(renew: () => Promise<void>): () => Promise<void> {
  let renewing = Promise.resolve();
  return () => {
    renewing = renewing.then(renew);
    return renewing;
  };
}
