/** Adds data files to a table. They were written without reading it, so no other commit conflicts with them. */
import pMap from 'p-map';
import { HeadraceError } from '../errors.ts';
import { type Platform, SMALL_REQUESTS_AT_ONCE } from '../platform/platform.ts';
import { displayUrl } from '../platform/urls.ts';
import type { AddFile } from './actions.ts';
import { type CommitIdentity, commit } from './commit.ts';
import { dataFileUrl } from './file-paths.ts';
import { fitsLayout, layoutOf } from './layout.ts';
import { type Replaced, removeReplaced } from './overwrite.ts';
import type { LogHead } from './snapshot.ts';

const MANY_FILES = 200;
const JUST_WRITTEN_MILLISECONDS = 60_000;

/** The table that some output was written for. Stored, inside a checkpoint. */
export interface StagedFor {
  readonly tableId: string;
  readonly layout: string;
  /** The table's version before it was written. */
  readonly readVersion: number;
  /** The output takes the place of all the table's rows. */
  readonly overwrites?: boolean;
  /** Or only of these. Statements set it, so it is never stored. */
  readonly replaces?: Replaced;
}

/** Data files that are written but not yet in the log. */
export interface StagedFiles extends StagedFor {
  readonly files: readonly AddFile[];
}

export function stagedFor(head: LogHead): StagedFor {
  return { tableId: head.metadata.id, layout: layoutOf(head), readVersion: head.version };
}

export async function appendFiles(platform: Platform, location: string, staged: StagedFiles, identity: CommitIdentity) {
  await commit(platform, location, identity, async ({ head }) => {
    checkFits(location, head, staged);
    await checkPresent(platform, location, staged);
    const adds = staged.files.map((add) => ({ add }));
    const removes = staged.overwrites ? await removeReplaced(platform, location, head, adds, staged.replaces) : [];
    return {
      info: { ...operationOf(identity, staged.overwrites ? 'Complete' : 'Append'), isBlindAppend: !staged.overwrites },
      actions: [...removes, ...adds],
    };
  });
}

/** As Spark describes its own. */
export function operationOf(identity: CommitIdentity, outputMode: 'Append' | 'Update' | 'Complete') {
  if (identity.kind === 'write') {
    return outputMode === 'Update'
      ? { operation: 'MERGE' }
      : { operation: 'WRITE', operationParameters: { mode: outputMode === 'Append' ? 'Append' : 'Overwrite' } };
  }
  const operationParameters = { outputMode, queryId: identity.streamId, epochId: String(identity.batch) };
  return { operation: 'STREAMING UPDATE', operationParameters };
}

export function checkFits(location: string, head: LogHead, staged: StagedFor): void {
  if (head.metadata.id === staged.tableId && fitsLayout(staged.layout, head)) return;
  const change = head.metadata.id === staged.tableId ? 'had its columns changed' : 'was replaced by another';
  const message = `The table at ${displayUrl(location)} ${change} while rows were being written, so they were not added.`;
  throw new HeadraceError('CONFLICT', `${message} Write them again; for a stream, DROP it and START it.`);
}

async function checkPresent({ objects, clock }: Platform, location: string, staged: StagedFiles): Promise<void> {
  // Asking after each of a large batch's files would take as long as writing them did.
  const since = staged.files.length > MANY_FILES ? clock.now() - JUST_WRITTEN_MILLISECONDS : Number.POSITIVE_INFINITY;
  const files = staged.files.filter(({ modificationTime }) => modificationTime < since);
  const check = async ({ path }: AddFile) => {
    const url = dataFileUrl(location, path);
    if (await objects.head(url)) return;
    const message = `The data file ${displayUrl(url)} was deleted before it was committed. Restore it to go on.`;
    throw new HeadraceError('NOT_FOUND', message);
  };
  await pMap(files, check, { concurrency: SMALL_REQUESTS_AT_ONCE });
}
