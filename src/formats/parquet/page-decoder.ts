/** Decodes a page into its levels and either its values or their places in the dictionary. */
import type { CompressionCodec, Encoding } from 'hyparquet';
import { BOOLEAN } from '../../columns/types.ts';
import { ByteCursor, bytesOf } from './byte-cursor.ts';
import { type Allocate, decompress } from './codecs.ts';
import { readDeltaIntegers, readDeltaLengths, readDeltaStrings } from './delta.ts';
import { check, FileFault, WRONG_SIZE } from './fault.ts';
import type { FileLeaf } from './file-schema.ts';
import type { Values } from './gather.ts';
import { bitWidth, isOneRun, readHybrid } from './hybrid.ts';
import { Indices } from './indices.ts';
import type { DataPage, DictionaryPage } from './page.ts';
import { readPlain, type Storage } from './plain.ts';

export interface DecodedPage {
  /** Absent outside lists. */
  readonly repetitions?: Uint8Array;
  /** Absent when every value is there. */
  readonly definitions?: Uint8Array;
  /** Those that are not NULL, or their indices in the dictionary. */
  readonly values: Values | Indices;
}

export function decodeDictionary(page: DictionaryPage, leaf: FileLeaf, codec: CompressionCodec): Values {
  if (page.encoding !== 'PLAIN' && page.encoding !== 'PLAIN_DICTIONARY') throw unsupported(page.encoding, leaf);
  const bytes = decompress(codec, page.body, page.size, (size) => new Uint8Array(size));
  return readPlain(bytes, page.count, leaf.storage);
}

export function decodePage(page: DataPage, leaf: FileLeaf, codec: CompressionCodec, allocate: Allocate): DecodedPage {
  const { count } = page;
  const isStored = page.kind === 'v2' && !page.compressed;
  const cursor = new ByteCursor(isStored ? page.body : decompress(codec, page.body, page.size, allocate));

  function levels(kind: 'repetition' | 'definition'): Uint8Array | undefined {
    const max = leaf[kind];
    if (max === 0) return undefined;
    const encoding = page.kind === 'v1' ? page[`${kind}Encoding`] : 'RLE';
    if (encoding === 'BIT_PACKED') return readHighBitFirst(cursor, count, bitWidth(max));
    if (encoding !== 'RLE') throw unsupported(encoding, leaf);
    const bytes = page.kind === 'v1' ? cursor.prefixed() : page[`${kind}s`];
    if (kind === 'definition' && isOneRun(bytes, max, count)) return undefined;
    const decoded = new Uint8Array(count);
    readHybrid(bytes, bitWidth(max), decoded);
    return decoded;
  }

  const repetitions = levels('repetition');
  const definitions = levels('definition');
  if (repetitions) countLevel(repetitions, 0, leaf.repetition);
  const present = definitions ? countLevel(definitions, leaf.definition, leaf.definition) : count;
  const values =
    present === 0 ? readPlain(cursor.rest(), 0, leaf.storage) : readValues(cursor, page.encoding, present, leaf);
  return { repetitions, definitions: present === count ? undefined : definitions, values };
}

/** How many of the levels are `wanted`. None may be over `max`. */
export function countLevel(levels: Uint8Array, wanted: number, max: number): number {
  let count = 0;
  let over = 0;
  for (let i = 0; i < levels.length; i++) {
    count += ((levels[i] ^ wanted) - 1) >>> 31;
    over |= max - levels[i];
  }
  check(over >= 0, 'a level is deeper than the schema');
  return count;
}

function readHighBitFirst(cursor: ByteCursor, count: number, width: number): Uint8Array {
  const bytes = cursor.take(Math.ceil((count * width) / 8));
  const levels = new Uint8Array(count);
  for (let i = 0, bit = 0; i < count; i++) {
    for (let left = width; left > 0; left--, bit++)
      levels[i] = (levels[i] << 1) | ((bytes[bit >> 3] >> (~bit & 7)) & 1);
  }
  return levels;
}

function readValues(
  cursor: ByteCursor,
  encoding: Encoding | undefined,
  count: number,
  leaf: FileLeaf,
): Values | Indices {
  const { storage } = leaf;
  const { kind } = storage.type;
  if (encoding === 'PLAIN') return readPlain(cursor.rest(), count, storage);
  if (encoding === 'RLE_DICTIONARY' || encoding === 'PLAIN_DICTIONARY') {
    const width = cursor.byte();
    return new Indices(cursor.rest(), width, count);
  }
  if (encoding === 'RLE' && kind === 'boolean') {
    const values = new Uint8Array(count);
    readHybrid(cursor.prefixed(), 1, values);
    countLevel(values, 1, 1);
    return { layout: 'bool', type: BOOLEAN, length: count, validity: null, values };
  }
  if (encoding === 'DELTA_BINARY_PACKED' && (kind === 'int' || kind === 'bigint')) {
    return readPlain(bytesOf(readDeltaIntegers(cursor, count, kind === 'int' ? 1 : 2)), count, storage);
  }
  if ((encoding === 'DELTA_LENGTH_BYTE_ARRAY' || encoding === 'DELTA_BYTE_ARRAY') && kind === 'binary') {
    const values = (encoding === 'DELTA_BYTE_ARRAY' ? readDeltaStrings : readDeltaLengths)(cursor, count);
    const { width } = storage;
    check(width === 0 || values.offsets.every((offset, i) => offset === i * width), 'a value has the wrong length');
    return values;
  }
  if (encoding === 'BYTE_STREAM_SPLIT' && storage.width > 0) return readStreams(cursor, count, storage);
  throw unsupported(encoding, leaf);
}

/** BYTE_STREAM_SPLIT: the first bytes of all values, then their second bytes, and so on. */
function readStreams(cursor: ByteCursor, count: number, storage: Storage): Values {
  const { width } = storage;
  const streams = cursor.rest();
  check(streams.length === count * width, WRONG_SIZE);
  const joined = new Uint8Array(streams.length);
  for (let byte = 0; byte < width; byte++) {
    for (let i = 0; i < count; i++) joined[i * width + byte] = streams[byte * count + i];
  }
  return readPlain(joined, count, storage);
}

function unsupported(encoding: Encoding | undefined, { name }: FileLeaf): FileFault {
  return new FileFault(
    `the Parquet field "${name}" uses ${encoding ?? 'an unknown'} encoding, which is not supported for it`,
  );
}
