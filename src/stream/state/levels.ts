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

const bytesIn = (files: readonly StateFile[]) => files.reduce((sum, { bytes, share = 1 }) => sum + bytes * share, 0);

export type Range = Pick<StateFile, 'low' | 'high'>;

/** The part of the levels that one task owns. */
export function narrowed(levels: Levels, range: Range): Levels {
  const narrow = (file: StateFile): StateFile[] => {
    const [low, high] = [Math.max(file.low, range.low), Math.min(file.high, range.high)];
    const share = ((file.share ?? 1) * (high - low + 1)) / (file.high - file.low + 1);
    return low > high ? [] : [{ ...file, low, high, share }];
  };
  return levels.map((level) => level.flatMap(narrow));
}

/** Of the tasks' parts, in the order of their ranges. */
export function joined(parts: readonly Levels[]): Levels {
  return Array.from({ length: Math.max(...parts.map(({ length }) => length)) }, (_, level) => {
    const files: StateFile[] = [];
    for (const file of parts.flatMap((part) => part[level] ?? [])) {
      const last = files.at(-1);
      if (last?.name !== file.name || last.high + 1 !== file.low) files.push(file);
      else files[files.length - 1] = { ...last, high: file.high, share: (last.share ?? 1) + (file.share ?? 1) };
    }
    return files;
  });
}

export class Tree {
  readonly levels: StateFile[][];

  /** `hashed`: its order is the keys' hashes, and it has each key once. Otherwise it holds timers. */
  constructor(
    private readonly files: StateFiles,
    private readonly hashed: boolean,
    levels: Levels = [],
    private readonly shareOfHashes = 1,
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
    while (this.capacityOf(target) < run.starts[run.count] - run.starts[0]) target++;
    const newer = this.levels.slice(0, target).map((level) => level.splice(0));
    const low = Math.min(run.orders[0], ...newer.flat().map((file) => file.low));
    const high = Math.max(run.orders[run.count - 1], ...newer.flat().map((file) => file.high));
    await this.mergeInto(target, [[run], ...newer.map((level) => this.read(level, true))], { low, high });
    for (let level = target; level < this.levels.length; level++) {
      while (bytesIn(this.levels[level]) > this.capacityOf(level)) await this.moveDown(level);
    }
  }

  private capacityOf(level: number): number {
    return FIRST_LEVEL_BYTES * GROWTH ** level * this.shareOfHashes;
  }

  /** The file that costs least to move, for its size. */
  private async moveDown(level: number): Promise<void> {
    const files = this.levels[level];
    const costs = files.map((file) => bytesIn(this.overlapping(level + 1, file)) / bytesIn([file]));
    const cheapest = costs.indexOf(Math.min(...costs));
    const [file] = files.splice(cheapest, 1);
    if (costs[cheapest] === 0) this.place(level + 1, [], [file]);
    else await this.mergeInto(level + 1, [this.read([file], true)], file);
  }

  private async mergeInto(level: number, newer: readonly Pieces[], range: Range) {
    // The first level is always rewritten, or timers, which seldom overlap, would leave a file for every batch.
    const replaced = level === 0 ? (this.levels[0] ?? []) : this.overlapping(level, range);
    const dropsRemoved = this.levels.slice(level + 1).every((files) => files.length === 0);
    const rule = { unique: this.hashed, dropsRemoved, pieceBytes: FILE_BYTES };
    const written: StateFile[] = [];
    for await (const piece of mergeRuns([...newer, this.read(replaced, true)], rule, this.files.spares)) {
      written.push(await this.files.write(piece, this.hashed));
    }
    this.place(level, replaced, written);
  }

  /** Timers for one moment may fill many files, which need no merging with each other. */
  private overlapping(level: number, { low, high }: Range): StateFile[] {
    const files = this.levels[level] ?? [];
    return files.filter((file) =>
      this.hashed ? file.high >= low && file.low <= high : file.high > low && file.low < high,
    );
  }

  private place(level: number, replaced: readonly StateFile[], added: readonly StateFile[]): void {
    while (this.levels.length <= level) this.levels.push([]);
    const kept = this.levels[level].filter((file) => !replaced.includes(file));
    this.levels[level] = [...kept, ...added].sort((a, b) => a.low - b.low || a.high - b.high);
  }
}
