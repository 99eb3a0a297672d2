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
  FLOAT,
  INT,
  MAX_DECIMAL_PRECISION,
  mapOf,
  type Schema,
  STRING,
  structOf,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from '../columns/types.ts';
import { HeadraceError } from '../errors.ts';
import { type Avro, AvroFault, isDecimal, MAX_DEPTH, microsPerUnit, parseAvroSchema } from '../formats/avro/schema.ts';

// biome-ignore format: a word list
const SCALARS = {
  boolean: BOOLEAN, int: INT, long: BIGINT, float: FLOAT, double: DOUBLE, string: STRING, bytes: BINARY, fixed: BINARY,
};
/** A named type counts at each use, so a short schema can stand for a huge one. */
const MOST_TYPES = 50_000;

export function avroColumns(text: string): Schema {
  let count = 0;

  function typeOf(avro: Avro, depth: number): DataType {
    if (++count > MOST_TYPES || depth > MAX_DEPTH) throw new AvroFault('it holds itself, or is too large');
    switch (avro.kind) {
      case 'record':
        return structOf(avro.fields.map(({ name, type }) => ({ name, type: typeOf(type, depth + 1) })));
      case 'array':
        return arrayOf(typeOf(avro.items, depth + 1));
      case 'map':
        return mapOf(STRING, typeOf(avro.items, depth + 1));
      case 'enum':
        return STRING;
      case 'union':
        return typeOf(widestOf(avro.branches.filter(({ kind }) => kind !== 'null')), depth + 1);
      case 'null':
        throw new AvroFault('a field is always null');
    }
    const { kind, logical, precision = 0, scale } = avro;
    if (kind === 'int' && logical === 'date') return DATE;
    if ((microsPerUnit(avro) ?? 0) >= 1) return logical?.startsWith('local') ? TIMESTAMP_NTZ : TIMESTAMP;
    if (!isDecimal(avro)) return SCALARS[kind];
    if (precision >= Math.max(scale, 1) && precision <= MAX_DECIMAL_PRECISION) return decimal(precision, scale);
    throw new AvroFault(`a decimal needs a "precision" from its scale up to ${MAX_DECIMAL_PRECISION}`);
  }

  try {
    const root = parseAvroSchema(text);
    if (root.kind !== 'record') throw new AvroFault('it is not a record');
    const isNullable = (avro: Avro) => avro.kind === 'union' && avro.branches.some(({ kind }) => kind === 'null');
    return root.fields.map(({ name, type }) => ({ name, type: typeOf(type, 0), notNull: !isNullable(type) }));
  } catch (error) {
    if (!(error instanceof AvroFault)) throw error;
    throw new HeadraceError('INVALID_ARGUMENT', `The Avro schema cannot be used: ${error.message}.`);
  }
}

function widestOf(branches: readonly Avro[]): Avro {
  const kinds = branches
    .map(({ kind }) => kind)
    .sort()
    .join();
  const widest = branches.find(({ kind }) => kind === 'long' || kind === 'double') ?? branches[0];
  if (branches.length === 1 || kinds === 'int,long' || kinds === 'double,float') return widest;
  throw new HeadraceError('UNSUPPORTED', 'An Avro union of other than one type and null is not supported.');
}
