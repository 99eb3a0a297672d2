/** Encodes one column chunk: its dictionary if that pays, and a compressed v1 data page for each shred. */
import type { Encoding } from 'hyparquet';
import { Encodings, PageTypes } from 'hyparquet/src/constants.js';
import { viewOf } from '../../columns/byte-copy.ts';
import { concatBytes } from '../../columns/concat.ts';
import { byteSize } from '../../columns/vector.ts';
import { type Bounds, boundsOf } from './bounds.ts';
import { buildDictionary } from './dictionary.ts';
import type { LeafVector } from './gather.ts';
import { bitWidth, hybridBound, writeHybrid, writeRun } from './hybrid.ts';
import type { LeafLayout } from './layout.ts';
import { writePlain } from './plain.ts';
import { Scratch } from './scratch.ts';
import type { Shred } from './shred.ts';
import { SnappyCompressor } from './snappy.ts';
import { type ThriftStruct, writeThrift } from './thrift.ts';

export interface WrittenChunk {
  readonly leaf: LeafLayout;
  /** Each page after its header, in file order. */
  readonly parts: readonly Uint8Array[];
  readonly size: number;
  readonly uncompressedSize: number;
  /** How much of `size` the dictionary page takes: 0 when there is none. */
  readonly dictionarySize: number;
  /** Values and NULLs. */
  readonly count: number;
  readonly nullCount: number;
  readonly bounds: Bounds;
}

/** A page is laid out here and compressed at once. */
const pageBody = new Scratch(1 << 19);

export function writeChunk(leaf: LeafLayout, shreds: readonly Shred[]): WrittenChunk {
  const parts: Uint8Array[] = [];
  let snappy = new SnappyCompressor();
  let size = 0;
  let uncompressedSize = 0;

  function addPage(type: 'DATA_PAGE' | 'DICTIONARY_PAGE', body: Uint8Array, details: ThriftStruct): void {
    const compressed = snappy.compress(body);
    const storedSize = compressed.reduce((sum, part) => sum + part.length, 0);
    const sizes = { field_2: body.length, field_3: storedSize };
    const header = writeThrift({ field_1: PageTypes.indexOf(type), ...sizes, ...details });
    parts.push(concatBytes([header, ...compressed]));
    size += header.length + storedSize;
    uncompressedSize += header.length + body.length;
  }

  const values = shreds.map((shred) => shred.values);
  const dictionary = buildDictionary(values);
  if (dictionary) {
    const { entries } = dictionary;
    addPage('DICTIONARY_PAGE', plainBody(entries), { field_7: { field_1: entries.length, field_2: code('PLAIN') } });
    // Indices compress nothing like the entries do.
    snappy = new SnappyCompressor();
  }
  const dictionarySize = size;
  const indexWidth = dictionary ? Math.max(1, bitWidth(dictionary.entries.length - 1)) : 0;
  const encodings = {
    field_2: code(dictionary ? 'RLE_DICTIONARY' : 'PLAIN'),
    field_3: code('RLE'),
    field_4: code('RLE'),
  };
  for (const [page, shred] of shreds.entries()) {
    const body = dataBody(leaf, shred, dictionary?.indices[page], indexWidth);
    addPage('DATA_PAGE', body, { field_5: { field_1: shred.count, ...encodings } });
  }
  const count = shreds.reduce((sum, shred) => sum + shred.count, 0);
  const nullCount = values.reduce((rest, part) => rest - part.length, count);
  const bounds = boundsOf(dictionary ? [dictionary.entries] : values);
  return { leaf, parts, size, uncompressedSize, dictionarySize, count, nullCount, bounds };
}

export function code(encoding: Encoding): number {
  return Encodings.indexOf(encoding);
}

function plainBody(values: LeafVector): Uint8Array {
  const out = pageBody.bytes(byteSize(values));
  return out.subarray(0, writePlain(out, 0, values));
}

function dataBody(leaf: LeafLayout, shred: Shred, indices: Int32Array | undefined, indexWidth: number): Uint8Array {
  const { count, values } = shred;
  const levelsBound = 2 * (4 + hybridBound(count, bitWidth(leaf.maxDefinition)));
  const out = pageBody.bytes(levelsBound + (indices ? 1 + hybridBound(indices.length, indexWidth) : byteSize(values)));
  let at = writeLevels(out, 0, shred.repetitions, count, leaf.maxRepetition);
  at = writeLevels(out, at, shred.definitions, count, leaf.maxDefinition);
  if (!indices) return out.subarray(0, writePlain(out, at, values));
  out[at] = indexWidth;
  return out.subarray(0, writeHybrid(out, at + 1, indices, indexWidth));
}

/** Absent `levels` are all `max`. */
function writeLevels(out: Uint8Array, start: number, levels: Uint8Array | undefined, count: number, max: number) {
  if (max === 0) return start;
  const width = bitWidth(max);
  const end = levels ? writeHybrid(out, start + 4, levels, width) : writeRun(out, start + 4, max, count, width);
  viewOf(out).setInt32(start, end - start - 4, true);
  return end;
}
