/** Bundles the web page, and hands its files to the functions that serve it as the module `console:files`. */
import { readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { notices } from './notices.ts';

export interface PageFile {
  readonly name: string;
  readonly contents: Uint8Array;
}

/** `inputs` are the paths of what went into them. */
export async function pageFiles(root: string): Promise<{ files: PageFile[]; inputs: string[] }> {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: { main: 'src/console/main.tsx', style: 'src/console/styles/index.css', icon: 'src/console/icon.svg' },
    entryNames: '[name]-[hash]',
    outdir: 'console',
    loader: { '.woff2': 'file', '.svg': 'copy' },
    mainFields: ['browser', 'module', 'main'],
    bundle: true,
    format: 'esm',
    target: 'es2023',
    minify: true,
    legalComments: 'none',
    metafile: true,
    write: false,
    logLevel: 'silent',
  });
  const files = outputFiles.map(({ path, contents }) => ({ name: basename(path), contents }));
  const hashed = (stem: string) => files.find(({ name }) => name.startsWith(`${stem}-`))?.name;
  const template = await readFile(join(root, 'src/console/index.html'), 'utf8');
  const page = template.replace(/\/console\/(\w+)\.\w+/g, (_, stem) => `/console/${hashed(stem)}`);
  const inputs = Object.keys(metafile.inputs);
  const texts = { 'index.html': page, 'licenses.txt': await notices(root, inputs) };
  files.push(...Object.entries(texts).map(([name, text]) => ({ name, contents: Buffer.from(text) })));
  return { files, inputs };
}

/** On Node the bytes lie in the module, which becomes a chunk that only a request for the page loads. */
export function inlinedPage(files: readonly PageFile[]): Plugin {
  const bytesOf = ({ contents }: PageFile) => `Buffer.from('${Buffer.from(contents).toString('base64')}', 'base64')`;
  return filesModule(`export default new Map([${files.map((file) => `['${file.name}', ${bytesOf(file)}]`)}]);`);
}

/** On workerd they are data modules, which nothing parses. `nameOf` says what each is called beside the Worker. */
export function attachedPage(files: readonly PageFile[], nameOf: (file: PageFile) => string): Plugin {
  const imports = files.map((file, index) => `import file${index} from 'module:${nameOf(file)}';`);
  const entries = files.map(({ name }, index) => `['${name}', file${index}]`);
  return filesModule(`${imports.join('')} export default new Map([${entries}]);`);
}

function filesModule(contents: string): Plugin {
  return {
    name: 'console-files',
    setup(bundler) {
      bundler.onResolve({ filter: /^console:files$/ }, () => ({ path: 'console-files', namespace: 'console' }));
      bundler.onLoad({ filter: /./, namespace: 'console' }, () => ({ contents }));
    },
  };
}
