/** Finds keys in state files, reading of each only what its keys need: blocks for a few, and all of it for many. */
import pMap from 'p-map';
import { rowRange } from '../../columns/take.ts';
import { BLOCK_BYTES, type StateFile, type StateFiles } from './files.ts';
import type { FoundValues, Sought } from './found-values.ts';
import type { Levels } from './levels.ts';
import { countUpTo } from './run.ts';
import { sortedPairs } from './sort.ts';

/** The most that is read for each key that is sought. */
const BYTES_PER_KEY = 4 * BLOCK_BYTES;
/** Past this many keys a request for each takes too long and costs too much, and more bytes are the better buy. */
const MANY_KEYS = 2000;
const BYTES_PER_KEY_OF_MANY = 128 << 10;
/** No more than a request costs anyway. */
const SMALL_BYTES = 64 << 10;
const FILES_AT_ONCE = 4;
const BLOCKS_AT_ONCE = 8;

export class Lookup {
  constructor(
    private readonly files: StateFiles,
    private readonly found: FoundValues,
  ) {}

  /** Settles the open rows whose keys the levels have. It overwrites `hashes`. */
  async search(all: Levels, hashes: Uint32Array): Promise<void> {
    const levels = all.filter(({ length }) => length > 0);
    if (levels.length === 0) return;
    let open = sortedPairs(this.found.stillOpen({ keys: hashes, values: rowRange(0, hashes.length) }));
    const bytesPerKey = open.keys.length > MANY_KEYS ? BYTES_PER_KEY_OF_MANY : BYTES_PER_KEY;
    for (const [i, level] of levels.entries()) {
      if (i > 0) open = this.found.stillOpen(open);
      const parts = level.map((file) => ({ file, sought: within(open, file) }));
      // What is cached goes first, before fetching the rest can push it out.
      const unread = parts.filter(({ file, sought }) => sought.keys.length > 0 && !this.searchCached(file, sought));
      await pMap(unread, ({ file, sought }) => this.searchFile(file, sought, bytesPerKey), {
        concurrency: FILES_AT_ONCE,
      });
      await this.files.keepAlive();
    }
  }

  /** Returns whether the file was at hand. */
  private searchCached(file: StateFile, sought: Sought): boolean {
    const run = this.files.cached(file);
    if (run) this.found.searchRun(run, sought);
    return run !== undefined;
  }

  private async searchFile(file: StateFile, all: Sought, bytesPerKey: number): Promise<void> {
    const { files } = this;
    const affords = (bytes: number, { keys }: Sought) => bytes <= Math.max(keys.length * bytesPerKey, SMALL_BYTES);
    const filters = files.hasHashes(file) || (file.bytes > SMALL_BYTES && affords(4 * file.count, all));
    const sought = filters ? among(await files.hashes(file), all) : all;
    if (sought.keys.length === 0) return;
    if (affords(file.bytes, sought)) this.found.searchRun(await files.whole(file), sought);
    else await this.searchBlocks(file, sought);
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
      this.found.searchBlock(data, together);
    };
    await pMap(byBlock, searchBlock, { concurrency: BLOCKS_AT_ONCE });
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
