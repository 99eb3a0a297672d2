/** The catalog's views. */
import type { Schema } from '../columns/types.ts';
import type { ItemKey } from '../platform/key-value-store.ts';
import type { Platform } from '../platform/platform.ts';
import { allValues, readItem, type Stored } from '../platform/stored.ts';
import { tableKey } from './tables.ts';

const VIEWS = 'views';

export interface View extends Stored {
  /** Tells a retried write from a rival's. */
  readonly id: string;
  readonly name: string;
  /** The query as it was written. */
  readonly text: string;
  /** What takes the name's place: that query, with `default.` before its tables, and giving just `columns`. */
  readonly sql: string;
  readonly columns: Schema;
  readonly comment?: string;
}

export function viewKey(name: string): ItemKey {
  return { ...tableKey(name), partition: VIEWS };
}

export async function findView(platform: Platform, name: string): Promise<View | undefined> {
  return (await readItem<View>(platform, viewKey(name)))?.value;
}

export function listViews(platform: Platform): Promise<View[]> {
  return allValues<View>(platform, VIEWS);
}
