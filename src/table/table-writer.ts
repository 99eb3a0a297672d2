/** The one way that streams, INSERT and posted rows write: stage the rows, and later commit what was staged. */
import { allColumns, type Batch } from '../columns/batch.ts';
import type { Platform } from '../platform/platform.ts';
import type { KeepAlive } from '../platform/tasks.ts';
import { appendFiles, type StagedFiles, stagedFor } from './append.ts';
import type { CommitIdentity } from './commit.ts';
import { DataWriter } from './data-writer.ts';
import type { DeltaTable } from './delta-table.ts';
import { readDataFile } from './file-reader.ts';
import { hasRetractions } from './merge/change-checks.ts';
import type { Merged } from './merge/merge.ts';
import { publishChanges } from './merge/publish.ts';
import { ChangeStager, type StagedChanges } from './merge/staged-changes.ts';
import { type StoreOptions, storeOptions } from './table-options.ts';

export type Staged = StagedFiles | StagedChanges;

/** Whether inserts become data files as they are, with no merge. */
export function appendsInserts({ primaryKey, buckets }: StoreOptions): boolean {
  return primaryKey.length === 0 && buckets === 1;
}

/** Outputs that were written side by side, as one. Each writer opened the table itself, so it may have changed between. */
export function joinStaged(outputs: readonly Staged[]): Staged {
  const [first] = outputs;
  const files = outputs.flatMap((output) => ('files' in output ? output.files : []));
  const changes = outputs.filter((output) => 'changes' in output);
  const fits = ({ tableId, layout }: Staged) => tableId === first.tableId && layout === first.layout;
  if ((files.length > 0 && changes.length > 0) || !outputs.every(fits))
    throw new Error('The sink changed during a batch.');
  if (changes.length === 0) return { ...first, files };
  return {
    ...changes[0],
    changes: changes.flatMap((output) => output.changes),
    retracts: changes.some(({ retracts }) => retracts),
    rows: changes.reduce((sum, { rows = 0 }) => sum + rows, 0),
  };
}

/** Writes data files for as long as the rows are a plain append, and otherwise changes to be merged. */
export class TableWriter {
  private readonly options: StoreOptions;
  private writer: DataWriter | ChangeStager;

  /** `label` goes into each file's name, and no other writer has it. */
  constructor(
    private readonly platform: Platform,
    private readonly table: DeltaTable,
    private readonly label: string,
    private readonly warn: (message: string) => void,
    private readonly how: { readonly overwrite?: boolean; readonly mostFiles?: number } = {},
  ) {
    this.options = storeOptions(table);
    this.writer = appendsInserts(this.options)
      ? new DataWriter(platform, table, label, warn, { mostFiles: how.mostFiles })
      : this.stager();
  }

  async write(batch: Batch): Promise<void> {
    if (this.writer instanceof DataWriter && hasRetractions(batch)) await this.restage(this.writer);
    await this.writer.write(batch);
  }

  /** `undefined` if there is nothing to commit. */
  async finish(): Promise<Staged | undefined> {
    const staged = await this.writer.finish();
    if (!this.how.overwrite) return staged;
    return { ...(staged ?? { ...stagedFor(this.table.head), files: [] }), overwrites: true };
  }

  abort(): Promise<void> {
    return this.writer.abort();
  }

  private stager(): ChangeStager {
    return new ChangeStager(this.platform, this.table, this.options, this.label, this.warn);
  }

  /** The rows so far become changes too, since a retraction may be of one of them. */
  private async restage(appended: DataWriter): Promise<void> {
    const { platform, table } = this;
    const files = (await appended.finish())?.files ?? [];
    this.writer = this.stager();
    try {
      for (const add of files) {
        const batches = readDataFile(platform.objects, table, add, allColumns(table.schema));
        for await (const batch of batches) await this.writer.write(batch);
      }
    } finally {
      await appended.abort();
    }
  }
}

/** Does nothing if it has been done. Returns what a merge came to, if it made one. */
export async function commitStaged(
  platform: Platform,
  location: string,
  staged: Staged,
  identity: CommitIdentity,
  keepAlive?: KeepAlive,
): Promise<Merged | undefined> {
  if ('changes' in staged) return publishChanges(platform, location, staged, identity, { keepAlive });
  await appendFiles(platform, location, staged, identity);
  return undefined;
}
