/** Bytes that grow as they are written. */

/** Below this, a loop is quicker than making the view that `set` needs. */
const SHORT_COPY = 40;

export class ByteWriter {
  bytes = new Uint8Array(1024);
  length = 0;

  /** Makes room for `count` more bytes, and gives the array that has it. */
  reserve(count: number): Uint8Array {
    if (this.length + count > this.bytes.length) {
      const larger = new Uint8Array(Math.max(2 * this.bytes.length, this.length + count));
      larger.set(this.written());
      this.bytes = larger;
    }
    return this.bytes;
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  copy(from: Uint8Array, start = 0, end = from.length): void {
    const bytes = this.reserve(end - start);
    if (end - start >= SHORT_COPY) bytes.set(from.subarray(start, end), this.length);
    else for (let i = start, at = this.length; i < end; i++) bytes[at++] = from[i];
    this.length += end - start;
  }

  ascii(text: string): void {
    const bytes = this.reserve(text.length);
    for (let i = 0; i < text.length; i++) bytes[this.length++] = text.charCodeAt(i);
  }

  /** A signed varint, as Kafka and Avro have it. `value` is a safe integer. */
  zigzag(value: number): void {
    const bytes = this.reserve(10);
    let rest = value < 0 ? -value - 1 : value;
    let byte = ((rest & 0x3f) << 1) | (value < 0 ? 1 : 0);
    for (rest = Math.floor(rest / 64); rest > 0; rest = Math.floor(rest / 128)) {
      bytes[this.length++] = byte | 0x80;
      byte = rest & 0x7f;
    }
    bytes[this.length++] = byte;
  }

  /** Valid until the next write. */
  written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }
}
