/**
 * State files in levels, newest first. A level's files cover ranges of the order that do not overlap: for keys, buckets
 * of their hashes. The last level is the base, and those before it are ever smaller deltas. A full level moves one file
 * into the next, so no batch rewrites more than a few buckets, however large the state.
 */
import type { StateFile, StateFiles } from './files.ts';
import { mergeRuns, type Pieces } from './merge.ts';
import type { Run } from './run.ts';

export type Levels = readonly (readonly StateFile[])[];

const FIRST_LEVEL_BYTES = 512 << 10;
const GROWTH = 8;
const FILE_BYTES = 2 << 20;

const capacityOf = (level: number) => FIRST_LEVEL_BYTES * GROWTH ** level;
const bytesIn = (files: readonly StateFile[]) => files.reduce((sum, { bytes }) => sum + bytes, 0);

export class Tree {
  readonly levels: StateFile[][];

  /** `hashed`: its order is the keys' hashes, and it has each key once. Otherwise it holds timers. */
  constructor(
    private readonly files: StateFiles,
    private readonly hashed: boolean,
    levels: Levels = [],
  ) {
    this.levels = levels.map((level) => [...level]);
  }

  /** Of a level, or of some of its files. Each is fetched while the one before is used. */
  async *read(level: readonly StateFile[], once = false): AsyncGenerator<Run> {
    const fetch = (file?: StateFile) => file && this.files.whole(file, once);
    for (let i = 0, next = fetch(level[0]); next; ) {
      const run = await next;
      next = fetch(level[++i]);
      next?.catch(() => {});
      yield run;
      await this.files.keepAlive();
    }
  }

  /** Adds entries that are newer than all the others. */
  async add(run: Run): Promise<void> {
    if (run.count === 0) return;
    let target = 0;
    while (capacityOf(target) < run.starts[run.count]) target++;
    const newer = this.levels.slice(0, target).map((level) => level.splice(0));
    const low = Math.min(run.orders[0], ...newer.flat().map((file) => file.low));
    const high = Math.max(run.orders[run.count - 1], ...newer.flat().map((file) => file.high));
    await this.mergeInto(target, [[run], ...newer.map((level) => this.read(level, true))], { low, high });
    for (let level = target; level < this.levels.length; level++) {
      while (bytesIn(this.levels[level]) > capacityOf(level)) await this.moveDown(level);
    }
  }

  /** The file that costs least to move, for its size. */
  private async moveDown(level: number): Promise<void> {
    const files = this.levels[level];
    const costs = files.map((file) => bytesIn(this.overlapping(level + 1, file)) / file.bytes);
    const cheapest = costs.indexOf(Math.min(...costs));
    const [file] = files.splice(cheapest, 1);
    if (costs[cheapest] === 0) this.place(level + 1, [], [file]);
    else await this.mergeInto(level + 1, [this.read([file], true)], file);
  }

  private async mergeInto(level: number, newer: readonly Pieces[], range: Pick<StateFile, 'low' | 'high'>) {
    // The first level is always rewritten, or timers, which seldom overlap, would leave a file for every batch.
    const replaced = level === 0 ? (this.levels[0] ?? []) : this.overlapping(level, range);
    const dropsRemoved = this.levels.slice(level + 1).every((files) => files.length === 0);
    const rule = { unique: this.hashed, dropsRemoved, pieceBytes: FILE_BYTES };
    const written: StateFile[] = [];
    let upload: Promise<unknown> = Promise.resolve();
    try {
      for await (const piece of mergeRuns([...newer, this.read(replaced, true)], rule)) {
        await upload;
        const { file, stored } = this.files.write(piece, this.hashed);
        written.push(file);
        upload = stored;
        // Its failure is met when it is awaited, and must not count as unhandled before then.
        upload.catch(() => {});
      }
    } finally {
      await upload;
    }
    this.place(level, replaced, written);
  }

  /** Timers for one moment may fill many files, which need no merging with each other. */
  private overlapping(level: number, { low, high }: Pick<StateFile, 'low' | 'high'>): StateFile[] {
    const files = this.levels[level] ?? [];
    return files.filter((file) => (this.hashed ? file.high >= low && file.low <= high : file.high > low && file.low < high));
  }

  private place(level: number, replaced: readonly StateFile[], added: readonly StateFile[]): void {
    while (this.levels.length <= level) this.levels.push([]);
    const kept = this.levels[level].filter((file) => !replaced.includes(file));
    this.levels[level] = [...kept, ...added].sort((a, b) => a.low - b.low || a.high - b.high);
  }
}
