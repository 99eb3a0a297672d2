import type { Platform } from '../../platform/platform.ts';
import type { KeepAlive } from '../../platform/tasks.ts';
import type { AddFile } from '../actions.ts';
import type { DeltaTable } from '../delta-table.ts';
import type { StoreOptions } from '../table-options.ts';
import { sharingVectorFiles } from './fetching.ts';

export interface MergeContext {
  readonly platform: Platform;
  readonly table: DeltaTable;
  readonly options: StoreOptions;
  /** The changes apply to no rows: the commit removes all the table's files. */
  readonly overwrites?: boolean;
  /** How much of the changes is in memory at once. Their old rows may take half as much again. */
  readonly sliceBytes: number;
  /** In one task of several: the files of its buckets, which stand for the table's. */
  readonly share?: readonly AddFile[];
  /** What each label begins with. */
  readonly owner: string;
  /** A new one at each call, for the names of files. */
  label(): string;
  readonly keepAlive: KeepAlive;
}

export function mergeContext(platform: Platform, parts: Omit<MergeContext, 'platform' | 'label'>): MergeContext {
  const label = () => `${parts.owner}-${platform.uuid()}`;
  return { ...parts, platform: { ...platform, objects: sharingVectorFiles(platform.objects) }, label };
}
