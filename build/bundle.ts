/** Bundles the Worker, the Lambda functions, the CDK construct, the client and the command into dist/. */
import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { dependencies } from '../package.json';
import { attachedPage, inlinedPage, type PageFile, pageFiles } from './console.ts';
import { declarations } from './declarations.ts';
import { notices } from './notices.ts';
import { WASM_IMPORT, wasmBytes, wasmModuleForNode } from './wasm.ts';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const DIST = join(ROOT, 'dist');
/** A command that is still running may yet import a chunk of the build that it started from. A tarball needs none. */
const KEEP_REPLACED_MS = process.env.npm_command === 'pack' ? 0 : 10 * 60_000;

/** What kafkajs requires of Node. workerd's nodejs_compat has them. */
const OF_KAFKAJS = ['crypto', 'events', 'util', 'zlib'];

interface Output {
  readonly path: string;
  readonly contents: Uint8Array;
  /** The paths of the files that have code in it. */
  readonly inputs?: readonly string[];
}

const EVERY_BUNDLE: BuildOptions = {
  absWorkingDir: ROOT,
  bundle: true,
  format: 'esm',
  target: 'es2023',
  // Names stay, for readable stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  logLevel: 'silent',
};

const FOR_NODE: BuildOptions = {
  platform: 'node',
  // The SDK's ES modules can be tree-shaken, and its CommonJS cannot.
  mainFields: ['module', 'main'],
  conditions: ['module'],
  banner: { js: "import{createRequire as requireFrom}from'node:module';const require=requireFrom(import.meta.url);" },
  plugins: [
    {
      name: 'inline-wasm',
      setup(bundler) {
        bundler.onLoad({ filter: WASM_IMPORT }, async ({ path }) => ({ contents: await wasmModuleForNode(path) }));
      },
    },
  ],
};

