/** What the log tells of a file's rows without reading it: its partition and its statistics. */
import type { ColumnBounds, RowFilter } from '../columns/batch.ts';
import { parseValue } from '../columns/text/parse.ts';
import type { DataType } from '../columns/types.ts';
import type { Value } from '../columns/values.ts';
import type { AddFile } from './actions.ts';
import { physicalSchema } from './column-mapping.ts';
import type { DeltaTable } from './delta-table.ts';
import { partitionOf } from './file-reader.ts';

/** Spark cuts string bounds to this many characters, and not every writer rounds the upper one up. */
const STRING_PREFIX = 32;

export type Side = -1 | 1;

type Statistics = Partial<Record<'minValues' | 'maxValues' | 'nullCount', Record<string, unknown>>> & {
  numRecords?: unknown;
};

/** The files in which a row may pass `filter`. Deleted rows only make the statistics wider than they need be. */
export function filesFor(
  table: DeltaTable,
  files: readonly AddFile[],
  filter: RowFilter | undefined,
): readonly AddFile[] {
  if (!filter?.mayPass) return files;
  const physical = physicalSchema(table, 'read');
  return files.filter((add) => {
    const partition = partitionOf(table, physical, add);
    const { minValues, maxValues, nullCount, numRecords } = statisticsOf(add);
    const boundsOf = (column: number): ColumnBounds | undefined => {
      if (partition.has(column)) return { value: partition.get(column) };
      if (column >= physical.length) return undefined;
      const { name, type } = physical[column];
      const nulls = nullCount?.[name];
      const [min, max] = [boundOf(type, minValues?.[name], -1), boundOf(type, maxValues?.[name], 1)];
      return { min, max, noNulls: nulls === 0, onlyNulls: typeof nulls === 'number' && nulls === numRecords };
    };
    return filter.mayPass?.(filter.columns.map(boundsOf));
  });
}

export function statisticsOf({ stats }: AddFile): Statistics {
  try {
    return JSON.parse(stats ?? '{}') ?? {};
  } catch {
    return {};
  }
}

/** Moved outward wherever a writer, or JSON's numbers, may have rounded it inward. */
export function boundOf(type: DataType, json: unknown, side: Side): Value | undefined {
  switch (type.kind) {
    case 'tinyint':
    case 'smallint':
    case 'int':
      return typeof json === 'number' ? json : undefined;
    case 'bigint': {
      if (typeof json !== 'number' || !Number.isInteger(json)) return undefined;
      const bound = BigInt(json) + (Number.isSafeInteger(json) ? 0n : BigInt(side * 1024));
      return bound === BigInt.asIntN(64, bound) ? bound : undefined;
    }
    case 'decimal': {
      const unscaled = typeof json === 'number' ? json * 10 ** type.scale : Number.NaN;
      const bound = Math.round(unscaled) + side * Math.floor(Math.abs(unscaled) * 1e-14);
      return Math.abs(bound) < 10 ** type.precision * (1 - 1e-14) ? BigInt(bound) : undefined;
    }
    case 'float':
    case 'double':
      // NaN sorts above every number, and not every writer counts it. The column may have been a FLOAT.
      return typeof json === 'number' && side < 0 ? json - Math.abs(json) * 1e-6 - 1e-44 : undefined;
    case 'string':
      // Text that was cut inside a character, or was no UTF-8, has lost its place in the order.
      if (typeof json !== 'string' || /[\ufffd\p{Surrogate}]/u.test(json)) return undefined;
      return side === 1 && json.length >= STRING_PREFIX ? raised(json) : json;
    case 'date':
      return typeof json === 'string' ? parseValue(type, json) : undefined;
    case 'timestamp':
    case 'timestamp_ntz': {
      const micros = typeof json === 'string' ? parseValue(type, json) : undefined;
      return typeof micros === 'bigint' ? micros + BigInt(side * 1000) : undefined;
    }
    default:
      return undefined;
  }
}

/** Above every text that begins with `prefix`. */
function raised(prefix: string): string | undefined {
  const characters = [...prefix];
  const last = characters.findLastIndex((character) => character < '\ud7ff');
  return last < 0
    ? undefined
    : characters.slice(0, last).join('') + String.fromCharCode(characters[last].charCodeAt(0) + 1);
}
