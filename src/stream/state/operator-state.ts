/** One operator's state during one batch: the committed files, and what the batch has changed. */
import { rowRange } from '../../columns/take.ts';
import type { BytesVector } from '../../columns/vector.ts';
import type { KeyedState, StateEntries } from '../../engine/streaming/context.ts';
import { Changes, sortedRun } from './changes.ts';
import type { StateFile, StateFiles } from './files.ts';
import { type Levels, Tree } from './levels.ts';
import { Lookup } from './lookup.ts';
import { mergeRuns } from './merge.ts';
import { countUpTo, FoundValues, hashOf, partsOf, type Run, RunBuilder, sliceOf } from './run.ts';

/** More than this is written before the batch ends. */
const UNWRITTEN_BYTES = 16 << 20;
const PIECE_BYTES = 2 << 20;

export interface OperatorFiles {
  readonly values: Levels;
  readonly timers: Levels;
}

export class OperatorState implements KeyedState {
  private readonly values: Tree;
  private readonly timers: Tree;
  private changes = new Changes();
  private newTimers = new RunBuilder();

  constructor(
    private readonly files: StateFiles,
    committed?: OperatorFiles,
  ) {
    this.values = new Tree(files, true, committed?.values);
    this.timers = new Tree(files, false, committed?.timers);
  }

  async get(keys: BytesVector): Promise<BytesVector> {
    const hashes = new Float64Array(keys.length);
    for (let row = 0; row < keys.length; row++) hashes[row] = hashOf(keys.data, keys.offsets[row], keys.offsets[row + 1]);
    const found = new FoundValues(keys.length);
    const open = this.changes.search(keys, hashes, found);
    await new Lookup(this.files, keys, hashes, found).search(this.values.levels, open);
    return found.finish();
  }

  async put({ keys, values }: StateEntries): Promise<void> {
    this.changes.put(keys, values);
    if (this.changes.footprint >= UNWRITTEN_BYTES) await this.writeValues();
  }

  async *entries(): AsyncGenerator<StateEntries> {
    const inputs = [[this.changes.sorted()], ...this.values.levels.map((level) => this.values.read(level))];
    for await (const run of mergeRuns(inputs, { unique: true, dropsRemoved: true, pieceBytes: PIECE_BYTES })) {
      yield { keys: partsOf(run, 'keys'), values: partsOf(run, 'values') };
    }
  }

  async remind(keys: BytesVector, times: Float64Array): Promise<void> {
    for (let row = 0; row < keys.length; row++) {
      // JSON has no infinities, and a timer for the end of time is none.
      if (times[row] > Number.MAX_SAFE_INTEGER) continue;
      this.newTimers.add(Math.max(Math.ceil(times[row]), Number.MIN_SAFE_INTEGER), keys, row);
    }
    if (this.newTimers.footprint >= UNWRITTEN_BYTES) await this.writeTimers();
  }

  async *due(time: number): AsyncGenerator<BytesVector> {
    const dueIn = (run: Run) => countUpTo(run.orders, run.count, time);
    const unwritten = this.takeNewTimers();
    for (let i = dueIn(unwritten); i < unwritten.count; i++) this.newTimers.copy(unwritten, i);
    const { timers } = this;
    async function* read(files: readonly StateFile[]) {
      for await (const run of timers.read(files)) yield sliceOf(run, 0, dueIn(run));
    }
    const inputs = [];
    for (const level of timers.levels) inputs.push(read(await this.takeFiles(level, time)));
    const rule = { unique: false, dropsRemoved: false, pieceBytes: PIECE_BYTES };
    for await (const run of mergeRuns([[sliceOf(unwritten, 0, dueIn(unwritten))], ...inputs], rule)) {
      yield partsOf(run, 'keys');
    }
  }

  async finish(): Promise<OperatorFiles> {
    await this.writeValues();
    await this.writeTimers();
    return { values: this.values.levels, timers: this.timers.levels };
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
    const run = sortedRun(this.newTimers, rowRange(0, this.newTimers.count));
    this.newTimers = new RunBuilder();
    return run;
  }

  private writeValues(): Promise<void> {
    const run = this.changes.sorted();
    this.changes = new Changes();
    return this.values.add(run);
  }

  private writeTimers(): Promise<void> {
    return this.timers.add(this.takeNewTimers());
  }
}
