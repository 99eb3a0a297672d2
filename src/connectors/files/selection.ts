/** Which files belong to a table. A file's `path` is its URL with `.` in place of the selection's base. */
import picomatch from 'picomatch/posix';
import { HeadraceError } from '../../errors.ts';
import { listPages, type ObjectInfo, type ObjectStore } from '../../platform/object-store.ts';
import { resolvePath } from '../../platform/urls.ts';
import type { FileSelection } from '../definition.ts';

/** Hadoop's globs: `*`, `?`, `[a-z]`, `[^a]` and `{a,b}`, and `**` besides. */
const GLOB_OPTIONS = { noextglob: true, nonegate: true, dot: true };
/** Matching backtracks over each wildcard. */
const MOST_WILDCARDS_IN_A_NAME = 6;
/** And over each choice. Ten years by the hour make 89,280. */
const MOST_COMBINATIONS = 100_000;

export function selectFiles(path: string, nameGlob: string | undefined, workingDirectory?: string): FileSelection {
  const wildcard = path.search(/[*?[{]/);
  const cut = wildcard < 0 ? path.length : path.lastIndexOf('/', wildcard) + 1;
  const glob = path.slice(cut).replace(/\/$/, '') || undefined;
  for (const name of [glob, nameGlob].flatMap((pattern) => pattern?.split('/') ?? [])) {
    if (name.split(/\*+/).length > MOST_WILDCARDS_IN_A_NAME + 1) {
      const message = `The glob '${name}' has more than ${MOST_WILDCARDS_IN_A_NAME} "*" in one name. Use fewer.`;
      throw new HeadraceError('LIMIT_EXCEEDED', message);
    }
  }
  if ([glob, nameGlob].some((pattern = '') => combinationsOf(pattern) > MOST_COMBINATIONS)) {
    const message = `The glob's braces make more than ${MOST_COMBINATIONS} combinations. Use "*" for some of them.`;
    throw new HeadraceError('LIMIT_EXCEEDED', message);
  }
  return { base: resolvePath(path.slice(0, cut), workingDirectory), glob, nameGlob };
}

function combinationsOf(glob: string): number {
  const open: { before: number; choices: number }[] = [];
  let count = 1;
  for (const sign of glob) {
    const group = open.at(-1);
    if (sign === '{') open.push({ before: count, choices: 0 });
    else if (group && sign === ',') group.choices += count;
    else if (group && sign === '}') open.pop();
    else continue;
    count = group && sign === '}' ? group.before * (group.choices + count) : 1;
  }
  return open.reduce((product, { before }) => product * before, count);
}

export const pathOf = ({ base }: FileSelection, url: string) => `.${url.slice(base.length)}`;
export const urlOf = ({ base }: FileSelection, path: string) => base + path.slice(1);

export function selector({ base, glob, nameGlob }: FileSelection): (url: string) => boolean {
  const matchesPath = glob ? picomatch([glob, `${glob}/**`], GLOB_OPTIONS) : () => true;
  const matchesName = nameGlob ? picomatch(nameGlob, GLOB_OPTIONS) : () => true;
  return (url) => {
    if (url !== base && !url.startsWith(`${base}/`)) return false;
    const below = url.slice(base.length);
    if (/\/[._]/.test(below)) return false;
    return matchesPath(below.slice(1)) && matchesName(url.slice(url.lastIndexOf('/') + 1));
  };
}

/** One page for each request made, in the order of their paths. An empty file has no records, so it is left out. */
export async function* listFiles(objects: ObjectStore, selection: FileSelection): AsyncGenerator<ObjectInfo[]> {
  const selects = selector(selection);
  const wanted = ({ url, size }: ObjectInfo) => size > 0 && selects(url);
  let isFolder = selection.glob !== undefined;
  for await (const page of listPages(objects, `${selection.base}/`)) {
    isFolder ||= page.length > 0;
    yield page.filter(wanted);
  }
  const single = isFolder ? undefined : await objects.head(selection.base);
  if (single && wanted(single)) yield [single];
}
