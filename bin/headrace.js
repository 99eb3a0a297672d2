#!/usr/bin/env node
// The `headrace` command, which `npm run build` bundles from local/main.ts.
import { existsSync } from 'node:fs';

const bundle = new URL('../dist/cli/main.js', import.meta.url);
if (!existsSync(bundle)) {
  console.error('Error: Headrace is not built. Run `npm install` and `npm run build` in its folder.');
  process.exit(1);
}
await import(bundle.href);
