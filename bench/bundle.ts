/** Bundles a benchmark, so that it runs the code as it ships: WebAssembly inlined, and no TypeScript loader in the way. */
import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'esbuild';
import { WASM_IMPORT, wasmModuleForNode } from '../build/wasm.ts';
import { CACHE } from './dataset.ts';

type Edit = (path: string, source: string) => string;

const sources = (edit?: Edit): Plugin => ({
  name: 'sources',
  setup(bundler) {
    bundler.onLoad({ filter: WASM_IMPORT }, async ({ path }) => ({ contents: await wasmModuleForNode(path) }));
    // A module still finds the files that lie beside its source. The pattern is spelt so that it spares this line.
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const url = JSON.stringify(pathToFileURL(path).href);
      const source = await readFile(path, 'utf8');
      return { contents: (edit?.(path, source) ?? source).replace(/\bimport\.meta\.url\b/g, () => url), loader: 'ts' };
    });
  },
});

/** Gives the path of a module that plain `node` can import or run. */
export async function bundle(
  entry: string,
  { folder = join(CACHE, 'bundles'), edit }: { folder?: string; edit?: Edit } = {},
): Promise<string> {
  const outfile = join(folder, `${basename(entry, '.ts')}.mjs`);
  await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    minifyWhitespace: true,
    minifySyntax: true,
    mainFields: ['module', 'main'],
    external: ['esbuild', 'wabt', 'dynalite', 'classic-level'],
    // For libraries in CommonJS.
    banner: {
      js: `import{createRequire as requireFrom}from'node:module';const require=requireFrom(${JSON.stringify(outfile)});`,
    },
    plugins: [sources(edit)],
  });
  return outfile;
}
