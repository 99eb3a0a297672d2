/** Writes what a commit changes, row by row, beside the data files that it adds and removes. */
import type { Batch } from '../columns/batch.ts';
import { take } from '../columns/take.ts';
import { STRING, TINYINT } from '../columns/types.ts';
import { vectorOf } from '../columns/values.ts';
import type { Vector } from '../columns/vector.ts';
import type { Platform } from '../platform/platform.ts';
import type { Action } from './actions.ts';
import { CHANGE_TYPES, CHANGELOG_FOLDER, changelogOf, changelogTable, FEED_FOLDER, feedTable } from './change-files.ts';
import { DataWriter } from './data-writer.ts';
import type { DeltaTable } from './delta-table.ts';
import { dataFileUrl } from './file-paths.ts';
import type { Commit } from './log.ts';

/** For each of the two, which share a Worker's memory with the writer of the data files. */
const BUFFERED_BYTES = 4 << 20;
const CHANGE_TYPE_VECTOR = vectorOf(STRING, CHANGE_TYPES);

export class ChangeWriter {
  private readonly feed?: DataWriter;
  private readonly changelog?: DataWriter;

  /** Rows for a kind of file that is not `kept` are let go. */
  constructor(
    platform: Platform,
    table: DeltaTable,
    label: string,
    kept: { readonly feed: boolean; readonly changelog: boolean },
  ) {
    // The writer of the data files gives the warnings for the same rows.
    const writer = (files: DeltaTable, folder: string) =>
      new DataWriter(platform, files, label, () => {}, { folder, bufferedBytes: BUFFERED_BYTES });
    if (kept.feed) this.feed = writer(feedTable(table), FEED_FOLDER);
    if (kept.changelog) this.changelog = writer(changelogTable(table), CHANGELOG_FOLDER);
  }

  /** Once a commit has one row here, it must have all its changes here: readers then look nowhere else. */
  async writeFeed(batch: Batch): Promise<void> {
    await this.feed?.write(withColumn(batch, take(CHANGE_TYPE_VECTOR, kindsOf(batch))));
  }

  async writeChangelog(batch: Batch): Promise<void> {
    const { length } = batch;
    await this.changelog?.write(
      withColumn(batch, { layout: 'int32', type: TINYINT, length, validity: null, values: kindsOf(batch) }),
    );
  }

  /** What the commit must hold: actions, and members of its `commitInfo`. */
  async finish(): Promise<{ actions: Action[]; info: Record<string, unknown> }> {
    const feed = (await this.feed?.finish())?.files ?? [];
    const changelog = (await this.changelog?.finish())?.files.map(({ path, size }) => ({ path, size }));
    return {
      actions: feed.map(({ path, partitionValues, size }) => ({
        cdc: { path, partitionValues, size, dataChange: false },
      })),
      info: changelog ? { headrace: { format: 1, changelog } } : {},
    };
  }

  async abort(): Promise<void> {
    await Promise.all([this.feed?.abort(), this.changelog?.abort()]);
  }
}

/** The URLs of the commit's feed and changelog files. */
export function changeFilesOf(location: string, commit: Commit): string[] {
  const files = [...commit.actions.flatMap(({ cdc }) => cdc ?? []), ...changelogOf(commit)];
  return files.map(({ path }) => dataFileUrl(location, path));
}

function kindsOf({ kinds, length }: Batch): Int32Array {
  return kinds ? new Int32Array(kinds.subarray(0, length)) : new Int32Array(length);
}

function withColumn({ length, columns }: Batch, column: Vector): Batch {
  return { length, columns: [...columns, column] };
}
