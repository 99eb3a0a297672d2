/** ORDER BY, in memory and stable. Under a LIMIT it holds little more than the rows that can still be in the result. */
import { type Batch, batchBytes, concatBatches, takeRows } from '../../columns/batch.ts';
import { rowRange } from '../../columns/take.ts';
import { type Comparator, inTurn, nullableComparator } from '../kernels/order.ts';
import { checkMemory } from '../memory.ts';
import type { PlanOf, SortKey } from '../plan.ts';

const OUTPUT_ROWS = 16_384;

export async function* sortRows({ keys, top }: PlanOf<'sort'>, input: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  let held: Batch[] = [];
  let [rows, bytes] = [0, 0];
  /** The best `top` rows at the last trimming. A row must beat their last to matter. */
  let leaders: Batch | undefined;
  for await (const batch of input) {
    const contenders = leaders ? takeRows(batch, rowsBefore(keys, batch, leaders)) : batch;
    if (contenders.length === 0) continue;
    held.push(contenders);
    [rows, bytes] = [rows + contenders.length, bytes + batchBytes(contenders)];
    if (rows >= 2 * top) {
      const all = concatBatches(held);
      leaders = takeRows(all, sortedRows(keys, all).subarray(0, top));
      [held, rows, bytes] = [[leaders], top, batchBytes(leaders)];
    }
    checkMemory(bytes + 8 * rows, 'ORDER BY', 'Add a LIMIT, select fewer columns, or read fewer rows with WHERE.');
  }
  if (held.length === 0) return;
  const all = concatBatches(held.splice(0));
  const order = sortedRows(keys, all).subarray(0, Math.min(top, all.length));
  for (let at = 0; at < order.length; at += OUTPUT_ROWS) yield takeRows(all, order.subarray(at, at + OUTPUT_ROWS));
}

function rowComparator(keys: readonly SortKey[], a: Batch, b: Batch): Comparator {
  return inTurn(
    keys.map((key) => nullableComparator(a.columns[key.column], b.columns[key.column], key.descending, key.nullsFirst)),
  );
}

function sortedRows(keys: readonly SortKey[], batch: Batch): Int32Array {
  return rowRange(0, batch.length).sort(rowComparator(keys, batch, batch));
}

function rowsBefore(keys: readonly SortKey[], batch: Batch, leaders: Batch): Int32Array {
  const order = rowComparator(keys, batch, leaders);
  const rows = new Int32Array(batch.length);
  let count = 0;
  for (let row = 0; row < batch.length; row++) if (order(row, leaders.length - 1) < 0) rows[count++] = row;
  return rows.subarray(0, count);
}
