/** Adds data files to a table. They were written without reading it, so no other commit conflicts with them. */
import pMap from 'p-map';
import { HeadraceError } from '../errors.ts';
import type { ObjectStore } from '../platform/object-store.ts';
import type { Platform } from '../platform/platform.ts';
import { displayUrl } from '../platform/urls.ts';
import type { AddFile } from './actions.ts';
import { type CommitIdentity, commit } from './commit.ts';
import { dataFileUrl, type LogHead } from './snapshot.ts';

/** Data files that are written but not yet in the log. Stored, inside a checkpoint. */
export interface StagedFiles {
  /** The table that they were written for: its id, and its columns then. */
  readonly tableId: string;
  readonly layout: string;
  /** The table's version before they were written. */
  readonly readVersion: number;
  readonly files: readonly AddFile[];
}

/** What data files depend on: they fit every version of a table that has the same layout. */
export function layoutOf({ metadata }: LogHead): string {
  const withoutComments = (key: string, value: unknown) => (key === 'metadata' ? undefined : value);
  return JSON.stringify([JSON.parse(metadata.schemaString), metadata.partitionColumns], withoutComments);
}

export async function appendFiles(platform: Platform, location: string, staged: StagedFiles, identity: CommitIdentity) {
  await commit(platform, location, identity, async ({ head }) => {
    checkFits(location, head, staged);
    await checkPresent(platform.objects, location, staged);
    return { info: { ...operationOf(identity), isBlindAppend: true }, actions: staged.files.map((add) => ({ add })) };
  });
}

/** As Spark describes its own. */
function operationOf(identity: CommitIdentity) {
  if (identity.kind === 'write') return { operation: 'WRITE', operationParameters: { mode: 'Append' } };
  const operationParameters = { outputMode: 'Append', queryId: identity.streamId, epochId: String(identity.batch) };
  return { operation: 'STREAMING UPDATE', operationParameters };
}

function checkFits(location: string, head: LogHead, staged: StagedFiles): void {
  if (head.metadata.id === staged.tableId && layoutOf(head) === staged.layout) return;
  const change = head.metadata.id === staged.tableId ? 'had its columns changed' : 'was replaced by another';
  const message = `The table at ${displayUrl(location)} ${change} while rows were being written, so they were not added.`;
  throw new HeadraceError('CONFLICT', `${message} Write them again; for a stream, DROP it and START it.`);
}

async function checkPresent(objects: ObjectStore, location: string, { files }: StagedFiles): Promise<void> {
  const check = async ({ path }: AddFile) => {
    const url = dataFileUrl(location, path);
    if (await objects.head(url)) return;
    const message = `The data file ${displayUrl(url)} was deleted before it was committed. Restore it to go on.`;
    throw new HeadraceError('NOT_FOUND', message);
  };
  await pMap(files, check, { concurrency: 6 });
}
