/** The two kinds of file that hold a commit's changes: Delta's change data feed, and our ordered changelog. */
import * as z from 'zod/mini';
import type { Batch } from '../columns/batch.ts';
import type { RowKind } from '../columns/row-kinds.ts';
import { type Field, STRING, TINYINT } from '../columns/types.ts';
import { checkFormat } from '../platform/stored.ts';
import { damagedLog } from './actions.ts';
import type { DeltaTable } from './delta-table.ts';
import type { Commit } from './log.ts';
import { infoOf } from './log.ts';

export const FEED_FOLDER = '_change_data/';
export const CHANGELOG_FOLDER = '_headrace/changelog/';

/** The feed's `_change_type`, by row kind. */
export const CHANGE_TYPES = ['insert', 'update_preimage', 'update_postimage', 'delete'];

const ours = z.object({
  headrace: z.optional(
    z.object({
      changelog: z.optional(z.array(z.object({ path: z.string(), size: z.number() }))),
    }),
  ),
});

/** The feed's files are those of this table. */
export function feedTable(table: DeltaTable): DeltaTable {
  return withKindColumn(table, { name: '_change_type', type: STRING });
}

/** The changelog has no partitions, since it keeps the order of all rows. */
export function changelogTable(table: DeltaTable): DeltaTable {
  return { ...withKindColumn(table, { name: '_headrace_row_kind', type: TINYINT }), partitionColumns: [] };
}

/** The files of the commit's changelog, in order. */
export function changelogOf(commit: Commit): readonly { readonly path: string; readonly size: number }[] {
  const info = infoOf(commit);
  const { format = 1 } = (info.headrace ?? {}) as { format?: 1 };
  checkFormat({ format }, `The changelog of version ${commit.version}`);
  const parsed = ours.safeParse(info);
  if (!parsed.success) throw damagedLog(`version ${commit.version}`, 'its list of changelog files is malformed');
  return parsed.data.headrace?.changelog ?? [];
}

export function allOfKind(batch: Batch, kind: RowKind): Batch {
  return { ...batch, kinds: new Uint8Array(batch.length).fill(kind) };
}

function withKindColumn(table: DeltaTable, column: Field): DeltaTable {
  // A retraction may carry no more than a key.
  return { ...table, schema: [...table.schema.map(({ name, type }) => ({ name, type })), column] };
}
