/** The type declarations of what the package exports. The public files spell out their types, so nothing need be checked. */
import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const FLAGS =
  '--ignoreConfig --declaration --emitDeclarationOnly --isolatedDeclarations --noCheck --noResolve --lib es5';

export async function declarations(root: string, files: readonly string[], folder: string) {
  const scratch = await mkdtemp(join(tmpdir(), 'headrace-types-'));
  try {
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    await promisify(execFile)(process.execPath, [tsc, ...FLAGS.split(' '), '--outDir', scratch, ...files], {
      cwd: root,
    });
    const output = async (name: string) => ({
      path: join(folder, name),
      contents: await readFile(join(scratch, name)),
    });
    return await Promise.all((await readdir(scratch)).map(output));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
