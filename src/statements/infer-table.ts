/** CREATE TABLE over files, with no column list: the statement as it would have been written in full. */
import { fieldIndex, type Schema, STRING, typeName } from '../columns/types.ts';
import type { ExternalTable } from '../connectors/definition.ts';
import { inferFromFiles } from '../connectors/files/inference.ts';
import { INFERENCES } from '../formats/inference/registry.ts';
import type { CreateTable } from '../sql/ast.ts';
import { refuseRepeats } from '../sql/grammar/names.ts';
import { type Result, resultOf, type Session } from './session.ts';
import { DESCRIPTION } from './show-tables.ts';
import { type Design, designTable, formatOf } from './table-design.ts';

export function needsInference(statement: CreateTable): boolean {
  return !statement.columns?.length && INFERENCES.has(formatOf(statement) ?? '');
}

/** Enough of a table to check its options and to name its folder. */
export function designOutline(session: Session, statement: CreateTable): Design {
  const untyped = statement.partitionedBy.filter(({ type }) => !type);
  const columns = [{ name: ' ', at: statement.table.at }, ...untyped].map(({ name, at }) => ({
    name,
    at,
    type: STRING,
  }));
  return designTable(session, { ...statement, columns });
}

/** The table, and the rows that show what was inferred. */
export async function inferTable(session: Session, statement: CreateTable, outline: ExternalTable) {
  if (!outline.files) throw new Error('A table of files has no path');
  const { columns, partitions, properties } = await inferFromFiles(session.platform.objects, outline, outline.files);
  const { at } = statement.table;
  const stated = statement.partitionedBy.flatMap(({ name, type }) => (type ? { name, type } : []));
  const without = (fields: Schema, others: Schema) => fields.filter(({ name }) => fieldIndex(others, name) < 0);
  const listed = without([...without(columns, partitions), ...partitions], stated).map((field) => ({ ...field, at }));
  refuseRepeats(listed, 'Column');
  const added = Object.entries(properties).map(([key, value]) => [key.toLowerCase(), value]);
  const { table } = designTable(session, {
    ...statement,
    columns: listed,
    partitionedBy:
      statement.partitionedBy.length > 0 ? statement.partitionedBy : partitions.map(({ name }) => ({ name, at })),
    properties: { ...statement.properties, values: { ...statement.properties.values, ...Object.fromEntries(added) } },
  });
  if (table.kind !== 'external') throw new Error('A table of files is external');
  return { table: { ...table, id: outline.id }, shown: shownRows(table, Object.entries(properties)) };
}

/** Laid out as DESCRIBE lays them out. */
function shownRows({ columns, partitionBy }: ExternalTable, properties: readonly [string, string][]): Result {
  const rows = columns.map(({ name, type }) => [name, typeName(type), partitionBy.includes(name) ? 'partition' : null]);
  if (properties.length > 0) rows.push(['# Properties', '', null], ...properties.map((pair) => [...pair, null]));
  return resultOf(DESCRIPTION, rows);
}