/** To import a module of Node is to evaluate its every export, and load what they stand for. To require it is not. */
const requiredBuiltins: Plugin = {
  name: 'required-builtins',
  setup(bundler) {
    bundler.onResolve({ filter: /^node:/ }, ({ path, kind }) =>
      kind === 'import-statement' ? { path, namespace: 'builtin', sideEffects: false } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};

/** Hono's routes import zod whole, and with it its messages in some fifty languages. English is imported apart. */
const withoutLocales: Plugin = {
  name: 'without-locales',
  setup(bundler) {
    bundler.onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({ contents: 'export {};' }));
  },
};

async function bundled(options: BuildOptions): Promise<Output[]> {
  const plugins = [...(options.plugins ?? []), withoutLocales];
  const { outputFiles, metafile } = await build({ ...EVERY_BUNDLE, ...options, plugins, write: false, metafile: true });
  const inputs = new Map(Object.entries(metafile.outputs).map(([path, { inputs }]) => [join(ROOT, path), inputs]));
  return outputFiles.map(({ path, contents }) => ({ path, contents, inputs: Object.keys(inputs.get(path) ?? {}) }));
}

async function worker(page: readonly PageFile[]): Promise<Output[]> {
  const modules = new Map<string, Output>();
  const attach = (stem: string, extension: string, contents: Uint8Array) => {
    const name = `${stem}-${createHash('sha256').update(contents).digest('hex').slice(0, 8)}.${extension}`;
    modules.set(name, { path: join(DIST, 'worker', name), contents });
    return name;
  };
  const forWorkerd: Plugin = {
    name: 'workerd',
    setup(bundler) {
      // workerd has no DOMParser.
      bundler.onLoad({ filter: /xml-builder.dist-es.xml-parser\.browser\.js$/ }, async ({ path }) => ({
        contents: await readFile(path.replace('.browser', '')),
      }));
      // It also compiles WebAssembly only from modules of their own.
      bundler.onResolve({ filter: /^module:/ }, ({ path }) => ({
        path: path.replace('module:', './'),
        external: true,
      }));
      bundler.onLoad({ filter: WASM_IMPORT }, async ({ path }) => {
        const name = attach(basename(path).replace(WASM_IMPORT, ''), 'wasm', await wasmBytes(path));
        return { contents: `export { default } from 'module:${name}';` };
      });
    },
  };
  const script = await bundled({
    entryPoints: ['functions/worker.ts'],
    outfile: 'dist/worker/index.js',
    platform: 'browser',
    conditions: ['workerd', 'worker', 'module'],
    external: ['node:*', ...OF_KAFKAJS],
    banner: { js: 'const require=(name)=>process.getBuiltinModule(name);' },
    plugins: [forWorkerd, attachedPage(page, ({ contents }) => attach('console', 'bin', contents))],
  });
  return [...modules.values(), ...script];
}

/** Each has a folder of its own, where what is imported on demand is a file that a cold start does not parse. */
async function lambdas(page: readonly PageFile[]): Promise<Output[]> {
  const lambda = (name: string) =>
    bundled({
      ...FOR_NODE,
      entryPoints: { index: `functions/${name}.ts` },
      outdir: `dist/lambda/${name}`,
      outExtension: { '.js': '.mjs' },
      splitting: true,
      plugins: [...(FOR_NODE.plugins ?? []), requiredBuiltins, inlinedPage(page)],
      alias: { '@aws-sdk/credential-provider-node': './build/no-credential-chain.ts' },
    });
  return (await Promise.all(['api', 'batch', 'sweep'].map(lambda))).flat();
}

/** The construct uses its importer's CDK. The app uses the one that the command found or fetched. */
async function infra(): Promise<Output[]> {
  const forCdk: BuildOptions = {
    platform: 'node',
    packages: 'external',
    // The paths of infra/tsconfig.json would bring CDK into the bundle.
    tsconfig: 'tsconfig.json',
    minifyWhitespace: false,
    minifySyntax: false,
  };
  const js = `const here = require('node:url').pathToFileURL(__filename).href;
require = require('node:module').createRequire(process.env.HEADRACE_CDK ?? here);`;
  const parts = await Promise.all([
    bundled({ ...forCdk, entryPoints: ['infra/index.ts'], outfile: 'dist/cdk/index.js' }),
    bundled({
      ...forCdk,
      entryPoints: ['infra/app.ts'],
      outfile: 'dist/cdk/app.cjs',
      format: 'cjs',
      banner: { js },
      define: { 'import.meta.url': 'here' },
    }),
    declarations(ROOT, ['infra/index.ts', 'infra/props.ts'], join(DIST, 'cdk')),
  ]);
  return parts.flat();
}

async function client(): Promise<Output[]> {
  const files = ['index', 'client', 'failures', 'literals', 'types'].map((name) => `src/client/${name}.ts`);
  const parts = await Promise.all([
    bundled({
      entryPoints: [files[0]],
      outdir: 'dist/client',
      platform: 'neutral',
      mainFields: ['module', 'main'],
      minifyWhitespace: false,
      minifySyntax: false,
    }),
    declarations(ROOT, files, join(DIST, 'client')),
  ]);
  return parts.flat();
}

async function command(): Promise<Output[]> {
  const parts = await Promise.all([
    bundled({ entryPoints: ['local/gateway.ts'], outdir: 'dist/cli' }),
    bundled({
      ...FOR_NODE,
      entryPoints: ['local/main.ts', 'local/supervisor.ts'],
      outdir: 'dist/cli',
      splitting: true,
      external: Object.keys(dependencies),
    }),
  ]);
  return parts.flat();
}

/** Each file is replaced in one step, and those with a hash in their name before the entry points that import them. */
async function install(outputs: readonly Output[]): Promise<void> {
  const isEntry = ({ path }: Output) => Number(!/-\w{8}\.\w+$/.test(path));
  for (const { path, contents } of outputs.toSorted((a, b) => isEntry(a) - isEntry(b))) {
    const draft = join(dirname(path), `.${randomUUID()}`);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(draft, contents);
    await rename(draft, path);
  }
  const written = new Set(outputs.map(({ path }) => path));
  for (const folder of new Set(outputs.map(({ path }) => dirname(path)))) {
    for (const name of await readdir(folder)) {
      if (written.has(join(folder, name))) continue;
      const stats = await stat(join(folder, name)).catch(() => undefined);
      if (stats?.isFile() && Date.now() - stats.mtimeMs > KEEP_REPLACED_MS)
        await rm(join(folder, name), { force: true });
    }
  }
}

/** Also vitest's global setup, so that no test runs a stale bundle. */
export default async function bundle(): Promise<void> {
  // vitest loads this module once for each project, and all of them can share one build.
  if (process.env.HEADRACE_BUNDLED === `${process.pid}`) return;
  const page = await pageFiles(ROOT);
  const outputs = (await Promise.all([worker(page.files), lambdas(page.files), infra(), client(), command()])).flat();
  const text = await notices(ROOT, [...page.inputs, ...outputs.flatMap(({ inputs = [] }) => inputs)]);
  await install([...outputs, { path: join(DIST, 'THIRD-PARTY-NOTICES.txt'), contents: Buffer.from(text) }]);
  process.env.HEADRACE_BUNDLED = `${process.pid}`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  await bundle().catch((error: Error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
}
