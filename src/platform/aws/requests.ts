/** What the three AWS clients share: how they connect, how long they wait and how they try again. */
import type { Clock } from '../platform.ts';

export interface Connection {
  /** Left out for AWS's own. */
  readonly endpoint?: string;
  readonly region: string;
  readonly credentials: {
    readonly accessKeyId: string;
    readonly secretAccessKey: string;
    readonly sessionToken?: string;
  };
}

/** For one try, from the first byte sent to the reply's headers, or between two parts of a body. */
export const PATIENCE_MS = 30_000;
const TRIES = 3;

/**
 * Every setting is a plain value, so that the SDK's memoised providers settle without I/O. That is what lets
 * invocations share a client in workerd, where none may wait on a promise of another.
 */
export function clientSettings({ endpoint, region, credentials }: Connection, patience = PATIENCE_MS) {
  return {
    endpoint,
    region,
    credentials: { ...credentials },
    defaultsMode: 'standard',
    retryMode: 'standard',
    maxAttempts: TRIES,
    useFipsEndpoint: false,
    useDualstackEndpoint: false,
    ignoreConfiguredEndpointUrls: true,
    cacheMiddleware: true,
    requestHandler: {
      requestTimeout: patience,
      throwOnRequestTimeout: true,
      // A reader may hold a body open while it opens others, so a cap on sockets could deadlock.
      httpAgent: { maxSockets: Number.POSITIVE_INFINITY },
      httpsAgent: { maxSockets: Number.POSITIVE_INFINITY },
      // Cloudflare's cache would turn a signed HEAD into a GET.
      cache: 'no-store',
    },
  } as const;
}

export function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`No answer came within ${milliseconds / 1000} s.`)), milliseconds);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** The SDK's own timeout ends at a reply's headers. This one also covers a body that stalls while the SDK reads it. */
export function answered<T>(call: Promise<T>, patience = PATIENCE_MS): Promise<T> {
  return within((TRIES + 1) * patience, call);
}

const ROUNDS = 9;

/** Repeats `attempt` on what it leaves over, with growing pauses, until it leaves nothing. */
export async function untilDone<T>(
  clock: Clock,
  what: string,
  entries: readonly T[],
  attempt: (entries: T[]) => Promise<T[]>,
): Promise<void> {
  let left = await attempt([...entries]);
  for (let round = 1; left.length > 0; round++) {
    if (round === ROUNDS) throw new Error(`${what} was still not done after ${ROUNDS} tries.`);
    await clock.sleep(10 * 2 ** round * (0.5 + Math.random() / 2));
    left = await attempt(left);
  }
}

export function slices<T>(entries: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(entries.length / size) }, (_, i) => entries.slice(i * size, (i + 1) * size));
}
