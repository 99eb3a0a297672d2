/** Reads a file whose table has columns that the file leaves out, because its partition gives their values. */
import type { Batch, RowFilter } from '../columns/batch.ts';
import { repeat } from '../columns/take.ts';
import type { Schema } from '../columns/types.ts';
import { type Value, vectorOf } from '../columns/values.ts';
import { type FileReader, mapBatches } from './format.ts';

/** Values by their column's position in the table. */
export type Constants = ReadonlyMap<number, Value>;

/** `reader` reads the table's other columns, in their order. The result takes requests over the whole `schema`. */
export function withConstants(reader: FileReader, schema: Schema, constants: Constants): FileReader {
  if (constants.size === 0) return reader;
  const stored = schema.map((_, column) => column).filter((column) => !constants.has(column));
  const inFile = (columns: readonly number[]) =>
    columns.map((column) => stored.indexOf(column)).filter((at) => at >= 0);

  function widen(batch: Batch, wanted: readonly number[]): Batch {
    const { length, columns } = batch;
    let next = 0;
    const vectorFor = (column: number) => {
      const value = constants.get(column);
      return value === undefined ? columns[next++] : repeat(vectorOf(schema[column].type, [value]), length);
    };
    return { ...batch, columns: wanted.map(vectorFor) };
  }

  function overFile(filter: RowFilter): RowFilter {
    const select = (batch: Batch) => filter.select(widen(batch, filter.columns));
    const mayPass: RowFilter['mayPass'] = (bounds) => {
      let next = 0;
      const all = filter.columns.map((column) =>
        constants.has(column) ? { value: constants.get(column) } : bounds[next++],
      );
      return filter.mayPass?.(all) ?? true;
    };
    return {
      columns: inFile(filter.columns),
      select,
      mayPass,
      skips: (rows) => filter.skips?.(rows) ?? false,
      leftOut: (rows) => filter.leftOut?.(rows),
    };
  }

  return (file, request) => {
    const filter = request.filter && overFile(request.filter);
    const reading = reader(file, { ...request, columns: inFile(request.columns), filter });
    return mapBatches(reading, (batch) => widen(batch, request.columns));
  };
}
