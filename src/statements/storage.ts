/** The folder or the topics behind an external table. */
import { getTable, type Reference } from '../catalog/tables.ts';
import type { Schema } from '../columns/types.ts';
import type { Storage } from '../connectors/connector.ts';
import type { TableDefinition } from '../connectors/definition.ts';
import { listFiles } from '../connectors/files/selection.ts';
import { connectorFor } from '../connectors/registry.ts';
import { optionsOf, streamingRole } from '../connectors/table-options.ts';
import { HeadraceError } from '../errors.ts';
import { readParquetSchema } from '../formats/parquet/format.ts';
import { openObject } from '../platform/open-object.ts';
import type { Platform } from '../platform/platform.ts';

/** Only a table that was declared for writing can be changed, so that no statement deletes a source by a slip. */
export function storageOf(platform: Platform, table: TableDefinition, use: 'look' | 'change'): Storage {
  const storage = table.kind === 'external' ? connectorFor(table).storage?.(platform, table) : undefined;
  if (!storage) throw new HeadraceError('UNSUPPORTED', `Table "${table.name}" is not one of files or of Kafka topics.`);
  if (use === 'look' || streamingRole(optionsOf(table)) === 'sink') return storage;
  const message = `Table "${table.name}" is external, and only read. To change what it holds, create it with 'streaming'='true'.`;
  throw new HeadraceError('UNSUPPORTED', message);
}

export async function storageNamed(platform: Platform, name: Reference, use: 'look' | 'change'): Promise<Storage> {
  return storageOf(platform, (await getTable(platform, name)).table, use);
}

/** Those that the first file of a Parquet table has, whatever the table declares. None if it has no file. */
export async function fileColumns(platform: Platform, name: Reference): Promise<Schema> {
  const { table } = await getTable(platform, name);
  if (table.kind !== 'external' || table.format !== 'parquet' || !table.files) {
    throw new HeadraceError(
      'UNSUPPORTED',
      `Table "${table.name}" is not one of Parquet files, which name their columns.`,
    );
  }
  for await (const [first] of listFiles(platform.objects, table.files)) {
    const file = first && (await openObject(platform.objects, first.url));
    if (file) return readParquetSchema(file);
  }
  return [];
}
