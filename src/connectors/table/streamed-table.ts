/** A managed table as a reader of its changes first saw it, and what keeps a later version readable that way. */
import { fieldIndex, sameType, typeName } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Properties } from '../../options.ts';
import type { AddFile, Metadata, RemoveFile } from '../../table/actions.ts';
import { physicalNameOf } from '../../table/column-ids.ts';
import type { DeltaTable } from '../../table/delta-table.ts';
import { type DeltaStruct, fromSchemaString } from '../../table/schema.ts';
import type { ManagedTable, StreamedTable } from '../definition.ts';

export const START_AFRESH = 'Read the table afresh: run the query again, or DROP the stream and START it.';

type PlacedFile = Pick<RemoveFile, 'partitionValues'> & Partial<Pick<AddFile, 'modificationTime'>>;

export function streamedTable(table: ManagedTable, { head, schema }: DeltaTable, hint: Properties): StreamedTable {
  const seen = { columns: schema, physicalNames: physicalNames(head.metadata), version: head.version };
  // A reader takes its options from the log, and a cursor must not carry a property that may be a secret.
  return { ...table, properties: {}, ...seen, hint };
}

/** Where `columns` of the table as it was are under `metadata`. Only these have to be unchanged. */
export function columnsUnder(table: StreamedTable, columns: readonly number[], metadata: Metadata): number[] {
  const schema = fromSchemaString(metadata.schemaString);
  const stored = physicalNames(metadata);
  return columns.map((column) => {
    const { name, type } = table.columns[column];
    const now = fieldIndex(schema, name);
    if (now < 0 || stored[now] !== table.physicalNames[column]) throw changed(table, name, 'was dropped or renamed');
    if (sameType(schema[now].type, type)) return now;
    throw changed(table, name, `changed from ${typeName(type)} to ${typeName(schema[now].type)}`);
  });
}

/** A file that was written under other partition columns would be read with NULL for them. */
export function checkPartitioning(name: string, delta: DeltaTable, files: readonly PlacedFile[], version: number) {
  const stored = physicalNames(delta.head.metadata);
  const keys = delta.partitionColumns.map((column) => stored[column]);
  const fits = ({ partitionValues, modificationTime }: PlacedFile) => {
    const given = Object.keys(partitionValues ?? {});
    // Only an `add` has to name its partition.
    if (given.length === 0 && modificationTime === undefined) return true;
    return given.length === keys.length && keys.every((key) => given.includes(key));
  };
  if (files.every(fits)) return;
  const message = `The partition columns of table "${name}" have changed, so version ${version} cannot be streamed.`;
  throw new HeadraceError('CONFLICT', `${message} ${START_AFRESH}`);
}

function changed({ name }: StreamedTable, column: string, change: string): HeadraceError {
  const message = `Column "${column}" of table "${name}" ${change} while it was being read.`;
  return new HeadraceError('CONFLICT', `${message} Run the query, or START STREAM, again with the columns it has now.`);
}

function physicalNames({ schemaString }: Metadata): string[] {
  return (JSON.parse(schemaString) as DeltaStruct).fields.map(physicalNameOf);
}
