/** What to say of a file that the log names and that cannot be read. */
import { HeadraceError } from '../errors.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import { displayUrl } from '../platform/urls.ts';
import type { AddFile } from './actions.ts';
import { dataFileUrl, deletionVectorUrl } from './file-paths.ts';
import { expiredVersion } from './history.ts';
import { noTable } from './log.ts';
import { loadSnapshot } from './snapshot.ts';

export function unreadableFile(url: string, cause: string): HeadraceError {
  const message = `The table's data file ${displayUrl(url)} cannot be read: ${cause}. Restore it from a copy.`;
  return new HeadraceError('BAD_DATA', message);
}

/** A missing file is damage if the latest version needs it. Otherwise `version`, which does need it, has expired. */
export async function goneFile(objects: ObjectStore, location: string, url: string, version?: number) {
  const latest = await loadSnapshot(objects, location);
  if (!latest) return noTable(location);
  const needs = ({ path, deletionVector }: AddFile) =>
    dataFileUrl(location, path) === url || deletionVectorUrl(location, deletionVector) === url;
  if (version === undefined || latest.files.some(needs)) return unreadableFile(url, 'it is missing');
  return expiredVersion(objects, location, version, url);
}
