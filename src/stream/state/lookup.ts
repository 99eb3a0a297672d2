/** Finds keys in state files, reading of each only what its keys need: blocks for a few, and all of it for many. */
import pMap from 'p-map';
import { viewOf } from '../../columns/byte-copy.ts';
import { rowRange } from '../../columns/take.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { Entry } from './entry.ts';
import { BLOCK_BYTES, type StateFile, type StateFiles } from './files.ts';
import type { FoundValues } from './found-values.ts';
import type { Levels } from './levels.ts';
import { countUpTo, type Run } from './run.ts';
import { type Pairs, sortedPairs } from './sort.ts';

/** The most that is read for each key that is sought. */
const BYTES_PER_KEY = 4 * BLOCK_BYTES;
/** Past this many keys a request for each takes too long and costs too much, and more bytes are the better buy. */
const MANY_KEYS = 2000;
const BYTES_PER_KEY_OF_MANY = 128 << 10;
/** No more than a request costs anyway. */
const SMALL_BYTES = 64 << 10;
const FILES_AT_ONCE = 4;
const BLOCKS_AT_ONCE = 8;

/** `keys` are hashes, which ascend, and `values` the rows that have them. */
type Sought = Pairs;

export class Lookup {
  private readonly entry = new Entry();

  constructor(
    private readonly files: StateFiles,
    private readonly keys: BytesVector,
    private readonly found: FoundValues,
  ) {}

  /** Settles the open rows whose keys the levels have. It overwrites `hashes`. */
  async search(all: Levels, hashes: Uint32Array): Promise<void> {
    const levels = all.filter(({ length }) => length > 0);
    if (levels.length === 0) return;
    let open = sortedPairs(this.stillOpen({ keys: hashes, values: rowRange(0, hashes.length) }));
    const bytesPerKey = open.keys.length > MANY_KEYS ? BYTES_PER_KEY_OF_MANY : BYTES_PER_KEY;
    for (const [i, level] of levels.entries()) {
      if (i > 0) open = this.stillOpen(open);
      const parts = level.map((file) => ({ file, sought: within(open, file) }));
      // What is cached goes first, before fetching the rest can push it out.
      const unread = parts.filter(
        ({ file, sought }) => sought.keys.length > 0 && !this.searchRun(this.files.cached(file), sought),
      );
      await pMap(unread, ({ file, sought }) => this.searchFile(file, sought, bytesPerKey), {
        concurrency: FILES_AT_ONCE,
      });
      await this.files.keepAlive();
    }
  }

  private stillOpen({ keys, values }: Sought): Sought {
    let count = 0;
    for (let i = 0; i < keys.length; i++) {
      keys[count] = keys[i];
      values[count] = values[i];
      if (this.found.isOpen(values[i])) count++;
    }
    return { keys: keys.subarray(0, count), values: values.subarray(0, count) };
  }

  private async searchFile(file: StateFile, all: Sought, bytesPerKey: number): Promise<void> {
    const { files } = this;
    const affords = (bytes: number, { keys }: Sought) => bytes <= Math.max(keys.length * bytesPerKey, SMALL_BYTES);
    const filters = files.hasHashes(file) || (file.bytes > SMALL_BYTES && affords(4 * file.count, all));
    const sought = filters ? among(await files.hashes(file), all) : all;
    if (sought.keys.length === 0) return;
    if (affords(file.bytes, sought)) this.searchRun(await files.whole(file), sought);
    else await this.searchBlocks(file, sought);
  }

  /** Returns whether there was a run. */
  private searchRun(run: Run | undefined, { keys: hashes, values: rows }: Sought): boolean {
    if (!run) return false;
    const { count, orders, starts, data } = run;
    const view = viewOf(data);
    const sparse = rows.length * 32 < count;
    for (let i = 0, first = 0; i < rows.length; i++) {
      const hash = hashes[i];
      if (sparse) first = countUpTo(orders, count, hash - 1);
      while (first < count && orders[first] < hash) first++;
      for (let at = first; at < count && orders[at] === hash && !this.matches(rows[i], data, view, starts[at]); ) at++;
    }
    return true;
  }

  private async searchBlocks(file: StateFile, sought: Sought): Promise<void> {
    const { hashes, starts, checks } = await this.files.directory(file);
    const byBlock = new Map<number, number[]>();
    for (const [i, row] of sought.values.entries()) {
      const block = countUpTo(hashes, hashes.length, sought.keys[i]) - 1;
      const together = byBlock.get(block);
      if (together) together.push(row);
      else byBlock.set(block, [row]);
    }
    const searchBlock = async ([block, together]: [number, number[]]) => {
      const data = await this.files.read(file, { start: starts[block], end: starts[block + 1] }, checks[block]);
      const view = viewOf(data);
      for (const row of together)
        for (let at = 0; at < data.length && !this.matches(row, data, view, at); ) at = this.entry.end;
    };
    await pMap(byBlock, searchBlock, { concurrency: BLOCKS_AT_ONCE });
  }

  /** Settles the row, if the entry has its key. */
  private matches(row: number, data: Uint8Array, view: DataView, start: number): boolean {
    const { offsets, data: keys } = this.keys;
    if (!this.entry.at(data, start).hasKey(data, keys, offsets[row], offsets[row + 1])) return false;
    this.found.settle(row, view, this.entry);
    return true;
  }
}

function within({ keys, values }: Sought, { low, high }: StateFile): Sought {
  const [start, end] = [low - 1, high].map((hash) => countUpTo(keys, keys.length, hash));
  return { keys: keys.subarray(start, end), values: values.subarray(start, end) };
}

function among(present: Uint32Array, sought: Sought): Sought {
  const [keys, values] = [new Uint32Array(sought.keys.length), new Int32Array(sought.keys.length)];
  let count = 0;
  for (let i = 0, at = 0; i < keys.length; i++) {
    keys[count] = sought.keys[i];
    values[count] = sought.values[i];
    while (at < present.length && present[at] < keys[count]) at++;
    if (at < present.length && present[at] === keys[count]) count++;
  }
  return { keys: keys.subarray(0, count), values: values.subarray(0, count) };
}
