/** Walks folders in the order of S3's listings, lazily, so that a page looks only at the files that it returns. */
import { type Dirent, readdirSync } from 'node:fs';
import type { ObjectInfo } from '../../src/platform/object-store.ts';
import { codeOf } from '../error-code.ts';
import { warn } from '../log.ts';
import { type Access, type Grant, isAbsence, resolved } from './access.ts';
import { infoOf, isDraft, removeIfLeftOver, statOf } from './files.ts';
import { S3Error } from './replies.ts';

interface Entry {
  /** A folder's ends in a slash, which gives it its place among the keys. */
  readonly url: string;
  readonly order: string;
  readonly realPath: string;
}

export function* listFiles(access: Access, grant: Grant, prefix: string, after: string): Generator<ObjectInfo> {
  const floor = byteOrder(after);

  function* visit({ url, order, realPath }: Entry, ancestors: readonly string[], start = ''): Generator<ObjectInfo> {
    if (!url.endsWith('/')) {
      const stats = order > floor ? statOf(realPath) : undefined;
      if (stats?.isFile()) yield infoOf(url, stats);
      else if (order > floor && !stats) refuseIfMisnamed(realPath);
      return;
    }
    if (ancestors.includes(realPath)) return;
    const entries = contents(realPath)
      .filter(({ name }) => name.startsWith(start))
      .flatMap((child) => entryOf(url, realPath, child) ?? [])
      .filter((entry) => entry.order > floor || floor.startsWith(entry.order))
      .sort((a, b) => (a.order < b.order ? -1 : 1));
    const within = [...ancestors, realPath];
    for (const entry of entries) if (grant.holds(entry.realPath)) yield* visit(entry, within);
  }

  function entryOf(folderUrl: string, folder: string, child: Dirent): Entry | undefined {
    const url = folderUrl + child.name;
    const path = `${folder === '/' ? '' : folder}/${child.name}`;
    if (isDraft(child.name)) {
      if (access.granted(url, 'write')) removeIfLeftOver(folder, child.name);
      return undefined;
    }
    if (!child.isSymbolicLink()) return entry(url, path, child.isDirectory());
    const target = linkTarget(path);
    if (target === undefined) return undefined;
    if (grant.holds(target)) return entry(url, target, statOf(target)?.isDirectory());
    warn(`${path} is a link that leads out of the table's folder, so it is not read.`);
    return undefined;
  }

  const folderUrl = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  if (grant.places.every((place) => place === prefix)) {
    // The place's neighbours share the prefix but not the grant.
    const realPath = resolved(access.pathOf(prefix));
    yield* visit(entry(prefix, realPath, statOf(realPath)?.isDirectory()), []);
  } else {
    yield* visit(entry(folderUrl, resolved(access.pathOf(folderUrl)), false), [], prefix.slice(folderUrl.length));
  }
}

function entry(name: string, realPath: string, isFolder = false): Entry {
  const url = isFolder ? `${name}/` : name;
  return { url, order: byteOrder(url), realPath };
}

/** A string that compares as the UTF-8 bytes of `text` do. */
function byteOrder(text: string): string {
  return /^[ -~]*$/.test(text) ? text : Buffer.from(text).toString('latin1');
}

function linkTarget(path: string): string | undefined {
  try {
    return resolved(path);
  } catch (error) {
    if (codeOf(error) === 'ELOOP') return undefined;
    throw error;
  }
}

function contents(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (!isAbsence(error)) throw error;
    refuseIfMisnamed(folder);
    return [];
  }
}

/** A name that is not UTF-8 cannot be opened as it was decoded, and would pass for a file that has just vanished. */
function refuseIfMisnamed(path: string): void {
  if (!path.includes('\uFFFD')) return;
  throw new S3Error(400, 'InvalidArgument', `The name of ${path} is not UTF-8, so it needs renaming`);
}
