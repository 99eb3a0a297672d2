/** The folder or the topics behind an external table: whether they exist, and making them. */
import { getTable, type Reference } from '../catalog/tables.ts';
import type { Storage } from '../connectors/connector.ts';
import type { TableDefinition } from '../connectors/definition.ts';
import { connectorFor } from '../connectors/registry.ts';
import { HeadraceError } from '../errors.ts';
import type { Platform } from '../platform/platform.ts';

export function storageOf(platform: Platform, table: TableDefinition): Storage {
  const storage = table.kind === 'external' ? connectorFor(table).storage?.(platform, table) : undefined;
  if (storage) return storage;
  throw new HeadraceError('UNSUPPORTED', `Table "${table.name}" is not one of files or of Kafka topics.`);
}

export async function storageNamed(platform: Platform, name: Reference): Promise<Storage> {
  return storageOf(platform, (await getTable(platform, name)).table);
}
