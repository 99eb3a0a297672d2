import { defineConfig } from 'vitest/config';
import { WASM_IMPORT, wasmModuleForNode } from './build/wasm.ts';

const wasm = {
  name: 'wasm',
  enforce: 'pre' as const,
  load: (id: string) => (WASM_IMPORT.test(id) ? wasmModuleForNode(id) : undefined),
};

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
        test: { name: 'node', include: ['test/**/*.test.ts'], exclude: ['test/interop/**'], testTimeout: 60_000 },
      },
      {
        extends: true,
        test: { name: 'interop', include: ['test/interop/**/*.test.ts'], testTimeout: 300_000, hookTimeout: 300_000 },
      },
    ],
  },
});
