/** A stateful operator works on a chunk at a time: enough rows to be worth a visit to the state, and few enough to hold. */
import { type Batch, batchBytes, concatBatches, takeRows } from '../../columns/batch.ts';
import { rowRange } from '../../columns/take.ts';
import { closingTimes } from './event-time.ts';
import type { Step } from './flow.ts';

const CHUNK_ROWS = 32_768;
const CHUNK_BYTES = 4 << 20;

export async function* chunksOf(input: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  let held: Batch[] = [];
  let [rows, bytes] = [0, 0];
  for await (const batch of input) {
    for (let start = 0; start < batch.length; start += CHUNK_ROWS) {
      const end = Math.min(start + CHUNK_ROWS, batch.length);
      const part = end - start === batch.length ? batch : takeRows(batch, rowRange(start, end));
      held.push(part);
      rows += part.length;
      bytes += batchBytes(part);
      if (rows < CHUNK_ROWS && bytes < CHUNK_BYTES) continue;
      yield concatBatches(held);
      [held, rows, bytes] = [[], 0, 0];
    }
  }
  if (rows > 0) yield concatBatches(held);
}

/** Drops and counts the rows that are late by their `column`. With a `column` of -1 none is. */
export function withoutLate(chunk: Batch, column: number, step: Step): Batch {
  if (column < 0) return chunk;
  const { previousWatermark } = step;
  const times = closingTimes(chunk.columns[column]);
  if (allAfter(times, previousWatermark)) return chunk;
  const rows = rowsThat(chunk.length, (row) => times[row] > previousWatermark);
  step.countLate(chunk.length - rows.length);
  return onlyRows(chunk, rows);
}

/** Spares the usual chunk, in which nothing is late, a call for each row. */
export function allAfter(times: Float64Array, watermark: number): boolean {
  for (let row = 0; row < times.length; row++) if (times[row] <= watermark) return false;
  return true;
}

/** The positions below `length` that pass the test. */
export function rowsThat(length: number, test: (row: number) => boolean): Int32Array {
  const rows = new Int32Array(length);
  let count = 0;
  for (let row = 0; row < length; row++) if (test(row)) rows[count++] = row;
  return rows.subarray(0, count);
}

/** `rows` ascend, so if there are as many as the batch has, nothing need be copied. */
export function onlyRows(batch: Batch, rows: Int32Array): Batch {
  return rows.length === batch.length ? batch : takeRows(batch, rows);
}
