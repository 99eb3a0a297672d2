/** Where the built files are, whether this module runs from source or from a chunk in dist/cli. */
import { fileURLToPath } from 'node:url';

const DIST = new URL(import.meta.url.endsWith('.ts') ? '../dist/' : '../', import.meta.url);

export function bundlePath(name: string): string {
  return fileURLToPath(new URL(name, DIST));
}
