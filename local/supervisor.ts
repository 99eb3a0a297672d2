/**
 * The child process that runs miniflare. workerd outlives a parent that is killed, so its parent is this process, which
 * exits when its channel to the host closes, however the host ended. On exit, miniflare kills its own workerd.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import type * as miniflareModule from 'miniflare';
import { messageOf } from '../src/errors.ts';
import { bundlePath } from './bundles.ts';
import { verbose } from './log.ts';
import { LOOPBACK } from './loopback.ts';

export interface Orders {
  readonly count: number;
  /** What the gateway asks of its caller. */
  readonly secret: string;
  readonly variables: Readonly<Record<string, string>>;
}

/** The port of an instance's gateway. The first instance is reported before the others are begun. */
export type Report = { readonly instance: number; readonly port: number } | { readonly failure: string };

// `import` would first scan its 4 MB for the names that it exports, which doubles the time it takes to load.
const { Miniflare }: typeof miniflareModule = createRequire(import.meta.url)('miniflare');

const COMPATIBILITY_DATE = '2026-04-01';

const ready = new Set<miniflareModule.Miniflare>();
let isLeaving = false;

/** Disposing waits for workerd to be gone. It would first wait for a start to finish, so that is left to the exit. */
async function leave(): Promise<void> {
  if (isLeaving) return;
  isLeaving = true;
  setTimeout(() => process.exit(), 1000);
  await Promise.allSettled([...ready].map((miniflare) => miniflare.dispose()));
  process.exit();
}

/** Listed outright: left to find them, miniflare would parse the whole bundle. */
function workerModules() {
  const folder = bundlePath('worker');
  const path = join(folder, 'index.js');
  const contents = readFileSync(path, 'utf8');
  const names = readdirSync(folder);
  const imported = (extension: string) => names.filter((name) => name.endsWith(extension) && contents.includes(name));
  return {
    modulesRoot: folder,
    modules: [
      { type: 'ESModule' as const, path, contents },
      ...imported('.wasm').map((name) => ({ type: 'CompiledWasm' as const, path: join(folder, name) })),
      ...imported('.bin').map((name) => ({ type: 'Data' as const, path: join(folder, name) })),
    ],
  };
}

async function startInstance({ secret, variables }: Orders, instance: number): Promise<void> {
  const miniflare: miniflareModule.Miniflare = new Miniflare({
    host: LOOPBACK,
    port: 0,
    cf: false,
    handleRuntimeStdio(stdout: Readable, stderr: Readable) {
      for (const stream of [stdout, stderr]) stream.on('data', (text) => verbose && process.stderr.write(text));
      stdout.on('end', () => ready.has(miniflare) && leave());
    },
    workers: [
      {
        name: 'gateway',
        compatibilityDate: COMPATIBILITY_DATE,
        unsafeDirectSockets: [{ host: LOOPBACK, port: 0 }],
        modulesRoot: bundlePath('cli'),
        modules: [{ type: 'ESModule', path: bundlePath('cli/gateway.js') }],
        compatibilityFlags: ['service_binding_extra_handlers'],
        bindings: { SECRET: secret },
        serviceBindings: { WORKER: 'headrace' },
      },
      {
        name: 'headrace',
        compatibilityDate: COMPATIBILITY_DATE,
        compatibilityFlags: ['nodejs_compat'],
        ...workerModules(),
        bindings: variables,
      },
    ],
  });
  const { port } = await miniflare.unsafeGetDirectURL('gateway');
  ready.add(miniflare);
  await report({ instance, port: Number(port) });
}

function report(message: Report): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}

process.on('disconnect', leave);
// The host may have died while this process was loading.
if (!process.connected) process.exit();

process.once('message', async (orders: Orders) => {
  try {
    await startInstance(orders, 0);
    await Promise.all(Array.from({ length: orders.count - 1 }, (_, i) => startInstance(orders, i + 1)));
  } catch (error) {
    await report({ failure: messageOf(error) });
    await leave();
  }
});
