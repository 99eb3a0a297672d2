/** Snappy, the codec of every page that we write and of most that we read. */
import { snappyUncompress } from 'hyparquet/src/snappy.js';
import { compress_raw, decompress_raw, initSync } from 'snappy-wasm';
// The package's `exports` hide its binary, so only a path reaches it.
import snappyModule from '../../../node_modules/snappy-wasm/es/snappy_bg.wasm';
import { concatBytes } from '../../columns/concat.ts';
import { ByteCursor, varintBytes } from './byte-cursor.ts';
import { check } from './fault.ts';

/** WebAssembly memory never shrinks, so nothing larger passes through it. */
const LARGEST_IN_WASM = 4 << 20;
/** The densest element, a copy, turns 3 bytes into 64. */
const BEST_RATIO = 22;

let loaded = false;

function load(): void {
  if (!loaded) initSync(snappyModule);
  loaded = true;
}

export function snappyCompress(bytes: Uint8Array): Uint8Array {
  load();
  if (bytes.length <= LARGEST_IN_WASM) return compress_raw(bytes);
  // A copy refers backwards by distance, so blocks compressed apart can be joined under one length.
  const parts: Uint8Array[] = [varintBytes(bytes.length)];
  for (let at = 0; at < bytes.length; at += LARGEST_IN_WASM) {
    const block = new ByteCursor(compress_raw(bytes.subarray(at, at + LARGEST_IN_WASM)));
    block.varint();
    parts.push(block.rest());
  }
  return concatBytes(parts);
}

export function snappyDecompress(bytes: Uint8Array, size: number): Uint8Array {
  check(new ByteCursor(bytes).varint() === size && size <= bytes.length * BEST_RATIO, 'a page has the wrong size');
  if (Math.max(size, bytes.length) > LARGEST_IN_WASM) {
    const page = new Uint8Array(size);
    snappyUncompress(bytes, page);
    return page;
  }
  load();
  return decompress_raw(bytes);
}
