/** Memory for one step of work. It holds anything at first, and must not be relied on across an await or a yield. */

export class Scratch {
  private buffer: ArrayBuffer | undefined;

  /** A rare step that needs more than `size` bytes gets memory of its own. */
  constructor(private readonly size: number) {}

  bytes(length: number): Uint8Array {
    return new Uint8Array(this.room(length), 0, length);
  }

  words(length: number): Int32Array {
    return new Int32Array(this.room(4 * length), 0, length);
  }

  private room(size: number): ArrayBuffer {
    if (size > this.size) return new ArrayBuffer(size);
    this.buffer ??= new ArrayBuffer(this.size);
    return this.buffer;
  }
}
