/** Writes names, values and types as SQL, and the select list that fits rows to a schema. */
import { type DataType, fieldIndex, type Schema, sameType, typeName } from '../columns/types.ts';
import { quoted } from '../sql/substitution.ts';
import type { Column, ColumnType } from './definitions/schemas.ts';

export const literal = (text: string) => `'${text.replace(/['\\]/g, '\\$&')}'`;
export const nameList = (names: readonly string[]) => names.map(quoted).join(', ');
export const namesOf = (schema: readonly { readonly name: string }[]) => schema.map(({ name }) => name);

/** With the database, so that no mapping of that name hides it. */
export const tableName = (name: string) => `default.${quoted(name)}`;

export function typeText(type: DataType): string {
  switch (type.kind) {
    case 'array':
      return `ARRAY<${typeText(type.element)}>`;
    case 'map':
      return `MAP<${typeText(type.key)}, ${typeText(type.value)}>`;
    case 'struct':
      return `STRUCT<${type.fields.map((field) => `${quoted(field.name)}: ${typeText(field.type)}`).join(', ')}>`;
    default:
      return typeName(type);
  }
}

export const valueText = (text: string | null, type: DataType) =>
  `CAST(${text === null ? 'NULL' : literal(text)} AS ${typeText(type)})`;

export function columnText({ name, type, notNull, comment }: Column): string {
  return `${quoted(name)} ${typeText(type)}${notNull ? ' NOT NULL' : ''}${comment ? ` COMMENT ${literal(comment)}` : ''}`;
}

export function propertiesText(properties: Iterable<readonly [string, string]>): string {
  return `(${[...properties].map(([key, value]) => `${literal(key)}=${literal(value)}`).join(', ')})`;
}

/** By name: casts, leaves out the rest, and makes NULL what is missing. `fixed` are values that the rows do not give. */
export function conformed(from: Schema, to: readonly Column[], fixed: ReadonlyMap<string, string> = new Map()): string {
  const item = (column: Column) => {
    const source = from[fieldIndex(from, column.name)];
    const value = fixed.get(column.name);
    if (value !== undefined || !source) return valueText(value ?? null, column.type);
    return fitted(quoted(source.name), source.type, column);
  };
  return to.map((column) => `${item(column)} AS ${quoted(column.name)}`).join(', ');
}

/** As in Flowman, text is cut to its declared length, and a CHAR is padded to it. */
export function fitted(sql: string, from: DataType, { type, length }: ColumnType): string {
  const value = converted(sql, from, type, 0);
  if (!length) return value;
  return length.padded ? `rpad(${value}, ${length.characters}, ' ')` : `substr(${value}, 1, ${length.characters})`;
}

/** CAST pairs the fields of structs by position, and a project means by name. */
function converted(sql: string, from: DataType, to: DataType, depth: number): string {
  if (sameType(from, to)) return sql;
  const item = `item${depth}`;
  if (from.kind === 'array' && to.kind === 'array') {
    return `transform(${sql}, ${item} -> ${converted(item, from.element, to.element, depth + 1)})`;
  }
  if (from.kind === 'map' && to.kind === 'map') {
    const values = `transform_values(${sql}, (key${depth}, ${item}) -> ${converted(item, from.value, to.value, depth + 1)})`;
    return `CAST(${values} AS ${typeText(to)})`;
  }
  if (from.kind !== 'struct' || to.kind !== 'struct') return `CAST(${sql} AS ${typeText(to)})`;
  const members = to.fields.map(({ name, type }) => {
    const source = from.fields[fieldIndex(from.fields, name)];
    const value = source ? converted(`${sql}.${quoted(source.name)}`, source.type, type, depth) : valueText(null, type);
    return `${literal(name)}, ${value}`;
  });
  return `IF(${sql} IS NULL, NULL, named_struct(${members.join(', ')}))`;
}
