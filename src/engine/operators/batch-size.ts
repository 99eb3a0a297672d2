/** How many rows an operator that repeats rows may put in one batch. */
import { type Batch, takeRows } from '../../columns/batch.ts';
import { rowRange } from '../../columns/take.ts';
import type { Vector } from '../../columns/vector.ts';

const MOST_ROWS = 8192;
const MOST_BYTES = 4 << 20;
const WIDEST_FIXED = 16;

/** So many copies of even the widest row take a few megabytes. */
export function rowsPerBatch({ columns }: Batch): number {
  return Math.max(1, Math.min(MOST_ROWS, Math.floor(MOST_BYTES / widestOf(columns))));
}

/** The same rows, in batches that are not empty and have at most `most`. */
export async function* cutInto(input: AsyncIterable<Batch> | Iterable<Batch>, most = MOST_ROWS): AsyncGenerator<Batch> {
  for await (const batch of input) {
    for (let first = 0; first < batch.length; first += most) {
      yield batch.length <= most ? batch : takeRows(batch, rowRange(first, Math.min(first + most, batch.length)));
    }
  }
}

function widestOf(vectors: readonly Vector[]): number {
  return vectors.reduce((sum, vector) => sum + widest(vector), 0);
}

function widest(vector: Vector): number {
  if (vector.layout === 'struct') return widestOf(vector.fields);
  if (vector.layout !== 'bytes' && vector.layout !== 'list') return WIDEST_FIXED;
  let longest = 0;
  for (let row = 0; row < vector.length; row++)
    longest = Math.max(longest, vector.offsets[row + 1] - vector.offsets[row]);
  return 4 + longest * (vector.layout === 'list' ? widest(vector.items) : 1);
}
