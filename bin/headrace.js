#!/usr/bin/env node
// The `headrace` command, which `npm run build` bundles from local/main.ts.
import { existsSync } from 'node:fs';
import module from 'node:module';

// From Node 22 on, compiled code is kept between runs. The variable passes that on to miniflare's process.
const { directory } = module.enableCompileCache?.() ?? {};
if (directory) process.env.NODE_COMPILE_CACHE ??= directory;

const bundle = new URL('../dist/cli/main.js', import.meta.url);
if (!existsSync(bundle)) {
  console.error('Error: Headrace is not built. Run `npm install` and `npm run build` in its folder.');
  process.exit(1);
}
await import(bundle.href);
