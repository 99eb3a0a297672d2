/** The places that a deployment was given. Statements check a path as it is named, and the store checks every request. */
import { HeadraceError } from '../errors.ts';
import type { ObjectStore } from './object-store.ts';
import type { Config } from './platform.ts';

/** Folder URLs that end in `/`. What may be written may be read too. */
export interface Grants {
  readonly read: readonly string[];
  readonly write: readonly string[];
}

export type Access = keyof Grants;

const foldersFor = ({ read, write }: Grants, access: Access) => (access === 'read' ? [...read, ...write] : write);
const isWithin = (folder: string, url: string) => `${url}/`.startsWith(folder);

export function checkGranted({ grants }: Pick<Config, 'grants'>, url: string, access: Access): void {
  if (!grants) return;
  const folders = foldersFor(grants, access);
  if (folders.some((folder) => isWithin(folder, url))) return;
  const remedy = `Use a path in one of them, or deploy again with --${access === 'read' ? 'source' : 'sink'} for it.`;
  const message = `${url} is outside the places that this deployment may ${access}: ${folders.join(', ') || 'none'}.`;
  throw new HeadraceError('ACCESS_DENIED', `${message} ${remedy}`);
}

/** Covers the paths that no statement names, such as absolute ones in a Delta log. */
export function confined(objects: ObjectStore, config: Pick<Config, 'grants' | 'root'>): ObjectStore {
  if (!config.grants) return objects;
  const check = async (access: Access, urls: readonly string[]) => {
    for (const url of urls) if (!isWithin(config.root, url)) checkGranted(config, url, access);
  };
  return {
    head: (url) => check('read', [url]).then(() => objects.head(url)),
    get: (url, range) => check('read', [url]).then(() => objects.get(url, range)),
    stream: (url, range) => check('read', [url]).then(() => objects.stream(url, range)),
    list: (prefix, from) => check('read', [prefix]).then(() => objects.list(prefix, from)),
    put: (url, bytes, condition) => check('write', [url]).then(() => objects.put(url, bytes, condition)),
    delete: (urls) => check('write', urls).then(() => objects.delete(urls)),
    async copy(from, to) {
      await check('read', [from.url]);
      await check('write', [to]);
      return objects.copy(from, to);
    },
    async deleteUnchanged(versions) {
      const urls = versions.map(({ url }) => url);
      await check('write', urls);
      return objects.deleteUnchanged(versions);
    },
  };
}
