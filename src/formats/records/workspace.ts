/**
 * The WebAssembly memory in which a step of reading finds and decodes its records. Reads share one, so nothing in it
 * may be relied on across an await or a yield.
 */

/** The most records, and the most fields of all those records, that one step indexes. */
export const MAX_RECORDS = 8192;
export const MAX_CELLS = 1 << 17;

/** The input that the shared workspace holds. */
const SHARED_CAPACITY = 1 << 20;
/** Word and SIMD loads run past the end of what they scan. */
const OVERRUN = 64;
const PAGE = 65536;
const TABLE_BYTES = MAX_RECORDS * (12 + 4 + 4 + 8) + MAX_CELLS * 8;

/** Laid out as: the input; scratch, for values with their escapes undone; then the tables. */
export class Workspace {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  /** Three words a record: see `Records`. */
  readonly records: Int32Array;
  /** Two words a field: see `Spans`. */
  readonly cells: Int32Array;
  /** A word a record, for a scanner's own use. */
  readonly notes: Int32Array;
  /** The rows of a column to decode, and their values. */
  readonly selected: Int32Array;
  readonly decoded: Uint8Array;
  /** The input is `bytes[0 .. length)`. */
  length = 0;
  /** Where scratch is free. It has room for every byte of the input once. */
  scratch = 0;

  private readonly memory: WebAssembly.Memory;
  private readonly instances = new Map<WebAssembly.Module, WebAssembly.Instance>();

  constructor(capacity: number) {
    const tables = 2 * (Math.ceil(capacity / OVERRUN) + 1) * OVERRUN;
    this.memory = new WebAssembly.Memory({ initial: Math.ceil((tables + TABLE_BYTES) / PAGE) });
    const { buffer } = this.memory;
    const after = (table: ArrayBufferView) => table.byteOffset + table.byteLength;
    this.bytes = new Uint8Array(buffer);
    this.view = new DataView(buffer);
    this.records = new Int32Array(buffer, tables, MAX_RECORDS * 3);
    this.notes = new Int32Array(buffer, after(this.records), MAX_RECORDS);
    this.selected = new Int32Array(buffer, after(this.notes), MAX_RECORDS);
    this.decoded = new Uint8Array(buffer, after(this.selected), MAX_RECORDS * 8);
    this.cells = new Int32Array(buffer, after(this.decoded), MAX_CELLS * 2);
  }

  /** A function that `module` exports, working on this memory. */
  scanner(module: WebAssembly.Module, name: string): (...words: number[]) => number {
    const instance = this.instances.get(module) ?? new WebAssembly.Instance(module, { env: { memory: this.memory } });
    this.instances.set(module, instance);
    return instance.exports[name] as (...words: number[]) => number;
  }
}

let shared: Workspace | undefined;

/** A workspace whose input is `parts`, end to end. A large one is not kept: WebAssembly memory never shrinks. */
export function loadWorkspace(parts: readonly Uint8Array[]): Workspace {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  shared ??= new Workspace(SHARED_CAPACITY);
  const space = length <= SHARED_CAPACITY ? shared : new Workspace(length);
  space.length = 0;
  for (const part of parts) {
    space.bytes.set(part, space.length);
    space.length += part.length;
  }
  space.scratch = length + OVERRUN;
  return space;
}
