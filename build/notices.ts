/** The licences of the libraries and fonts in a bundle, which ask that their notices go wherever they do. */
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';

const PACKAGE_FOLDER = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;
const NOTICE_FILE = /^(licen[cs]e|copying|notice)/i;

/** `inputs` are the paths of the bundled files, from `root`. */
export async function notices(root: string, inputs: readonly string[]): Promise<string> {
  const folders = new Set(inputs.flatMap((path) => PACKAGE_FOLDER.exec(path) ?? []));
  const packages = await Promise.all([...folders].sort().map((folder) => noticeOf(join(root, folder))));
  // Dozens of packages share one text.
  const titles = new Map<string, Set<string>>();
  for (const { title, text } of packages) titles.set(text, (titles.get(text) ?? new Set<string>()).add(title));
  return [...titles].map(([text, names]) => `${[...names].join('\n')}\n\n${text}\n`).join(`\n${'-'.repeat(80)}\n`);
}

async function noticeOf(folder: string): Promise<{ title: string; text: string }> {
  const { name, version, license, author } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'));
  const files = (await readdir(folder)).filter((file) => NOTICE_FILE.test(file));
  const texts = await Promise.all(files.map((file) => readFile(join(folder, file), 'utf8')));
  if (texts.length === 0 && !license) throw new Error(`${folder} names no licence, so it cannot be bundled.`);
  const declared = `The package has no licence file. It names the licence ${license}`;
  const text = texts.join('\n').trimEnd() || `${declared}${author ? `, and the author ${author.name ?? author}` : ''}.`;
  return { title: `${name} ${version}`, text };
}
