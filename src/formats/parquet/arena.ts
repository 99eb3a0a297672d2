/**
 * Memory that a writer holds for long and frees all at once. A buffer that outlives a few minor collections stays until
 * a major one, which waits for tens of megabytes of them, so writers hand the same blocks on instead.
 */

export const BLOCK_BYTES = 256 << 10;
/** Enough for a row group. */
const MOST_SPARE_BLOCKS = 24;
/** How many of the newest blocks are searched for room. */
const OPEN_BLOCKS = 4;

/** A block is here or in one arena, never both, so writers may interleave. */
const spare: ArrayBuffer[] = [];

export class Arena {
  private blocks: { readonly buffer: ArrayBuffer; used: number }[] = [];
  private taken = 0;

  /** Bytes that hold anything, on an 8-byte boundary. */
  take(size: number): Uint8Array {
    this.taken += size;
    // A partitioned table has hundreds of small writers, which cannot have a block each.
    if (size > BLOCK_BYTES || this.taken < BLOCK_BYTES) return new Uint8Array(size);
    let block = this.blocks.slice(-OPEN_BLOCKS).find(({ used }) => used + size <= BLOCK_BYTES);
    if (!block) {
      block = { buffer: spare.pop() ?? new ArrayBuffer(BLOCK_BYTES), used: 0 };
      this.blocks.push(block);
    }
    const bytes = new Uint8Array(block.buffer, block.used, size);
    block.used += (size + 7) & ~7;
    return bytes;
  }

  /** A copy of the parts, end to end. */
  join(parts: readonly Uint8Array[]): Uint8Array {
    const whole = this.take(parts.reduce((sum, part) => sum + part.length, 0));
    let at = 0;
    for (const part of parts) {
      whole.set(part, at);
      at += part.length;
    }
    return whole;
  }

  /** Nothing may refer to what was taken any more. */
  free(): void {
    for (const { buffer } of this.blocks) if (spare.length < MOST_SPARE_BLOCKS) spare.push(buffer);
    this.blocks = [];
  }
}
