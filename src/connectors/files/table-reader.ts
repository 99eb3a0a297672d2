/** Reads one file of a table: by the table's format, with the columns that `key=value` folders give. */

import type { Batch, RowFilter } from '../../columns/batch.ts';
import { parseValue } from '../../columns/text/parse.ts';
import type { Zone } from '../../columns/text/zone.ts';
import { fieldIndex, isNested, type Schema, typeName } from '../../columns/types.ts';
import type { Value } from '../../columns/values.ts';
import { HeadraceError } from '../../errors.ts';
import { withConstants } from '../../formats/constant-columns.ts';
import type {
  BadRecord,
  ByteSource,
  Cut,
  FilePosition,
  FileReader,
  ReadRequest,
  ReadResult,
} from '../../formats/format.ts';
import { mapBatches } from '../../formats/format.ts';
import { FORMATS } from '../../formats/registry.ts';
import { zoneOption } from '../../formats/zone-option.ts';
import type { Options } from '../../options.ts';
import { NULL_FOLDER } from '../../table/partition-values.ts';
import type { ExternalTable } from '../definition.ts';
import { type PartitionPattern, partitionPattern } from './partition-pattern.ts';

type NamedSource = ByteSource & { readonly url: string };

export class TableReader {
  /** By the columns that folders give. */
  private readonly readers = new Map<string, FileReader>();
  private readonly declared: readonly number[];
  private readonly zone: Zone;
  private readonly pattern?: PartitionPattern;

  /** Reads the format's options, and throws if it cannot read such a table. */
  constructor(
    private readonly table: ExternalTable,
    private readonly options: Options,
  ) {
    this.zone = zoneOption(options);
    this.pattern = partitionPattern(options, table.partitionBy);
    this.declared = table.partitionBy.map((name) => fieldIndex(table.columns, name));
    this.readerWithout(this.declared);
  }

  async *read(path: string, file: NamedSource, request: ReadRequest): AsyncGenerator<Batch, ReadResult> {
    const { constants, fault } = this.folderValues(path);
    if (fault && request.onBadRecord(fault) === 'drop') {
      return { position: { offset: file.size, line: 0 }, bytesConsumed: file.size, records: 0, end: 'sealed' };
    }
    const reader = this.readerWithout([...constants.keys()]);
    const reading = withConstants(reader, this.table.columns, constants)(file, request);
    return yield* mapBatches(reading, (batch) => ({ ...batch, file: file.url }));
  }

  async cut(file: ByteSource, from: FilePosition, bytes: number, most: number): Promise<Cut[]> {
    return (await this.readerWithout(this.declared).cut?.(file, from, bytes, most)) ?? [];
  }

  /** False if the file's folders say that none of its rows passes. */
  mayPass(path: string, filter: RowFilter | undefined): boolean {
    if (!filter?.mayPass) return true;
    const { constants, fault } = this.folderValues(path);
    return fault !== undefined || filter.mayPass(filter.columns.map((column) => ({ value: constants.get(column) })));
  }

  /** As in Spark, a folder gives a column's value whether or not PARTITIONED BY names it. */
  private folderValues(path: string): { constants: Map<number, Value>; fault?: BadRecord } {
    const { columns } = this.table;
    const constants = new Map<number, Value>();
    let fault: BadRecord | undefined;
    const blame = (column: number, cause: string) => {
      fault ??= { column: columns[column].name, cause, bytes: new Uint8Array(0) };
      return null;
    };
    for (const [key, text] of folderTexts(this.pattern?.usualPath(path) ?? path)) {
      const column = fieldIndex(columns, key);
      if (column < 0 || isNested(columns[column].type)) continue;
      const { type } = columns[column];
      const value = text === null ? null : parseValue(type, text, this.zone);
      constants.set(
        column,
        value === undefined ? blame(column, `the folder's "${text}" is no ${typeName(type)}`) : value,
      );
    }
    for (const column of this.declared.filter((each) => !constants.has(each))) {
      constants.set(column, blame(column, `the file is in no folder named ${columns[column].name}=...`));
    }
    return { constants, fault };
  }

  private readerWithout(given: readonly number[]): FileReader {
    const key = given.toSorted().join();
    const stored: Schema = this.table.columns.filter((_, column) => !given.includes(column));
    const format = FORMATS.get(this.table.format);
    if (!format) throw new HeadraceError('UNSUPPORTED', `'${this.table.format}' is not a file format.`);
    const reader = this.readers.get(key) ?? format(stored, this.options);
    this.readers.set(key, reader);
    return reader;
  }
}

/** The name and value of each `name=value` folder on a file's path. */
export function folderTexts(path: string): (readonly [string, string | null])[] {
  const folders = path.split('/').slice(0, -1);
  return folders.flatMap((folder) => {
    const [key, text] = /^([^=]+)=(.*)$/s.exec(folder)?.slice(1).map(unescaped) ?? [];
    return key === undefined ? [] : [[key, text === '' || text === NULL_FOLDER ? null : text] as const];
  });
}

/** Hive and Spark write `%3A` for `:`. A `%` that starts no such escape stands for itself. */
function unescaped(name: string): string {
  return name.replace(/(?:%[\da-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

/** The file, with `tick` awaited before each piece of it: a reader that finds no rows yields nothing for long. */
export function ticking(file: NamedSource, tick: () => Promise<void>): NamedSource {
  return {
    url: file.url,
    size: file.size,
    read: (start, end) => tick().then(() => file.read(start, end)),
    async *stream(start, end) {
      for await (const chunk of file.stream(start, end)) {
        await tick();
        yield chunk;
      }
    },
  };
}
