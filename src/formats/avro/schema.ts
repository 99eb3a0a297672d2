/** Avro schemas: reading one from its JSON, and making one for a table's columns. */
import { type DataType, type Schema, typeName } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'] as const;

interface Annotated {
  readonly logical?: string;
  /** Of a decimal. */
  readonly scale: number;
  readonly precision?: number;
}

export interface AvroRecord {
  readonly kind: 'record';
  readonly fields: { readonly name: string; readonly type: Avro }[];
}

/** A record may hold itself. */
export type Avro =
  | (Annotated & { readonly kind: (typeof PRIMITIVES)[number] })
  | (Annotated & { readonly kind: 'fixed'; readonly size: number })
  | { readonly kind: 'enum'; readonly symbols: readonly string[] }
  | { readonly kind: 'array' | 'map'; readonly items: Avro }
  | { readonly kind: 'union'; readonly branches: readonly Avro[] }
  | AvroRecord;

export const MAX_DEPTH = 100;
const NAME = /^[A-Za-z_]\w*$/;

/** A clause that says what is wrong with a schema, or with a value. */
export class AvroFault extends Error {}

/** `named` holds the types that the schema may refer to, and gains those that it defines. */
export function parseAvroSchema(text: string, named = new Map<string, Avro>()): Avro {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new AvroFault('it is not JSON');
  }
  return typeFrom(json, '', named, 0);
}

function typeFrom(json: unknown, namespace: string, named: Map<string, Avro>, depth: number): Avro {
  if (depth > MAX_DEPTH) throw new AvroFault(`it is nested deeper than the limit of ${MAX_DEPTH}`);
  const inner = (part: unknown, within = namespace) => typeFrom(part, within, named, depth + 1);
  if (Array.isArray(json))
    return { kind: 'union', branches: json.map((branch) => inner(Array.isArray(branch) ? undefined : branch)) };
  const given: Record<string, unknown> = typeof json === 'object' ? { ...json } : { type: json };
  const { type, name, logicalType, precision, scale = 0 } = given;
  if (typeof type !== 'string') throw new AvroFault('a type has no name in its "type"');
  if (!isCount(scale) || scale > 1000) throw new AvroFault('a "scale" is not a small whole number');
  const annotated = {
    logical: typeof logicalType === 'string' ? logicalType : undefined,
    scale,
    ...(isCount(precision) && { precision }),
  };
  const primitive = PRIMITIVES.find((kind) => kind === type);
  if (primitive) return { kind: primitive, ...annotated };
  if (type === 'array' || type === 'map')
    return { kind: type, items: inner(given[type === 'map' ? 'values' : 'items']) };
  if (!['record', 'enum', 'fixed'].includes(type)) {
    const known = named.get(`${namespace}.${type}`) ?? named.get(type) ?? named.get(`.${type}`);
    if (known) return known;
    throw new AvroFault(`it has no type ${JSON.stringify(type.slice(0, 80))}`);
  }
  if (typeof name !== 'string') throw new AvroFault(`a ${type} has no "name"`);
  const fullName = name.includes('.') ? name : `${given.namespace ?? namespace}.${name}`;
  const define = <T extends Avro>(defined: T) => {
    named.set(fullName, defined);
    return defined;
  };
  const { size, symbols, fields } = given;
  if (type === 'fixed' && isCount(size)) return define({ kind: type, size, ...annotated });
  if (type === 'enum' && Array.isArray(symbols)) return define({ kind: type, symbols: symbols.map(String) });
  if (type !== 'record' || !Array.isArray(fields)) throw new AvroFault(`the ${type} "${name}" is not complete`);
  const record = define<AvroRecord>({ kind: type, fields: [] });
  for (const field of fields) {
    if (typeof field?.name !== 'string') throw new AvroFault(`a field of "${name}" has no "name"`);
    record.fields.push({ name: field.name, type: inner(field.type, fullName.slice(0, fullName.lastIndexOf('.'))) });
  }
  return record;
}

function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

export function avroName(avro: Avro): string {
  return 'logical' in avro && avro.logical ? `${avro.kind} (${avro.logical})` : avro.kind;
}

/** The JSON of a record of these columns, in which everything may be null. */
export function avroSchemaFor(columns: Schema): string {
  let records = 0;
  const nullable = (type: DataType) => ['null', typeOf(type)];
  const recordOf = (fields: Schema): object => ({
    type: 'record',
    name: records++ === 0 ? 'Row' : `Struct${records - 1}`,
    fields: fields.map(({ name, type }) => {
      if (NAME.test(name)) return { name, type: nullable(type), default: null };
      throw new HeadraceError('INVALID_ARGUMENT', `Avro cannot name a field "${name}". Use letters, digits and "_".`);
    }),
  });
  const typeOf = (type: DataType): unknown => {
    switch (type.kind) {
      case 'boolean':
      case 'float':
      case 'double':
      case 'string':
        return type.kind;
      case 'tinyint':
      case 'smallint':
      case 'int':
        return 'int';
      case 'bigint':
        return 'long';
      case 'binary':
        return 'bytes';
      case 'date':
        return { type: 'int', logicalType: 'date' };
      case 'timestamp':
        return { type: 'long', logicalType: 'timestamp-micros' };
      case 'timestamp_ntz':
        return { type: 'long', logicalType: 'local-timestamp-micros' };
      case 'decimal':
        return { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale };
      case 'array':
        return { type: 'array', items: nullable(type.element) };
      case 'struct':
        return recordOf(type.fields);
      default:
        if (type.kind === 'map' && type.key.kind === 'string') return { type: 'map', values: nullable(type.value) };
        throw new HeadraceError('UNSUPPORTED', `Avro cannot hold ${typeName(type)}. A map's keys must be STRING.`);
    }
  };
  return JSON.stringify(recordOf(columns));
}

/** How many microseconds one unit of a timestamp is. `undefined` for any other type. */
export function microsPerUnit(avro: Avro): number | undefined {
  const unit = avro.kind === 'long' && /^(?:local-)?timestamp-(millis|micros|nanos)$/.exec(avro.logical ?? '')?.[1];
  return unit ? { millis: 1000, micros: 1, nanos: 0.001 }[unit] : undefined;
}

export function isDecimal(avro: Avro): avro is Avro & Annotated {
  return (avro.kind === 'bytes' || avro.kind === 'fixed') && avro.logical === 'decimal';
}
