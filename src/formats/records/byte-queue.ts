/** A stream of chunks that can be looked into before it is consumed. It fetches no further than it is asked to. */

/** Thrown by a stream that cannot decode its input. The message is a clause without a full stop. */
export class Damage extends Error {
  /** `cutOff` means that more input would put it right. */
  constructor(
    message: string,
    readonly cutOff = false,
  ) {
    super(message);
  }
}

export class ByteQueue {
  /** Bytes that are fetched and not yet dropped. */
  size = 0;
  ended = false;
  /** Why the stream ended, if not cleanly. What came before it is still here. */
  damage: Damage | undefined;

  private readonly chunks: Uint8Array[] = [];
  private readonly source: AsyncIterator<Uint8Array>;

  constructor(source: AsyncIterable<Uint8Array>) {
    this.source = source[Symbol.asyncIterator]();
  }

  /** Fetches until there are `size` bytes, or no more. */
  async fill(size: number): Promise<void> {
    try {
      while (this.size < size && !this.ended) {
        const next = await this.source.next();
        if (next.done) this.ended = true;
        else if (next.value.length > 0) this.size += this.chunks[this.chunks.push(next.value) - 1].length;
      }
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      this.damage = error;
      this.ended = true;
    }
  }

  /** Up to `size` bytes from the front. */
  peek(size: number): Uint8Array[] {
    const parts: Uint8Array[] = [];
    for (let left = size, i = 0; left > 0 && i < this.chunks.length; left -= parts[i++].length) {
      parts.push(this.chunks[i].subarray(0, left));
    }
    return parts;
  }

  drop(size: number): void {
    let left = size;
    let whole = 0;
    while (whole < this.chunks.length && this.chunks[whole].length <= left) left -= this.chunks[whole++].length;
    this.chunks.splice(0, whole);
    if (left > 0) this.chunks[0] = this.chunks[0].subarray(left);
    this.size -= size;
  }

  /** Drops bytes that may not have been fetched yet. */
  async skip(size: number): Promise<void> {
    for (let left = size; left > 0 && !(this.ended && this.size === 0); ) {
      await this.fill(1);
      const dropped = Math.min(left, this.size);
      this.drop(dropped);
      left -= dropped;
    }
  }

  /** The rest of the stream, for another to decode, in pieces of at most `size`. */
  async *drain(size: number): AsyncGenerator<Uint8Array> {
    try {
      for (await this.fill(1); this.size > 0; await this.fill(1)) {
        const piece = this.chunks[0].subarray(0, size);
        this.drop(piece.length);
        yield piece;
      }
      if (this.damage) throw this.damage;
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.source.return?.();
  }
}
