/** Snappy, the codec of every page that we write and of most that we read. */
import type { InitOutput } from 'snappy-wasm';
// The package's `exports` hide its binary, so only a path reaches it.
import snappyModule from '../../../node_modules/snappy-wasm/es/snappy_bg.wasm';
import { ByteCursor, varintBytes } from './byte-cursor.ts';
import { check } from './fault.ts';

/** WebAssembly memory never shrinks, so anything larger gets an instance that is then thrown away. */
const LARGEST_BLOCK = 4 << 20;
/** The densest element, a copy, turns 3 bytes into 64. */
const BEST_RATIO = 22;
/** Pages are stored as they are while a sample keeps more than this share of its size. */
const WORST_USEFUL_SHARE = 0.9;
const SAMPLE = 8 << 10;
const BYTES_PER_SAMPLE = 512 << 10;
/** A literal's tag holds its length less one, or from here on how many bytes after it do, less one. */
const LONG_LITERAL = 60;

/** Compresses the pages of one column chunk, which are alike. */
export class SnappyCompressor {
  private isWorthIt = true;
  private untilSample = 0;

  /** The result is the concatenation of the parts. */
  compress(page: Uint8Array): Uint8Array[] {
    const parts = [varintBytes(page.length)];
    // A copy refers backwards by distance, so blocks compressed apart can be joined under one length.
    for (let at = 0; at < page.length; at += LARGEST_BLOCK) {
      const block = page.subarray(at, at + LARGEST_BLOCK);
      parts.push(
        ...(this.shouldCompress(block) ? [call(shared(), 'compress_raw', block, elementsOf)] : literal(block)),
      );
    }
    return parts;
  }

  /** Searching for matches is slow where it finds a few short ones, as in measurements and timestamps. */
  private shouldCompress(block: Uint8Array): boolean {
    if (block.length < 2 * SAMPLE) return true;
    if (this.untilSample <= 0) {
      const sample = block.subarray(block.length >> 1).subarray(0, SAMPLE);
      this.isWorthIt = call(shared(), 'compress_raw', sample, ({ length }) => length <= SAMPLE * WORST_USEFUL_SHARE);
      this.untilSample = BYTES_PER_SAMPLE;
    }
    this.untilSample -= block.length;
    return this.isWorthIt;
  }
}

export function snappyDecompress(bytes: Uint8Array, size: number, allocate: (size: number) => Uint8Array): Uint8Array {
  const cursor = new ByteCursor(bytes);
  check(cursor.varint() === size && size <= bytes.length * BEST_RATIO, 'a page has the wrong size');
  const page = allocate(size);
  if (bytes.length > size && copyLiterals(cursor, page)) return page;
  const wasm = Math.max(size, bytes.length) > LARGEST_BLOCK ? instantiate() : shared();
  call(wasm, 'decompress_raw', bytes, (output) => page.set(output));
  return page;
}

/** Fills a page that did not compress, sparing it the copies into and out of WebAssembly. False if it is not one. */
function copyLiterals(cursor: ByteCursor, page: Uint8Array): boolean {
  for (let at = 0; at < page.length; ) {
    const tag = cursor.byte();
    if ((tag & 3) !== 0 || tag >> 2 < LONG_LITERAL) return false;
    const length = cursor.take((tag >> 2) - LONG_LITERAL + 1).reduceRight((sum, byte) => sum * 256 + byte, 0) + 1;
    page.set(cursor.take(length), at);
    at += length;
  }
  return cursor.rest().length === 0;
}

function literal(block: Uint8Array): Uint8Array[] {
  const last = block.length - 1;
  return [Uint8Array.of((LONG_LITERAL + 2) << 2, last, last >> 8, last >> 16), block.slice()];
}

function elementsOf(compressed: Uint8Array): Uint8Array {
  const cursor = new ByteCursor(compressed);
  cursor.varint();
  return cursor.rest().slice();
}

function instantiate(): InitOutput {
  const imports = { wbg: { __wbindgen_error_new: () => 0 } };
  return new WebAssembly.Instance(snappyModule, imports).exports as unknown as InitOutput;
}

let sharedInstance: InitOutput | undefined;

function shared(): InitOutput {
  sharedInstance ??= instantiate();
  return sharedInstance;
}

/** Calls the module as its generated wrapper does, but lends the output to `use` instead of copying it. */
function call<T>(
  wasm: InitOutput,
  name: 'compress_raw' | 'decompress_raw',
  input: Uint8Array,
  use: (output: Uint8Array) => T,
): T {
  const resultAt = wasm.__wbindgen_add_to_stack_pointer(-16);
  const inputAt = wasm.__wbindgen_malloc(input.length);
  new Uint8Array(wasm.memory.buffer).set(input, inputAt);
  wasm[name](resultAt, inputAt, input.length);
  const [outputAt, length, , failed] = new Int32Array(wasm.memory.buffer, resultAt, 4);
  wasm.__wbindgen_add_to_stack_pointer(16);
  check(failed === 0, 'a page is not valid Snappy');
  const result = use(new Uint8Array(wasm.memory.buffer, outputAt, length));
  wasm.__wbindgen_free(outputAt, length);
  return result;
}
