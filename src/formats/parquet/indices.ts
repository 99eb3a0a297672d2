/** A page's places in the dictionary. They stay packed, and only those of wanted rows are unpacked. */
import { keepSpecimen } from '../../columns/specimens.ts';
import { ByteCursor } from './byte-cursor.ts';
import { check } from './fault.ts';
import { GROUP, type HybridKernels, readHybrid } from './hybrid.ts';
import hybridModule from './hybrid.wat';
import { openMemory } from './kernel-memory.ts';
import { Scratch } from './scratch.ts';

const found = new Scratch(64 << 10);

export class Indices {
  private readonly cursor: ByteCursor;
  /** The run at hand holds values `first` to `end`: packed from byte `start` on, or if that is -1, all `repeated`. */
  private first = 0;
  private end = 0;
  private start = -1;
  private repeated = 0;
  private unpacked: Int32Array | undefined;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly width: number,
    private readonly count: number,
  ) {
    check(width <= 32, 'a bit width is over 32');
    this.cursor = new ByteCursor(bytes);
  }

  /** Unchecked. */
  get all(): Int32Array {
    if (!this.unpacked) {
      this.unpacked = new Int32Array(this.count);
      readHybrid(this.bytes, this.width, this.unpacked);
    }
    return this.unpacked;
  }

  /**
   * Turns picks of the page's values into picks of a dictionary of `size` entries, valid until the next call on any
   * page. Picks that are not negative ascend, also from one call to the next.
   */
  lookUp(picks: Int32Array, shift: number, size: number): Int32Array {
    const firstSlot = picks.findIndex((pick) => pick >= 0);
    if (firstSlot < 0) return picks;
    const past = picks[picks.findLastIndex((pick) => pick >= 0)] + shift + 1;
    const longestRun = 4 * (past - picks[firstSlot] - shift + GROUP);
    const memory = openMemory(picks.byteLength + longestRun);
    const { unpackPicks } = memory.kernels<HybridKernels>(hybridModule);
    const picksAt = memory.place(picks);
    const picksEnd = picksAt + picks.byteLength;
    const runAt = memory.reserve(longestRun);
    for (let at = picksAt + 4 * firstSlot; at < picksEnd; ) {
      const next = picks[(at - picksAt) / 4] + shift;
      while (next >= this.end) this.nextRun();
      const width = this.start < 0 ? 0 : this.width;
      // A group starts on a whole byte.
      const skipped = (next - this.first) & -GROUP;
      const used = Math.min(this.end, past) - this.first;
      const [from, to] = [(skipped * width) / 8, Math.ceil((used * width) / 8)];
      if (width > 0) memory.bytes.set(this.bytes.subarray(this.start + from, this.start + to), runAt);
      at = unpackPicks(at, picksEnd, this.first + skipped - shift, this.end - shift, runAt, width, this.repeated, size);
      check(at >= 0, 'an index lies outside its dictionary');
    }
    const entries = found.words(picks.length);
    entries.set(memory.words(picksAt, picks.length));
    return entries;
  }

  private nextRun(): void {
    const { cursor, width } = this;
    const header = cursor.varint();
    const length = Math.floor(header / 2);
    const isPacked = header !== length * 2;
    this.first = this.end;
    this.end = Math.min(this.first + (isPacked ? length * GROUP : length), this.count);
    // Some writers leave out the padding of the last group, so only the bytes in use must be there.
    this.start = isPacked ? cursor.skip(Math.ceil(((this.end - this.first) * width) / 8)) : -1;
    this.repeated = 0;
    for (let bit = 0; !isPacked && bit < width; bit += 8) this.repeated |= cursor.byte() << bit;
  }
}
keepSpecimen(new Indices(new Uint8Array(0), 0, 0));
