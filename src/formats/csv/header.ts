/** Matches a table's columns to the fields that a CSV header names. */
import type { Schema } from '../../columns/types.ts';
import { fromUtf8 } from '../../columns/values.ts';
import type { Records } from '../records/records.ts';
import { MAX_FIELDS } from './decoder.ts';
import type { Dialect } from './dialect.ts';
import { FieldSplitter } from './fields.ts';

/** Which field each column is, or why that cannot be told. */
export function matchHeader(schema: Schema, dialect: Dialect, { space, table }: Records): number[] | string {
  const { bytes, cells } = space;
  const splitter = new FieldSplitter(dialect);
  const count = splitter.split(space, table[0], table[1], cells, 0, MAX_FIELDS);
  if (splitter.fault !== undefined) return `in the header, ${splitter.fault}`;
  if (count > MAX_FIELDS) return `the header has more than the limit of ${MAX_FIELDS} fields`;
  const names = Array.from({ length: count }, (_, field) =>
    cells[2 * field] < 0 ? '' : folded(fromUtf8(bytes.subarray(cells[2 * field], cells[2 * field + 1]))),
  );

  const fields = schema.map(({ name }, column) =>
    names[column] === folded(name) ? column : names.indexOf(folded(name)),
  );
  const moved = fields.findIndex((field, column) => field >= 0 && field !== column);
  if (moved < 0) return schema.map((_, column) => column);
  const missing = fields.indexOf(-1);
  if (missing >= 0) {
    return (
      `the header has no "${schema[missing].name}", so columns cannot be matched by name, and has ` +
      `"${schema[moved].name}" as field ${fields[moved] + 1}, not ${moved + 1}, so they cannot be matched by position`
    );
  }
  const twice = fields.findIndex((field) => names.indexOf(names[field]) !== names.lastIndexOf(names[field]));
  return twice < 0 ? fields : `the header has "${schema[twice].name}" twice, so columns cannot be matched by name`;
}

function folded(name: string): string {
  return name.trim().toLowerCase();
}
