/** Decompresses pages. No codec may produce more than the size that the page's header states. */
import { decompress as decompressZstd } from 'fzstd';
import type { CompressionCodec } from 'hyparquet';
import { decompressLz4, decompressLz4Raw } from 'hyparquet-compressors/src/lz4.js';
import { Inflate } from 'pako';
import { brotliDecompress } from './brotli.ts';
import { check, decoding, FileFault, WRONG_SIZE } from './fault.ts';
import { snappyDecompress } from './snappy.ts';

/** Gives memory that may hold anything. Only a codec that is sure to fill it uses it. */
export type Allocate = (size: number) => Uint8Array;

type Codec = (bytes: Uint8Array, size: number, allocate: Allocate) => Uint8Array;

const CODECS: Partial<Record<CompressionCodec, Codec>> = {
  UNCOMPRESSED: (bytes) => bytes,
  SNAPPY: snappyDecompress,
  GZIP: gunzip,
  ZSTD: (bytes, size) => decompressZstd(bytes, new Uint8Array(size)),
  BROTLI: brotliDecompress,
  LZ4: decompressLz4,
  LZ4_RAW: decompressLz4Raw,
};

export function decompress(codec: CompressionCodec, bytes: Uint8Array, size: number, allocate: Allocate): Uint8Array {
  const run = CODECS[codec];
  if (!run) throw new FileFault(`the Parquet file uses ${codec ?? 'an unknown'} compression, which is not supported`);
  if (size === 0) return new Uint8Array(0);
  const page = decoding(`a page in ${codec}`, () => run(bytes, size, allocate));
  check(page.length === size, WRONG_SIZE);
  return page;
}

function gunzip(bytes: Uint8Array, size: number): Uint8Array {
  const page = new Uint8Array(size);
  let at = 0;
  const inflate = new Inflate();
  inflate.onData = (chunk) => {
    check(chunk.length <= size - at, WRONG_SIZE);
    page.set(chunk, at);
    at += chunk.length;
  };
  inflate.push(bytes, true);
  if (inflate.err) throw new Error(inflate.msg);
  return page.subarray(0, at);
}
