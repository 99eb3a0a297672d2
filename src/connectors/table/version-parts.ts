/** What one version gives a reader of changes: a fixed list of files, each of which can be entered at any row. */
import type { Batch } from '../../columns/batch.ts';
import type { Platform } from '../../platform/platform.ts';
import type { AddFile } from '../../table/actions.ts';
import { changePartsOf, readChangePart } from '../../table/changes.ts';
import { type DeltaTable, tableAt } from '../../table/delta-table.ts';
import { readDataFile } from '../../table/file-reader.ts';
import { expiredVersion, timestampOf } from '../../table/history.ts';
import { readCommit } from '../../table/log.ts';
import { loadSnapshot } from '../../table/snapshot.ts';
import type { StreamedTable } from '../definition.ts';
import type { ChangePosition } from './change-start.ts';
import { checkPartitioning, columnsUnder } from './streamed-table.ts';

export interface VersionParts {
  readonly count: number;
  /** It was committed before the time that the read starts from. */
  readonly isEarly?: boolean;
  /** Of a commit. */
  readonly timestamp?: number;
  /** `columns` are positions in the table as it was first seen. */
  read(part: number, skip: number, columns: readonly number[]): AsyncIterable<Batch>;
}

/** `latest` is the table as it is now. */
export function versionParts(platform: Platform, table: StreamedTable, latest: DeltaTable, position: ChangePosition) {
  return (position.phase === 'snapshot' ? snapshotParts : commitParts)(platform, table, latest, position);
}

async function snapshotParts(
  { objects }: Platform,
  table: StreamedTable,
  latest: DeltaTable,
  { version }: ChangePosition,
): Promise<VersionParts> {
  const snapshot = await loadSnapshot(objects, latest.location, version);
  if (!snapshot) throw await expiredVersion(objects, latest.location, version);
  // A stream that was resumed with other columns reads even an older snapshot under those.
  const delta = version < table.version ? latest : tableAt(latest.location, snapshot);
  const files = [...snapshot.files].sort(oldestFirst);
  checkPartitioning(table.name, delta, files, version);
  return {
    count: files.length,
    read(part, skip, columns) {
      const request = { columns: columnsUnder(table, columns, delta.head.metadata) };
      return readDataFile(objects, delta, files[part], request, { skip, version });
    },
  };
}

/** A snapshot's own order depends on which log checkpoint it was loaded from. */
function oldestFirst(a: AddFile, b: AddFile): number {
  return a.modificationTime - b.modificationTime || (a.path < b.path ? -1 : 1);
}

async function commitParts(
  { objects }: Platform,
  table: StreamedTable,
  latest: DeltaTable,
  { version, notBefore }: ChangePosition,
): Promise<VersionParts> {
  const commit = await readCommit(objects, latest.location, version);
  if (!commit) throw await expiredVersion(objects, latest.location, version);
  const isEarly = notBefore !== undefined && timestampOf(commit) < notBefore;
  const parts = isEarly ? [] : changePartsOf(commit);
  const files = parts.flatMap((part) => (part.kind === 'changelog' ? [] : [part.file]));
  checkPartitioning(table.name, latest, files, version);
  // An overwrite may change a column, and another change it back before we look.
  const interim = version > table.version ? commit.actions.find(({ metaData }) => metaData)?.metaData : undefined;
  return {
    count: parts.length,
    isEarly,
    timestamp: timestampOf(commit),
    read(part, skip, columns) {
      if (interim) columnsUnder(table, columns, interim);
      const request = { columns: columnsUnder(table, columns, latest.head.metadata) };
      return readChangePart(objects, latest, parts[part], request, skip);
    },
  };
}
