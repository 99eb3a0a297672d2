/** What the benchmarks need that run the real functions in their own process, over stores in memory. */
import { randomUUID } from 'node:crypto';
import { serveRequest } from '../src/api/app.ts';
import type { Config, Platform } from '../src/platform/platform.ts';

export const TIME_LIMIT = 900_000;
export const CONFIG: Config = {
  root: 's3://state/',
  token: 'bench',
  notifying: ['s3://landing/'],
  epoch: '1',
  parallelism: 1,
};

const unneeded = () => Promise.reject(new Error('No benchmark in memory has Kafka or a socket.'));

export function platformOf(
  parts: Pick<Platform, 'objects' | 'items' | 'queue' | 'clock'> & Partial<Platform>,
): Platform {
  return { config: CONFIG, kafka: unneeded, sockets: { connect: unneeded }, uuid: randomUUID, log: () => {}, ...parts };
}

/** The rows of the last statement. */
export async function runSql(platform: Platform, sql: string): Promise<unknown[][]> {
  const init = {
    method: 'POST',
    headers: { authorization: `Bearer ${platform.config.token}` },
    body: JSON.stringify({ sql }),
  };
  const response = await serveRequest(
    platform,
    new Request('http://localhost/v1/sql', init),
    platform.clock.now() + TIME_LIMIT,
  );
  if (!response.ok) throw new Error(await response.text());
  const { results }: { results: { rows: unknown[][] }[] } = JSON.parse(await response.text());
  return results[results.length - 1].rows;
}

/** `store`, with `around` called in place of each request. */
export function intercepted<Store extends object>(
  store: Store,
  around: (method: string, args: unknown[], send: () => Promise<unknown>) => Promise<unknown>,
): Store {
  return new Proxy(store, {
    get:
      (_, method: string) =>
      (...args: unknown[]) =>
        around(method, args, () => Reflect.get<object, string>(store, method).apply(store, args)),
  });
}
