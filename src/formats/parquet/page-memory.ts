/** Lends one leaf's pages the same buffer in turn: fresh memory costs about as much as decompressing into it. */

export class PageMemory {
  private spare: ArrayBufferLike | undefined;

  /** Bytes that hold anything. Values come last in a page, so its end is aligned for a typed array to view them. */
  take(size: number): Uint8Array {
    const padding = -size & 7;
    // Pages differ a little in size, so a new buffer has some room to spare.
    const buffer =
      this.spare && this.spare.byteLength >= padding + size ? this.spare : new ArrayBuffer(size + (size >> 4) + 8);
    this.spare = undefined;
    return new Uint8Array(buffer, padding, size);
  }

  /** Nothing may refer to the bytes any more. */
  giveBack(bytes: Uint8Array): void {
    this.spare = bytes.buffer;
  }
}
