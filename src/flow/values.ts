/** Records that are written in the project itself, as a query. */
import { type DataType, fieldIndex } from '../columns/types.ts';
import { nearestAdvice } from '../errors.ts';
import type { Compiler } from './compiler.ts';
import type { RelationOf } from './definitions/relations.ts';
import type { Column } from './definitions/schemas.ts';
import { mapAll } from './problems.ts';
import { checkValue } from './ranges.ts';
import { columnsOf } from './relations.ts';
import { conformed, literal, nameList, namesOf, typeText, valueText } from './sql-text.ts';
import type { Node } from './yaml.ts';

export interface Values {
  readonly columns?: readonly Column[];
  readonly sql: string;
}

export async function valuesOf(definition: RelationOf<'values'>, compiler: Compiler): Promise<Values> {
  const columns = await typedBy(definition, compiler);
  if (!columns) return { sql: '' };
  const rows = mapAll(definition.records, (record) => `(${cellsOf(record, columns, compiler).join(', ')})`);
  if (rows.length === 0) return { columns, sql: `SELECT ${conformed([], columns)} WHERE false` };
  const from = `VALUES ${rows.join(', ')} AS records(${nameList(namesOf(columns))})`;
  return { columns, sql: `SELECT ${conformed(columns, columns)} FROM ${from}` };
}

/** The columns of what has either `schema` or `columns`. */
export async function typedBy(
  { schema, columns, place }: Pick<RelationOf<'values'>, 'schema' | 'columns' | 'place'>,
  compiler: Compiler,
): Promise<readonly Column[] | undefined> {
  if (schema && !columns) return columnsOf(schema, compiler);
  if (columns?.length && !schema) return columns;
  throw compiler.problems.add(place, 'Give either "schema" or "columns".');
}

function cellsOf(record: Node, columns: readonly Column[], compiler: Compiler): string[] {
  const { problems } = compiler;
  const { value, place } = record;
  let cells: (Node | undefined)[] = Array.isArray(value) ? value : [record];
  if (value instanceof Map) {
    cells = [];
    for (const [key, cell] of value) {
      const column = fieldIndex(columns, key);
      if (column >= 0) cells[column] = cell;
      else problems.add(cell.place, `There is no column "${key}".${nearestAdvice(key, namesOf(columns))}`);
    }
  }
  if (cells.length > columns.length) {
    throw problems.add(place, `The record has ${cells.length} values for ${columns.length} columns. Remove some.`);
  }
  return mapAll(columns.entries(), ([i, { type }]) => cellOf(cells[i], type, compiler));
}

function cellOf(node: Node | undefined, type: DataType, compiler: Compiler): string {
  if (!node || node.value === null) return valueText(null, type);
  const { value, place } = node;
  const typed = (call: string, args: readonly string[]) => `CAST(${call}(${args.join(', ')}) AS ${typeText(type)})`;
  if (type.kind === 'struct') {
    const cells = cellsOf(node, type.fields, compiler);
    return typed(
      'named_struct',
      type.fields.flatMap(({ name }, i) => [literal(name), cells[i]]),
    );
  }
  if (type.kind === 'array' && Array.isArray(value)) {
    return typed(
      'array',
      mapAll(value, (item) => cellOf(item, type.element, compiler)),
    );
  }
  if (type.kind === 'map' && value instanceof Map) {
    const entry = ([key, item]: [string, Node]) => [
      cellOf({ value: key, place }, type.key, compiler),
      cellOf(item, type.value, compiler),
    ];
    return typed('map', mapAll(value, entry).flat());
  }
  if (typeof value !== 'string' || type.kind === 'array' || type.kind === 'map') {
    throw compiler.problems.add(place, `This value is no ${typeText(type)}.`);
  }
  const text = compiler.variables.expand({ text: value, place });
  if (type.kind === 'string' || type.kind === 'binary') return valueText(text, type);
  if (text === '') return valueText(null, type);
  compiler.problems.at(place, () => checkValue(type, text));
  return valueText(text, type);
}
