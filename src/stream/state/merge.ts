/** Merges runs that come a piece at a time, in bounded memory. */

import { viewOf } from '../../columns/byte-copy.ts';
import { keepSpecimen } from '../../columns/specimens.ts';
import { Entry } from './entry.ts';
import { emptyRun, type Run, RunBuilder } from './run.ts';

/** In order. Where keys are unique, entries with one hash are in one piece. */
export type Pieces = AsyncIterable<Run> | Iterable<Run>;

export interface MergeRule {
  /** Of entries with the same key, only that of the first input is kept. */
  readonly unique: boolean;
  /** Nothing older is left for the mark of a removed key to hide. */
  readonly dropsRemoved: boolean;
  readonly pieceBytes: number;
}

class Cursor {
  run = emptyRun(0, 0);
  view = viewOf(this.run.data);
  index = 0;
  private readonly pieces: AsyncIterator<Run> | Iterator<Run>;

  constructor(pieces: Pieces) {
    this.pieces = Symbol.asyncIterator in pieces ? pieces[Symbol.asyncIterator]() : pieces[Symbol.iterator]();
  }

  /** False at the end. */
  async refill(): Promise<boolean> {
    while (this.index === this.run.count) {
      const next = await this.pieces.next();
      if (next.done) return false;
      [this.run, this.view, this.index] = [next.value, viewOf(next.value.data), 0];
    }
    return true;
  }
}
keepSpecimen(new Cursor([]));

/** Newest input first. Each piece that it gives is overwritten by the next. */
export async function* mergeRuns(inputs: readonly Pieces[], rule: MergeRule): AsyncGenerator<Run> {
  const merged = new Merged(rule);
  let cursors = inputs.map((pieces) => new Cursor(pieces));
  for (;;) {
    const going = await Promise.all(cursors.map((cursor) => cursor.refill()));
    cursors = cursors.filter((_, i) => going[i]);
    if (cursors.length === 0) break;
    if (merged.takeFrom(cursors) === 'drained') continue;
    yield merged.piece.asRun();
    merged.piece.clear();
  }
  if (merged.piece.count > 0) yield merged.piece.asRun();
}

class Merged {
  readonly piece = new RunBuilder();
  private readonly entry = new Entry();
  private readonly other = new Entry();
  /** The order being taken, and the entries met so far that have it. */
  private order = Number.NaN;
  private readonly runs: Run[] = [];
  private readonly indexes: number[] = [];
  private alike = 0;

  constructor(private readonly rule: MergeRule) {}

  /** Goes on until a cursor needs its next piece, or ours is full. */
  takeFrom(cursors: readonly Cursor[]): 'drained' | 'full' {
    const { unique, pieceBytes } = this.rule;
    for (;;) {
      let least = cursors[0];
      for (let i = 1; i < cursors.length; i++) {
        if (cursors[i].run.orders[cursors[i].index] < least.run.orders[least.index]) least = cursors[i];
      }
      const { run, index } = least;
      if (!unique || run.orders[index] !== this.order) {
        if (this.piece.size >= pieceBytes) return 'full';
        this.order = run.orders[index];
        this.alike = 0;
      }
      if (!unique || this.isKept(run, index)) this.piece.copy(run, least.view, index);
      if (++least.index === run.count) return 'drained';
    }
  }

  private isKept(run: Run, index: number): boolean {
    const { runs, indexes, alike } = this;
    if (alike > 0) {
      const { key, value } = this.entry.at(run.data, run.starts[index]);
      for (let i = 0; i < alike; i++) {
        const { data, starts } = runs[i];
        if (this.other.at(data, starts[indexes[i]]).hasKey(data, run.data, key, value)) return false;
      }
    }
    runs[alike] = run;
    indexes[this.alike++] = index;
    return !this.rule.dropsRemoved || !this.entry.at(run.data, run.starts[index]).removed;
  }
}
keepSpecimen(new Merged({ unique: true, dropsRemoved: true, pieceBytes: 0 }));
