/** Spark SQL's data types. They are plain JSON, so the catalog stores them as they are. */

export type SimpleKind =
  | 'void'
  | 'boolean'
  | 'tinyint'
  | 'smallint'
  | 'int'
  | 'bigint'
  | 'float'
  | 'double'
  | 'string'
  | 'binary'
  | 'date'
  | 'timestamp'
  | 'timestamp_ntz';

export type SimpleType = { [K in SimpleKind]: { readonly kind: K } }[SimpleKind];

export interface DecimalType {
  readonly kind: 'decimal';
  readonly precision: number;
  readonly scale: number;
}

export const INTERVAL_FIELDS = ['YEAR', 'MONTH', 'DAY', 'HOUR', 'MINUTE', 'SECOND'] as const;
export type IntervalField = (typeof INTERVAL_FIELDS)[number];

/** It counts months if its fields are YEAR or MONTH, and otherwise microseconds. No table holds one. */
export interface IntervalType {
  readonly kind: 'interval';
  readonly first: IntervalField;
  readonly last: IntervalField;
}

export interface ArrayType {
  readonly kind: 'array';
  readonly element: DataType;
}

export interface MapType {
  readonly kind: 'map';
  readonly key: DataType;
  readonly value: DataType;
}

export interface StructType {
  readonly kind: 'struct';
  readonly fields: readonly Field[];
}

export type DataType = SimpleType | DecimalType | IntervalType | ArrayType | MapType | StructType;

export interface Field {
  readonly name: string;
  readonly type: DataType;
  /** Declared NOT NULL. Checked when a table is written; the engine treats every column as nullable. */
  readonly notNull?: boolean;
  readonly comment?: string;
  /** Parquet stores it with the field, and finds the field by it rather than by name. */
  readonly fieldId?: number;
  /** Declared by WATERMARK: the column is its table's event time, and rows may come this much out of order. */
  readonly watermarkDelayMs?: number;
}

export type Schema = readonly Field[];

export const VOID: DataType = { kind: 'void' };
export const BOOLEAN: DataType = { kind: 'boolean' };
export const TINYINT: DataType = { kind: 'tinyint' };
export const SMALLINT: DataType = { kind: 'smallint' };
export const INT: DataType = { kind: 'int' };
export const BIGINT: DataType = { kind: 'bigint' };
export const FLOAT: DataType = { kind: 'float' };
export const DOUBLE: DataType = { kind: 'double' };
export const STRING: DataType = { kind: 'string' };
export const BINARY: DataType = { kind: 'binary' };
export const DATE: DataType = { kind: 'date' };
export const TIMESTAMP: DataType = { kind: 'timestamp' };
export const TIMESTAMP_NTZ: DataType = { kind: 'timestamp_ntz' };

export const MAX_DECIMAL_PRECISION = 38;
/** The most digits that always fit 64 bits. */
export const MAX_INT64_PRECISION = 18;

export function decimal(precision: number, scale: number): DecimalType {
  return { kind: 'decimal', precision, scale };
}

export function interval(first: IntervalField, last = first): IntervalType {
  return { kind: 'interval', first, last };
}

export const YEAR_TO_MONTH = interval('YEAR', 'MONTH');
export const DAY_TO_SECOND = interval('DAY', 'SECOND');

export const countsMonths = (field: IntervalField) => field === 'YEAR' || field === 'MONTH';

/** The type with all the fields of this one's family. */
export const widestInterval = ({ first }: IntervalType) => (countsMonths(first) ? YEAR_TO_MONTH : DAY_TO_SECOND);

/** Months take 32 bits, and microseconds 64. */
export function fitsInterval({ first }: Pick<IntervalType, 'first'>, amount: bigint): boolean {
  return BigInt.asIntN(countsMonths(first) ? 32 : 64, amount) === amount;
}

export function arrayOf(element: DataType): ArrayType {
  return { kind: 'array', element };
}

export function mapOf(key: DataType, value: DataType): MapType {
  return { kind: 'map', key, value };
}

export function structOf(fields: readonly Field[]): StructType {
  return { kind: 'struct', fields };
}

/** What one item of a list is: an array's element, or a map's key and value as a struct. */
export function itemType(type: ArrayType | MapType): DataType {
  if (type.kind === 'array') return type.element;
  return structOf([
    { name: 'key', type: type.key },
    { name: 'value', type: type.value },
  ]);
}

const INTEGERS: readonly DataType['kind'][] = ['tinyint', 'smallint', 'int', 'bigint'];

export const isIntegral = ({ kind }: DataType) => INTEGERS.includes(kind);
export const isFloating = ({ kind }: DataType) => kind === 'float' || kind === 'double';
export const isNumeric = (type: DataType) => isIntegral(type) || isFloating(type) || type.kind === 'decimal';
export const isDatetime = ({ kind }: DataType) => kind === 'date' || kind === 'timestamp' || kind === 'timestamp_ntz';

export function isNested(type: DataType): type is ArrayType | MapType | StructType {
  return type.kind === 'array' || type.kind === 'map' || type.kind === 'struct';
}

/** The type as SQL spells it: `DECIMAL(8,2)`, `ARRAY<STRUCT<a: INT>>`. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `DECIMAL(${type.precision},${type.scale})`;
    case 'interval':
      return `INTERVAL ${type.first}${type.first === type.last ? '' : ` TO ${type.last}`}`;
    case 'array':
      return `ARRAY<${typeName(type.element)}>`;
    case 'map':
      return `MAP<${typeName(type.key)}, ${typeName(type.value)}>`;
    case 'struct':
      return `STRUCT<${type.fields.map((field) => `${field.name}: ${typeName(field.type)}`).join(', ')}>`;
    default:
      return type.kind.toUpperCase();
  }
}

/** Names ignore case, as everywhere in Spark SQL. NOT NULL and comments do not count. */
export function sameType(a: DataType, b: DataType): boolean {
  switch (a.kind) {
    case 'decimal':
      return b.kind === 'decimal' && a.precision === b.precision && a.scale === b.scale;
    case 'interval':
      return b.kind === 'interval' && a.first === b.first && a.last === b.last;
    case 'array':
      return b.kind === 'array' && sameType(a.element, b.element);
    case 'map':
      return b.kind === 'map' && sameType(a.key, b.key) && sameType(a.value, b.value);
    case 'struct':
      return b.kind === 'struct' && sameSchema(a.fields, b.fields);
    default:
      return a.kind === b.kind;
  }
}

export function sameSchema(a: Schema, b: Schema): boolean {
  return (
    a.length === b.length && a.every((field, i) => sameName(field.name, b[i].name) && sameType(field.type, b[i].type))
  );
}

export function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** Seeking each field of a wide schema in turn would take the square of its width. */
const FEWEST_INDEXED = 64;
const indexes = new WeakMap<Schema, { length: number; positions: ReadonlyMap<string, number> }>();

/** The position of the field with this name, or -1. */
export function fieldIndex(schema: Schema, name: string): number {
  if (schema.length < FEWEST_INDEXED) return schema.findIndex((field) => sameName(field.name, name));
  let index = indexes.get(schema);
  // A schema that is still being put together grows.
  if (index?.length !== schema.length) {
    const positions = new Map(schema.map(({ name }, i) => [name.toLowerCase(), i] as const).reverse());
    index = { length: schema.length, positions };
    indexes.set(schema, index);
  }
  return index.positions.get(name.toLowerCase()) ?? -1;
}
