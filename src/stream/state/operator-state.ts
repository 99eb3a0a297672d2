/** One operator's state during one batch: the committed files, and what the batch has changed. */
import { rowRange, take } from '../../columns/take.ts';
import type { BytesVector } from '../../columns/vector.ts';
import { rowsThat } from '../../engine/streaming/chunks.ts';
import type { KeyedState, StateEntries } from '../../engine/streaming/context.ts';
import { Changes } from './changes.ts';
import type { StateFile, StateFiles } from './files.ts';
import { FoundValues } from './found-values.ts';
import { hashesOf } from './hash.ts';
import { type Levels, narrowed, type Range, Tree } from './levels.ts';
import { Lookup } from './lookup.ts';
import { mergeRuns, type Pieces } from './merge.ts';
import { countUpTo, partsOf, type Run, RunBuilder, sliceOf } from './run.ts';

/** More than this is written before the batch ends. */
const UNWRITTEN_BYTES = 16 << 20;
const PIECE_BYTES = 2 << 20;

export interface OperatorFiles {
  readonly values: Levels;
  readonly timers: Levels;
  /** Only from one task of several, until they are joined. */
  readonly ownTimers?: Levels;
}

export class OperatorState implements KeyedState {
  private readonly values: Tree;
  private readonly timers: Tree;
  /** Where new timers go. Tasks cannot divide `timers` by key, so each has its own beside it. */
  private readonly ownTimers: Tree;
  private readonly changes: Changes;
  private readonly newTimers: RunBuilder;

  /** `range` has the hashes of the keys that this task owns, if it is one of several. */
  constructor(
    private readonly files: StateFiles,
    committed?: OperatorFiles,
    private readonly range?: Range,
  ) {
    this.changes = new Changes(files.spares);
    this.newTimers = new RunBuilder(files.spares);
    const values = committed?.values ?? [];
    const share = range && (range.high - range.low + 1) / 2 ** 32;
    this.values = new Tree(files, true, range ? narrowed(values, range) : values, share);
    this.timers = new Tree(files, false, committed?.timers);
    this.ownTimers = range ? new Tree(files, false) : this.timers;
  }

  async get(keys: BytesVector): Promise<BytesVector> {
    const [hashes, found] = [hashesOf(keys), new FoundValues(keys, this.files.spares)];
    this.changes.search(keys, hashes, found);
    await new Lookup(this.files, found).search(this.values.levels, hashes);
    return found.finish();
  }

  async put(entries: StateEntries): Promise<void> {
    this.changes.put(entries, rowRange(0, entries.keys.length), 'last');
    if (this.changes.footprint >= UNWRITTEN_BYTES) await this.writeValues();
  }

  async putFirsts(entries: StateEntries, rows: Int32Array): Promise<Int32Array> {
    const firsts = this.changes.put(entries, rows, 'first');
    if (this.changes.footprint >= UNWRITTEN_BYTES) await this.writeValues();
    return firsts;
  }

  clear(): void {
    this.changes.clear();
    this.values.levels.length = 0;
  }

  async *entries(): AsyncGenerator<StateEntries> {
    const inputs = [[this.changes.sorted()], ...this.values.levels.map((level) => this.values.read(level))];
    const rule = { unique: true, dropsRemoved: true, pieceBytes: PIECE_BYTES };
    for await (const run of mergeRuns(inputs, rule, this.files.spares)) {
      yield { keys: partsOf(run, 'keys'), values: partsOf(run, 'values') };
    }
  }

  async remind(keys: BytesVector, times: Float64Array): Promise<void> {
    const orders = new Float64Array(keys.length);
    for (let row = 0; row < keys.length; row++) {
      // JSON has no infinities, and a timer for the end of time is none.
      orders[row] =
        times[row] > Number.MAX_SAFE_INTEGER ? Number.NaN : Math.max(Math.ceil(times[row]), Number.MIN_SAFE_INTEGER);
    }
    this.newTimers.add(orders, keys);
    if (this.newTimers.footprint >= UNWRITTEN_BYTES) await this.writeTimers();
  }

  async *due(time: number): AsyncGenerator<BytesVector> {
    const dueIn = (run: Run) => countUpTo(run.orders, run.count, time);
    const unwritten = this.takeNewTimers();
    this.newTimers.copyAll(sliceOf(unwritten, dueIn(unwritten)));
    const { timers } = this;
    async function* read(files: readonly StateFile[]) {
      for await (const run of timers.read(files)) yield sliceOf(run, 0, dueIn(run));
    }
    const inputs: Pieces[] = [[sliceOf(unwritten, 0, dueIn(unwritten))]];
    for (const level of [...new Set([timers, this.ownTimers])].flatMap(({ levels }) => levels))
      inputs.push(read(await this.takeFiles(level, time)));
    const rule = { unique: false, dropsRemoved: false, pieceBytes: PIECE_BYTES };
    for await (const run of mergeRuns(inputs, rule, this.files.spares)) {
      const keys = this.owned(partsOf(run, 'keys'));
      if (keys.length > 0) yield keys;
    }
  }

  async finish(): Promise<OperatorFiles> {
    await this.writeValues();
    await this.writeTimers();
    return { values: this.values.levels, timers: this.timers.levels, ownTimers: this.range && this.ownTimers.levels };
  }

  private owned(keys: BytesVector): BytesVector {
    const { range } = this;
    if (!range) return keys;
    const hashes = hashesOf(keys);
    const rows = rowsThat(keys.length, (row) => hashes[row] >= range.low && hashes[row] <= range.high);
    return take(keys, rows) as BytesVector;
  }

  /** Takes in the timers that a task has set. */
  async adopt(levels: Levels): Promise<void> {
    for await (const run of this.timers.read(levels.flat(), true)) {
      this.newTimers.copyAll(run);
      if (this.newTimers.footprint >= UNWRITTEN_BYTES) await this.writeTimers();
    }
  }

  /** Gives the files that have timers due, and leaves in the level only the timers that are not. */
  private async takeFiles(level: StateFile[], time: number): Promise<StateFile[]> {
    const taken = level.splice(0, level.filter(({ low }) => low <= time).length);
    const last = taken.at(-1);
    if (last && last.high > time) {
      const { orders, count } = await this.files.whole(last);
      const due = countUpTo(orders, count, time);
      level.unshift({ ...last, low: orders[due], taken: (last.taken ?? 0) + due });
    }
    return taken;
  }

  private takeNewTimers(): Run {
    const run = this.newTimers.sorted();
    this.newTimers.clear();
    return run;
  }

  private writeValues(): Promise<void> {
    const run = this.changes.sorted();
    this.changes.clear();
    return this.values.add(run);
  }

  private writeTimers(): Promise<void> {
    return this.ownTimers.add(this.takeNewTimers());
  }
}
