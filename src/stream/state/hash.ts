/** The hash by which state is ordered and shared among tasks. State files depend on it. */
import { viewOf } from '../../columns/byte-copy.ts';
import type { BytesVector } from '../../columns/vector.ts';

/** MurmurHash3, in its 32-bit form with a seed of 0, unsigned. */
export function hashesOf({ data, offsets, length }: BytesVector): Uint32Array {
  const hashes = new Uint32Array(length);
  const view = viewOf(data);
  for (let row = 0; row < length; row++) {
    const end = offsets[row + 1];
    let at = offsets[row];
    let hash = 0;
    for (; at + 4 <= end; at += 4) {
      hash ^= scrambled(view.getInt32(at, true));
      hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + (0xe6546b64 | 0)) | 0;
    }
    let tail = 0;
    for (let last = end - 1; last >= at; last--) tail = (tail << 8) | data[last];
    hash ^= scrambled(tail) ^ (end - offsets[row]);
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    hashes[row] = hash ^ (hash >>> 16);
  }
  return hashes;
}

function scrambled(word: number): number {
  const product = Math.imul(word, 0xcc9e2d51);
  return Math.imul((product << 15) | (product >>> 17), 0x1b873593);
}
