/** What a footer's statistics tell of a column in one row group. */
import type { ColumnBounds } from '../../columns/batch.ts';
import { type DataType, sameType } from '../../columns/types.ts';
import { fromUtf8, type Value } from '../../columns/values.ts';
import type { RowGroup } from './footer.ts';
import type { BoundColumn } from './row-group.ts';

/** They make hyparquet give bounds as vectors hold them. Nanoseconds are cut on reading, and give none. */
export const BOUND_PARSERS = {
  stringFromBytes: fromUtf8,
  dateFromDays: (days: number) => days,
  timestampFromMilliseconds: (millis: bigint) =>
    BigInt.asIntN(64, millis * 1000n) === millis * 1000n ? millis * 1000n : undefined,
  timestampFromMicroseconds: (micros: bigint) => micros,
  timestampFromNanoseconds: () => undefined,
};

export function chunkBounds({ binding, type }: BoundColumn, { chunks, rows }: RowGroup): ColumnBounds | undefined {
  if (binding.kind === 'missing') return { value: null };
  if (binding.kind !== 'leaf' || !sameType(binding.node.type, type)) return undefined;
  // The older `min` and `max` were compared as signed bytes.
  const { min_value, max_value, null_count } = chunks[binding.node.index].statistics ?? {};
  return {
    min: boundOf(type, min_value),
    // NaN sorts above every number, and is left out of the statistics.
    max: type.kind === 'float' || type.kind === 'double' ? undefined : boundOf(type, max_value),
    noNulls: null_count === 0n,
    onlyNulls: null_count === BigInt(rows),
  };
}

function boundOf({ kind }: DataType, bound: unknown): Value | undefined {
  switch (kind) {
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'date':
    case 'float':
    case 'double':
      return typeof bound === 'number' && !Number.isNaN(bound) ? bound : undefined;
    case 'bigint':
    case 'timestamp':
    case 'timestamp_ntz':
      return typeof bound === 'bigint' ? bound : undefined;
    case 'string':
      // A bound may be cut inside a character.
      return typeof bound === 'string' && !bound.includes('\ufffd') ? bound : undefined;
    default:
      return undefined;
  }
}
