/** Row positions to and from Delta's array of Roaring bitmaps. A container holds the rows that share their high 16 bits. */

const PORTABLE_MAGIC = 1681511377;
/** An earlier framing, which the protocol's inline example has, in big-endian order. */
const NATIVE_MAGIC = 1681511376;
const COOKIE_WITHOUT_RUNS = 12346;
const COOKIE_WITH_RUNS = 12347;
/** With runs, a bitmap of fewer containers has no table of their offsets. */
const FEWEST_WITH_OFFSETS = 4;
const LARGEST_ARRAY = 4096;
const BITMAP_BYTES = 8192;
/** The magic, the number of bitmaps in 64 bits, and the first one's key. */
const FRAME_BYTES = 16;

/** `rows` ascend, and there is at least one. */
export function encodeRows(rows: Int32Array): Uint8Array {
  const containers: Int32Array[] = [];
  for (let start = 0, end = 0; start < rows.length; start = end) {
    while (end < rows.length && rows[end] >> 16 === rows[start] >> 16) end++;
    containers.push(rows.subarray(start, end));
  }
  const sizeOf = ({ length }: Int32Array) => (length > LARGEST_ARRAY ? BITMAP_BYTES : 2 * length);
  const keys = FRAME_BYTES + 8;
  const offsets = keys + 4 * containers.length;
  let at = offsets + 4 * containers.length;
  const bytes = new Uint8Array(containers.reduce((sum, container) => sum + sizeOf(container), at));
  const view = new DataView(bytes.buffer);
  view.setUint32(0, PORTABLE_MAGIC, true);
  view.setUint32(4, 1, true);
  view.setUint32(FRAME_BYTES, COOKIE_WITHOUT_RUNS, true);
  view.setUint32(FRAME_BYTES + 4, containers.length, true);
  for (const [i, container] of containers.entries()) {
    view.setUint16(keys + 4 * i, container[0] >> 16, true);
    view.setUint16(keys + 4 * i + 2, container.length - 1, true);
    view.setUint32(offsets + 4 * i, at - FRAME_BYTES, true);
    for (let j = 0; j < container.length; j++) {
      const low = container[j] & 0xffff;
      if (container.length > LARGEST_ARRAY) bytes[at + (low >> 3)] |= 1 << (low & 7);
      else view.setUint16(at + 2 * j, low, true);
    }
    at += sizeOf(container);
  }
  return bytes;
}

/** `undefined` unless the bytes hold exactly `count` ascending positions that each fit an INT. */
export function decodeRows(bytes: Uint8Array, count: number): Int32Array | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const rows = new Int32Array(count);
  try {
    const start = bitmapStart(view);
    if (start === undefined) return undefined;
    if (count > 0 && readBitmap(view, start, rows) !== count) return undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
  for (let i = 0; i < count; i++) if (rows[i] <= (i > 0 ? rows[i - 1] : -1)) return undefined;
  return rows;
}

/** Of the first bitmap. A second would hold positions from 2^32 on. */
function bitmapStart(view: DataView): number | undefined {
  if (view.getUint32(0, true) === PORTABLE_MAGIC) {
    const bitmaps = view.getBigUint64(4, true);
    return bitmaps === 0n || (bitmaps === 1n && view.getUint32(12) === 0) ? FRAME_BYTES : undefined;
  }
  const isNative = (little: boolean) => view.getUint32(0, little) === NATIVE_MAGIC && view.getUint32(4, little) <= 1;
  return isNative(true) || isNative(false) ? 12 : undefined;
}

/** Returns how many rows it met, stopping once they are too many. */
function readBitmap(view: DataView, start: number, rows: Int32Array): number {
  const short = (at: number) => view.getUint16(at, true);
  const hasRuns = short(start) === COOKIE_WITH_RUNS;
  if (!hasRuns && view.getUint32(start, true) !== COOKIE_WITHOUT_RUNS) return 0;
  const containers = hasRuns ? short(start + 2) + 1 : view.getUint32(start + 4, true);
  const keys = start + 4 + (hasRuns ? (containers + 7) >> 3 : 4);
  let at = keys + containers * (hasRuns && containers < FEWEST_WITH_OFFSETS ? 4 : 8);
  let count = 0;
  for (let i = 0; i < containers && count <= rows.length; i++) {
    const high = short(keys + 4 * i) << 16;
    const size = short(keys + 4 * i + 2) + 1;
    if (hasRuns && view.getUint8(start + 4 + (i >> 3)) & (1 << (i & 7))) {
      const end = at + 2 + 4 * short(at);
      for (at += 2; at < end && count <= rows.length; at += 4) {
        for (let low = short(at), last = low + short(at + 2); low <= last; low++) rows[count++] = high + low;
      }
    } else if (size > LARGEST_ARRAY) {
      for (let low = 0; low < 8 * BITMAP_BYTES; low += 32, at += 4) {
        for (let bits = view.getInt32(at, true); bits !== 0; bits &= bits - 1) {
          rows[count++] = high + low + 31 - Math.clz32(bits & -bits);
        }
      }
    } else {
      for (const end = at + 2 * size; at < end; at += 2) rows[count++] = high + short(at);
    }
  }
  return count;
}
