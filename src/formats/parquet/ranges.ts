/** Fetches column chunks in few requests and little memory: neighbours together, and large ones a window at a time. */
import pMap from 'p-map';
import { concatBytes } from '../../columns/concat.ts';
import type { ByteSource } from '../format.ts';
import { check } from './fault.ts';
import type { Chunk } from './footer.ts';

/** About how many fetched bytes are held at once. */
export const FETCH_BUDGET = 16 << 20;
/** Fetching this much that is not needed costs less than another request. */
const LONGEST_GAP = 32 << 10;
const SMALLEST_WINDOW = 64 << 10;
const LARGEST_WINDOW = 8 << 20;
/** A Worker has six connections, and the sink needs some. */
const PARALLEL_REQUESTS = 4;

interface Range {
  readonly start: number;
  end: number;
  readonly chunks: Chunk[];
}

/** The unread bytes of one chunk. No request stays open between calls. */
export class ChunkBytes {
  /** `held` are the bytes that come next, and the file goes on with the rest at `next`. */
  constructor(
    private readonly file: ByteSource,
    private held: Uint8Array,
    private next: number,
    private readonly end: number,
    private readonly window: number,
  ) {}

  get remaining(): number {
    return this.held.length + this.end - this.next;
  }

  /** At least `length` bytes, or all that remain. */
  async peek(length: number): Promise<Uint8Array> {
    if (this.held.length < length && this.next < this.end) {
      const end = Math.min(this.end, this.next + Math.max(this.window, length - this.held.length));
      const more = await this.file.read(this.next, end);
      this.held = this.held.length === 0 ? more : concatBytes([this.held, more]);
      this.next = end;
    }
    return this.held;
  }

  async take(length: number): Promise<Uint8Array> {
    check(length <= this.remaining, 'a page runs past its column chunk');
    const bytes = await this.peek(length);
    this.held = bytes.subarray(length);
    return bytes.subarray(0, length);
  }
}

/** At most how many bytes these chunks add to a fetch. */
export function fetchCost(chunks: readonly Chunk[]): number {
  return coalesce(chunks).reduce((sum, { start, end }) => sum + end - start + LONGEST_GAP, 0);
}

export async function fetchChunks(file: ByteSource, chunks: readonly Chunk[]): Promise<Map<Chunk, ChunkBytes>> {
  const share = Math.floor(FETCH_BUDGET / chunks.length);
  const window = Math.min(LARGEST_WINDOW, Math.max(SMALLEST_WINDOW, share));
  const total = chunks.reduce((sum, { start, end }) => sum + end - start, 0);
  const whole = total <= FETCH_BUDGET ? chunks : chunks.filter(({ start, end }) => end - start <= window);
  const nothing = new Uint8Array(0);
  const opened = new Map(chunks.map((chunk) => [chunk, new ChunkBytes(file, nothing, chunk.start, chunk.end, window)]));
  const fetchRange = async (range: Range) => {
    const bytes = await file.read(range.start, range.end);
    for (const chunk of range.chunks) {
      const held = bytes.subarray(chunk.start - range.start, chunk.end - range.start);
      opened.set(chunk, new ChunkBytes(file, held, chunk.end, chunk.end, window));
    }
  };
  await pMap(coalesce(whole), fetchRange, { concurrency: PARALLEL_REQUESTS });
  return opened;
}

function coalesce(chunks: readonly Chunk[]): Range[] {
  const ranges: Range[] = [];
  for (const chunk of chunks.toSorted((a, b) => a.start - b.start)) {
    const last = ranges.at(-1);
    if (last && chunk.start - last.end <= LONGEST_GAP) {
      last.end = Math.max(last.end, chunk.end);
      last.chunks.push(chunk);
    } else {
      ranges.push({ start: chunk.start, end: chunk.end, chunks: [chunk] });
    }
  }
  return ranges;
}
