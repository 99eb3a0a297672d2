/** A table's columns to and from the `schemaString` of its metadata. */
import * as z from 'zod/mini';
import {
  arrayOf,
  type DataType,
  decimal,
  type Field,
  mapOf,
  type Schema,
  type SimpleKind,
  structOf,
} from '../columns/types.ts';
import { childTypes } from '../columns/vector.ts';
import { HeadraceError, type Position } from '../errors.ts';

export type DeltaType =
  | string
  | DeltaStruct
  | { type: 'array'; elementType: DeltaType; containsNull: boolean }
  | { type: 'map'; keyType: DeltaType; valueType: DeltaType; valueContainsNull: boolean };

export interface DeltaStruct {
  type: 'struct';
  fields: { name: string; type: DeltaType; nullable: boolean; metadata?: Record<string, unknown> }[];
}

const deltaType: z.ZodMiniType = z.lazy(() =>
  z.union([
    z.string(),
    deltaStruct,
    z.object({ type: z.literal('array'), elementType: deltaType }),
    z.object({ type: z.literal('map'), keyType: deltaType, valueType: deltaType }),
  ]),
);

const deltaStruct = z.object({
  type: z.literal('struct'),
  fields: z.array(z.object({ name: z.string(), type: deltaType })),
});

const DELTA_NAMES: Readonly<Record<SimpleKind, string>> = {
  void: 'void',
  boolean: 'boolean',
  tinyint: 'byte',
  smallint: 'short',
  int: 'integer',
  bigint: 'long',
  float: 'float',
  double: 'double',
  string: 'string',
  binary: 'binary',
  date: 'date',
  timestamp: 'timestamp',
  timestamp_ntz: 'timestamp_ntz',
};

/** In a field's metadata. Not Spark's own key, which would make Spark take the column for one that it watches. */
const WATERMARK = 'headrace.watermarkDelayMs';

const KINDS = new Map(Object.entries(DELTA_NAMES).map(([kind, name]) => [name, kind as SimpleKind]));

/** As many as a SELECT can give. */
const MAX_COLUMNS = 10_000;

/** For a table that we create or widen. */
export function checkWidth(schema: Schema, at: Position): void {
  const fieldsIn = (type: DataType): number =>
    childTypes(type).reduce((sum, child) => sum + fieldsIn(child), type.kind === 'struct' ? type.fields.length : 0);
  if (fieldsIn(structOf(schema)) <= MAX_COLUMNS) return;
  const message = `A table has at most ${MAX_COLUMNS} columns, counting the fields inside them. Keep the rare ones in a MAP.`;
  throw new HeadraceError('LIMIT_EXCEEDED', message, at);
}

export function toSchemaString(schema: Schema): string {
  return JSON.stringify(toDelta(structOf(schema)));
}

export function fromSchemaString(schemaString: string): Schema {
  return fieldsFromDelta(JSON.parse(schemaString) as DeltaStruct);
}

/** `undefined` if the text is no schema. */
export function columnNamesOf(schemaString: string): string[] | undefined {
  try {
    return deltaStruct.parse(JSON.parse(schemaString)).fields.map(({ name }) => name);
  } catch {
    return undefined;
  }
}

/** The type and every type inside it. */
export function typesWithin(type: DeltaType): DeltaType[] {
  if (typeof type === 'string') return [type];
  switch (type.type) {
    case 'array':
      return [type, ...typesWithin(type.elementType)];
    case 'map':
      return [type, ...typesWithin(type.keyType), ...typesWithin(type.valueType)];
    case 'struct':
      return [type, ...type.fields.flatMap((field) => typesWithin(field.type))];
  }
}

function toDelta(type: DataType): DeltaType {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return { type: 'array', elementType: toDelta(type.element), containsNull: true };
    case 'map':
      return { type: 'map', keyType: toDelta(type.key), valueType: toDelta(type.value), valueContainsNull: true };
    case 'struct':
      return { type: 'struct', fields: type.fields.map(fieldToDelta) };
    case 'interval':
      throw new HeadraceError('UNSUPPORTED', 'A table cannot hold an INTERVAL. Cast it to a number or a STRING.');
    default:
      return DELTA_NAMES[type.kind];
  }
}

function fieldToDelta({ name, type, notNull, comment, watermarkDelayMs }: Field): DeltaStruct['fields'][number] {
  // JSON leaves out what is undefined.
  return { name, type: toDelta(type), nullable: !notNull, metadata: { comment, [WATERMARK]: watermarkDelayMs } };
}

function fieldsFromDelta(struct: DeltaStruct): Field[] {
  return struct.fields.map(({ name, type, nullable, metadata }) => ({
    name,
    type: fromDelta(type),
    ...(nullable ? {} : { notNull: true }),
    ...(typeof metadata?.comment === 'string' ? { comment: metadata.comment } : {}),
    ...(typeof metadata?.[WATERMARK] === 'number' ? { watermarkDelayMs: metadata[WATERMARK] } : {}),
  }));
}

function fromDelta(type: DeltaType): DataType {
  if (typeof type === 'string') return primitiveFromDelta(type);
  switch (type.type) {
    case 'array':
      return arrayOf(fromDelta(type.elementType));
    case 'map':
      return mapOf(fromDelta(type.keyType), fromDelta(type.valueType));
    case 'struct':
      return structOf(fieldsFromDelta(type));
    default:
      return primitiveFromDelta(JSON.stringify(type));
  }
}

function primitiveFromDelta(name: string): DataType {
  const kind = KINDS.get(name);
  if (kind) return { kind };
  const digits = /^decimal\(\s*(\d+)\s*,\s*(\d+)\s*\)$/.exec(name);
  if (digits) return decimal(Number(digits[1]), Number(digits[2]));
  throw new HeadraceError('UNSUPPORTED', `The Delta type ${name} is not supported.`);
}
