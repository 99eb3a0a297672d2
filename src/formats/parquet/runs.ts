/** Copies many byte arrays at once. Short ones go through WebAssembly, which moves sixteen bytes at a step. */
import { viewOf } from './byte-cursor.ts';
import runsModule from './runs.wat';

/** Run `i` is `offsets[i + 1] - offsets[i]` bytes of `data` from `starts[i]`. */
export interface Runs {
  readonly data: Uint8Array;
  readonly starts: Int32Array;
  readonly offsets: Int32Array;
  /** Every run that has bytes lies between these positions. */
  readonly first: number;
  readonly last: number;
}

interface Kernel {
  readonly memory: WebAssembly.Memory;
  copy(count: number, starts: number, offsets: number, source: number, to: number, prefix: number): void;
}

const STEP = 16;
/** Runs that are longer or further apart than this are not worth moving into WebAssembly and back. */
const MOST_BYTES_PER_RUN = 512;

let kernel: Kernel | undefined;

/** Writes the runs end to end, each after its length if `prefix` is 4, and returns how many bytes that took. */
export function copyRuns(runs: Runs, out: Uint8Array, prefix: 0 | 4): number {
  const { data, starts, offsets, first, last } = runs;
  const count = starts.length;
  const size = offsets[count] - offsets[0] + count * prefix;
  if (size === 0) return 0;
  kernel ??= new WebAssembly.Instance(runsModule).exports as unknown as Kernel;
  const { buffer } = kernel.memory;
  const offsetsAt = 4 * count;
  const sourceAt = offsetsAt + 4 * (count + 1);
  const targetAt = sourceAt + last - first;
  if (last - first > count * MOST_BYTES_PER_RUN || targetAt + size + STEP > buffer.byteLength) {
    copyEach(runs, out, prefix);
    return size;
  }
  new Int32Array(buffer, 0, count).set(starts);
  new Int32Array(buffer, offsetsAt, count + 1).set(offsets);
  new Uint8Array(buffer).set(data.subarray(first, last), sourceAt);
  kernel.copy(count, 0, offsetsAt, sourceAt - first, targetAt, prefix);
  out.set(new Uint8Array(buffer, targetAt, size));
  return size;
}

function copyEach({ data, starts, offsets }: Runs, out: Uint8Array, prefix: number): void {
  const view = viewOf(out);
  for (let i = 0, at = 0; i < starts.length; i++) {
    const length = offsets[i + 1] - offsets[i];
    if (prefix > 0) view.setInt32(at, length, true);
    out.set(data.subarray(starts[i], starts[i] + length), at + prefix);
    at += prefix + length;
  }
}
