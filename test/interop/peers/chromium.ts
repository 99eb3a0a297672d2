/** A headless Chromium that makes no requests of its own. */
import { existsSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { chromium } from 'playwright-core';

const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((each) => `--disable-${each}`);

export function startChromium() {
  const name = process.env.HEADRACE_CHROMIUM || 'chromium';
  const executablePath = process.env.PATH.split(delimiter)
    .map((folder) => resolve(folder, name))
    .find((path) => existsSync(path));
  if (!executablePath)
    throw new Error('Chromium is missing. Run `npm run peers`, or set HEADRACE_CHROMIUM to its path.');
  return chromium.launch({ executablePath, args: [...QUIET, '--no-first-run'] });
}
