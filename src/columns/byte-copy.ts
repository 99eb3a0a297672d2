/** Copies short runs of bytes between two buffers. */

/** Below this many bytes a loop beats `set`, which needs a view made for each run. */
const SHORT_COPY = 128;

export const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/** Four bytes at a time, the last four overlapping those before them. */
export function copyBytes(from: DataView, start: number, end: number, to: DataView, at: number): void {
  const size = end - start;
  if (size < 4) {
    for (let i = 0; i < size; i++) to.setUint8(at + i, from.getUint8(start + i));
  } else if (size <= SHORT_COPY) {
    for (let i = 0; i < size - 4; i += 4) to.setInt32(at + i, from.getInt32(start + i, true), true);
    to.setInt32(at + size - 4, from.getInt32(end - 4, true), true);
  } else
    new Uint8Array(to.buffer, to.byteOffset + at, size).set(new Uint8Array(from.buffer, from.byteOffset + start, size));
}
