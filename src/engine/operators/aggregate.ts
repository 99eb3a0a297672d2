/** GROUP BY and DISTINCT, by hashing. Groups come out in the order they were met. */
import { type Batch, batchBytes, takeRows } from '../../columns/batch.ts';
import { rowRange, take } from '../../columns/take.ts';
import { isValid } from '../../columns/validity.ts';
import type { BoolVector, Vector } from '../../columns/vector.ts';
import { type Accumulator, SKIPPED, withoutNulls } from '../aggregates/accumulator.ts';
import { compile, evaluateAll } from '../compile.ts';
import type { Aggregate } from '../expression.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { integers } from '../kernels/rows.ts';
import { checkMemory } from '../memory.ts';
import type { PlanOf } from '../plan.ts';

const ADVICE = 'Read fewer rows with WHERE, or group by fewer or shorter values.';

export async function* aggregateRows(plan: PlanOf<'aggregate'>, input: AsyncIterable<Batch>, now: number) {
  const keys = plan.keys.map((key) => compile(key, now));
  const args = plan.aggregates.map((aggregate) => aggregate.args.map((arg) => compile(arg, now)));
  const accumulators = plan.aggregates.map(accumulatorOf);
  const table = new KeyTable();
  const groups: Batch[] = keys.length === 0 ? [{ length: 1, columns: [] }] : [];
  const groupCount = () => (keys.length === 0 ? 1 : table.size);
  let keyBytes = 0;
  for await (const batch of input) {
    const columns = evaluateAll(keys, batch);
    const found = keys.length === 0 ? undefined : table.add(columns, batch.length);
    if (found?.newRows.length) {
      const added = keysAt({ length: batch.length, columns }, found.newRows);
      groups.push(added);
      keyBytes += batchBytes(added);
    }
    const ids = found?.ids ?? new Int32Array(batch.length);
    for (const [i, accumulator] of accumulators.entries())
      accumulator.add(evaluateAll(args[i], batch), ids, groupCount());
    const held = accumulators.reduce((sum, accumulator) => sum + accumulator.bytes(), table.bytes + keyBytes);
    checkMemory(held, 'The aggregation', ADVICE);
  }
  const results = accumulators.map((accumulator) => accumulator.finish(groupCount()));
  let first = 0;
  for (const { length, columns } of groups) {
    const rows = rowRange(first, first + length);
    yield { length, columns: [...columns, ...results.map((result) => take(result, rows))] };
    first += length;
  }
}

/** Each row is passed on when first met, so that a LIMIT above can stop the scan. */
export async function* distinctRows(input: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  const table = new KeyTable();
  for await (const batch of input) {
    const { newRows } = table.add(batch.columns, batch.length);
    checkMemory(table.bytes, 'DISTINCT', 'Read fewer rows with WHERE, or select fewer columns.');
    if (newRows.length > 0) yield keysAt(batch, newRows);
  }
}

/** -0.0 and 0.0 are one key, which Spark shows as 0.0 whichever came first. */
export function keysAt(batch: Batch, rows: Int32Array): Batch {
  const unsigned = (vector: Vector): Vector => {
    switch (vector.layout) {
      case 'float32':
        return { ...vector, values: vector.values.map((value) => value + 0) };
      case 'float64':
        return { ...vector, values: vector.values.map((value) => value + 0) };
      case 'list':
        return { ...vector, items: unsigned(vector.items) };
      case 'struct':
        return { ...vector, fields: vector.fields.map(unsigned) };
      default:
        return vector;
    }
  };
  return { length: rows.length, columns: takeRows(batch, rows).columns.map(unsigned) };
}

/** The function's own accumulator, spared the rows with a NULL and, under DISTINCT, those its group has seen. */
export function accumulatorOf({ accumulator, distinct, keepsNulls, filtered }: Aggregate): Accumulator {
  const inner = accumulator();
  const seen = new KeyTable();
  return {
    add(given, all, groupCount) {
      const args = filtered ? given.slice(0, -1) : given;
      const ids = filtered ? onlyWhere(all, given[args.length] as BoolVector) : all;
      const groups = distinct ? withoutRepeats(seen, args, ids) : ids;
      inner.add(args, keepsNulls ? groups : args.reduce(withoutNulls, groups), groupCount);
    },
    finish: (groupCount) => inner.finish(groupCount),
    bytes: () => inner.bytes() + seen.bytes,
  };
}

function withoutRepeats(seen: KeyTable, args: readonly Vector[], values: Int32Array): Int32Array {
  const { length } = values;
  const { newRows } = seen.add([integers(values), ...args], length);
  const groups = new Int32Array(length).fill(SKIPPED);
  for (let i = 0; i < newRows.length; i++) groups[newRows[i]] = values[newRows[i]];
  return groups;
}

function onlyWhere(ids: Int32Array, { values, validity }: BoolVector): Int32Array {
  return ids.map((id, row) => (values[row] && isValid(validity, row) ? id : SKIPPED));
}
