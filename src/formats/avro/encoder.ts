/** Columns to Avro's binary encoding. */
import { type DataType, fieldIndex, type Schema, sameName, typeName } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { valueAt } from '../../columns/values.ts';
import {
  type FixedVector,
  type ListVector,
  type StructVector,
  slotsPerRow,
  type Vector,
} from '../../columns/vector.ts';
import { int64ToMilliseconds } from '../../columns/words.ts';
import { HeadraceError } from '../../errors.ts';
import type { ByteWriter } from '../byte-writer.ts';
import type { ValueWriter } from '../records/scalar-writers.ts';
import { type Avro, AvroFault, avroName, isDecimal, microsPerUnit } from './schema.ts';

const TEXT: Avro = { kind: 'string', scale: 0 };

/** Throws an `AvroFault` if the columns do not fit the schema. Every column needs a field, and a field with none a null. */
export function avroRecordWriter(record: Avro, schema: Schema, columns: readonly Vector[]): ValueWriter {
  if (record.kind !== 'record') throw new AvroFault('it is not a record');
  const lost = schema.find(({ name }) => !record.fields.some((field) => sameName(field.name, name)));
  if (lost) throw new AvroFault(`it has no field "${lost.name}"`);
  const writers = record.fields.map(({ name, type }): ValueWriter => {
    const column: Vector | undefined = columns[fieldIndex(schema, name)];
    if (column) return nullable(type, column, name);
    const branch = nullBranch(type);
    if (branch < 0) throw new AvroFault(`no column fills its field "${name}", which cannot be null`);
    return (out) => out.zigzag(branch);
  });
  return (out, row) => {
    for (let i = 0; i < writers.length; i++) writers[i](out, row);
  };
}

function nullBranch(avro: Avro): number {
  return avro.kind === 'union' ? avro.branches.findIndex(({ kind }) => kind === 'null') : -1;
}

function misfit(field: string, problem: string): HeadraceError {
  return new HeadraceError('BAD_DATA', `Avro field "${field}" ${problem}. Change the query, or 'avroSchema'.`);
}

function nullable(avro: Avro, vector: Vector, field: string): ValueWriter {
  const writers = (avro.kind === 'union' ? avro.branches : [avro]).map((branch) => writerFor(branch, vector, field));
  const branch = writers.findIndex((writer) => writer !== undefined);
  const write = writers[branch];
  if (!write) throw new AvroFault(`its field "${field}", of ${avroName(avro)}, cannot take ${typeName(vector.type)}`);
  const ifNull = nullBranch(avro);
  return (out, row) => {
    const hasValue = isValid(vector.validity, row);
    if (!hasValue && ifNull < 0) throw misfit(field, 'cannot be null');
    if (avro.kind === 'union') out.zigzag(hasValue ? branch : ifNull);
    if (hasValue) write(out, row);
  };
}

function writerFor(avro: Avro, vector: Vector, field: string): ValueWriter | undefined {
  const { type } = vector;
  switch (vector.layout) {
    case 'struct':
      return avro.kind === 'record' && type.kind === 'struct'
        ? avroRecordWriter(avro, type.fields, vector.fields)
        : undefined;
    case 'list':
      return 'items' in avro && avro.kind === type.kind ? listWriter(avro.items, vector, field) : undefined;
    case 'bytes': {
      if (avro.kind === 'enum' && type.kind === 'string') return enumWriter(avro.symbols, vector, field);
      const size = avro.kind === 'fixed' && type.kind === 'binary' ? avro.size : undefined;
      if (size === undefined && avro.kind !== (type.kind === 'string' ? 'string' : 'bytes')) return undefined;
      const { data, offsets } = vector;
      return (out, row) => {
        if (size === undefined) out.zigzag(offsets[row + 1] - offsets[row]);
        else if (offsets[row + 1] - offsets[row] !== size) throw misfit(field, `must have ${size} bytes`);
        out.copy(data, offsets[row], offsets[row + 1]);
      };
    }
    default:
      return scalarWriter(avro, type, vector, field);
  }
}

