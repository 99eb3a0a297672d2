/**
 * The WebAssembly memory in which the codec's loops run, several times faster than in script even with their input copied
 * in and their output copied out. All share one, so what is placed in it lasts only until it is next opened.
 */
import { bytesOf } from './byte-cursor.ts';

const WASM_PAGE = 1 << 16;
/** WebAssembly memory never shrinks, so work that needs more gets a memory that is then thrown away. */
export const SHARED_BYTES = 6 << 20;
/** A kernel may read and write this far past anything that is placed. */
const OVERRUN = 80;
/** For the overruns and the alignment of a few places. */
const SLACK = 1024;

export class KernelMemory {
  readonly bytes: Uint8Array;
  /** Where the next place starts. */
  free = 0;
  private readonly memory: WebAssembly.Memory;
  private readonly instances = new Map<WebAssembly.Module, unknown>();

  constructor(size: number) {
    this.memory = new WebAssembly.Memory({ initial: Math.ceil((size + SLACK) / WASM_PAGE) });
    this.bytes = new Uint8Array(this.memory.buffer);
  }

  /** What `module` exports, working on this memory. */
  kernels<T>(module: WebAssembly.Module): T {
    const exports =
      this.instances.get(module) ?? new WebAssembly.Instance(module, { env: { memory: this.memory } }).exports;
    this.instances.set(module, exports);
    return exports as T;
  }

  /** The address of `size` bytes that hold anything. */
  reserve(size: number): number {
    const at = this.free;
    this.free = (at + size + OVERRUN + 15) & ~15;
    return at;
  }

  /** The address of a copy. */
  place(values: ArrayBufferView): number {
    const at = this.reserve(values.byteLength);
    this.bytes.set(bytesOf(values), at);
    return at;
  }

  words(at: number, length: number): Int32Array {
    return new Int32Array(this.bytes.buffer, at, length);
  }
}

let shared: KernelMemory | undefined;

/** An empty memory, with room for places of `size` bytes in all. */
export function openMemory(size: number): KernelMemory {
  if (size > SHARED_BYTES) return new KernelMemory(size);
  shared ??= new KernelMemory(SHARED_BYTES);
  shared.free = 0;
  return shared;
}
