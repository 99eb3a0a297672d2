/** Finds keys in state files, reading of each only what its keys need: blocks for a few, and all of it for many. */
import pMap from 'p-map';
import type { BytesVector } from '../../columns/vector.ts';
import { BLOCK_BYTES, type StateFile, type StateFiles } from './files.ts';
import type { Levels } from './levels.ts';
import { countUpTo, Entry, type FoundValues, type Run, sortedBy } from './run.ts';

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
  private readonly entry = new Entry();

  constructor(
    private readonly files: StateFiles,
    private readonly keys: BytesVector,
    private readonly hashes: Float64Array,
    private readonly found: FoundValues,
  ) {}

  /** Settles those of `rows` whose keys the levels have. */
  async search(levels: Levels, rows: Int32Array): Promise<void> {
    if (levels.every((level) => level.length === 0)) return;
    let open = sortedBy(this.hashes, rows);
    const bytesPerKey = open.length > MANY_KEYS ? BYTES_PER_KEY_OF_MANY : BYTES_PER_KEY;
    for (const level of levels.filter(({ length }) => length > 0)) {
      const hashes = new Float64Array(open.length);
      for (let i = 0; i < open.length; i++) hashes[i] = this.hashes[open[i]];
      const rowsUpTo = (hash: number) => countUpTo(hashes, hashes.length, hash);
      const parts = level.map((file) => ({ file, rows: open.subarray(rowsUpTo(file.low - 1), rowsUpTo(file.high)) }));
      // What is cached goes first, before fetching the rest can push it out.
      const unread = parts.filter(
        ({ file, rows }) => rows.length > 0 && !this.searchRun(this.files.cached(file), rows),
      );
      await pMap(unread, ({ file, rows }) => this.searchFile(file, rows, bytesPerKey), { concurrency: FILES_AT_ONCE });
      await this.files.keepAlive();
      open = open.filter((row) => this.found.isOpen(row));
    }
  }

  private async searchFile(file: StateFile, sought: Int32Array, bytesPerKey: number): Promise<void> {
    const { files } = this;
    const affords = (bytes: number, rows: Int32Array) => bytes <= Math.max(rows.length * bytesPerKey, SMALL_BYTES);
    const filters = files.hasHashes(file) || (file.bytes > SMALL_BYTES && affords(4 * file.count, sought));
    const rows = filters ? this.among(await files.hashes(file), sought) : sought;
    if (rows.length === 0) return;
    if (affords(file.bytes, rows)) this.searchRun(await files.whole(file), rows);
    else await this.searchBlocks(file, rows);
  }

  private among(present: Uint32Array, rows: Int32Array): Int32Array {
    let at = 0;
    return rows.filter((row) => {
      while (at < present.length && present[at] < this.hashes[row]) at++;
      return at < present.length && present[at] === this.hashes[row];
    });
  }

  /** Returns whether there was a run. */
  private searchRun(run: Run | undefined, rows: Int32Array): boolean {
    if (!run) return false;
    const { count, orders, starts, data } = run;
    const sparse = rows.length * 32 < count;
    for (let i = 0, first = 0; i < rows.length; i++) {
      const hash = this.hashes[rows[i]];
      if (sparse) first = countUpTo(orders, count, hash - 1);
      while (first < count && orders[first] < hash) first++;
      for (let at = first; at < count && orders[at] === hash && !this.matches(rows[i], data, starts[at]); ) at++;
    }
    return true;
  }

  private async searchBlocks(file: StateFile, rows: Int32Array): Promise<void> {
    const { hashes, starts, checks } = await this.files.directory(file);
    const byBlock = new Map<number, number[]>();
    for (const row of rows) {
      const block = countUpTo(hashes, hashes.length, this.hashes[row]) - 1;
      const together = byBlock.get(block);
      if (together) together.push(row);
      else byBlock.set(block, [row]);
    }
    const searchBlock = async ([block, together]: [number, number[]]) => {
      const data = await this.files.read(file, { start: starts[block], end: starts[block + 1] }, checks[block]);
      for (const row of together)
        for (let at = 0; at < data.length && !this.matches(row, data, at); ) at = this.entry.end;
    };
    await pMap(byBlock, searchBlock, { concurrency: BLOCKS_AT_ONCE });
  }

  /** Settles the row, if the entry has its key. */
  private matches(row: number, data: Uint8Array, start: number): boolean {
    const { offsets, data: keys } = this.keys;
    if (!this.entry.at(data, start).hasKey(data, keys, offsets[row], offsets[row + 1])) return false;
    this.found.settle(row, data, this.entry);
    return true;
  }
}
