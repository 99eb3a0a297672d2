/** Any aggregate over each row's frame. A frame is a group to its accumulator, and equal frames are one. */
import { concat } from '../../columns/concat.ts';
import { take } from '../../columns/take.ts';
import { byteSize, type Vector } from '../../columns/vector.ts';
import type { Accumulator } from '../aggregates/accumulator.ts';
import type { Aggregate } from '../expression.ts';
import { checkMemory } from '../memory.ts';
import { accumulatorOf } from '../operators/aggregate.ts';
import { rowsPerBatch } from '../operators/batch-size.ts';
import type { SortedRows, Spans } from './window.ts';

const FRAMES_AT_ONCE = 4096;

export async function aggregateFrames(aggregate: Aggregate, rows: SortedRows, args: readonly Vector[]): Promise<Vector> {
  const { frames, frameOfRow } = distinctFrames(rows.frames());
  const check = (bytes: number) =>
    checkMemory(bytes, `${aggregate.name.name.toUpperCase()} with OVER`, 'Use smaller frames, or read fewer rows.');
  const most = rowsPerBatch({ length: rows.length, columns: args });
  const results: Vector[] = [];
  let bytes = 0;
  for (let first = 0; first < frames.starts.length; first += FRAMES_AT_ONCE) {
    const [starts, ends] = [frames.starts, frames.ends].map((all) => all.subarray(first, first + FRAMES_AT_ONCE));
    const accumulator = accumulatorOf(aggregate);
    for (const _ of addRows(accumulator, args, { starts, ends }, most)) {
      check(bytes + accumulator.bytes());
      await rows.tick();
    }
    results.push(accumulator.finish(starts.length));
    bytes += 2 * byteSize(results[results.length - 1]);
  }
  const values = concat(aggregate.type, results);
  check(repeatedBytes(values, frameOfRow));
  return take(values, frameOfRow);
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
function* addRows(accumulator: Accumulator, args: readonly Vector[], { starts, ends }: Spans, most: number) {
  const [rows, groups] = [new Int32Array(most), new Int32Array(most)];
  const add = (count: number) => {
    const values = args.map((arg) => take(arg, rows.subarray(0, count)));
    accumulator.add(values, groups.subarray(0, count), starts.length);
  };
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

/** About the size of `take(vector, rows)`. */
function repeatedBytes(vector: Vector, rows: Int32Array): number {
  if (vector.layout === 'struct') return vector.fields.reduce((sum, field) => sum + repeatedBytes(field, rows), 0);
  if (vector.layout !== 'list' && vector.layout !== 'bytes') return (byteSize(vector) / vector.length) * rows.length;
  const each = vector.layout === 'list' ? byteSize(vector.items) / Math.max(1, vector.items.length) : 1;
  return rows.reduce((sum, row) => sum + each * (vector.offsets[row + 1] - vector.offsets[row]), 0);
}
