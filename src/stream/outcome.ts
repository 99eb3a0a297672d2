/** How a turn at a stream ends. */
import { messageOf } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';
import { type Checkpoint, replaceCheckpoint, type StoredCheckpoint } from './checkpoint.ts';

export type Outcome =
  /** `idle`: it has caught up. `later`: there is input, but the trigger or the deadline says to wait. */
  | { readonly kind: 'idle' | 'later'; readonly at: number; readonly restsUntil?: number }
  | { readonly kind: 'parked'; readonly failed?: boolean }
  | { readonly kind: 'fault'; readonly error: unknown };

export function parked({ status }: Checkpoint): Outcome {
  return { kind: 'parked', failed: status === 'Failed' };
}

export function faulted(platform: Platform, stream: string, error: unknown): Outcome {
  platform.log('stream will retry', { stream, error: messageOf(error) });
  return { kind: 'fault', error };
}

/** If the checkpoint has moved on, the reason to end may no longer hold, so the next turn looks again. */
export async function endStream(
  platform: Platform,
  checkpoint: StoredCheckpoint,
  status: 'Finished' | 'Failed',
  error?: string,
): Promise<Outcome> {
  if (checkpoint.status !== 'Started') return parked(checkpoint);
  const endedAt = platform.clock.now();
  const ended = await replaceCheckpoint(platform, checkpoint, { status, error, endedAt });
  if (ended && error) platform.log('stream failed', { stream: checkpoint.name, error });
  return ended ? parked(ended) : { kind: 'later', at: endedAt };
}
