/** Snappy, the codec of every page that we write and of most that we read. snappy.wat does the work. */
import { ByteCursor, writeVarint } from './byte-cursor.ts';
import { check, WRONG_SIZE } from './fault.ts';
import { openMemory } from './kernel-memory.ts';
import { Scratch } from './scratch.ts';
import snappyModule from './snappy.wat';

interface Kernels {
  compress(start: number, end: number, out: number): number;
  decompress(start: number, end: number, out: number, outEnd: number): number;
}

/** The compressor's hash table, which opens the memory. */
const TABLE_BYTES = 32 << 10;
/** A copy refers backwards by distance, so blocks compressed apart can be joined under one length. */
const BLOCK = 64 << 10;
/** The densest element, a copy, turns 3 bytes into 64. */
const BEST_RATIO = 22;
/** Pages are stored as they are while a sample keeps more than this share of its size. */
const WORST_USEFUL_SHARE = 0.9;
const SAMPLE = 8 << 10;
const BYTES_PER_SAMPLE = 512 << 10;
/** A literal's tag holds its length less one, or from here on how many bytes after it do, less one. */
const LONG_LITERAL = 60;

const output = new Scratch(1 << 19);

/** Compresses the pages of one column chunk, which are alike. */
export class SnappyCompressor {
  private isWorthIt = true;
  private untilSample = 0;

  /** The result is the concatenation of the parts, which are valid until the next call. */
  compress(page: Uint8Array): Uint8Array[] {
    // At worst a copy saves one byte and the literal of 61 bytes before it costs three.
    const out = output.bytes(page.length + (page.length >> 4) + 16);
    let at = writeVarint(out, 0, page.length);
    if (!this.shouldCompress(page)) {
      const last = page.length - 1;
      out.set([(LONG_LITERAL + 3) << 2, last, last >> 8, last >> 16, last >> 24], at);
      return [out.subarray(0, at + 5), page];
    }
    for (let start = 0; start < page.length; start += BLOCK) {
      const elements = compressBlock(page.subarray(start, start + BLOCK));
      out.set(elements, at);
      at += elements.length;
    }
    return [out.subarray(0, at)];
  }

  /** Searching for matches is slow where it finds a few short ones, as in measurements and timestamps. */
  private shouldCompress(page: Uint8Array): boolean {
    if (page.length < 2 * SAMPLE) return true;
    if (this.untilSample <= 0) {
      const sample = page.subarray(page.length >> 1).subarray(0, SAMPLE);
      this.isWorthIt = compressBlock(sample).length <= SAMPLE * WORST_USEFUL_SHARE;
      this.untilSample = BYTES_PER_SAMPLE;
    }
    this.untilSample -= page.length;
    return this.isWorthIt;
  }
}

function compressBlock(block: Uint8Array): Uint8Array {
  const memory = openMemory(TABLE_BYTES + 3 * BLOCK);
  memory.reserve(TABLE_BYTES);
  const start = memory.place(block);
  const out = memory.reserve(2 * BLOCK);
  return memory.bytes.subarray(out, memory.kernels<Kernels>(snappyModule).compress(start, start + block.length, out));
}

export function snappyDecompress(bytes: Uint8Array, size: number, allocate: (size: number) => Uint8Array): Uint8Array {
  const cursor = new ByteCursor(bytes);
  check(cursor.varint() === size && size <= bytes.length * BEST_RATIO, WRONG_SIZE);
  const elements = cursor.rest();
  const page = allocate(size);
  if (elements.length > size && copyLiterals(new ByteCursor(elements), page)) return page;
  const memory = openMemory(elements.length + size);
  const { decompress } = memory.kernels<Kernels>(snappyModule);
  const start = memory.place(elements);
  const out = memory.reserve(size);
  check(decompress(start, start + elements.length, out, out + size) === 1, 'a page is not valid Snappy');
  page.set(memory.bytes.subarray(out, out + size));
  return page;
}

/** Fills a page that did not compress, sparing it the copies into and out of WebAssembly. False if it is not one. */
function copyLiterals(cursor: ByteCursor, page: Uint8Array): boolean {
  for (let at = 0; at < page.length; ) {
    const tag = cursor.byte();
    if ((tag & 3) !== 0 || tag >> 2 < LONG_LITERAL) return false;
    const length = cursor.take((tag >> 2) - LONG_LITERAL + 1).reduceRight((sum, byte) => sum * 256 + byte, 0) + 1;
    if (length > page.length - at) return false;
    page.set(cursor.take(length), at);
    at += length;
  }
  return cursor.rest().length === 0;
}
