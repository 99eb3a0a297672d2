/** What CREATE TABLE settled about a table. It is stored, in the catalog and in the checkpoints of streams. */
import type { Schema } from '../columns/types.ts';
import type { Properties } from '../options.ts';
import type { Config } from '../platform/platform.ts';

interface Named {
  /** In lower case. */
  readonly name: string;
  /** A table made again under the same name has another id. */
  readonly id: string;
  readonly properties: Properties;
  readonly comment?: string;
}

/** Records in files, a topic or a socket, which the table only describes. */
export interface ExternalTable extends Named {
  readonly kind: 'external';
  readonly format: string;
  readonly columns: Schema;
  readonly partitionBy: readonly string[];
  /** Present for the file formats. */
  readonly files?: FileSelection;
}

export interface FileSelection {
  /** The URL of a folder or a file, with no trailing slash. */
  readonly base: string;
  /** What the path went on with from its first wildcard. It selects files, and folders with all that is in them. */
  readonly glob?: string;
  /** `pathGlobFilter`. */
  readonly nameGlob?: string;
  /** `cleanSource`: a file that has been read is deleted, or moved below `archive`, a URL with no trailing slash. */
  readonly clean?: { readonly archive?: string };
}

/** A Delta table. Its log, not the catalog, says what its columns are. */
export interface ManagedTable extends Named {
  readonly kind: 'managed';
  /** LOCATION, as a URL with no trailing slash. Without it the table lies in the warehouse, wherever that is moved. */
  readonly location?: string;
  /** `bad_record_path`, as a URL: the default for streams into this table. */
  readonly badRecordPath?: string;
}

/** A managed table whose changes are being read, as it was when the query over it was checked. */
export interface StreamedTable extends ManagedTable {
  readonly version: number;
  readonly columns: Schema;
  /** What files call each column. It tells a column from a later one of the same name. */
  readonly physicalNames: readonly string[];
  /** In a stream's definition: the columns of its PRIMARY KEY, if it has one. */
  readonly key?: readonly number[];
  /** The query's OPTIONS hint. */
  readonly hint: Properties;
}

export type SourceTable = ExternalTable | StreamedTable;

export type TableDefinition = ExternalTable | ManagedTable;

export function locationOf(table: ManagedTable, { root }: Config): string {
  return table.location === undefined ? `${root}warehouse/${table.name}/` : `${table.location}/`;
}
