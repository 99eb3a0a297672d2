/** Cuts changes into runs that fit in memory beside the rows that they replace. */
import { type Batch, concatBatches, takeRows } from '../../columns/batch.ts';
import { rowRange } from '../../columns/take.ts';
import { byteSize } from '../../columns/vector.ts';

export const SLICE_BYTES = 6 << 20;
/** What a row takes in a merge beyond its values: its key in a hash table, and a few numbers. */
const BYTES_PER_ROW = 32;

export function bytesOf({ columns, length }: Batch): number {
  return columns.reduce((sum, column) => sum + byteSize(column), length * BYTES_PER_ROW);
}

export async function* slicesOf(
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  mostBytes: number,
): AsyncGenerator<{ readonly slice: Batch; readonly last: boolean }> {
  const parts: Batch[] = [];
  let bytes = 0;
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    for (const part of partsOf(batch, Math.ceil(bytesOf(batch) / mostBytes))) {
      if (bytes > 0 && bytes + bytesOf(part) > mostBytes) {
        yield { slice: concatBatches(parts.splice(0)), last: false };
        bytes = 0;
      }
      parts.push(part);
      bytes += bytesOf(part);
    }
  }
  if (bytes > 0) yield { slice: concatBatches(parts.splice(0)), last: true };
}

export function* partsOf(slice: Batch, count: number): Generator<Batch> {
  if (count === 1) return yield slice;
  const step = Math.ceil(slice.length / count);
  for (let start = 0; start < slice.length; start += step) {
    yield takeRows(slice, rowRange(start, Math.min(start + step, slice.length)));
  }
}
