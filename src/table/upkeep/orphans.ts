/** Finds and removes the files in a table's folder that no retained version needs, and that no writer can still commit. */
import { HeadraceError } from '../../errors.ts';
import { listPages, type ObjectInfo } from '../../platform/object-store.ts';
import { commit } from '../commit.ts';
import type { Bounds } from '../commit-lock.ts';
import { type DeltaTable, openTable } from '../delta-table.ts';
import { logFolder, noTable } from '../log.ts';
import type { LogHead } from '../snapshot.ts';
import { checkTime, type Job, moveBounds, snapshotAt, steadily } from './bounds.ts';
import { type Owner, ownerOf } from './file-owners.ts';
import { isFenced } from './late-writers.ts';
import { retiredAmong } from './receipts.ts';
import { neededByCommits, neededBySnapshot, urlsOf } from './references.ts';

const PAGES_PER_STEP = 50;
/** The fence lists them, and has to fit the table's item. */
const MOST_HELD = 5000;

/** Of those that commits need, before they are struck from the candidates. */
const URLS_HELD = 5000;

/** What only the catalog knows. */
export interface Claims {
  /** The read versions of posted rows that an Idempotency-Key may yet commit. */
  heldVersions(): Promise<number[]>;
  /** URLs that have another use, each with all that lies below it. */
  otherPlaces(): Promise<string[]>;
}

export interface Search {
  readonly claims: Claims;
  /** The oldest version whose files stay. */
  oldest(table: DeltaTable, bounds: Bounds): Promise<number>;
  /** Files written after these times stay. Without the second, so do all that we did not write. */
  readonly cutoff: number;
  readonly strangersCutoff?: number;
}

interface Orphan extends ObjectInfo {
  readonly owner: Owner;
}

export interface Found {
  readonly head: LogHead;
  readonly orphans: readonly Orphan[];
  /** Some file may be an orphan when it is older. */
  readonly young: boolean;
  /** Where the next step goes on, if the folder has more. */
  readonly after?: string;
}

/** One step, which only reads. The log is read after the folder, so it names all that was committed by then. */
export async function findOrphans(job: Job, search: Search, from?: string): Promise<Found> {
  const { files, after } = await listSome(job, from);
  return steadily(job, async (table, bounds) => {
    const { head } = table;
    const owned = files.flatMap((file) => {
      const owner = ownerOf(file.url.slice(job.location.length), head.metadata.partitionColumns);
      return owner && (owner.kind !== 'stranger' || search.strangersCutoff !== undefined) ? [{ ...file, owner }] : [];
    });
    const isOld = ({ owner, modified }: Orphan) =>
      modified <= (owner.kind === 'stranger' ? (search.strangersCutoff ?? 0) : search.cutoff);
    const snapshot = await snapshotAt(job, head);
    // The log may have been cleaned of commits whose removed files are still within their time.
    const removedLately = snapshot.tombstones.filter(
      ({ deletionTimestamp }) => (deletionTimestamp ?? 0) > search.cutoff,
    );
    const dead = without(owned, [
      ...(await neededBySnapshot(job, snapshot)),
      ...removedLately.flatMap((remove) => urlsOf(job.location, remove)),
    ]);
    let orphans = await givenUp(job, search.claims, head, dead.filter(isOld));
    if (orphans.length > 0) {
      const oldest = await search.oldest(table, bounds);
      orphans = without(orphans, await neededBySnapshot(job, await snapshotAt(job, head, oldest)));
      orphans = await withoutCommitted(job, head, oldest, orphans);
      orphans = await outsideOtherPlaces(job, search.claims, orphans);
    }
    return { head, orphans, young: !dead.every(isOld), after };
  });
}

/** Returns how many went. */
export async function removeOrphans(job: Job, claims: Claims, { head, orphans }: Found): Promise<number> {
  const isSettled = ({ owner }: Orphan) => owner.kind === 'stranger' || isPublished(head, owner);
  let doomed = orphans;
  if (!orphans.every(isSettled)) {
    const fence = await fenceOut(job, claims, head, orphans);
    const fenced = orphans.filter(({ owner }) => owner.kind !== 'write' || isFenced(fence, owner.readVersion));
    doomed = await steadily(job, async (table, { floor }) => {
      if (table.head.metadata.id !== head.metadata.id) throw noTable(job.location);
      return floor > head.version + 1 ? [] : withoutCommitted(job, table.head, head.version + 1, fenced);
    });
  }
  if (doomed.length > 0) await job.platform.objects.deleteUnchanged(doomed);
  return doomed.length;
}

