/** `headrace init`: writes a starter project, and never changes a file that is there. */
import { lstatSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { messageOf } from '../errors.ts';
import { DEFAULT_DIR } from './arguments.ts';
import type { Starter } from './starters.ts';
import { hasCode, tell, WrongCall } from './terminal.ts';

export function init(folder: string, { files, commands }: Starter): void {
  if (folder === '') throw new WrongCall('The name of the folder is empty. Name one, or none for this folder.');
  const taken = obstacle(folder, Object.keys(files));
  if (taken) throw new WrongCall(`${taken}, so nothing was written. Name a new folder: headrace init FOLDER`);

  const ignored = exists(join(folder, '.gitignore')) ? {} : { '.gitignore': `${DEFAULT_DIR}/\n` };
  for (const [name, text] of Object.entries({ ...files, ...ignored })) {
    const path = join(folder, name);
    try {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text, { flag: 'wx' });
    } catch (error) {
      throw new Error(`Cannot write ${path}: ${messageOf(error)}. Name another folder.`);
    }
    tell(`Wrote ${path}`);
  }
  if (!('.gitignore' in ignored)) tell(`Add ${DEFAULT_DIR}/ to your .gitignore: it will hold the tables and a token.`);

  const npx = process.env.npm_lifecycle_event === 'npx' ? 'npx ' : '';
  const enter = relative('.', folder) === '' ? [] : [`cd ${shellWord(folder)}`];
  tell(['\nRun it:', ...enter, ...commands.map((command) => npx + command)].join('\n  '));
}

/** Someone's own files in the starter's folder of input would be streamed into its table. */
function obstacle(folder: string, names: readonly string[]): string | undefined {
  const paths = names.map((name) => join(folder, name));
  const own = names.flatMap((name) => (dirname(name) === '.' ? [] : [join(folder, dirname(name))]));
  const isFolder = (path: string) => statSync(path, { throwIfNoEntry: false })?.isDirectory();
  const file = [folder, ...own].find((path) => exists(path) && !isFolder(path));
  if (file) return `"${file}" is not a folder`;
  const used = [...paths.filter(exists), ...own.filter((path) => exists(path) && readdirSync(path).length > 0)];
  return used.length > 0 ? `"${used[0]}" is there already` : undefined;
}

/** A link that leads nowhere counts too. */
function exists(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    if (hasCode(error, 'ENOTDIR')) return false;
    throw error;
  }
}

const shellWord = (text: string) => (/^[\w./][\w./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
