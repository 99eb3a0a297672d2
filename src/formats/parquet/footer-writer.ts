/** The footer of a file that we write. The field numbers are those of parquet.thrift. */
import type { LogicalType, SchemaElement } from 'hyparquet';
import { CompressionCodecs, ConvertedTypes, FieldRepetitionTypes, ParquetTypes } from 'hyparquet/src/constants.js';
import { utf8 } from '../../columns/values.ts';
import { byteSize } from '../../columns/vector.ts';
import { areKnown, type Bounds } from './bounds.ts';
import { bytesOf } from './byte-cursor.ts';
import { code, type WrittenChunk } from './chunk-writer.ts';
import { slice } from './gather.ts';
import type { FileLayout } from './layout.ts';
import { writePlain } from './plain.ts';
import { type ThriftStruct, writeThrift } from './thrift.ts';

export const MAGIC = utf8('PAR1');

/** parquet-java distrusts the statistics of a writer whose name does not have this shape. */
const CREATED_BY = 'headrace version 1 (build 1)';
/** A chunk with a longer bound goes without, to keep footers small. */
const LONGEST_BOUND = 256;

export interface WrittenGroup {
  readonly rows: number;
  readonly chunks: readonly WrittenChunk[];
}

/** What follows the row groups, which lie back to back after the opening magic. */
export function writeFooter({ elements, leaves }: FileLayout, groups: readonly WrittenGroup[]): Uint8Array[] {
  let at = MAGIC.length;
  const rowGroups = groups.map(({ rows, chunks }): ThriftStruct => {
    const start = at;
    const columns = chunks.map((chunk) => {
      at += chunk.size;
      return columnChunk(chunk, at - chunk.size);
    });
    return {
      field_1: columns,
      field_2: BigInt(chunks.reduce((sum, chunk) => sum + chunk.uncompressedSize, 0)),
      field_3: BigInt(rows),
      field_5: BigInt(start),
      field_6: BigInt(at - start),
    };
  });
  const typeDefinedOrder = { field_1: {} };
  const metadata = writeThrift({
    field_1: 1,
    field_2: elements.map(schemaElement),
    field_3: BigInt(groups.reduce((sum, group) => sum + group.rows, 0)),
    field_4: rowGroups,
    field_6: CREATED_BY,
    field_7: leaves.map(() => typeDefinedOrder),
  });
  return [metadata, bytesOf(Int32Array.of(metadata.length)), MAGIC];
}

function schemaElement(element: SchemaElement): ThriftStruct {
  return {
    field_1: element.type && ParquetTypes.indexOf(element.type),
    field_2: element.type_length,
    field_3: element.repetition_type && FieldRepetitionTypes.indexOf(element.repetition_type),
    field_4: element.name,
    field_5: element.num_children,
    field_6: element.converted_type && ConvertedTypes.indexOf(element.converted_type),
    field_7: element.scale,
    field_8: element.precision,
    field_9: element.field_id,
    field_10: element.logical_type && logicalType(element.logical_type),
  };
}

/** Only those that `layOut` uses. */
function logicalType(logical: LogicalType): ThriftStruct {
  switch (logical.type) {
    case 'STRING':
      return { field_1: {} };
    case 'MAP':
      return { field_2: {} };
    case 'LIST':
      return { field_3: {} };
    case 'DECIMAL':
      return { field_5: { field_1: logical.scale, field_2: logical.precision } };
    case 'DATE':
      return { field_6: {} };
    case 'TIMESTAMP':
      return { field_8: { field_1: logical.isAdjustedToUTC, field_2: { field_2: {} } } };
    default:
      return { field_11: {} };
  }
}

function columnChunk(chunk: WrittenChunk, start: number): ThriftStruct {
  const { element, path } = chunk.leaf;
  const hasDictionary = chunk.dictionarySize > 0;
  const metadata = {
    field_1: element.type && ParquetTypes.indexOf(element.type),
    field_2: [code('PLAIN'), code('RLE'), ...(hasDictionary ? [code('RLE_DICTIONARY')] : [])],
    field_3: [...path],
    field_4: CompressionCodecs.indexOf('SNAPPY'),
    field_5: BigInt(chunk.count),
    field_6: BigInt(chunk.uncompressedSize),
    field_7: BigInt(chunk.size),
    field_9: BigInt(start + chunk.dictionarySize),
    field_11: hasDictionary ? BigInt(start) : undefined,
    field_12: statistics(chunk),
  };
  return { field_2: 0n, field_3: metadata };
}

function statistics({ nullCount, bounds }: WrittenChunk): ThriftStruct {
  const counted = { field_3: BigInt(nullCount) };
  if (!areKnown(bounds)) return counted;
  const [min, max] = [boundBytes(bounds, 0), boundBytes(bounds, 1)];
  if (Math.max(min.length, max.length) > LONGEST_BOUND) return counted;
  return { ...counted, field_5: max, field_6: min, field_7: true, field_8: true };
}

function boundBytes(bounds: Bounds, row: 0 | 1): Uint8Array {
  if (bounds.layout === 'bytes') return bounds.data.subarray(bounds.offsets[row], bounds.offsets[row + 1]);
  const bytes = new Uint8Array(byteSize(bounds));
  const size = writePlain(bytes, 0, slice(bounds, row, row + 1));
  // The format wants a least zero as -0 and a greatest zero as +0. The sign is the last byte's top bit.
  const isFloat = bounds.layout === 'float32' || bounds.layout === 'float64';
  if (isFloat && bounds.values[row] === 0) bytes[size - 1] = row === 0 ? 0x80 : 0;
  return bytes.subarray(0, size);
}
