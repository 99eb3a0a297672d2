import { defineConfig } from 'vitest/config';
import { WASM_IMPORT, wasmModuleForNode } from './build/wasm.ts';

const wasm = {
  name: 'wasm',
  enforce: 'pre' as const,
  load: (id: string) => (WASM_IMPORT.test(id) ? wasmModuleForNode(id) : undefined),
};

/** No test is about speed, so a time limit only ends one that hangs, and must not fail one on a busy machine. */
const patience = (milliseconds: number) => ({
  testTimeout: milliseconds,
  hookTimeout: milliseconds,
  expect: { poll: { timeout: 60_000 } },
});

/** They try every request in turn, or kill the real system, which takes too long for `npm test`. */
const EXHAUSTIVE = ['test/simulation/races.test.ts', 'test/table/upkeep-races.test.ts', 'test/runtimes/crash.test.ts'];

export default defineConfig({
  plugins: [wasm],
  test: {
    env: { AWS_EC2_METADATA_DISABLED: 'true', AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' },
    server: { deps: { external: [/dist\/lambda/] } },
    globalSetup: ['build/bundle.ts'],
    // By default one core is left free, which on two cores halves the speed.
    maxWorkers: '100%',
    projects: [
      {
        extends: true,
        test: {
          name: 'node',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{interop,runtimes}/**', ...EXHAUSTIVE],
          // Loading the engine afresh for each file would take longer than most files' tests.
          isolate: false,
          ...patience(300_000),
        },
      },
      // A Lambda bundle reads its environment once, so these cannot share what they load.
      {
        extends: true,
        test: { name: 'runtimes', include: ['test/runtimes/*.test.ts'], exclude: EXHAUSTIVE, ...patience(300_000) },
      },
      {
        extends: true,
        test: { name: 'interop', include: ['test/interop/**/*.test.ts', ...EXHAUSTIVE], ...patience(1_200_000) },
      },
    ],
  },
});
