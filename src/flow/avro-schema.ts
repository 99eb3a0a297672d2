/** The columns that an Avro schema describes, with the types that Spark gives them. */
import {
  arrayOf,
  BIGINT,
  BINARY,
  BOOLEAN,
  DATE,
  type DataType,
  DOUBLE,
  decimal,
  type Field,
  FLOAT,
  INT,
  mapOf,
  type Schema,
  STRING,
  structOf,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from '../columns/types.ts';
import { didYouMean, HeadraceError, messageOf } from '../errors.ts';

// biome-ignore format: a word list
const PRIMITIVES = { boolean: BOOLEAN, int: INT, long: BIGINT, float: FLOAT, double: DOUBLE, string: STRING, bytes: BINARY };
// biome-ignore format: a word list
const LOGICAL = new Map(Object.entries({
  date: DATE, 'timestamp-millis': TIMESTAMP, 'timestamp-micros': TIMESTAMP,
  'local-timestamp-millis': TIMESTAMP_NTZ, 'local-timestamp-micros': TIMESTAMP_NTZ,
}));
/** A named type counts at each use, so a short schema can stand for a huge one. */
const MOST_TYPES = 50_000;
const DEEPEST = 50;

const invalid = (problem: string) => new HeadraceError('INVALID_ARGUMENT', `The Avro schema ${problem}`);
const membersOf = (value: unknown): Readonly<Record<string, unknown>> =>
  typeof value === 'object' ? { ...value } : {};

export function avroColumns(text: string): Schema {
  const definitions = new Map<string, unknown>();
  let count = 0;

  function fieldOf(field: unknown, depth: number): Field {
    const { name, type, doc } = membersOf(field);
    if (typeof name !== 'string') throw invalid('has a field with no "name".');
    const notNull = !(Array.isArray(type) && type.includes('null'));
    return { name, type: typeOf(type, depth), ...(depth === 1 && { notNull, comment: doc ? String(doc) : undefined }) };
  }

  function typeOf(schema: unknown, depth: number): DataType {
    if (++count > MOST_TYPES || depth > DEEPEST) throw invalid('holds itself, or is too large. Flatten it.');
    if (Array.isArray(schema)) {
      const types = schema.filter((each) => each !== 'null').map((each) => typeOf(each, depth + 1));
      const kinds = types
        .map(({ kind }) => kind)
        .sort()
        .join();
      if (types.length === 1 || kinds === 'bigint,int' || kinds === 'double,float') {
        return types.find(({ kind }) => kind === 'bigint' || kind === 'double') ?? types[0];
      }
      throw new HeadraceError('UNSUPPORTED', 'An Avro union of other than one type and null is not supported.');
    }
    if (typeof schema === 'string') {
      const primitive = Object.entries(PRIMITIVES).find(([name]) => name === schema)?.[1];
      const defined = definitions.get(schema.slice(schema.lastIndexOf('.') + 1));
      if (primitive || defined) return primitive ?? typeOf(defined, depth + 1);
      throw invalid(
        `has no type "${schema}".${didYouMean(schema, [...Object.keys(PRIMITIVES), ...definitions.keys()])}`,
      );
    }
    const { type, name, logicalType, precision, scale = 0, fields, items, values } = membersOf(schema);
    if (typeof name === 'string') definitions.set(name.slice(name.lastIndexOf('.') + 1), schema);
    if (logicalType === 'decimal') return decimal(Number(precision), Number(scale));
    const logical = LOGICAL.get(String(logicalType));
    if (logical) return logical;
    if (type === 'record' && Array.isArray(fields)) return structOf(fields.map((field) => fieldOf(field, depth + 1)));
    if (type === 'array') return arrayOf(typeOf(items, depth + 1));
    if (type === 'map') return mapOf(STRING, typeOf(values, depth + 1));
    if (type === 'enum' || type === 'fixed') return type === 'enum' ? STRING : BINARY;
    if (type === undefined) throw invalid('has an entry with no "type".');
    return typeOf(type, depth + 1);
  }

  const type = typeOf(parseJson(text), 0);
  if (type.kind !== 'struct') throw invalid('must be a record.');
  return type.fields;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalid(`is not JSON: ${messageOf(error)}.`);
  }
}