async function listSome(job: Job, from?: string): Promise<{ files: ObjectInfo[]; after?: string }> {
  const files: ObjectInfo[] = [];
  let pages = 0;
  for await (const page of listPages(job.platform.objects, job.location, from)) {
    checkTime(job);
    files.push(...page.filter(({ url }) => !url.startsWith(logFolder(job.location))));
    if (++pages >= PAGES_PER_STEP && page.length > 0) return { files, after: page[page.length - 1].url };
  }
  return { files };
}

/** By name alone, since a link or another spelling of a path may lead to the same file. */
function without(files: readonly Orphan[], needed: readonly string[]): Orphan[] {
  const nameOf = (url: string) => url.slice(url.lastIndexOf('/') + 1);
  const names = new Set(needed.map(nameOf));
  return files.filter(({ url }) => !names.has(nameOf(url)));
}

async function withoutCommitted(job: Job, head: LogHead, first: number, files: readonly Orphan[]) {
  let left = files;
  let needed: string[] = [];
  for await (const { urls } of neededByCommits(job, head, first, left.length > 0 ? head.version + 1 : first)) {
    needed = needed.concat(urls);
    if (needed.length < URLS_HELD) continue;
    [left, needed] = [without(left, needed), []];
    if (left.length === 0) break;
  }
  return without(left, needed);
}

function isPublished({ transactions }: LogHead, owner: Owner): boolean {
  return (
    owner.kind === 'batch' && transactions.some((txn) => txn.appId === owner.streamId && txn.version >= owner.batch)
  );
}

/** Age says nothing of a stream's file. One that we do not know to be dropped may belong to another catalog. */
async function givenUp(job: Job, claims: Claims, head: LogHead, files: readonly Orphan[]): Promise<Orphan[]> {
  const streams = files.flatMap(({ owner }) => (owner.kind === 'batch' ? [owner.streamId] : []));
  const dropped = await retiredAmong(job.platform, job.location, streams);
  const held = new Set(files.some(({ owner }) => owner.kind === 'write') ? await claims.heldVersions() : []);
  return files.filter(({ owner }) => {
    if (owner.kind === 'batch') return isPublished(head, owner) || dropped.has(owner.streamId);
    if (owner.kind === 'stranger') return true;
    return owner.readVersion <= head.version && !held.has(owner.readVersion) && held.size <= MOST_HELD;
  });
}

async function outsideOtherPlaces({ platform, location }: Job, claims: Claims, files: readonly Orphan[]) {
  if (files.length === 0) return [];
  const places = (await claims.otherPlaces()).map((url) => `${url}/`).filter((url) => url !== location);
  const spared = places.filter((url) => url.startsWith(location));
  const folders = new Set<string>();
  for (const { url } of files) {
    for (let end = url.indexOf('/', location.length); end >= 0; end = url.indexOf('/', end + 1)) {
      folders.add(url.slice(0, end + 1));
    }
  }
  for (const folder of folders) {
    const { objects, next } = await platform.objects.list(logFolder(folder));
    if (objects.length > 0 || next !== undefined) spared.push(folder);
  }
  return files.filter(({ url }) => !spared.some((place) => `${url}/`.startsWith(place)));
}

/**
 * After this, the writers of these files have committed them or never will. One that has yet to look sees the fence,
 * and one that has looked already finds its slot in the log taken, and looks again.
 */
async function fenceOut(job: Job, claims: Claims, head: LogHead, orphans: readonly Orphan[]) {
  const below = orphans.reduce(
    (most, { owner }) => Math.max(most, owner.kind === 'write' ? owner.readVersion + 1 : 0),
    0,
  );
  // A write that begins now must be past the fence.
  const seen = below > head.version ? await commitNothing(job, head, 'VACUUM START') : head;
  const held = below > 0 ? await claims.heldVersions() : undefined;
  const bounds = await moveBounds(job, seen, async ({ fence }) => {
    const raised = Math.max(below, fence?.below ?? 0);
    const spared = (held ?? fence?.except ?? []).filter((version) => version < raised && !isFenced(fence, version));
    return { fence: { below: raised, except: [...new Set(spared)] } };
  });
  if (!bounds)
    throw new HeadraceError('CONFLICT', 'The table was busy or was dropped, so no orphan was removed. Try again.');
  await commitNothing(job, head, 'VACUUM END');
  return bounds.fence;
}

async function commitNothing({ platform, location }: Job, seen: LogHead, operation: string): Promise<LogHead> {
  const readVersion = (await openTable(platform, location)).head.version;
  return commit(platform, location, { kind: 'write', id: platform.uuid(), readVersion }, async ({ head }) => {
    if (head.metadata.id !== seen.metadata.id) throw noTable(location);
    return { info: { operation, isBlindAppend: true }, actions: [] };
  });
}
