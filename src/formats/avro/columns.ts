/** Decodes a column of Avro values that have been checked. A nested value is split into its parts, which are columns in turn. */
import { concat } from '../../columns/concat.ts';
import { rowRange, take } from '../../columns/take.ts';
import {
  type ArrayType,
  type DataType,
  itemType,
  type MapType,
  type Schema,
  STRING,
  type StructType,
  sameName,
  typeName,
} from '../../columns/types.ts';
import { bothValid, withNull } from '../../columns/validity.ts';
import { vectorOf } from '../../columns/values.ts';
import { allocate, type FixedVector, layoutOf, nulls, type Validity, type Vector } from '../../columns/vector.ts';
import { ownerOf } from '../json/columns.ts';
import { bytesDecoder } from '../records/column-decoders.ts';
import type { ColumnDecoder, Spans } from '../records/records.ts';
import { AvroCursor } from './cursor.ts';
import { storeFor } from './scalars.ts';
import { type Avro, AvroFault, type AvroRecord, avroName } from './schema.ts';

/** Throws an `AvroFault` if no value of `avro` could be a `type`. */
export function avroColumn(avro: Avro, type: DataType): ColumnDecoder {
  if (avro.kind === 'null') return (_, rows) => nulls(type, rows.length);
  if (avro.kind === 'union') return unionColumn(avro.branches, type);
  if (avro.kind === 'record' && type.kind === 'struct') return structColumn(avro, type);
  if (avro.kind === 'array' && type.kind === 'array') return listColumn(avro.items, type, type.element);
  if (avro.kind === 'map' && type.kind === 'map' && type.key.kind === 'string') {
    return listColumn(avro.items, type, type.value);
  }
  if (avro.kind === 'enum' && type.kind === 'string') return enumColumn(avro.symbols);
  if (layoutOf(type) === 'bytes' && ['string', 'bytes', 'fixed'].includes(avro.kind)) {
    const decode = bytesDecoder(type, false);
    if (avro.kind === 'fixed') return decode;
    return (spans, rows, fail) => decode(afterNumber(spans, rows).spans, rowRange(0, rows.length), fail);
  }
  const store = storeFor(avro, type);
  if (!store) throw new AvroFault(`Avro's ${avroName(avro)} cannot be read as ${typeName(type)}`);
  return (spans, rows, fail) => {
    const vector = allocate(type, rows.length) as FixedVector;
    let misfits: Validity = null;
    const validity = eachValue(spans, rows, (cursor, i) => {
      const misfit = store(cursor, spans.space.view, vector.values, i);
      if (misfit === undefined) return;
      misfits = withNull(misfits, rows.length, i);
      fail(i, `${misfit} does not fit ${typeName(type)}`);
    });
    return { ...vector, validity: bothValid(validity, misfits, rows.length) };
  };
}

/** Like `avroColumn`, but what does not match is each value's own fault. */
export function lenientColumn(avro: Avro, type: DataType): ColumnDecoder {
  try {
    return avroColumn(avro, type);
  } catch (error) {
    if (!(error instanceof AvroFault)) throw error;
    return (spans, rows, fail) => {
      eachValue(spans, rows, (_, i) => fail(i, error.message));
      return nulls(type, rows.length);
    };
  }
}

/** Decodes the rows of each choice apart, and puts them back in order. `choices` has one for each of `rows`. */
export function decodeByChoice(
  type: DataType,
  choices: Int32Array,
  decoderOf: (choice: number) => ColumnDecoder,
  ...[spans, rows, fail]: Parameters<ColumnDecoder>
): Vector {
  const distinct = [...new Set(choices)];
  if (distinct.length < 2) return distinct.length === 0 ? nulls(type, 0) : decoderOf(distinct[0])(spans, rows, fail);
  const places = new Int32Array(rows.length);
  let placed = 0;
  const parts = distinct.map((choice) => {
    const own = rowRange(0, rows.length).filter((i) => choices[i] === choice);
    for (const i of own) places[i] = placed++;
    const failOwn = (i: number, cause: string) => fail(own[i], cause);
    return decoderOf(choice)(
      spans,
      own.map((i) => rows[i]),
      failOwn,
    );
  });
  return take(concat(type, parts), places);
}

/** Notes where the fields of the record at the cursor lie. `slots` has each field's place in the cells, or -1. */
export function splitRecord(
  cursor: AvroCursor,
  { fields }: AvroRecord,
  slots: readonly number[],
  cells: Int32Array,
  first: number,
) {
  for (let i = 0; i < fields.length; i++) {
    const start = cursor.at;
    cursor.skip(fields[i].type);
    if (slots[i] < 0) continue;
    cells[first + 2 * slots[i]] = start;
    cells[first + 2 * slots[i] + 1] = cursor.at;
  }
}

/** Matches fields to columns by name. A column that the record lacks is NULL. */
export function matchFields({ fields }: AvroRecord, columns: Schema) {
  const positions = columns.map(({ name }) => fields.findIndex((field) => sameName(field.name, name)));
  const types = positions.map((position): Avro => fields[position]?.type ?? { kind: 'null', scale: 0 });
  return { types, slots: fields.map((_, position) => positions.indexOf(position)) };
}

