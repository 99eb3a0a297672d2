/** Infers the columns of Parquet files: all that any has, each of a type that holds what all of them store. */
import {
  arrayOf,
  type DataType,
  decimal,
  type Field,
  MAX_DECIMAL_PRECISION,
  mapOf,
  type Schema,
  STRING,
  sameType,
  structOf,
  typeName,
} from '../../columns/types.ts';
import { FileFault } from '../parquet/fault.ts';
import { readFooter } from '../parquet/footer.ts';
import { cannotInfer, type Inference } from './sample.ts';

/** Each holds those before it. */
const WIDENINGS = [
  ['tinyint', 'smallint', 'int', 'bigint'],
  ['float', 'double'],
];

export const inferParquet: Inference = async (files) => {
  let columns: Schema = [];
  for (const file of files) {
    const footer = await readFooter(file).catch((error: unknown) => {
      throw error instanceof FileFault ? cannotInfer(`in ${file.name}, ${error.message}`, 'Put that right') : error;
    });
    columns = union(columns, footer.columns, file.name);
  }
  if (columns.length === 0) throw cannotInfer(`${files[0].name} has no column`, 'Add a file that has');
  return { columns: declarable(columns), properties: {} };
};

function union(ours: Schema, theirs: Schema, file: string): Schema {
  const fields = new Map<string, Field>(ours.map((field) => [field.name.toLowerCase(), field]));
  for (const { name, type } of theirs) {
    const known = fields.get(name.toLowerCase()) ?? { name, type };
    const both = wider(known.type, type, file);
    if (!both) {
      const problem = `"${name}" is ${typeName(type)} in ${file}, and ${typeName(known.type)} before it`;
      throw cannotInfer(problem, "Keep one kind of file in 'path'");
    }
    fields.set(name.toLowerCase(), { name: known.name, type: both });
  }
  return [...fields.values()];
}

function wider(a: DataType, b: DataType, file: string): DataType | undefined {
  if (b.kind === 'void' || sameType(a, b)) return a;
  if (a.kind === 'void') return b;
  if (a.kind === 'struct' && b.kind === 'struct') return structOf(union(a.fields, b.fields, file));
  if (a.kind === 'array' && b.kind === 'array') {
    const element = wider(a.element, b.element, file);
    return element && arrayOf(element);
  }
  if (a.kind === 'decimal' && b.kind === 'decimal') {
    const scale = Math.max(a.scale, b.scale);
    return decimal(Math.max(a.precision - a.scale, b.precision - b.scale) + scale, scale);
  }
  const kinds = WIDENINGS.find((each) => each.includes(a.kind) && each.includes(b.kind));
  return kinds && (kinds.indexOf(a.kind) > kinds.indexOf(b.kind) ? a : b);
}

function declarable(fields: Schema): Schema {
  return fields.map(({ name, type }) => ({ name, type: declarableType(type) }));
}

/** A value too long for the widest DECIMAL is a bad record when it is read. */
function declarableType(type: DataType): DataType {
  switch (type.kind) {
    case 'void':
      return STRING;
    case 'decimal':
      return decimal(Math.min(type.precision, MAX_DECIMAL_PRECISION), Math.min(type.scale, MAX_DECIMAL_PRECISION));
    case 'array':
      return arrayOf(declarableType(type.element));
    case 'map':
      return mapOf(declarableType(type.key), declarableType(type.value));
    case 'struct':
      return structOf(declarable(type.fields));
    default:
      return type;
  }
}
