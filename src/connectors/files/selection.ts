import { listPages, type ObjectInfo, type ObjectStore } from '../../platform/object-store.ts';
import { resolvePath } from '../../platform/urls.ts';
import type { FileSelection } from '../definition.ts';
import { globMatcher } from './glob.ts';

export function selectFiles(path: string, nameGlob: string | undefined, workingDirectory?: string): FileSelection {
  const wildcard = path.search(/[*?[{]/);
  const cut = wildcard < 0 ? path.length : path.lastIndexOf('/', wildcard) + 1;
  const glob = path.slice(cut).replace(/\/$/, '') || undefined;
  const selection = { base: resolvePath(path.slice(0, cut), workingDirectory), glob, nameGlob };
  // A glob that cannot be used is refused now, and not when files are first read.
  selector(selection);
  return selection;
}

export const pathOf = ({ base }: FileSelection, url: string) => `.${url.slice(base.length)}`;
export const urlOf = ({ base }: FileSelection, path: string) => base + path.slice(1);

export function selector({ base, glob, nameGlob }: FileSelection): (url: string) => boolean {
  const matchesPath = glob ? globMatcher(glob, true) : () => true;
  const matchesName = nameGlob ? globMatcher(nameGlob) : () => true;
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
