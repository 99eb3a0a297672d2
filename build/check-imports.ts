/** `npm run check:imports [root]`: fails if an import points up the layout, or brings I/O where none belongs. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join, posix, sep } from 'node:path';

/** From the top down. A part may import itself and the rows below, but not its neighbours in a row. */
const LAYOUT = [
  ['functions'],
  ['infra'],
  ['local'],
  ['src/api', 'src/cli'],
  ['src/statements', 'src/console'],
  ['src/flow'],
  ['src/client'],
  ['src/stream'],
  ['src/catalog'],
  ['src/connectors'],
  ['src/table'],
  ['src/engine'],
  ['src/sql'],
  ['src/formats'],
  ['src/columns'],
  ['src/platform'],
  ['src/options.ts', 'src/crc.ts'],
  ['src/errors.ts', 'src/crc.wat', 'package.json'],
];
const WITHOUT_IO = ['src/engine', 'src/sql', 'src/formats', 'src/columns'];
/** No web API opens a socket, and workerd's nodejs_compat has these. */
const FOR_SOCKETS = ['node:buffer', 'node:events', 'node:net', 'node:tls'];
const ROOTS = ['functions', 'infra', 'local', 'src'];

/** A bundler would not see `import type`, and TypeScript has no API to ask, so this reads the formatted text. */
const STATIC = /^(?:import|export)\s+(?:[\w$*,\s]*(?:\{[^}]*\})?\s*from\s*)?/;
const IMPORT = new RegExp(`(?:${STATIC.source}|\\b(?:import|require)\\(\\s*)['"]([^'"]+)['"]`, 'gm');

const partOf = (path: string) => LAYOUT.flat().find((part) => path === part || path.startsWith(`${part}/`));
const rowOf = (part: string) => LAYOUT.findIndex((row) => row.includes(part));

function faultOf(file: string, part: string, specifier: string): string | undefined {
  if (!specifier.startsWith('.')) {
    if (part === 'src/platform' && FOR_SOCKETS.includes(specifier)) return undefined;
    const portable = part.startsWith('src/') && part !== 'src/cli';
    const ofNode = specifier.startsWith('node:') || isBuiltin(specifier);
    return portable && ofNode ? `${part} also runs on workerd, so it may use web APIs only` : undefined;
  }
  const path = posix.join(posix.dirname(file), specifier);
  if (path.startsWith('node_modules/')) return undefined;
  const target = partOf(path);
  if (target === undefined) return 'that is outside the layout';
  if (target !== part && rowOf(target) <= rowOf(part)) return `${target} is not below ${part} in the layout`;
  if (target === 'src/platform' && WITHOUT_IO.includes(part)) return `${part} does no I/O, so pass it the bytes`;
  return undefined;
}

function faultsOf(file: string, text: string): string[] {
  const part = partOf(file);
  if (part === undefined) return [`${file} has no place in the layout. Move it, or add it in build/check-imports.ts.`];
  return [...text.matchAll(IMPORT)].flatMap(({ 1: specifier, index }) => {
    const fault = faultOf(file, part, specifier);
    return fault ? [`${file}:${text.slice(0, index).split('\n').length} imports "${specifier}", but ${fault}.`] : [];
  });
}

const root = process.argv[2] ?? '.';
const files = ROOTS.filter((folder) => existsSync(join(root, folder)))
  .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => `${folder}/${name}`))
  .map((file) => file.replaceAll(sep, '/'))
  .filter((file) => /(?<!\.d)\.[cm]?[jt]sx?$/.test(file));
const faults = files.flatMap((file) => faultsOf(file, readFileSync(join(root, file), 'utf8')));
if (files.length === 0) faults.push(`There is no source under ${root}. Run this from the repository's root.`);

if (faults.length === 0) console.log(`The imports of ${files.length} files follow the layout.`);
else {
  console.error(faults.join('\n'));
  process.exitCode = 1;
}
