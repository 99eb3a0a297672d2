/** Bundles the simulation. The source is edited on the way in, so the product has no switch for any of this. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundle } from '../../../bench/bundle.ts';
import { GUARDS } from './guards.ts';

/** So that a few small records reach what otherwise takes many batches or megabytes. */
const SCALED_DOWN = [
  ['stream/state/store.ts', 'BATCHES_PER_LISTING', '2'],
  ['stream/attempt.ts', 'SMALLEST_REDUCED_BYTES', '16'],
  ['connectors/files/sink.ts', 'BATCHES_PER_LISTING', '2'],
  ['connectors/files/division.ts', 'SMALLEST_PART_BYTES', '256 << 10'],
  ['table/merge/bucket-tasks.ts', 'SMALLEST_TASK_BYTES', '256'],
  ['table/merge/rewrite-tasks.ts', 'SMALLEST_TASK_BYTES', '256'],
];

const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

function edit(path: string, original: string) {
  let source = original;
  const replace = (text: string | undefined, replacement: string, purpose: string) => {
    const parts = text === undefined ? [] : source.split(text);
    if (parts.length !== 2)
      throw new Error(`${path} has changed. Bring up to date what the simulation edits for ${purpose}.`);
    source = parts.join(replacement);
  };
  const isHere = ([file]: readonly string[]) => path === pathOf(`../../../src/${file}`);
  for (const [, name, value] of SCALED_DOWN.filter(isHere)) {
    replace(new RegExp(`const ${name} = .*;`).exec(source)?.[0], `const ${name} = ${value};`, name);
  }
  for (const [guard, { edits }] of Object.entries(GUARDS)) {
    for (const [, text, without] of edits.filter(isHere)) {
      const [before, expression, after] = text.split(/[«»]/);
      const choice = `(globalThis.removedGuard === ${JSON.stringify(guard)} ? (${without}) : (${expression}))`;
      replace(before + expression + after, before + choice + after, guard);
    }
  }
  return source;
}

/** `node` runs `program`, followed by the arguments of `npm run simulate`. */
export async function buildSimulation() {
  const folder = await mkdtemp(join(tmpdir(), 'headrace-simulation-'));
  const remove = () => rm(folder, { recursive: true });
  const path = await bundle(pathOf('main.ts'), { folder, edit }).catch(async (error) => {
    await remove();
    throw error;
  });
  // A whole seed then fits in the young generation, which more than halves the time.
  return { program: ['--max-semi-space-size=64', path], remove };
}
