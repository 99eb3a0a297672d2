/**
 * Any aggregate over each row's frame. A frame is a group to its accumulator, and equal frames are one. Long frames are
 * put together from the partial states of blocks of 2, 4, 8... rows, so that each takes a logarithmic number of steps.
 */

import { batchBytes } from '../../columns/batch.ts';
import { concat } from '../../columns/concat.ts';
import { rowRange, take } from '../../columns/take.ts';
import { sameType } from '../../columns/types.ts';
import { byteSize, type Vector } from '../../columns/vector.ts';
import type { Accumulator } from '../aggregates/accumulator.ts';
import type { Aggregate } from '../expression.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { integers } from '../kernels/rows.ts';
import { checkMemory } from '../memory.ts';
import { accumulatorOf } from '../operators/aggregate.ts';
import { rowsPerBatch } from '../operators/batch-size.ts';
import type { SortedRows, Spans } from './window.ts';

const FRAMES_AT_ONCE = 8192;
/** For an accumulator that keeps what it is given. */
const ROWS_AT_ONCE = 1 << 18;
/** Up to this many steps a row, it is as quick to go through each frame. */
const FEW_STEPS = 12;

type Check = (bytes: number) => void;

export async function aggregateFrames(
  aggregate: Aggregate,
  rows: SortedRows,
  given: readonly Vector[],
): Promise<Vector> {
  const { args, all } = aggregate.distinct ? withoutRepeats(given, rows) : { args: given, all: rows.frames() };
  const { frames, frameOfRow } = distinctFrames(all);
  const sizeOf = (frame: number) => Math.max(0, frames.ends[frame] - frames.starts[frame]);
  let bytes = 0;
  const check: Check = (more) =>
    checkMemory(
      bytes + more,
      `${aggregate.name.name.toUpperCase()} with OVER`,
      'Use smaller frames, or read fewer rows.',
    );
  const steps = frames.starts.reduce((sum, _, frame) => sum + sizeOf(frame), 0);
  const blocks =
    steps > FEW_STEPS * rows.length && hasSmallState(aggregate)
      ? new Blocks(aggregate, args, rows.length, check)
      : undefined;
  const most = rowsPerBatch({ length: rows.length, columns: args });
  const results: Vector[] = [];
  for (let first = 0, end = 0; first < frames.starts.length; first = end) {
    const last = Math.min(first + FRAMES_AT_ONCE, frames.starts.length);
    for (let room = ROWS_AT_ONCE; end < last && room > 0; end++) room -= blocks ? 0 : sizeOf(end);
    const some = { starts: frames.starts.subarray(first, end), ends: frames.ends.subarray(first, end) };
    const held = aggregate.accumulator();
    const intake = intakeOf(aggregate, held);
    for (const _ of blocks?.addFrames(held, some) ?? addRows(intake, args, some, most)) {
      check(intake.bytes());
      await rows.tick();
    }
    results.push(held.finish(end - first));
    bytes += 2 * byteSize(results[results.length - 1]);
  }
  const values = concat(aggregate.type, results);
  check(repeatedBytes(values, frameOfRow));
  return take(values, frameOfRow);
}

const intakeOf = (aggregate: Aggregate, held: Accumulator) => accumulatorOf({ ...aggregate, accumulator: () => held });

/** A state that is a list of the values would be copied into every level of blocks, and save nothing. */
function hasSmallState({ accumulator, distinct, args }: Aggregate): boolean {
  const state = distinct ? undefined : accumulator().partial?.export(0);
  return state?.every(({ type }) => type.kind !== 'array' || args.some((arg) => sameType(arg.type, type))) ?? false;
}

/** Where frames only grow, a value that comes again in its partition adds nothing to a set. */
function withoutRepeats(
  args: readonly Vector[],
  { frames, partitions }: SortedRows,
): { args: readonly Vector[]; all: Spans } {
  const all = frames();
  const { starts, ends } = all;
  if (starts.some((start, row) => start !== partitions.starts[row])) return { args, all };
  const { length } = starts;
  const { newRows } = new KeyTable().add([integers(starts), ...args], length);
  const ranks = new Int32Array(length + 1);
  for (const row of newRows) ranks[row + 1] = 1;
  for (let row = 0; row < length; row++) ranks[row + 1] += ranks[row];
  return {
    args: args.map((arg) => take(arg, newRows)),
    all: { starts: starts.map((row) => ranks[row]), ends: ends.map((row) => ranks[row]) },
  };
}

