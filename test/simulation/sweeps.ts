/** Ways to disturb a function at each of its requests in turn. */
import { expect } from 'vitest';
import type { Interceptor, World } from './world.ts';

export type Victim = (world: World, intercept: Interceptor) => Promise<unknown>;

export async function countRequests(arrange: () => Promise<World>, victim: Victim) {
  let count = 0;
  await victim(await arrange(), (_, send) => {
    count++;
    return send();
  });
  return count;
}

/** Runs `check` once for each request of the victim, with the victim frozen just before that request is sent. */
export async function pausingAtEachRequest(arrange, victim: Victim, check: (world: World, resume) => Promise<void>) {
  const total = await countRequests(arrange, victim);
  expect(total).toBeGreaterThan(5);
  for (let stopAt = 0; stopAt < total; stopAt++) {
    const world = await arrange();
    let seen = 0;
    let thaw;
    let place;
    const thawed = new Promise((resolve) => {
      thaw = resolve;
    });
    let running;
    await new Promise<void>((frozen) => {
      running = victim(world, async ({ name, args }, send) => {
        if (seen++ >= stopAt) {
          place ??= `${name} ${JSON.stringify(args[0] ?? null).slice(0, 120)}`;
          frozen();
          await thawed;
        }
        return send();
      });
    });
    const resume = () => {
      thaw();
      return running;
    };
    await check(world, resume).catch((error) => {
      throw new Error(`Paused at request ${stopAt}, ${place}`, { cause: error });
    });
  }
}

export const faults: Record<string, (faultAt: number) => Interceptor> = {
  'loses the reply to': (faultAt) => atRequest(faultAt, (send) => send().then(lost)),
  'fails to send': (faultAt) => atRequest(faultAt, lost),
  'sends twice, seeing only the second reply,': (faultAt) => atRequest(faultAt, (send) => send().then(send)),
  'dies at': (faultAt) => {
    let seen = 0;
    return (_, send) => (seen++ >= faultAt ? lost() : send());
  },
};

export function lost(): Promise<never> {
  return Promise.reject(new Error('The connection was reset.'));
}

export function atRequest(index: number, fault: (send) => Promise<unknown>): Interceptor {
  let seen = 0;
  return (_, send) => (seen++ === index ? fault(send) : send());
}
