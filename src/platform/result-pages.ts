/** The later pages of a long result wait in the object store, so that any function can serve them. */
import type { Platform } from './platform.ts';
import { sortable } from './stored.ts';

const KEPT_MILLISECONDS = 3_600_000;
/** The time comes first, so the oldest results are the first in a listing. */
const PAGE_NAME = /^\d{15}-[\w-]{1,64}-\d{1,9}$/;

const folderOf = ({ config }: Platform) => `${config.root}results/`;

const newName = (platform: Platform) => `${sortable(Math.floor(platform.clock.now()))}-${platform.uuid()}`;

/** A new folder, or the one with this id, for other objects that are wanted briefly. No cursor leads into it. */
export function expiringFolder(platform: Platform, id = newName(platform)): { id: string; url: string } {
  return { id, url: `${folderOf(platform)}${id}/` };
}

/** Names the pages of one result. A name is also the page's cursor: it cannot be guessed, and leads nowhere else. */
export function pageNames(platform: Platform): (page: number) => string {
  const result = newName(platform);
  return (page) => `${result}-${page}`;
}

export async function writePage(platform: Platform, name: string, bytes: Uint8Array): Promise<void> {
  await platform.objects.put(folderOf(platform) + name, bytes);
}

export async function readPage(platform: Platform, name: string): Promise<Uint8Array | undefined> {
  return PAGE_NAME.test(name) ? (await platform.objects.get(folderOf(platform) + name))?.bytes : undefined;
}

/** One listing's worth at a time, and only every tenth minute, since a listing is most of what an idle sweep costs. */
export async function expireResults(platform: Platform): Promise<void> {
  const now = platform.clock.now();
  if (Math.floor(now / 60_000) % 10 !== 0) return;
  const { objects } = await platform.objects.list(folderOf(platform));
  const expired = objects.filter(({ modified }) => modified < now - KEPT_MILLISECONDS);
  await platform.objects.delete(expired.map(({ url }) => url));
}

/** Where a query keeps what does not fit its memory. If its function dies, that expires as a result does. */
export function spillTo(platform: Platform) {
  let names: ((page: number) => string) | undefined;
  let count = 0;
  return {
    async write(bytes: Uint8Array): Promise<string> {
      names ??= pageNames(platform);
      const name = names(count++);
      await writePage(platform, name, bytes);
      return name;
    },
    async read(name: string): Promise<Uint8Array> {
      const bytes = await readPage(platform, name);
      if (!bytes) throw new Error(`The spilled rows ${name} are gone.`);
      return bytes;
    },
    remove: (spilled: readonly string[]) => platform.objects.delete(spilled.map((name) => folderOf(platform) + name)),
  };
}