/** Equal frames are those of neighbours. */
function distinctFrames(all: Spans): { frames: Spans; frameOfRow: Int32Array } {
  const [starts, ends] = [all.starts.slice(), all.ends.slice()];
  let last = 0;
  const frameOfRow = all.starts.map((start, row) => {
    if (start !== starts[last] || all.ends[row] !== ends[last]) last++;
    starts[last] = start;
    ends[last] = all.ends[row];
    return last;
  });
  return { frames: { starts: starts.subarray(0, last + 1), ends: ends.subarray(0, last + 1) }, frameOfRow };
}

/** Adds each frame's rows, and pauses after every `most`. */
function* addRows(intake: Accumulator, args: readonly Vector[], { starts, ends }: Spans, most: number) {
  const [rows, groups] = [new Int32Array(most), new Int32Array(most)];
  const add = (count: number) =>
    intake.add(taken(args, rows.subarray(0, count)), groups.subarray(0, count), starts.length);
  let count = 0;
  for (let frame = 0; frame < starts.length; frame++) {
    for (let row = starts[frame]; row < ends[frame]; row++) {
      rows[count] = row;
      groups[count++] = frame;
      if (count < most) continue;
      yield add(count);
      count = 0;
    }
  }
  yield add(count);
}

/** A segment tree. Level 0 has the arguments, and each further one the states of the pairs in the level below. */
class Blocks {
  private readonly levels: (readonly Vector[])[];

  constructor(
    private readonly aggregate: Aggregate,
    args: readonly Vector[],
    length: number,
    check: Check,
  ) {
    this.levels = [args];
    for (let count = length, bytes = 0; count > 1; count = (count + 1) >> 1) {
      const [held, pairs] = [aggregate.accumulator(), (count + 1) >> 1];
      const top = this.levels.length - 1;
      this.add(
        held,
        top,
        this.levels[top],
        rowRange(0, count).map((block) => block >> 1),
        pairs,
      );
      const states = held.partial?.export(pairs) ?? [];
      this.levels.push(states);
      bytes += batchBytes({ length: pairs, columns: states });
      check(bytes + held.bytes());
    }
  }

  /** In the rows' order: a frame's blocks grow from its start, and then shrink towards its end. */
  *addFrames(held: Accumulator, { starts, ends }: Spans) {
    const [blocks, frames] = [new Int32Array(starts.length), new Int32Array(starts.length)];
    const levels = [...this.levels.keys()];
    for (const [pass, level] of [...levels, ...levels.toReversed()].entries()) {
      const fromStart = pass < levels.length;
      let count = 0;
      for (let frame = 0; frame < starts.length; frame++) {
        const low = (starts[frame] + (1 << level) - 1) >> level;
        const high = ends[frame] >> level;
        blocks[count] = fromStart ? low : high - 1;
        frames[count] = frame;
        count += +(low < high) & (fromStart ? low : high);
      }
      yield this.add(
        held,
        level,
        taken(this.levels[level], blocks.subarray(0, count)),
        frames.subarray(0, count),
        starts.length,
      );
    }
  }

  private add(
    held: Accumulator,
    level: number,
    columns: readonly Vector[],
    groups: Int32Array,
    groupCount: number,
  ): void {
    if (level === 0) intakeOf(this.aggregate, held).add(columns, groups, groupCount);
    else held.partial?.merge(columns, groups, groupCount);
  }
}

const taken = (columns: readonly Vector[], rows: Int32Array) => columns.map((column) => take(column, rows));

/** About the size of `take(vector, rows)`. */
function repeatedBytes(vector: Vector, rows: Int32Array): number {
  if (vector.layout === 'struct') return vector.fields.reduce((sum, field) => sum + repeatedBytes(field, rows), 0);
  if (vector.layout !== 'list' && vector.layout !== 'bytes') return (byteSize(vector) / vector.length) * rows.length;
  const each = vector.layout === 'list' ? byteSize(vector.items) / Math.max(1, vector.items.length) : 1;
  return rows.reduce((sum, row) => sum + each * (vector.offsets[row + 1] - vector.offsets[row]), 0);
}
