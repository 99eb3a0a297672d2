/** The catalog's tables. */
import type { TableDefinition } from '../connectors/definition.ts';
import { didYouMean, HeadraceError, type Position } from '../errors.ts';
import type { ItemKey } from '../platform/key-value-store.ts';
import type { Platform } from '../platform/platform.ts';
import { allValues, readItem, type Stored } from '../platform/stored.ts';
import { findView } from './views.ts';

export const TABLES = 'tables';

export interface TableEntry extends Stored {
  readonly table: TableDefinition;
  /** A table exists only while `ready`. The other two let a later statement finish what a dead one began. */
  readonly state: 'creating' | 'ready' | 'dropping';
  readonly createdAt: number;
  /** We made the folder, so DROP TABLE deletes it. */
  readonly ownsFiles: boolean;
  /** The streams that have claimed the table as their sink. A claim counts while its stream is Started. */
  readonly writers?: readonly { readonly name: string; readonly id: string; readonly folder?: string }[];
}

/** A name, and where a statement gave it. */
export interface Reference {
  readonly name: string;
  readonly at?: Position;
}

/** Longer than any name that can be created, and shorter than a key can be. */
export const LONGEST_KEY = 256;

export function tableKey(name: string): ItemKey {
  return { partition: TABLES, sort: name.toLowerCase().slice(0, LONGEST_KEY) };
}

export async function listTables(platform: Platform): Promise<TableEntry[]> {
  return (await allValues<TableEntry>(platform, TABLES)).filter(({ state }) => state === 'ready');
}

export async function findTable(platform: Platform, name: string): Promise<TableEntry | undefined> {
  const entry = (await readItem<TableEntry>(platform, tableKey(name)))?.value;
  return entry?.state === 'ready' ? entry : undefined;
}

export async function getTable(platform: Platform, reference: Reference): Promise<TableEntry> {
  const entry = await findTable(platform, reference.name);
  if (!entry) throw await noSuchTable(platform, reference);
  return entry;
}

export async function noSuchTable(platform: Platform, { name, at }: Reference): Promise<HeadraceError> {
  if (await findView(platform, name)) {
    return new HeadraceError(
      'INVALID_ARGUMENT',
      `"${name}" is a view, and this needs a table. Name one, or use DROP VIEW.`,
      at,
    );
  }
  const names = (await listTables(platform)).map(({ table }) => table.name);
  const advice = didYouMean(name, names) || ' Make it with CREATE TABLE.';
  return new HeadraceError('NOT_FOUND', `Table "${name}" does not exist.${advice}`, at);
}
