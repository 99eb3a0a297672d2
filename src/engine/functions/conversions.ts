/** Casts written as functions, and the name of a value's type. */
import {
  BIGINT,
  BINARY,
  BOOLEAN,
  DATE,
  type DataType,
  DOUBLE,
  decimal,
  FLOAT,
  INT,
  SMALLINT,
  STRING,
  TIMESTAMP,
  TINYINT,
  typeName,
} from '../../columns/types.ts';
import { cast } from '../cast/cast.ts';
import { constant } from '../expression.ts';
import { type Definition, define, type Family } from './function.ts';

const TARGETS = [
  BOOLEAN,
  TINYINT,
  SMALLINT,
  INT,
  BIGINT,
  FLOAT,
  DOUBLE,
  decimal(10, 0),
  STRING,
  BINARY,
  DATE,
  TIMESTAMP,
];

const conversion = (type: DataType): Definition =>
  define(`${type.kind}(value)`, `The same as \`CAST(value AS ${typeName(type)})\`.`, {
    arity: [1, 1],
    display: ([arg]) => arg,
    bind({ args, at }) {
      const result = cast(args[0], type, { kind: 'cast' }, at);
      return result.kind === 'constant' ? constant(type, result.value) : result;
    },
  });

export const CONVERSIONS: Family = {
  ...Object.fromEntries(TARGETS.map((type) => [type.kind, conversion(type)])),
  current_schema: define(
    'current_schema()',
    'The only database, `default`.',
    { arity: [0, 0], display: () => 'current_schema()', bind: () => constant(STRING, 'default') },
    'current_database',
  ),
  typeof: define('typeof(value)', "The name of the value's type, such as `array<int>`.", {
    arity: [1, 1],
    bind: ({ args }) => constant(STRING, shortTypeName(args[0].type)),
  }),
};

export function shortTypeName(type: DataType): string {
  if (type.kind === 'array') return `array<${shortTypeName(type.element)}>`;
  if (type.kind === 'map') return `map<${shortTypeName(type.key)},${shortTypeName(type.value)}>`;
  if (type.kind !== 'struct') return typeName(type).toLowerCase();
  return `struct<${type.fields.map((field) => `${field.name}:${shortTypeName(field.type)}`).join(',')}>`;
}
