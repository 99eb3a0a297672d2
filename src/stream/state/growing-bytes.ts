/** Bytes that grow at the end, in buffers that are used again. Each 64 MB of new ones costs a full garbage collection. */
import { copyBytes, viewOf } from '../../columns/byte-copy.ts';

const SMALLEST_SPARE = 256 << 10;
const MOST_SPARE_BYTES = 24 << 20;

/** Buffers that are done with. They hold what was last written to them. */
export class Spares {
  private readonly buffers: Uint8Array[] = [];

  /** The smallest that will do, or a new one of `otherwise` bytes. */
  take(least: number, otherwise: number): Uint8Array {
    const index = otherwise < SMALLEST_SPARE ? -1 : this.buffers.findIndex(({ length }) => length >= least);
    return index < 0 ? new Uint8Array(otherwise) : this.buffers.splice(index, 1)[0];
  }

  add(buffer: Uint8Array): void {
    if (buffer.length < SMALLEST_SPARE || buffer.length > MOST_SPARE_BYTES) return;
    const { buffers } = this;
    buffers.push(buffer);
    buffers.sort((a, b) => a.length - b.length);
    while (buffers.reduce((sum, { length }) => sum + length, 0) > MOST_SPARE_BYTES) buffers.shift();
  }
}

export class GrowingBytes {
  data: Uint8Array = new Uint8Array(0);
  view = viewOf(this.data);
  size = 0;

  constructor(private readonly spares: Spares) {}

  append(from: DataView, start: number, end: number): void {
    this.reserve(end - start);
    copyBytes(from, start, end, this.view, this.size);
    this.size += end - start;
  }

  reserve(bytes: number): void {
    const size = this.size + bytes;
    if (size > this.data.length) this.moveTo(this.spares.take(size, Math.max(size, 2 * this.data.length, 1024)));
  }

  /** Empties it. Nothing that was read from it may be used after. */
  release(): void {
    this.size = 0;
    this.moveTo(new Uint8Array(0));
  }

  private moveTo(data: Uint8Array): void {
    data.set(this.data.subarray(0, this.size));
    this.spares.add(this.data);
    this.data = data;
    this.view = viewOf(data);
  }
}
