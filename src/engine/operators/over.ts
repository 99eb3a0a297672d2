/** Window functions: sorts all rows by partition and order, and computes each function over them at once. */
import { type Batch, batchBytes, concatBatches, takeRows } from '../../columns/batch.ts';
import { rowRange, take } from '../../columns/take.ts';
import { byteSize, type Vector } from '../../columns/vector.ts';
import { compile } from '../compile.ts';
import type { Bound } from '../expression.ts';
import { inTurn, nullableComparator } from '../kernels/order.ts';
import { checkMemory } from '../memory.ts';
import { framesOf, runsOf } from '../over/frames.ts';
import { isWindowCall, type Over } from '../over/window.ts';
import type { PlanOf } from '../plan.ts';

const OUTPUT_ROWS = 16_384;
/** A row's place in the order, and the ends of its partition, its peers and its frame. */
const BYTES_PER_ROW = 28;

export async function* overRows(plan: PlanOf<'over'>, input: AsyncIterable<Batch>, now: number, tick: () => unknown) {
  const calls = plan.calls.filter(isWindowCall);
  const held: Batch[] = [];
  let bytes = 0;
  const hold = (more: number) => {
    bytes += more;
    checkMemory(bytes, plan.operator ?? 'A window function', 'Select fewer columns, or read fewer rows with WHERE.');
  };
  for await (const batch of input) {
    held.push(batch);
    // The rows are there twice while they are made into one batch.
    hold(2 * batchBytes(batch) + BYTES_PER_ROW * batch.length);
  }
  if (held.length === 0) return;
  const all = concatBatches(held.splice(0));
  const { length } = all;
  const [{ over, args }] = calls;
  const unsorted = args.slice(0, over.partitionKeys + over.order.length).map((key) => compile(key, now)(all));
  const order = rowRange(0, length).sort(orderOf(over, unsorted));
  const keys = unsorted.map((key) => take(key, order));
  const spans = {
    partitions: runsOf(length, orderOf(over, keys.slice(0, over.partitionKeys))),
    peers: runsOf(length, orderOf(over, keys)),
  };
  const sorted = (arg: Bound, i: number) => keys[i] ?? take(compile(arg, now)(all), order);
  const results: Vector[] = [];
  for (const call of calls) {
    await tick();
    const values = call.args.map(sorted);
    const rows = { length, ...spans, frames: () => framesOf(call.over, values, spans), tick };
    results.push(await call.over.compute(rows, values.slice(call.over.keyCount)));
    hold(byteSize(results[results.length - 1]));
  }
  for (let at = 0; at < length; at += OUTPUT_ROWS) {
    const rows = rowRange(at, Math.min(at + OUTPUT_ROWS, length));
    const { columns } = takeRows(all, order.subarray(at, at + OUTPUT_ROWS));
    yield { length: rows.length, columns: [...columns, ...results.map((result) => take(result, rows))] };
  }
}

function orderOf({ partitionKeys, order }: Over, keys: readonly Vector[]) {
  const direction = (i: number) => (i < partitionKeys ? undefined : order[i - partitionKeys]);
  return inTurn(keys.map((key, i) => nullableComparator(key, key, direction(i)?.descending, direction(i)?.nullsFirst)));
}
