/** Reads a file's footer, and checks what the rest of the reader relies on. */
import type { ColumnChunk, ColumnMetaData, CompressionCodec, RowGroup as StoredGroup } from 'hyparquet';
import { parquetMetadata } from 'hyparquet/src/metadata.js';
import { viewOf } from '../../columns/byte-copy.ts';
import { concatBytes } from '../../columns/concat.ts';
import { fromUtf8 } from '../../columns/values.ts';
import type { ByteSource } from '../format.ts';
import { BOUND_PARSERS } from './chunk-bounds.ts';
import { check, decoding, FileFault, isCount } from './fault.ts';
import { type FileLeaf, type FileSchema, fileSchemaOf } from './file-schema.ts';
import { measureThrift } from './thrift.ts';

export interface Chunk {
  readonly start: number;
  readonly end: number;
  readonly codec: CompressionCodec;
  /** Values and NULLs. */
  readonly count: number;
  readonly statistics?: ColumnMetaData['statistics'];
}

export interface RowGroup {
  readonly rows: number;
  /** One for each leaf. */
  readonly chunks: readonly Chunk[];
}

export interface Footer extends FileSchema {
  readonly groups: readonly RowGroup[];
  /** The file, answering from memory for the end that was fetched to find the footer. */
  readonly source: ByteSource;
}

/** The file does not end as a Parquet file does, which more bytes could change. */
export class MissingFooter extends FileFault {}

const MAGIC_SIZE = 4;
/** The footer's length, then the magic. */
const TRAILER_SIZE = 8;
/** One request fetches a small file whole, and nearly every footer of a larger one. */
const SMALL_FILE = 256 << 10;
const TAIL_SIZE = 64 << 10;
/** Parsed, a footer takes about ten times its size. */
const MAX_FOOTER = 16 << 20;

export async function readFooter(file: ByteSource): Promise<Footer> {
  const { size } = file;
  const missing = () => new MissingFooter('the file has no Parquet footer, so it is cut off or is not Parquet');
  if (size < MAGIC_SIZE + TRAILER_SIZE) throw missing();
  let tail = await file.read(size <= SMALL_FILE ? 0 : size - TAIL_SIZE, size);
  const magic = fromUtf8(tail.subarray(-MAGIC_SIZE));
  if (magic === 'PARE') throw new FileFault('the Parquet file is encrypted, which is not supported');
  const length = viewOf(tail).getUint32(tail.length - TRAILER_SIZE, true) + TRAILER_SIZE;
  if (magic !== 'PAR1' || length > size - MAGIC_SIZE) throw missing();
  if (length > MAX_FOOTER) {
    throw new FileFault(`the Parquet footer is over ${MAX_FOOTER >> 20} MB, which is the most that can be read`);
  }
  if (length > tail.length) tail = concatBytes([await file.read(size - length, size - tail.length), tail]);
  const bytes = tail.subarray(-length);
  if (measureThrift(bytes.subarray(0, -TRAILER_SIZE)) === undefined) throw missing();
  return decoding('its footer', () => {
    const metadata = parquetMetadata(bytes, { geoparquet: false, parsers: BOUND_PARSERS });
    const schema = fileSchemaOf(metadata.schema);
    const groups = metadata.row_groups.map((group) => rowGroupOf(group, schema.leaves, size - length));
    return { ...schema, groups, source: withTail(file, tail) };
  });
}

function rowGroupOf(group: StoredGroup, leaves: readonly FileLeaf[], dataEnd: number): RowGroup {
  const rows = Number(group.num_rows);
  check(isCount(rows) && group.columns.length === leaves.length, 'a row group does not match the schema');
  if (rows === 0) return { rows, chunks: [] };
  const chunks = leaves.map(({ index, name, repetition }) => {
    const chunk = chunkOf(group.columns[index]);
    const { start, end, count } = chunk;
    check(isCount(start) && isCount(end - start) && end <= dataEnd, `the data of "${name}" lies outside it`);
    check(
      isCount(count) && (repetition > 0 ? count >= rows : count === rows),
      `"${name}" has the wrong number of values`,
    );
    return chunk;
  });
  return { rows, chunks };
}

function chunkOf({ meta_data: stored, file_path, crypto_metadata }: ColumnChunk): Chunk {
  if (crypto_metadata) throw new FileFault('the Parquet file has encrypted columns, which are not supported');
  if (file_path) throw new FileFault('the Parquet file keeps its columns in other files, which is not supported');
  check(stored !== undefined, 'a column chunk has no metadata');
  // Writers put 0 for a page that is not there.
  const pages = [stored.dictionary_page_offset, stored.data_page_offset].map(Number).filter((offset) => offset > 0);
  const start = Math.min(...pages);
  return {
    start,
    end: start + Number(stored.total_compressed_size),
    codec: stored.codec,
    count: Number(stored.num_values),
    statistics: stored.statistics,
  };
}

function withTail(file: ByteSource, tail: Uint8Array): ByteSource {
  const first = file.size - tail.length;
  return {
    size: file.size,
    read: async (start, end) => (start >= first ? tail.subarray(start - first, end - first) : file.read(start, end)),
    stream: (start, end) => file.stream(start, end),
  };
}