/** Visits each row that has a value, and returns which those are. */
function eachValue(spans: Spans, rows: Int32Array, visit: (cursor: AvroCursor, index: number) => void): Validity {
  const { space, cells, first, stride } = spans;
  const cursor = new AvroCursor(space.bytes);
  let validity: Validity = null;
  for (let i = 0; i < rows.length; i++) {
    const cell = first + rows[i] * stride;
    if (cells[cell] < 0) validity = withNull(validity, rows.length, i);
    else {
      cursor.enter(cells[cell], cells[cell + 1], Number.POSITIVE_INFINITY);
      visit(cursor, i);
    }
  }
  return validity;
}

/** The number that opens each value, and what follows it, for rows counted from 0. */
function afterNumber(spans: Spans, rows: Int32Array): { numbers: Int32Array; spans: Spans; validity: Validity } {
  const numbers = new Int32Array(rows.length);
  const cells = new Int32Array(2 * rows.length).fill(-1);
  const validity = eachValue(spans, rows, (cursor, i) => {
    numbers[i] = cursor.long();
    cells[2 * i] = cursor.at;
    cells[2 * i + 1] = cursor.end;
  });
  return { numbers, validity, spans: { space: spans.space, cells, first: 0, stride: 2 } };
}

function enumColumn(symbols: readonly string[]): ColumnDecoder {
  const names = vectorOf(STRING, [...symbols, '']);
  return (spans, rows) => {
    const { numbers, validity } = afterNumber(spans, rows);
    return { ...take(names, numbers), validity };
  };
}

function unionColumn(branches: readonly Avro[], type: DataType): ColumnDecoder {
  const others = branches.filter(({ kind }) => kind !== 'null');
  const only = others.length === 1 ? avroColumn(others[0], type) : undefined;
  const decoders: ColumnDecoder[] = [];
  const decoderOf = (branch: number) => {
    decoders[branch] ??= lenientColumn(branches[branch] ?? { kind: 'null', scale: 0 }, type);
    return decoders[branch];
  };
  return (given, rows, fail) => {
    const { numbers, spans } = afterNumber(given, rows);
    const all = rowRange(0, rows.length);
    if (!only) return decodeByChoice(type, numbers, decoderOf, spans, all, fail);
    for (let i = 0; i < rows.length; i++) if (branches[numbers[i]].kind === 'null') spans.cells[2 * i] = -1;
    return only(spans, all, fail);
  };
}

function structColumn(record: AvroRecord, type: StructType): ColumnDecoder {
  const { types, slots } = matchFields(record, type.fields);
  const decoders = types.map((avro, slot) => avroColumn(avro, type.fields[slot].type));
  const stride = 2 * decoders.length;
  return (spans, rows, fail) => {
    const { length } = rows;
    const cells = new Int32Array(stride * length).fill(-1);
    const validity = eachValue(spans, rows, (cursor, i) => splitRecord(cursor, record, slots, cells, i * stride));
    const fields = decoders.map((decode, slot) =>
      decode({ space: spans.space, cells, first: 2 * slot, stride }, rowRange(0, length), (i, cause) =>
        fail(i, `in field "${type.fields[slot].name}", ${cause}`),
      ),
    );
    return { layout: 'struct', type, length, validity, fields };
  };
}

function listColumn(item: Avro, type: ArrayType | MapType, element: DataType): ColumnDecoder {
  const parts: Avro[] = type.kind === 'map' ? [{ kind: 'string', scale: 0 }, item] : [item];
  const decoders = parts.map((part, slot) => avroColumn(part, slot === parts.length - 1 ? element : STRING));
  const stride = 2 * parts.length;
  return (spans, rows, fail) => {
    const { length } = rows;
    const offsets = new Int32Array(length + 1);
    const bounds: number[] = [];
    let validity = eachValue(spans, rows, (cursor, i) => {
      for (let left = cursor.block(); left > 0; left = left - 1 || cursor.block()) {
        for (const part of parts) {
          bounds.push(cursor.at);
          cursor.skip(part);
          bounds.push(cursor.at);
        }
      }
      offsets[i + 1] = bounds.length / stride;
    });
    for (let i = 0; i < length; i++) offsets[i + 1] = Math.max(offsets[i], offsets[i + 1]);
    const cells = Int32Array.from(bounds);
    const fields = decoders.map((decode, slot) =>
      decode({ space: spans.space, cells, first: 2 * slot, stride }, rowRange(0, offsets[length]), (at, cause) => {
        // A map may not have a NULL key, so a key that cannot be read costs the whole map.
        if (slot < parts.length - 1) validity = withNull(validity, length, ownerOf(offsets, at));
        fail(ownerOf(offsets, at), cause);
      }),
    );
    const entries: Vector = { layout: 'struct', type: itemType(type), length: offsets[length], validity: null, fields };
    return { layout: 'list', type, length, validity, offsets, items: type.kind === 'map' ? entries : fields[0] };
  };
}
