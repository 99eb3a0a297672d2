/** How a project writes types, columns and schemas. */
import { arrayOf, type DataType, type Field, mapOf, STRING, sameName, structOf } from '../../columns/types.ts';
import { parseType } from '../../sql/parse.ts';
import {
  defaulted,
  deferred,
  dictionary,
  fields,
  flag,
  kinds,
  list,
  named,
  optional,
  phrase,
  refined,
  type Shape,
  shortOrLong,
  text,
  type ValueOf,
} from '../shapes.ts';

export interface ColumnType {
  readonly type: DataType;
  /** Of CHAR(n), which is padded, and VARCHAR(n). Both are stored as STRING. */
  readonly length?: { readonly characters: number; readonly padded: boolean };
}

export type Column = Field & ColumnType;

const OTHER_NAMES = new Map([
  ['text', 'string'],
  ['bool', 'boolean'],
]);

const scalarType = refined(phrase, ({ text, place }, { problems }): ColumnType => {
  const name = text.trim().toLowerCase();
  const [, kind, size] = /^(char|varchar)\s*\(\s*(\d{1,9})\s*\)$/.exec(name) ?? [];
  if (kind) return { type: STRING, length: { characters: Number(size), padded: kind === 'char' } };
  if (/^\w+\s+\w/.test(name)) throw problems.add(place, `"${text}" is not a type. Write one such as string or long.`);
  return { type: problems.at(place, () => parseType(OTHER_NAMES.get(name) ?? text)) };
});

export const columnType: Shape<ColumnType> = named('type', () => shortOrLong(scalarType, nestedType));

const column = refined(
  fields({
    name: phrase,
    type: defaulted(columnType, { type: STRING }),
    nullable: defaulted(flag, true),
    description: optional(deferred()),
    default: optional(deferred()),
  }),
  ({ name, type, nullable, description }) => {
    const comment = typeof description?.value === 'string' ? description.value : undefined;
    const result: Column = { name: name.text, ...type, notNull: !nullable, comment };
    return { column: result, place: name.place };
  },
);

const columns = refined(list(column), (all, { problems }) => {
  const twice = all.find((each, i) => all.findIndex(({ column }) => sameName(column.name, each.column.name)) < i);
  if (twice) throw problems.add(twice.place, `The field "${twice.column.name}" is given twice. Keep one.`);
  return all.map((each) => each.column);
});

const nestedType: Shape<ColumnType> = refined(
  kinds('type', {
    array: { elementType: columnType, containsNull: optional(flag) },
    map: { keyType: columnType, valueType: columnType, containsNull: optional(flag) },
    struct: { fields: columns },
  }),
  (given) => {
    if (given.kind === 'array') return { type: arrayOf(given.elementType.type) };
    if (given.kind === 'map') return { type: mapOf(given.keyType.type, given.valueType.type) };
    return { type: structOf(given.fields.map(({ name, type }) => ({ name, type }))) };
  },
);

/** `name: type`, a line for each column. */
export const typedColumns = refined(dictionary(columnType), (types): Column[] =>
  [...types].map(([name, type]) => ({ name, ...type })),
);

const schemaKinds = kinds(
  'schema',
  {
    inline: {
      name: optional(deferred()),
      version: optional(deferred()),
      fields: columns,
      primaryKey: defaulted(list(text), []),
    },
    avro: { file: optional(phrase), url: optional(phrase), spec: optional(phrase), nullable: defaulted(flag, false) },
    mapping: { mapping: phrase },
    relation: { relation: phrase },
  },
  { embedded: 'inline' },
);

export const schema = named('schema', () => schemaKinds);
export type SchemaDefinition = ValueOf<typeof schema>;
