/** The library's Brotli decoder, held to the size that it is given. */
import { decompressBrotli } from 'hyparquet-compressors/src/brotli.js';
import { BrotliOutput } from 'hyparquet-compressors/src/brotli.streams.js';
import { corrupt, WRONG_SIZE } from './fault.ts';

// The decoder replaces its buffer whenever a block would not fit, so a few bytes could ask for gigabytes. It has no option
// against that, so its output is made to take only a first buffer.
Object.defineProperty(BrotliOutput.prototype, 'buffer', {
  configurable: true,
  set(buffer: Uint8Array) {
    Object.defineProperty(this, 'buffer', {
      get: () => buffer,
      set() {
        throw corrupt(WRONG_SIZE);
      },
    });
  },
});

export function brotliDecompress(bytes: Uint8Array, size: number): Uint8Array {
  return decompressBrotli(bytes, size);
}
