/** Merges runs that come a piece at a time, in bounded memory. */

import { viewOf } from '../../columns/byte-copy.ts';
import { keepSpecimen } from '../../columns/specimens.ts';
import { Entry } from './entry.ts';
import { Spares } from './growing-bytes.ts';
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
  /** That of the entry at `index`. */
  order = Number.NaN;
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
    this.order = this.run.orders[this.index];
    return true;
  }
}
keepSpecimen(new Cursor([]));

/** Newest input first. Each piece that it gives is overwritten by the next. */
export async function* mergeRuns(inputs: readonly Pieces[], rule: MergeRule, spares: Spares): AsyncGenerator<Run> {
  const merged = new Merged(rule, spares);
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
  merged.piece.clear();
}

class Merged {
  readonly piece: RunBuilder;
  private readonly entry = new Entry();
  /** The order being taken, and where the keys lie that have been met with it so far. */
  private order = Number.NaN;
  private readonly views: DataView[] = [];
  private readonly spans: number[] = [];
  private alike = 0;

  constructor(
    private readonly rule: MergeRule,
    spares: Spares,
  ) {
    this.piece = new RunBuilder(spares);
  }

  /** Goes on until a cursor needs its next piece, or ours is full. */
  takeFrom(cursors: readonly Cursor[]): 'drained' | 'full' {
    const { unique, pieceBytes } = this.rule;
    for (;;) {
      let least = cursors[0];
      for (let i = 1; i < cursors.length; i++) if (cursors[i].order < least.order) least = cursors[i];
      if (!unique || least.order !== this.order) {
        if (this.piece.size >= pieceBytes) return 'full';
        this.order = least.order;
        this.alike = 0;
      }
      if (!unique || this.isKept(least)) this.piece.copy(least.run, least.view, least.index);
      if (++least.index === least.run.count) return 'drained';
      least.order = least.run.orders[least.index];
    }
  }

  private isKept({ run, view, index }: Cursor): boolean {
    const { views, spans, alike } = this;
    const entry = this.entry.at(run.data, run.starts[index]);
    for (let i = 0; i < alike; i++) if (entry.hasKey(view, views[i], spans[2 * i], spans[2 * i + 1])) return false;
    if (views[alike] !== view) views[alike] = view;
    spans[2 * alike] = entry.key;
    spans[2 * alike + 1] = entry.value;
    this.alike++;
    return !(this.rule.dropsRemoved && entry.removed);
  }
}
keepSpecimen(new Merged({ unique: true, dropsRemoved: true, pieceBytes: 0 }, new Spares()));
