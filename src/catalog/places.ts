/** The folders and files outside our own that tables and streams name. The local S3 endpoint serves no others. */
import type { KeyValueStore } from '../platform/key-value-store.ts';
import { allValues } from '../platform/stored.ts';
import { STREAMS, type StreamEntry } from './streams.ts';
import { TABLES, type TableEntry } from './tables.ts';

export interface Place {
  /** With no trailing slash. It covers that key, and everything below it. */
  readonly url: string;
  /** Each allows those before it. `delete` is for a source with `cleanSource`. */
  readonly access: 'read' | 'delete' | 'write';
}

export async function namedPlaces(items: KeyValueStore): Promise<Place[]> {
  const [tables, streams] = await Promise.all([
    allValues<TableEntry>({ items }, TABLES),
    allValues<StreamEntry>({ items }, STREAMS),
  ]);
  const place = (url: string | undefined, access: Place['access']) => (url === undefined ? [] : [{ url, access }]);
  return [
    ...tables.flatMap(({ table }) =>
      table.kind === 'external'
        ? [
            ...place(table.files?.base, table.files?.clean ? 'delete' : 'read'),
            ...place(table.files?.clean?.archive, 'write'),
          ]
        : place(table.location, 'write'),
    ),
    ...streams.flatMap(({ badRecordPath }) => place(badRecordPath, 'write')),
  ];
}
