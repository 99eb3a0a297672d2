/** Bytes that grow as they are written. */

/** Below this, a loop is quicker than making the view that `set` needs. */
const SHORT_COPY = 40;

/** Text that is written for every row, as words, which take a quarter of the stores that bytes do. */
export class Literal {
  readonly words: Int32Array;
  readonly length: number;

  constructor(bytes: Uint8Array) {
    this.length = bytes.length;
    this.words = new Int32Array(Math.ceil(bytes.length / 4));
    new Uint8Array(this.words.buffer).set(bytes);
  }
}

export class ByteWriter {
  bytes = new Uint8Array(1024);
  /** Of `bytes`. */
  view = new DataView(this.bytes.buffer);
  length = 0;

  /** Makes room for `count` more bytes, and gives the array that has it. */
  reserve(count: number): Uint8Array {
    if (this.length + count > this.bytes.length) this.grow(count);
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

  literal({ words, length }: Literal): void {
    this.reserve(4 * words.length);
    const { view, length: start } = this;
    for (let i = 0; i < words.length; i++) view.setInt32(start + 4 * i, words[i], true);
    this.length = start + length;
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

  private grow(count: number): void {
    const larger = new Uint8Array(Math.max(2 * this.bytes.length, this.length + count));
    larger.set(this.written());
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}
