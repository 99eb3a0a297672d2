/** The compression of a record batch. Nothing in a batch says how large it is unpacked, so each codec is held to a limit. */
import { decompress as decompressZstd } from 'fzstd';
import { decompressBlock } from 'lz4js';
import { gzip, Inflate } from 'pako';
import { viewOf } from '../../columns/byte-copy.ts';
import { concatBytes } from '../../columns/concat.ts';
import { ByteCursor } from '../parquet/byte-cursor.ts';
import { SnappyCompressor, snappyDecompress } from '../parquet/snappy.ts';

/** In the order of their numbers in a batch's attributes. */
export const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;
export const WRITTEN_CODECS = ['none', 'gzip', 'snappy'] as const;
export type WrittenCodec = (typeof WRITTEN_CODECS)[number];

export const LARGEST_UNPACKED = 64 << 20;

const XERIAL_MAGIC = 0x82534e41;
const XERIAL_HEADER = 16;
const LZ4_MAGIC = 0x04224d18;
/** One more byte of a match's length is worth this many of output. */
const LZ4_BEST_RATIO = 255;
const ZSTD_MAGIC = 0x28b52ffd;
const ZSTD_BLOCK = 128 << 10;

export class TooLarge extends Error {}

/** The result may end in padding. Throws whatever the codec does. */
export function unpack(codec: (typeof CODECS)[number], bytes: Uint8Array): Uint8Array {
  switch (codec) {
    case 'none':
      return bytes;
    case 'gzip':
      return gunzip(bytes);
    case 'snappy':
      return unsnap(bytes);
    case 'lz4':
      return unlz4(bytes);
    case 'zstd':
      return unzstd(bytes);
  }
}

/** The parts are valid until the next call. */
export function pack(codec: WrittenCodec, bytes: Uint8Array): Uint8Array[] {
  if (codec === 'snappy') return new SnappyCompressor().compress(bytes);
  return [codec === 'gzip' ? gzip(bytes) : bytes];
}

function limited(size: number): number {
  if (size > LARGEST_UNPACKED) throw new TooLarge();
  return size;
}

function expect(condition: boolean): void {
  if (!condition) throw new Error('The framing is wrong.');
}

function gunzip(bytes: Uint8Array): Uint8Array {
  const parts: Uint8Array[] = [];
  let size = 0;
  const inflate = new Inflate();
  inflate.onData = (chunk) => {
    size = limited(size + chunk.length);
    parts.push(chunk);
  };
  inflate.push(bytes, true);
  expect(!inflate.err);
  return parts.length === 1 ? parts[0] : concatBytes(parts);
}

/** Java's producer frames its blocks as xerial's library does. Others send one bare block. */
function unsnap(bytes: Uint8Array): Uint8Array {
  const blocks: Uint8Array[] = [];
  const cursor = new ByteCursor(bytes);
  if (bytes.length < XERIAL_HEADER || viewOf(bytes).getUint32(0) !== XERIAL_MAGIC) blocks.push(cursor.rest());
  else cursor.skip(XERIAL_HEADER);
  while (cursor.at < bytes.length) blocks.push(cursor.take(viewOf(cursor.take(4)).getUint32(0)));
  const sizes = blocks.map((block) => new ByteCursor(block).varint());
  const out = new Uint8Array(limited(sizes.reduce((sum, size) => sum + size, 0)));
  let at = 0;
  for (const [i, block] of blocks.entries()) {
    at += snappyDecompress(block, sizes[i], (size) => out.subarray(at, at + size)).length;
  }
  return out;
}

/** The LZ4 frame format. Its checksums are passed over, since the batch has its own. */
function unlz4(bytes: Uint8Array): Uint8Array {
  const cursor = new ByteCursor(bytes);
  expect(viewOf(cursor.take(4)).getUint32(0) === LZ4_MAGIC);
  const flags = cursor.byte();
  const largestBlock = 1 << (8 + 2 * ((cursor.byte() >> 4) & 7));
  cursor.skip((flags & 0x08 ? 8 : 0) + (flags & 0x01 ? 4 : 0) + 1);
  const blocks: { block: Uint8Array; stored: boolean }[] = [];
  let bound = 0;
  for (let word = viewOf(cursor.take(4)).getInt32(0, true); word !== 0; ) {
    const block = cursor.take(word & 0x7fffffff);
    blocks.push({ block, stored: word < 0 });
    bound += word < 0 ? block.length : Math.min(largestBlock, LZ4_BEST_RATIO * block.length);
    cursor.skip(flags & 0x10 ? 4 : 0);
    word = viewOf(cursor.take(4)).getInt32(0, true);
  }
  const out = new Uint8Array(Math.min(bound, LARGEST_UNPACKED));
  let at = 0;
  for (const { block, stored } of blocks) {
    if (stored) out.set(block, limited(at + block.length) - block.length);
    at = limited(stored ? at + block.length : decompressBlock(block, out, 0, block.length, at));
    expect(at <= out.length);
  }
  return out.subarray(0, at);
}

/** Given memory, fzstd keeps no window, which the frame could make 2 GB. The blocks' headers say how much is enough. */
function unzstd(bytes: Uint8Array): Uint8Array {
  const cursor = new ByteCursor(bytes);
  expect(viewOf(cursor.take(4)).getUint32(0) === ZSTD_MAGIC);
  const flags = cursor.byte();
  const singleSegment = (flags >> 5) & 1;
  cursor.skip(1 - singleSegment + [0, 1, 2, 4][flags & 3] + [singleSegment, 2, 4, 8][flags >> 6]);
  let bound = 0;
  for (let last = 0; !last; ) {
    const header = cursor.byte() | (cursor.byte() << 8) | (cursor.byte() << 16);
    const [type, size] = [(header >> 1) & 3, header >> 3];
    last = header & 1;
    cursor.skip(type === 1 ? 1 : size);
    bound = limited(bound + (type === 2 ? ZSTD_BLOCK : size));
  }
  cursor.skip(flags & 0x04 ? 4 : 0);
  expect(cursor.at === bytes.length);
  return decompressZstd(bytes, new Uint8Array(bound));
}