function enumWriter(symbols: readonly string[], vector: Vector, field: string): ValueWriter {
  return (out, row) => {
    const value = String(valueAt(vector, row));
    if (!symbols.includes(value)) throw misfit(field, `has no symbol ${JSON.stringify(value.slice(0, 80))}`);
    out.zigzag(symbols.indexOf(value));
  };
}

function listWriter(item: Avro, { type, offsets, items }: ListVector, field: string): ValueWriter {
  const [keys, values] = type.kind === 'map' ? (items as StructVector).fields : [undefined, items];
  const writeKey = keys && nullable(TEXT, keys, field);
  const write = nullable(item, values, field);
  return (out, row) => {
    if (offsets[row + 1] > offsets[row]) out.zigzag(offsets[row + 1] - offsets[row]);
    for (let at = offsets[row]; at < offsets[row + 1]; at++) {
      writeKey?.(out, at);
      write(out, at);
    }
    out.byte(0);
  };
}

function scalarWriter(avro: Avro, type: DataType, vector: FixedVector, field: string): ValueWriter | undefined {
  const { values } = vector;
  const words = values as Int32Array;
  const when = (fits: boolean, write: ValueWriter) => (fits ? write : undefined);
  switch (type.kind) {
    case 'boolean':
      return when(avro.kind === 'boolean', (out, row) => out.byte(values[row]));
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'date':
      return when(avro.kind === 'int' || (avro.kind === 'long' && type.kind !== 'date'), (out, row) =>
        out.zigzag(words[row]),
      );
    case 'bigint':
      return when(avro.kind === 'long', (out, row) => writeLong(out, words, row));
    case 'float':
    case 'double': {
      const number = avro.kind === 'float' ? new Float32Array(1) : new Float64Array(1);
      const bytes = new Uint8Array(number.buffer);
      return when(avro.kind === 'double' || avro.kind === type.kind, (out, row) => {
        number[0] = values[row];
        out.copy(bytes);
      });
    }
    case 'timestamp':
    case 'timestamp_ntz':
      if (microsPerUnit(avro) === 1) return (out, row) => writeLong(out, words, row);
      return when(microsPerUnit(avro) === 1000, (out, row) => out.zigzag(int64ToMilliseconds(words, row)));
    case 'decimal':
      return when(isDecimal(avro) && avro.scale === type.scale, decimalWriter(avro, vector, field));
    default:
      return undefined;
  }
}

function writeLong(out: ByteWriter, words: Int32Array, row: number): void {
  const sign = words[2 * row + 1] >> 31;
  let low = (words[2 * row] << 1) ^ sign;
  let high = ((words[2 * row + 1] << 1) | (words[2 * row] >>> 31)) ^ sign;
  for (; high !== 0 || low >>> 7 !== 0; high >>>= 7) {
    out.byte(low | 0x80);
    low = (low >>> 7) | (high << 25);
  }
  out.byte(low);
}

/** Big-endian two's complement: in as few bytes as hold it, or in all of a `fixed`. */
function decimalWriter(avro: Avro, { layout, values }: FixedVector, field: string): ValueWriter {
  const width = 4 * slotsPerRow(layout);
  const bytes = new Int8Array(values.buffer, values.byteOffset, values.byteLength);
  return (out, row) => {
    const first = row * width;
    let needed = width;
    while (needed > 1 && bytes[first + needed - 1] === bytes[first + needed - 2] >> 7) needed--;
    const size = avro.kind === 'fixed' ? avro.size : needed;
    if (size < needed) throw misfit(field, `cannot hold a decimal of ${needed} bytes`);
    if (avro.kind !== 'fixed') out.zigzag(size);
    for (let i = size - 1; i >= 0; i--) out.byte(i < needed ? bytes[first + i] : bytes[first + needed - 1] >> 7);
  };
}
